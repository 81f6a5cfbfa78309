"""Factorisations of a covariance, each of which gives solves and the determinant."""

from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from sgdlm.arrays import Indices, Mask, Matrix
from sgdlm.errors import NumericalError
from sgdlm.kernels.fusion import fused

INDEFINITE = "The forecast covariance is not positive definite."


class Solver(Protocol):
    log_determinant: float

    def solve(self, x: Matrix) -> Matrix: ...


class Cholesky:
    def __init__(self, matrix: Matrix) -> None:
        self._root = lower_root(matrix)
        self.log_determinant = 2 * float(np.log(self._root.diagonal()).sum())

    def solve(self, x: Matrix) -> Matrix:
        if x.size == len(x) > 0:
            # LAPACK would first copy the whole factor, which takes longer than one solve.
            half = blas.dtrsv(self._root, x.reshape(-1), lower=True)
            return np.reshape(blas.dtrsv(self._root, half, lower=True, trans=1), x.shape)
        return np.asarray(lapack.dpotrs(self._root, x, lower=True)[0]) if x.size else 0.0 * x


def lower_root(covariance: Matrix) -> Matrix:
    root, failure = lapack.dpotrf(covariance.T, lower=True)
    if failure:
        raise NumericalError(INDEFINITE)
    return np.asarray(root)


def swept(matrix: Matrix, among: Mask) -> tuple[Matrix, float]:
    """The inverse among some series, with zeros for the others, and the log of the determinant.

    It is for kernels, and for matrices so small that LAPACK's calls cost more than their work.
    """
    found, pivots = np.where(among[:, None] & among, matrix, 0.0), np.ones(len(among))
    for k in range(len(among)):
        if among[k]:
            pivots[k], column = found[k, k], found[k].copy()
            if not pivots[k] > 0:
                raise NumericalError(INDEFINITE)
            row = column / pivots[k]
            found -= column[:, None] * row
            found[k] = found[:, k] = row
            found[k, k] = -1 / pivots[k]
    return -found, float(np.log(pivots).sum())


class Regressed:
    """For some series y, followed by others that are Ey + noise. E and the noise are sparse."""

    def __init__(self, first: Solver, effects: Any, noise: Any) -> None:
        self._first, self._effects, self._noise = first, effects, splu(noise.tocsc())
        added = float(np.log(abs(self._noise.U.diagonal())).sum())
        self.log_determinant = first.log_determinant + added

    def solve(self, x: Matrix) -> Matrix:
        given, following = np.split(x, [self._effects.shape[1]])
        own = self._noise.solve(following - self._effects @ given)
        return np.concatenate([self._first.solve(given) - self._effects.T @ own, own])


class Marginal:
    """For the `rows` of a covariance of `size` series. Its cost grows with those left out."""

    def __init__(self, whole: Solver, size: int, rows: Indices) -> None:
        self._whole, self._rows, self._size = whole, rows, size
        self._others, units = _left_out(rows, size)
        self._columns = whole.solve(units) if units.size else units
        self._corner = Cholesky(self._columns[self._others])
        self.log_determinant = whole.log_determinant + self._corner.log_determinant

    def solve(self, x: Matrix) -> Matrix:
        padded = np.zeros((self._size, *x.shape[1:]))
        padded[self._rows] = x
        solved = self._whole.solve(padded)
        if len(self._others):
            solved -= self._columns @ self._corner.solve(solved[self._others])
        return solved.take(self._rows, axis=0)


@fused
def _left_out(rows: Indices, size: int) -> tuple[Indices, Matrix]:
    """The other series, and a unit vector for each."""
    absent = np.ones(size, bool)
    absent[rows] = False
    others = np.flatnonzero(absent)
    return others, (np.arange(size)[:, None] == others).astype(float)
