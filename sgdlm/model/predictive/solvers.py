"""Factorisations of a covariance, each of which gives solves and the determinant."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError


class Solver(Protocol):
    log_determinant: float

    def solve(self, x: Matrix) -> Matrix: ...


class Cholesky:
    def __init__(self, matrix: Matrix, upper: Matrix | None = None) -> None:
        """`upper` is a device's factor, which is trusted only if it gives back the diagonal."""
        whole = upper is not None and _gives_diagonal(upper, matrix.diagonal())
        self._root = upper.T if upper is not None and whole else lower_root(matrix)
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
        raise NumericalError("The forecast covariance is not positive definite.")
    return np.asarray(root)


def _gives_diagonal(upper: Matrix, diagonal: Vector) -> bool:
    gaps = abs(np.einsum("ij,ij->j", upper, upper) - diagonal)
    return bool(((gaps < 1e-10 * diagonal) & (upper.diagonal() > 0)).all())


class ByBlock:
    """For diag(scale) B diag(scale), where B has a block for each set of `members`."""

    def __init__(self, members: Sequence[Indices], blocks: Sequence[Solver], scale: Vector) -> None:
        self._blocks, self._scale = list(zip(members, blocks, strict=True)), scale
        self.log_determinant = sum(block.log_determinant for block in blocks)
        self.log_determinant += 2 * float(np.log(scale).sum())

    def solve(self, x: Matrix) -> Matrix:
        solved = (x.T / self._scale).T
        for members, block in self._blocks:
            solved[members] = block.solve(solved[members])
        return np.asarray((solved.T / self._scale).T)


class Woodbury:
    """For B + UV′."""

    def __init__(self, base: Solver, left: Matrix, right: Matrix) -> None:
        self._base, self._solved, self._right = base, base.solve(left), right
        core = np.eye(left.shape[1]) + right.T @ self._solved
        sign, added = np.linalg.slogdet(core)
        if not sign > 0:
            raise NumericalError("The forecast covariance is not positive definite.")
        self._core, self.log_determinant = core, base.log_determinant + float(added)

    def solve(self, x: Matrix) -> Matrix:
        within = self._base.solve(x)
        weights = np.linalg.solve(self._core, self._right.T @ within)
        return np.asarray(within - self._solved @ weights)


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
        self._whole, self._rows, self._others = whole, rows, np.delete(np.arange(size), rows)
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
