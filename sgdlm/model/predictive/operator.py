"""A covariance as an operator, so that its users need not know which model made it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels import cpu
from sgdlm.model.student import lower_root

Selection = NDArray[Any]
"""Positions, or a mask."""


class Covariance(ABC):
    """A covariance matrix P. What it returns may be shared, and must not be changed."""

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.diagonal())

    @abstractmethod
    def diagonal(self) -> Vector:
        """The variances."""

    @abstractmethod
    def times(self, x: Matrix) -> Matrix:
        """Px, for a vector or for the columns of a matrix."""

    @abstractmethod
    def dense(self) -> Matrix:
        """The whole matrix, whose size goes with the square of the series."""

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        """A new array of some rows and columns. The columns are the rows, unless given."""
        return self.dense()[
            _positions(rows)[:, None], _positions(rows if columns is None else columns)
        ]

    def among(self, rows: Selection) -> "Covariance":
        """The covariance of some of the series."""
        return _Subset(self, _positions(rows))

    def solve(self, x: Matrix) -> Matrix:
        """P⁻¹x. Raises NumericalError unless P is positive definite."""
        return np.asarray(cho_solve((self._root, True), x, check_finite=False))

    def log_determinant(self) -> float:
        return 2 * float(np.log(self._root.diagonal()).sum())

    @cached_property
    def _root(self) -> Matrix:
        return lower_root(self.dense())


class DenseCovariance(Covariance):
    """A matrix that is at hand."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix

    def diagonal(self) -> Vector:
        return self._matrix.diagonal()

    def times(self, x: Matrix) -> Matrix:
        return self._matrix @ x

    def dense(self) -> Matrix:
        return self._matrix


class Downdated(Covariance):
    """P − LL′: what remains once the series that are `fixed` have become known."""

    def __init__(self, whole: Covariance, loadings: Matrix, fixed: Selection) -> None:
        self._whole, self._loadings = whole, loadings
        self._free = np.ones(len(loadings))
        self._free[fixed] = 0.0

    def diagonal(self) -> Vector:
        explained = np.einsum("ij,ij->i", self._loadings, self._loadings)
        return np.asarray(np.maximum(self._whole.diagonal() - explained, 0.0) * self._free)

    def times(self, x: Matrix) -> Matrix:
        x = (x.T * self._free).T
        return ((self._whole.times(x) - self._loadings @ (self._loadings.T @ x)).T * self._free).T

    def dense(self) -> Matrix:
        rest = self._whole.dense() - self._loadings @ self._loadings.T
        return rest * np.outer(self._free, self._free)


class LinearMap(NamedTuple):
    """y = (diag(scale) + left·right′)x + noise·z, for independent z of unit variance."""

    scale: Vector
    left: Matrix
    right: Matrix
    noise: Matrix

    def of_rows(self, x: Matrix) -> Matrix:
        """The map of each row of x, less the noise."""
        return np.asarray(x * self.scale + x @ self.right @ self.left.T)


class Mapped(Covariance):
    """The covariance of a linear map of some returns."""

    def __init__(self, beneath: Covariance, mapping: LinearMap) -> None:
        self.beneath, self.mapping = beneath, mapping

    @property
    def size(self) -> int:
        return len(self.mapping.scale)

    def diagonal(self) -> Vector:
        return self._diagonal

    def times(self, x: Matrix) -> Matrix:
        scale, left, right, noise = self.mapping
        inner = self.beneath.times((x.T * scale + x.T @ left @ right.T).T)
        return np.asarray(self.mapping.of_rows(inner.T).T + noise @ (noise.T @ x))

    def dense(self) -> Matrix:
        return self._dense

    @cached_property
    def _halves(self) -> tuple[Matrix, Matrix]:
        """U and V, such that the map adds UV′ + VU′ to the scaled covariance."""
        scale, left, right, noise = self.mapping
        product = self.beneath.times(right)
        partner = scale[:, None] * product + left @ (right.T @ product) / 2
        return np.hstack([left, noise]), np.hstack([partner, noise / 2])

    @cached_property
    def _diagonal(self) -> Vector:
        added = 2 * np.einsum("ij,ij->i", *self._halves)
        return np.asarray(self.mapping.scale**2 * self.beneath.diagonal() + added)

    @cached_property
    def _dense(self) -> Matrix:
        return np.asarray(cpu.rescaled(self.beneath.dense(), self.mapping.scale, *self._halves))


class _Subset(Covariance):
    def __init__(self, whole: Covariance, rows: Selection) -> None:
        self._whole, self._rows = whole, rows

    def diagonal(self) -> Vector:
        return self._whole.diagonal()[self._rows]

    def times(self, x: Matrix) -> Matrix:
        padded = np.zeros((self._whole.size, *x.shape[1:]))
        np.add.at(padded, self._rows, x)
        return self._whole.times(padded)[self._rows]

    def dense(self) -> Matrix:
        return self._dense

    @cached_property
    def _dense(self) -> Matrix:
        # Two passes of whole rows are much quicker than one by pairs of indices.
        return self._whole.dense().take(self._rows, axis=0).take(self._rows, axis=1)

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        return self._whole.block(self._rows[rows], self._rows[rows if columns is None else columns])


def upright(loadings: Matrix) -> Matrix:
    """With each column's sum positive. Rounding sets an eigenvector's sign, and so seeded draws."""
    return np.asarray(loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0))


def _positions(selection: Selection) -> Selection:
    selection = np.asarray(selection)
    return np.flatnonzero(selection) if selection.dtype == bool else selection.astype(np.intp)
