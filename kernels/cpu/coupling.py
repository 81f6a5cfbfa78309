"""Recoupling and decoupling in closed form, and the entropy that they lose."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled
from sgdlm.kernels.cpu.small import downdate, multiply
from sgdlm.kernels.cpu.tiles import aligned_zeros
from sgdlm.kernels.layout import Array, Regressions

# C − dd′ is positive definite only while k = u′Cu < 1, so d is shrunk to hold k at this.
MOST_FEEDBACK = 0.5


@compiled
def system_matrix(coefficients: Array, parents: Array, count: Array) -> Array:
    """I − Γ, dense."""
    m = len(count)
    system = np.zeros((m, m))
    for j in range(m):
        system[j, j] = 1.0
        for i in range(count[j]):
            system[j, parents[j, i]] = -coefficients[j, i]
    return system


@compiled
def decouple(state: Regressions, A: Array, observed: Array) -> Array:
    """With u = A[sp(j), j] and d = Cu: m ← m − d, C ← C − dd′. Returns k = u′Cu."""
    m = len(state.count)
    E = state.mean.shape[1] - state.parents.shape[1]
    feedback = np.zeros(m)
    u, d = np.zeros(state.mean.shape[1]), np.empty(state.mean.shape[1])
    for j in range(m):
        if not observed[j]:
            continue
        C = state.scale[j]
        p = E + state.count[j]
        for i in range(E, p):
            u[i] = A[state.parents[j, i - E], j]
        feedback[j] = k = multiply(C, u, p, d)
        shrink = np.sqrt(MOST_FEEDBACK / k) if k > MOST_FEEDBACK else 1.0
        for i in range(p):
            d[i] *= shrink
            state.mean[j, i] -= d[i]
        downdate(C, d, p, 1.0)
    return feedback


@compiled
def _add_forms(out: Array, A: Array, rows: Array, c: Array, size: int) -> None:
    """Add u′cu for every column u of A[rows], with c lower triangular, by 4×4 tiles."""
    for i in range(0, size, 4):
        for k in range(0, i + 1, 4):
            i0, i1, i2, i3 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
            k0, k1, k2, k3 = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
            c00, c01, c02, c03 = c[i, k], c[i, k + 1], c[i, k + 2], c[i, k + 3]
            c10, c11, c12, c13 = c[i + 1, k], c[i + 1, k + 1], c[i + 1, k + 2], c[i + 1, k + 3]
            c20, c21, c22, c23 = c[i + 2, k], c[i + 2, k + 1], c[i + 2, k + 2], c[i + 2, k + 3]
            c30, c31, c32, c33 = c[i + 3, k], c[i + 3, k + 1], c[i + 3, k + 2], c[i + 3, k + 3]
            for h in range(len(out)):
                u0, u1, u2, u3 = A[k0, h], A[k1, h], A[k2, h], A[k3, h]
                out[h] += (
                    A[i0, h] * (c00 * u0 + c01 * u1 + c02 * u2 + c03 * u3)
                    + A[i1, h] * (c10 * u0 + c11 * u1 + c12 * u2 + c13 * u3)
                    + A[i2, h] * (c20 * u0 + c21 * u1 + c22 * u2 + c23 * u3)
                    + A[i3, h] * (c30 * u0 + c31 * u1 + c32 * u2 + c33 * u3)
                )


@compiled
def parent_forms(state: Regressions, A: Array) -> Array:
    """Kⱼᵢ = A[sp(j), i]′ C_γγ A[sp(j), i] · n/(n − 2), for any matrix A with a row a series.

    It is worked in float32: this is the day's largest sum, and it feeds nothing back into the
    state.
    """
    m, columns = A.shape
    E = state.mean.shape[1] - state.parents.shape[1]
    slots = (state.parents.shape[1] + 3) // 4 * 4
    narrow, K = aligned_zeros(m, columns), aligned_zeros(m, columns)
    for j in range(m):
        for i in range(columns):
            narrow[j, i] = A[j, i]
    c, rows = np.zeros((slots, slots), np.float32), np.zeros(slots, np.uint32)
    for j in range(m):
        p, n = state.count[j], state.dof[j]
        padded, inflation = (p + 3) // 4 * 4, n / (n - 2)
        for i in range(padded):
            for k in range(min(i // 4 * 4 + 4, padded)):
                c[i, k] = 0
            if i < p:
                rows[i] = state.parents[j, i]
                for k in range(i):
                    c[i, k] = 2 * inflation * state.scale[j, E + i, E + k]
                c[i, i] = inflation * state.scale[j, E + i, E + i]
        _add_forms(K[j], narrow, rows, c, padded)
    return K[:, :columns]


@compiled
def entropy_shares(state: Regressions, A: Array) -> Array:
    """Each series' share ½Kⱼⱼ + ¼Σᵢ KᵢⱼKⱼᵢ (i ≠ j) of the entropy, with K of `parent_forms`."""
    m, K = len(A), parent_forms(state, A)
    shares = np.zeros(m)
    for j in range(m):
        shares[j] += 0.5 * K[j, j]
        for i in range(j):
            pair = 0.25 * K[j, i] * K[i, j]
            shares[j] += pair
            shares[i] += pair
    return shares
