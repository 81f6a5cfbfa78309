"""Recoupling and decoupling in closed form, and the entropy that they lose."""

import numpy as np

from sgdlm.kernels.fusion import fused
from sgdlm.kernels.fusion.primitives import (
    FORM_COLUMNS,
    FORM_ROWS,
    adjust,
    combine_rows,
    quadratic_forms,
    unlocked,
)
from sgdlm.kernels.layout import Array, Regressions


@fused
def fill_system(
    members: Array, places: Array, coefficients: Array, parents: Array, count: Array, system: Array
) -> None:
    """One block of I − Γ. The last columns of `coefficients` are those of the `parents`."""
    first, system[:] = coefficients.shape[1] - parents.shape[1], 0.0
    for row in range(len(members)):
        j, system[row, row] = members[row], 1.0
        for i in range(count[j]):
            system[row, places[parents[j, i]]] = -coefficients[j, first + i]


def system_matrix(coefficients: Array, parents: Array, count: Array) -> Array:
    """I − Γ, dense."""
    everyone, system = np.arange(len(count)), np.empty((len(count),) * 2)
    fill_system(everyone, everyone, coefficients, parents, count, system)
    return system


@fused
def decouple(state: Regressions, members: Array, A: Array, terms: tuple[Array, ...]) -> None:
    width = state.mean.shape[1]
    unlocked(_decouple, state, members, A, *terms, np.empty(width), np.empty(width))


def _decouple(
    state: Regressions,
    members: Array,
    A: Array,
    places: Array,
    observed: Array,
    most_feedback: float,
    feedback: Array,
    room: Array,
    more_room: Array,
) -> None:
    """With u = A[sp(j), j] and d = Cu: m ← m − d, C ← C − dd′. The feedback is k = u′Cu."""
    E = state.predictors
    for row in range(len(members)):
        j = members[row]
        if not observed[j]:
            continue
        p = E + state.count[j]
        mean, C, u, d = state.mean[j, :p], state.scale[j, :p, :p], room[: p - E], more_room[:p]
        for i in range(p - E):
            u[i] = A[places[state.parents[j, i]], row]
        combine_rows(d, u, C[E:])
        feedback[j] = k = u @ d[E:]
        shrink = np.sqrt(most_feedback / k) if k > most_feedback else 1.0
        for i in range(p):
            d[i] *= shrink
            mean[i] -= d[i]
        adjust(C, d, -1.0, None, 1.0)


def _rounded_up(count: int, group: int) -> int:
    return (count + group - 1) // group * group


@fused
def parent_forms(state: Regressions, members: Array, places: Array, A: Array) -> Array:
    """Kⱼᵢ = A[sp(j), i]′ C_γγ A[sp(j), i] · n/(n − 2), for any matrix A with a row a member.

    It is worked in float32: this is the day's largest sum, and it feeds nothing back into the
    state.
    """
    shape = len(A), _rounded_up(A.shape[1], FORM_COLUMNS)
    narrow, K = np.empty(shape, np.float32), np.empty(shape, np.float32)
    slots = np.arange(_rounded_up(state.parents.shape[1], FORM_ROWS))
    # Each entry below the diagonal stands for the one above it too.
    weights = 1.0 + np.sign(slots[:, None] - slots)
    unlocked(
        _forms,
        state,
        members,
        places,
        A,
        K,
        narrow,
        weights,
        np.zeros(weights.shape, np.float32),
        0 * slots,
    )
    return K[:, : A.shape[1]]


def _forms(
    state: Regressions,
    members: Array,
    places: Array,
    A: Array,
    K: Array,
    narrow: Array,
    weights: Array,
    lower: Array,
    rows: Array,
) -> None:
    E = state.predictors
    narrow[:, : A.shape[1]], narrow[:, A.shape[1] :] = A, 0.0
    for row in range(len(members)):
        j = members[row]
        p, n = state.count[j], state.dof[j]
        padded = _rounded_up(p, FORM_ROWS)
        for i in range(p):
            rows[i] = places[state.parents[j, i]]
        lower[:p, :p] = weights[:p, :p] * (n / (n - 2)) * state.scale[j, E : E + p, E : E + p]
        lower[p:padded, :padded] = 0.0
        quadratic_forms(K[row], lower[:padded, :padded], narrow, rows[:padded])


@fused
def entropy_shares(
    state: Regressions, members: Array, places: Array, A: Array, shares: Array
) -> None:
    """Each series' share ½Kⱼⱼ + ¼Σᵢ KᵢⱼKⱼᵢ (i ≠ j) of the entropy, with K of `parent_forms`."""
    own = np.zeros(len(members))
    unlocked(_shares, parent_forms(state, members, places, A), own)
    shares[members] = own


def _shares(K: Array, shares: Array) -> None:
    for j in range(len(K)):
        total = 0.5 * float(K[j, j])
        for i in range(j):
            pair = 0.25 * float(K[j, i]) * float(K[i, j])
            total += pair
            shares[i] += pair
        shares[j] = total
