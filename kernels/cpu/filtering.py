"""Each series' own dynamic linear model: update, evolution and forecast variance."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled, compiled_exactly
from sgdlm.kernels.cpu.small import downdate, multiply, rescale
from sgdlm.kernels.layout import OUTGOING, Array, Discounts, Regressions


@compiled
def update(
    state: Regressions,
    members: Array,
    x: Array,
    y: Array,
    observed: Array,
    floor: Array,
    outlier_dof: float,
    errors: Array,
    spreads: Array,
) -> None:
    """Turn each observed series' prior into its naive posterior, and give its e and q.

        e = y − F′a     q = s + F′RF           z = (r + e²/q) / (r + 1)
        m = a + RFe/q   C = (R − RFF′R/q) z    n = r + 1    s ← max(zs, floor)

    With outlier_dof = ν > 0 the update (but not the q that is given) divides s by
    w = min(1, (ν + 1) / (ν + e²/q)).
    """
    E = x.shape[1]
    F, RF = np.empty(state.mean.shape[1]), np.empty(state.mean.shape[1])
    for j in members:
        if not observed[j]:
            errors[j], spreads[j] = 0.0, 1.0
            continue
        a, R, r, s = state.mean[j], state.scale[j], state.dof[j], state.variance[j]
        p = E + state.count[j]
        e = y[j]
        for i in range(p):
            F[i] = x[j, i] if i < E else y[state.parents[j, i - E]]
            e -= F[i] * a[i]
        FRF = multiply(R, F, p, RF)
        q = s + FRF
        errors[j], spreads[j] = e, q
        if outlier_dof > 0:
            q = s * max(1.0, (outlier_dof + e * e / q) / (outlier_dof + 1)) + FRF
        z = max((r + e * e / q) / (r + 1), floor[j] / s)
        root = np.sqrt(q)
        for i in range(p):
            a[i] += RF[i] * e / q
            RF[i] /= root
        downdate(R, RF, p, z)
        state.dof[j], state.variance[j] = r + 1, z * s


@compiled
def evolve(
    state: Regressions,
    members: Array,
    observed: Array,
    eligible: Array,
    predictor_variance: Array,
    series_variance: Array,
    discounts: Discounts,
) -> None:
    """Turn posteriors into tomorrow's priors: a = Gm, R = GCG′ / √(δᵢδₖ), r = βn.

    G is 1 − 1/(Δt + 1 − l) for a parent on day l of its phase-out, and 1 otherwise. A series that
    was not observed stands still, except that it goes on losing parents that are not eligible.
    """
    E = predictor_variance.shape[1]
    g = np.empty(state.mean.shape[1])
    widen_predictor, widen_parent = discounts.predictors**-0.5, discounts.parents**-0.5
    for j in members:
        a, R = state.mean[j], state.scale[j]
        p = E + state.count[j]
        for i in range(p):
            g[i] = 1.0
            if i < E:
                widen, size = widen_predictor, predictor_variance[j, i]
            else:
                parent = state.parents[j, i - E]
                widen, size = widen_parent, series_variance[parent]
                if state.stage[j, i - E] == OUTGOING and (observed[j] or not eligible[parent]):
                    g[i] = 1 - 1 / (discounts.phase_out_days + 1 - state.age[j, i - E])
                    a[i] *= g[i]
            if observed[j] and R[i, i] * size < discounts.wind_up_limit * series_variance[j]:
                g[i] *= widen
        rescale(R, g, p)
        if observed[j]:
            state.dof[j] *= discounts.volatility


@compiled_exactly  # vector gathers are slower here than plain loads
def coefficient_noise(state: Regressions, second_moment: Array) -> Array:
    """tr(R_γγ S[sp(j), sp(j)]): the variance that uncertain coefficients add to each series."""
    m = len(state.count)
    E = state.mean.shape[1] - state.parents.shape[1]
    traces = np.empty(m)
    for j in range(m):
        total = 0.0
        for i in range(state.count[j]):
            row, column, partial = np.uint32(E + i), np.uint32(state.parents[j, i]), 0.0
            for k in range(i):
                other = np.uint32(state.parents[j, k])
                partial += state.scale[j, row, np.uint32(E + k)] * second_moment[column, other]
            total += 2 * partial + state.scale[j, row, row] * second_moment[column, column]
        traces[j] = total
    return traces
