"""The inverse of I − Γ, and the covariance that follows from it."""

import numpy as np
from scipy.linalg import blas, lapack

from sgdlm.kernels.cpu.compiler import compiled, compiled_exactly
from sgdlm.kernels.cpu.substitution import complete, split, substitute
from sgdlm.kernels.layout import Array

_SMALLEST_BLOCKED = 96
_TOLERANCE = 1e-11


def invert(system: Array) -> tuple[Array, float, float]:
    """The inverse, and the sign and log of the determinant. The sign is 0 if it is singular.

    LAPACK spends most of an inverse in triangular solves, at a third of the speed of a matrix
    product. I − Γ seldom needs pivoting, so eliminate by blocks, which is nearly all products;
    check the result, and leave the rare failure to LAPACK.
    """
    size = len(system)
    if size >= _SMALLEST_BLOCKED:
        with np.errstate(all="ignore"):
            inverse, sign, log_determinant = _by_substitution(system)
            probe = np.cos(np.arange(size))
            if sign and np.abs(system @ (inverse @ probe) - probe).max() < _TOLERANCE:
                return inverse, sign, log_determinant
    inverse, pivots, swaps = _by_lapack(system)
    return inverse, *_determinant(pivots, swaps)


@compiled
def weighted_squares(matrix: Array, weights: Array) -> Array:
    """The diagonal of M diag(weights) M′."""
    sums = np.empty(len(matrix))
    for j in range(len(matrix)):
        total = 0.0
        for k in range(len(weights)):
            total += matrix[j, k] * matrix[j, k] * weights[k]
        sums[j] = total
    return sums


def rescaled(matrix: Array, scale: Array, left: Array, right: Array) -> Array:
    """diag(scale) M diag(scale) + UV′ + VU′ for a symmetric M, symmetric to the last bit."""
    return _symmetrised(left @ right.T, np.ascontiguousarray(matrix), scale)


@compiled_exactly
def _symmetrised(half: Array, matrix: Array, scale: Array) -> Array:
    for j in range(len(scale)):
        for k in range(j + 1):
            half[j, k] = half[k, j] = half[j, k] + half[k, j] + matrix[j, k] * scale[j] * scale[k]
    return half


def _by_lapack(matrix: Array) -> tuple[Array, Array, int]:
    factors, order, _ = lapack.dgetrf(matrix.T)
    swaps = int(np.count_nonzero(order != np.arange(len(order))))
    pivots = factors.diagonal().copy()
    inverse, _ = lapack.dgetri(factors, order, lwork=64 * len(order), overwrite_lu=True)
    return inverse.T, pivots, swaps


def _by_substitution(system: Array) -> tuple[Array, float, float]:
    if (parts := split(system)) is None:
        return _by_blocks(system.copy())
    reach, schur = substitute(system, parts)
    by_rest, sign, log_determinant = _by_blocks(schur)
    by_acyclic = blas.dgemm(1.0, reach.T, by_rest.T).T
    return complete(system, parts, by_acyclic, by_rest), sign, log_determinant


def _by_blocks(work: Array) -> tuple[Array, float, float]:
    """Gauss-Jordan elimination in place, pivoting only inside the diagonal blocks."""
    width = 32 if len(work) < 1000 else 128
    pivots, swaps = np.empty(len(work)), 0
    for start in range(0, len(work), width):
        block = slice(start, start + width)
        corner, pivots[block], block_swaps = _by_lapack(work[block, block])
        swaps += block_swaps
        # One BLAS throughout: NumPy's and SciPy's thread pools slow each other down.
        rows = blas.dgemm(1.0, work[block].T, corner.T).T
        rows[:, block] = corner
        columns = work[:, block].copy()
        work[:, block] = 0.0
        blas.dgemm(-1.0, rows.T, columns.T, 1.0, work.T, overwrite_c=True)
        work[block] = rows
    return work, *_determinant(pivots, swaps)


def _determinant(pivots: Array, swaps: int) -> tuple[float, float]:
    if not (np.isfinite(pivots).all() and pivots.all()):
        return 0.0, -np.inf
    return float((-1) ** swaps * np.sign(pivots).prod()), float(np.log(np.abs(pivots)).sum())
