"""A covariance as an operator, so that its users need not know which model made it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import InputError, NumericalError
from sgdlm.kernels.fusion import fused, interpreted
from sgdlm.lazy import cached_property
from sgdlm.model.predictive.solvers import INDEFINITE, Cholesky, Solver, swept

Selection = NDArray[Any]
"""Positions, or a mask."""
_MOST_DENSE = 10_000  # series, whose matrix takes 800 MB, and several times that to make
NOT_AT_HAND = np.zeros((0, 0))


class Parts(NamedTuple):
    """A covariance as `sparse + left @ right.T`, in which `sparse` is a SciPy CSR array."""

    sparse: Any
    left: Matrix
    right: Matrix


class Covariance(ABC):
    """A covariance matrix P. What it returns may be shared, and must not be changed."""

    _at_hand: Matrix = NOT_AT_HAND
    """The whole matrix, if it is so small that kernels are quickest with that."""

    @property
    def size(self) -> int:
        """The number of series."""
        return len(self.diagonal())

    @property
    def in_blocks(self) -> bool:
        """Whether it comes from a large model, so that only `dense` forms the whole matrix."""
        return False

    @abstractmethod
    def diagonal(self) -> Vector:
        """The variances."""

    @abstractmethod
    def times(self, x: Matrix) -> Matrix:
        """Px, for `x` a vector or a matrix."""

    @abstractmethod
    def dense(self) -> Matrix:
        """The whole matrix, whose size goes with the square of the series."""

    def parts(self) -> Parts:
        """The matrix as a sparse part and one of low rank, whose size goes with the series."""
        none = np.zeros((self.size, 0))
        return Parts(sparse.csr_array(self.dense()), none, none)

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        """A new array of some `rows` and `columns`. The columns are the rows, unless given."""
        down, across = positions(rows), positions(rows if columns is None else columns)
        if not self.in_blocks:
            return self.dense()[down[:, None], across]
        near, left, right = self._parts
        block = near[down][:, across].toarray() + left[down] @ right[across].T
        return np.asarray((block + block.T) / 2 if np.array_equal(down, across) else block)

    def among(self, rows: Selection) -> "Covariance":
        """The covariance of the series in `rows`, which are positions or a mask."""
        return _Subset(self, positions(rows))

    def solve(self, x: Matrix) -> Matrix:
        """P⁻¹x, for `x` a vector or a matrix. Raises NumericalError unless P is definite."""
        return self._solver.solve(x)

    def log_determinant(self) -> float:
        """The natural log of the determinant."""
        return self._solver.log_determinant

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        """A quick solver for P[rows, rows] + diag(ridge), or for a matrix near it, if any."""
        return None

    def _factored(self, rows: Indices | None) -> Solver:
        """For all the series, or for some."""
        # Two passes of whole rows are much quicker than one by pairs of indices.
        return Cholesky(self.dense() if rows is None else self.dense()[rows].take(rows, axis=1))

    @cached_property
    def _solver(self) -> Solver:
        return self._factored(None)

    def _solver_among(self, among: Mask) -> Solver:
        """The latest is kept."""
        if among.all():
            return self._solver
        key, latest = among.tobytes(), vars(self).get("_latest_solver")
        if latest is None or latest[0] != key:
            latest = vars(self)["_latest_solver"] = key, self._factored(np.flatnonzero(among))
        solver: Solver = latest[1]
        return solver

    @cached_property
    def _parts(self) -> Parts:
        return self.parts()


class DenseCovariance(Covariance):
    """A `matrix` that is at hand."""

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
        self._whole, self.loadings, self.fixed = whole, loadings, positions(fixed)
        self._free = np.ones(len(loadings))
        self._free[fixed] = 0.0

    @property
    def in_blocks(self) -> bool:
        return self._whole.in_blocks

    def parts(self) -> Parts:
        if not self.in_blocks:
            return super().parts()
        (near, left, right), free = self._whole._parts, sparse.diags_array(self._free)
        left, right = np.hstack([left, -self.loadings]), np.hstack([right, self.loadings])
        return Parts((free @ near @ free).tocsr(), free @ left, free @ right)

    def diagonal(self) -> Vector:
        explained = np.einsum("ij,ij->i", self.loadings, self.loadings)
        return np.asarray(np.maximum(self._whole.diagonal() - explained, 0.0) * self._free)

    def times(self, x: Matrix) -> Matrix:
        x = (x.T * self._free).T
        return ((self._whole.times(x) - self.loadings @ (self.loadings.T @ x)).T * self._free).T

    def dense(self) -> Matrix:
        rest = self._whole.dense() - self.loadings @ self.loadings.T
        return rest * np.outer(self._free, self._free)


class _Subset(Covariance):
    def __init__(self, whole: Covariance, rows: Indices) -> None:
        self._whole, self._rows = whole, rows

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def in_blocks(self) -> bool:
        return self._whole.in_blocks

    def diagonal(self) -> Vector:
        return self._whole.diagonal()[self._rows]

    def times(self, x: Matrix) -> Matrix:
        padded = np.zeros((self._whole.size, *x.shape[1:]))
        np.add.at(padded, self._rows, x)
        return self._whole.times(padded)[self._rows]

    def dense(self) -> Matrix:
        return self._dense

    def parts(self) -> Parts:
        if not self.in_blocks:
            return super().parts()
        near, left, right = self._whole._parts
        return Parts(near[self._rows][:, self._rows], left[self._rows], right[self._rows])

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        return self._whole.block(self._rows[rows], self._rows[rows if columns is None else columns])

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        return self._whole.preconditioner(self._rows[rows], ridge)

    def _factored(self, rows: Indices | None) -> Solver:
        return self._whole._factored(self._rows if rows is None else self._rows[rows])

    @cached_property
    def _dense(self) -> Matrix:
        if self.in_blocks:
            return self._whole.block(self._rows)
        return self._whole.dense()[self._rows].take(self._rows, axis=1)


@fused
def multiplied(matrix: Matrix, x: Matrix) -> Matrix:
    """Unlike BLAS, it rounds a column alike whatever others come with it."""
    return matrix @ x


# Kernels reach a covariance by these four, since a large one may be on a device.


def product(covariance: Covariance, x: Matrix) -> Matrix:
    return covariance._at_hand @ x if len(covariance._at_hand) else _product(covariance, x)


def diagonal(covariance: Covariance) -> Vector:
    return covariance._at_hand.diagonal() if len(covariance._at_hand) else _diagonal(covariance)


def dense(covariance: Covariance) -> Matrix:
    return covariance._at_hand if len(covariance._at_hand) else _dense(covariance)


class Precision(NamedTuple):
    """The inverse of the covariance among some series, with zeros for the others."""

    covariance: Covariance
    among: Mask
    at_hand: Matrix
    log_determinant: float

    def times(self, x: Matrix) -> Matrix:
        return self.at_hand @ x if len(self.at_hand) else _solved(self.covariance, self.among, x)


def precision(covariance: Covariance, among: Mask) -> Precision:
    if len(covariance._at_hand):
        matrix, log_determinant = swept(covariance._at_hand, among)
    else:
        matrix, log_determinant = NOT_AT_HAND, _log_determinant(covariance, among)
    return Precision(covariance, among, matrix, log_determinant)


@interpreted(lambda covariance, x: x)
def _product(covariance: Covariance, x: Matrix) -> Matrix:
    return covariance.times(x)


@interpreted(lambda covariance: np.zeros(0))
def _diagonal(covariance: Covariance) -> Vector:
    return covariance.diagonal()


@interpreted(lambda covariance: NOT_AT_HAND)
def _dense(covariance: Covariance) -> Matrix:
    return covariance.dense()


@interpreted(lambda covariance, among: 0.0)
def _log_determinant(covariance: Covariance, among: Mask) -> float:
    return covariance._solver_among(among).log_determinant


@interpreted(lambda covariance, among, x: x)
def _solved(covariance: Covariance, among: Mask, x: Matrix) -> Matrix:
    if among.all():
        return covariance.solve(x)
    found = np.zeros(x.shape)
    found[among] = covariance._solver_among(among).solve(x[among])
    return found


def whole_matrix(covariance: Covariance) -> Matrix:
    """For a user who may not know how large it is."""
    if covariance.in_blocks and covariance.size > _MOST_DENSE:
        raise InputError(
            f"A matrix has at most {_MOST_DENSE} series, and this one would have "
            f"{covariance.size}. Use operator.times(weights), operator.block(rows) or "
            "operator.parts() instead."
        )
    return covariance.dense()


def upright(loadings: Matrix) -> Matrix:
    """With each column's sum positive. Rounding sets an eigenvector's sign, and so seeded draws."""
    return np.asarray(loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0))


def orthonormal(weights: Matrix, across: Matrix) -> tuple[Matrix, Matrix, Vector]:
    """Portfolios, each less its regression on those before it and at unit variance.

    `across` is the covariance times their weights. Returns the matrix that turns the weights into
    the new ones, `across` for those, and the deviations that they were divided by.
    """
    left, turn, deviations = (
        weights.T @ across,
        np.eye(weights.shape[1]),
        np.empty(weights.shape[1]),
    )
    for k in range(len(left)):
        if not left[k, k] > 0:
            raise NumericalError(INDEFINITE)
        deviations[k] = np.sqrt(left[k, k])
        for later in range(k + 1, len(left)):
            slope = left[k, later] / left[k, k]
            for i in range(len(left)):
                left[later, i] -= slope * left[k, i]
                turn[i, later] -= slope * turn[i, k]
    turn /= deviations
    return turn, across @ turn, deviations


def positions(selection: Selection) -> Indices:
    selection = np.asarray(selection)
    return np.flatnonzero(selection) if selection.dtype == bool else selection.astype(np.intp)
