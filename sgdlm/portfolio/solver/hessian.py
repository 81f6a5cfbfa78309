"""The curvature of an objective, as an operator, so that no n × n matrix is needed."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels.fusion import interpreted
from sgdlm.model import Covariance, DenseCovariance

LARGEST_DENSE = 512
"""Up to this many series, a matrix and its factor are quicker than products with the operator."""
_MOST_ITERATIONS = 2000
_MOST_IN_KERNEL = 64  # names, as a kernel keeps the matrices of all its turns until it ends


@dataclass(eq=False, slots=True)
class Hessian:
    """H = scale·P + diag(ridge), for a covariance P."""

    covariance: Covariance
    scale: float
    ridge: Vector

    @staticmethod
    def of(covariance: Covariance, scale: float, ridge: Vector) -> "Hessian":
        at_hand = isinstance(covariance, DenseCovariance) and len(ridge) <= LARGEST_DENSE
        return (DenseHessian if at_hand else Hessian)(covariance, scale, ridge)

    def diagonal(self) -> Vector:
        return self.scale * self.covariance.diagonal() + self.ridge

    def times(self, x: Matrix) -> Matrix:
        own = (x.T * self.ridge).T
        return own + self.scale * self.covariance.times(x) if self.scale else own

    def block(self, rows: Indices, columns: Indices | None = None) -> Matrix:
        """A new array. A position may be repeated."""
        columns = rows if columns is None else columns
        if self.scale:
            block = self.covariance.block(rows, columns)
            block *= self.scale
        else:
            block = np.zeros((len(rows), len(columns)))
        if self.ridge.any():
            i, j = np.nonzero(rows[:, None] == columns)
            block[i, j] += self.ridge[rows[i]]
        return block

    def solve(self, names: Indices, sides: Matrix) -> Matrix:
        """X with H[names, names]·X = sides."""
        if not (self.scale and len(names)):
            return sides / self.ridge[names, None]
        if len(names) > LARGEST_DENSE:
            return self.iterate(names, sides, 1e-11)
        factor = cho_factor(self.block(names).T, lower=True, overwrite_a=True, check_finite=False)
        return np.asarray(cho_solve(factor, sides, check_finite=False))

    def iterate(self, names: Indices, sides: Matrix, tolerance: float) -> Matrix:
        """As `solve`, by conjugate gradients on all the columns at once, to a relative error."""
        diagonal = self.diagonal()[names, None]
        near = self.covariance.preconditioner(names, self.ridge[names] / self.scale)
        roughly = near.solve if near else lambda columns: columns / diagonal
        padded = np.zeros((len(self.ridge), sides.shape[1]))
        answer, residual, direction = np.zeros_like(sides), sides.copy(), roughly(sides)
        size = np.einsum("ij,ij->j", residual, direction)
        enough = tolerance**2 * size
        for _ in range(_MOST_ITERATIONS):
            if not (going := size > enough).any():
                return answer
            padded[names] = direction
            product = self.times(padded)[names]
            step = going * size / np.where(going, np.einsum("ij,ij->j", direction, product), 1.0)
            answer += step * direction
            residual -= step * product
            scaled = roughly(residual)
            size, before = np.einsum("ij,ij->j", residual, scaled), size
            direction = scaled + going * size / np.where(going, before, 1.0) * direction
        raise NumericalError("The covariance is too near to singular.")


class DenseHessian(Hessian):
    """Of a small matrix that is at hand, in steps that can be compiled."""

    def times(self, x: Matrix) -> Matrix:
        """For a vector. Few names trade on any day, so most rows need not be read."""
        matrix, moved = self.covariance.dense(), np.flatnonzero(x)
        few = len(moved) <= len(x) // 4
        product = (x[moved, None] * matrix[moved]).sum(axis=0) if few else matrix @ x
        return np.asarray(self.scale * product + self.ridge * x)

    def solve(self, names: Indices, sides: Matrix) -> Matrix:
        if len(names) > _MOST_IN_KERNEL:
            return _solved_apart(self, names, sides)
        block = self.scale * self.covariance.dense()[names[:, None], names]
        return np.asarray(np.linalg.solve(block + np.diag(self.ridge[names]), sides))


@interpreted(like=lambda hessian, names, sides: sides)
def _solved_apart(hessian: Hessian, names: Indices, sides: Matrix) -> Matrix:
    return Hessian.solve(hessian, names, sides)
