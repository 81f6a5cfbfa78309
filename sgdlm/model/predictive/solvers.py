"""Factorisations of a covariance, each of which gives solves and the determinant."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from sgdlm.arrays import Indices, Matrix
from sgdlm.errors import NumericalError
from sgdlm.model.student import lower_root


class Solver(Protocol):
    log_determinant: float

    def solve(self, x: Matrix) -> Matrix: ...


class Cholesky:
    def __init__(self, matrix: Matrix) -> None:
        self._root = lower_root(matrix)
        self.log_determinant = 2 * float(np.log(self._root.diagonal()).sum())

    def solve(self, x: Matrix) -> Matrix:
        return np.asarray(lapack.dpotrs(self._root, x, lower=True)[0]) if x.size else 0.0 * x


class Woodbury:
    """For B + UV′, where B has a block for each set of `members`."""

    def __init__(
        self, members: Sequence[Indices], blocks: Sequence[Matrix], left: Matrix, right: Matrix
    ) -> None:
        self._blocks = list(zip(members, map(Cholesky, blocks), strict=True))
        self._solved, self._right = self._within(left), right
        core = np.eye(left.shape[1]) + right.T @ self._solved
        sign, self.log_determinant = map(float, np.linalg.slogdet(core))
        if sign <= 0:
            raise NumericalError("The forecast covariance is not positive definite.")
        self._inverse = np.linalg.inv(core)
        self.log_determinant += sum(block.log_determinant for _, block in self._blocks)

    def _within(self, x: Matrix) -> Matrix:
        solved = np.empty(x.shape)
        for members, block in self._blocks:
            solved[members] = block.solve(x[members])
        return solved

    def solve(self, x: Matrix) -> Matrix:
        within = self._within(x)
        return np.asarray(within - self._solved @ (self._inverse @ (self._right.T @ within)))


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
        self._whole, self._rows, self._others = whole, rows, np.setdiff1d(np.arange(size), rows)
        units = np.zeros((size, len(self._others)))
        units[self._others, np.arange(len(self._others))] = 1.0
        self._columns = whole.solve(units) if units.size else units
        self._corner = Cholesky(self._columns[self._others])
        self.log_determinant = whole.log_determinant + self._corner.log_determinant

    def solve(self, x: Matrix) -> Matrix:
        padded = np.zeros((len(self._columns), *x.shape[1:]))
        padded[self._rows] = x
        solved = self._whole.solve(padded)
        return (solved - self._columns @ self._corner.solve(solved[self._others]))[self._rows]
