"""A covariance as an operator, so that its users need not know which model made it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.student import lower_root

Selection = NDArray[Any]
"""Positions, or a mask."""


class Covariance(ABC):
    """A covariance matrix P. What it returns may be shared, and must not be changed."""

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


class _Subset(Covariance):
    def __init__(self, whole: Covariance, rows: Selection) -> None:
        self._whole, self._rows = whole, rows

    def diagonal(self) -> Vector:
        return self._whole.diagonal()[self._rows]

    def times(self, x: Matrix) -> Matrix:
        padded = np.zeros((len(self._whole.diagonal()), *x.shape[1:]))
        np.add.at(padded, self._rows, x)
        return self._whole.times(padded)[self._rows]

    def dense(self) -> Matrix:
        # Two passes of whole rows are much quicker than one by pairs of indices.
        return self._whole.dense().take(self._rows, axis=0).take(self._rows, axis=1)

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        return self._whole.block(self._rows[rows], self._rows[rows if columns is None else columns])

    @cached_property
    def _root(self) -> Matrix:
        return lower_root(self.dense(), overwrite=True)


def _positions(selection: Selection) -> Selection:
    selection = np.asarray(selection)
    return np.flatnonzero(selection) if selection.dtype == bool else selection.astype(np.intp)
