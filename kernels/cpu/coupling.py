"""Recoupling and decoupling in closed form, and the entropy that they lose."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled
from sgdlm.kernels.cpu.small import downdate, multiply
from sgdlm.kernels.cpu.tiles import FORM_ROWS, aligned_zeros, set_forms
from sgdlm.kernels.fusion import fused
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


@compiled
def decouple(
    state: Regressions,
    members: Array,
    places: Array,
    A: Array,
    observed: Array,
    most_feedback: float,
    feedback: Array,
) -> None:
    """With u = A[sp(j), j] and d = Cu: m ← m − d, C ← C − dd′. The feedback is k = u′Cu."""
    E = state.mean.shape[1] - state.parents.shape[1]
    u, d = np.zeros(state.mean.shape[1]), np.empty(state.mean.shape[1])
    for j in members:
        if not observed[j]:
            continue
        C = state.scale[j]
        p = E + state.count[j]
        for i in range(E, p):
            u[i] = A[places[state.parents[j, i - E]], places[j]]
        feedback[j] = k = multiply(C, u, p, d)
        shrink = np.sqrt(most_feedback / k) if k > most_feedback else 1.0
        for i in range(p):
            d[i] *= shrink
            state.mean[j, i] -= d[i]
        downdate(C, d, p, 1.0)


def parent_forms(state: Regressions, members: Array, places: Array, A: Array) -> Array:
    """Kⱼᵢ = A[sp(j), i]′ C_γγ A[sp(j), i] · n/(n − 2), for any matrix A with a row a member.

    It is worked in float32: this is the day's largest sum, and it feeds nothing back into the
    state.
    """
    m, columns = A.shape
    slots = state.parents.shape[1] + FORM_ROWS
    narrow, K = aligned_zeros(m, columns), aligned_zeros(m, columns)
    narrow[:, :columns] = A
    c, rows = np.zeros((slots, slots), np.float32), np.zeros(slots, np.int64)
    _forms(state, members, places, narrow, c, rows, K)
    return K[:, :columns]


@compiled
def _forms(
    state: Regressions,
    members: Array,
    places: Array,
    narrow: Array,
    c: Array,
    rows: Array,
    K: Array,
) -> None:
    E = state.mean.shape[1] - state.parents.shape[1]
    for j in members:
        p, n = state.count[j], state.dof[j]
        padded, inflation = -(-p // FORM_ROWS) * FORM_ROWS, n / (n - 2)
        for i in range(p):
            rows[i] = places[state.parents[j, i]]
            for k in range(i):
                c[i, k] = 2 * inflation * state.scale[j, np.uint32(E + i), np.uint32(E + k)]
            c[i, i] = inflation * state.scale[j, E + i, E + i]
        for i in range(p, padded):
            for k in range(padded):
                c[i, k] = 0
        set_forms(K, places[j], narrow, rows, c, padded)


def entropy_shares(state: Regressions, members: Array, places: Array, A: Array) -> Array:
    """Each series' share ½Kⱼⱼ + ¼Σᵢ KᵢⱼKⱼᵢ (i ≠ j) of the entropy, with K of `parent_forms`."""
    return _shares(parent_forms(state, members, places, A))


@compiled
def _shares(K: Array) -> Array:
    shares = np.zeros(len(K))
    for j in range(len(K)):
        shares[j] += 0.5 * K[j, j]
        for i in range(j):
            pair = 0.25 * K[j, i] * K[i, j]
            shares[j] += pair
            shares[i] += pair
    return shares
