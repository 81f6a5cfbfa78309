"""Each series' own dynamic linear model: update, evolution and forecast variance.

A kernel makes room to work in, and then steps through the `members` of a block without Python's
lock, so that other threads can take other blocks.
"""

import numpy as np

from sgdlm.kernels.fusion import fused
from sgdlm.kernels.fusion.primitives import adjust, combine_rows, unlocked
from sgdlm.kernels.layout import OUTGOING, Array, Discounts, Priors, Regressions


@fused
def update(
    state: Regressions, members: Array, terms: tuple[Array, ...], out: tuple[Array, Array]
) -> None:
    width = state.mean.shape[1]
    unlocked(_update, state, members, *terms, *out, np.empty(width), np.empty(width))


def _update(
    state: Regressions,
    members: Array,
    x: Array,
    y: Array,
    observed: Array,
    floor: Array,
    outlier_dof: float,
    errors: Array,
    spreads: Array,
    room: Array,
    more_room: Array,
) -> None:
    """Turn each observed series' prior into its naive posterior, and give its e and q.

        e = y − F′a     q = s + F′RF           z = (r + e²/q) / (r + 1)
        m = a + RFe/q   C = (R − RFF′R/q) z    n = r + 1    s ← max(zs, floor)

    With outlier_dof = ν > 0 the update (but not the q that is given) divides s by
    w = min(1, (ν + 1) / (ν + e²/q)).
    """
    E = x.shape[1]
    for row in range(len(members)):
        j = members[row]
        if not observed[j]:
            errors[j], spreads[j] = 0.0, 1.0
            continue
        p, r, s = E + state.count[j], state.dof[j], state.variance[j]
        a, R, F, RF = state.mean[j, :p], state.scale[j, :p, :p], room[:p], more_room[:p]
        F[:E] = x[j]
        F[E:] = y[state.parents[j, : p - E]]
        combine_rows(RF, F, R)
        e, FRF = y[j] - F @ a, F @ RF
        q = s + FRF
        errors[j], spreads[j] = e, q
        if outlier_dof > 0:
            q = s * max(1.0, (outlier_dof + e * e / q) / (outlier_dof + 1)) + FRF
        z = max((r + e * e / q) / (r + 1), floor[j] / s)
        gain, unit = e / q, 1 / np.sqrt(q)
        for i in range(p):
            a[i] += RF[i] * gain
            RF[i] *= unit
        adjust(R, RF, -1.0, None, z)
        state.dof[j], state.variance[j] = r + 1, z * s


@fused
def evolve(state: Regressions, members: Array, terms: tuple[Array, ...]) -> None:
    unlocked(_evolve, state, members, *terms, np.empty(state.mean.shape[1]))


def _evolve(
    state: Regressions,
    members: Array,
    observed: Array,
    eligible: Array,
    predictor_variance: Array,
    series_variance: Array,
    discounts: Discounts,
    room: Array,
) -> None:
    """Turn posteriors into tomorrow's priors: a = Gm, R = GCG′ / √(δᵢδₖ), r = βn.

    G is 1 − 1/(Δt + 1 − l) for a parent on day l of its phase-out, and 1 otherwise. A series that
    was not observed stands still, except that it goes on losing parents that are not eligible.
    """
    E = predictor_variance.shape[1]
    for row in range(len(members)):
        j = members[row]
        widen_predictor, widen_parent = (
            discounts.predictors[j] ** -0.5,
            discounts.parents[j] ** -0.5,
        )
        p, seen = E + state.count[j], observed[j]
        a, R, g = state.mean[j], state.scale[j, :p, :p], room[:p]
        limit = discounts.wind_up_limit * series_variance[j]
        for i in range(E):
            g[i] = widen_predictor if seen and R[i, i] * predictor_variance[j, i] < limit else 1.0
        for i in range(E, p):
            parent, kept = state.parents[j, i - E], 1.0
            if state.stage[j, i - E] == OUTGOING and (seen or not eligible[parent]):
                kept = 1 - 1 / (discounts.phase_out_days + 1 - state.age[j, i - E])
                a[i] *= kept
            g[i] = (
                kept * widen_parent if seen and R[i, i] * series_variance[parent] < limit else kept
            )
        adjust(R, None, 0.0, g, 1.0)
        if seen:
            state.dof[j] *= discounts.volatility[j]


@fused
def priors(state: Regressions) -> Priors:
    E, shape, dof = state.predictors, state.parents.shape, state.dof
    parents, stages = np.zeros(shape, np.int32), np.zeros(shape, np.int8)
    coefficients, squares = np.zeros(shape), np.zeros(shape, np.float32)
    for j in range(len(dof)):
        inflation = dof[j] / (dof[j] - 2)
        for i in range(state.count[j]):
            parents[j, i], stages[j, i] = state.parents[j, i], state.stage[j, i]
            coefficients[j, i] = state.mean[j, E + i]
            squares[j, i] = abs(state.scale[j, E + i, E + i]) * inflation
    rest = state.mean[:, :E], state.scale[:, 0, 0], dof, state.variance
    slots = parents, coefficients, np.sqrt(squares), stages
    return Priors(state.count.copy(), *slots, *[each.copy() for each in rest])


@fused
def coefficient_noise(state: Regressions, second_moment: Array) -> Array:
    """tr(R_γγ S[sp(j), sp(j)]): the variance that uncertain coefficients add to each series."""
    traces = np.empty(len(state.count))
    for j in range(len(traces)):
        own, R = (
            state.parents[j, : state.count[j]],
            state.scale[j, state.predictors :, state.predictors :],
        )
        total = 0.0
        for i in range(len(own)):
            moments = second_moment[own[i]]
            total += 2 * (R[i, :i] @ moments[own[:i]]) + R[i, i] * moments[own[i]]
        traces[j] = total
    return traces
