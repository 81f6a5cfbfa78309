"""Recoupling and decoupling in closed form, and the entropy that they lose."""

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled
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
        k = 0.0
        for i in range(p):
            total = 0.0
            for h in range(p):
                total += C[i, h] * u[h]
            d[i] = total
            k += u[i] * total
        feedback[j] = k
        shrink = np.sqrt(MOST_FEEDBACK / k) if k > MOST_FEEDBACK else 1.0
        for i in range(p):
            d[i] *= shrink
            state.mean[j, i] -= d[i]
        for i in range(p):
            for h in range(p):
                C[i, h] -= d[i] * d[h]
    return feedback


@compiled
def _add_tile(out: Array, A: Array, rows: Array, c: Array, i: int, k: int) -> None:
    """Add one 4×4 tile of the quadratic forms u′cu, for every column u of A[rows] at once."""
    u0, u1, u2, u3 = A[rows[i]], A[rows[i + 1]], A[rows[i + 2]], A[rows[i + 3]]
    v0, v1, v2, v3 = A[rows[k]], A[rows[k + 1]], A[rows[k + 2]], A[rows[k + 3]]
    c00, c01, c02, c03 = c[i, k], c[i, k + 1], c[i, k + 2], c[i, k + 3]
    c10, c11, c12, c13 = c[i + 1, k], c[i + 1, k + 1], c[i + 1, k + 2], c[i + 1, k + 3]
    c20, c21, c22, c23 = c[i + 2, k], c[i + 2, k + 1], c[i + 2, k + 2], c[i + 2, k + 3]
    c30, c31, c32, c33 = c[i + 3, k], c[i + 3, k + 1], c[i + 3, k + 2], c[i + 3, k + 3]
    for h in range(len(out)):
        out[h] += (
            u0[h] * (c00 * v0[h] + c01 * v1[h] + c02 * v2[h] + c03 * v3[h])
            + u1[h] * (c10 * v0[h] + c11 * v1[h] + c12 * v2[h] + c13 * v3[h])
            + u2[h] * (c20 * v0[h] + c21 * v1[h] + c22 * v2[h] + c23 * v3[h])
            + u3[h] * (c30 * v0[h] + c31 * v1[h] + c32 * v2[h] + c33 * v3[h])
        )


@compiled
def entropy_shares(state: Regressions, A: Array) -> Array:
    """Each series' share ½Kⱼⱼ + ¼Σᵢ KᵢⱼKⱼᵢ (i ≠ j) of the entropy.

    Kⱼᵢ = A[sp(j), i]′ C_γγ A[sp(j), i] · n/(n − 2). It is worked in float32: this is the day's
    largest sum, and it feeds nothing back into the state.
    """
    m = len(state.count)
    E = state.mean.shape[1] - state.parents.shape[1]
    width, slots = (m + 15) // 16 * 16, (state.parents.shape[1] + 3) // 4 * 4
    narrow, K = np.zeros((m, width), np.float32), np.zeros((m, width), np.float32)
    for j in range(m):
        for i in range(m):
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
        for i in range(0, padded, 4):
            for k in range(0, i + 1, 4):
                _add_tile(K[j], narrow, rows, c, i, k)
    shares = np.zeros(m)
    for j in range(m):
        shares[j] += 0.5 * K[j, j]
        for i in range(j):
            pair = 0.25 * K[j, i] * K[i, j]
            shares[j] += pair
            shares[i] += pair
    return shares
