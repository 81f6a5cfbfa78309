"""The covariance of returns in a base currency, for the optimiser."""

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.model.predictive.operator import Covariance, Selection
from sgdlm.model.predictive.solvers import Solver


class Converted(Covariance):
    """MPM′: the covariance of Mr, where P is that of r. The mean of Mr is `M @ mean`."""

    def __init__(self, whole: Covariance, matrix: sparse.csr_array) -> None:
        self._whole, self._matrix = whole, matrix

    def times(self, x: Matrix) -> Matrix:
        return np.asarray(self._matrix @ self._whole.times(self._matrix.T @ x))

    def diagonal(self) -> Matrix:
        # Rows share only the few exchange rates, so this takes a product for each of those.
        matrix = self._matrix
        first = np.zeros(matrix.nnz, bool)
        uses = np.bincount(matrix.indices, minlength=matrix.shape[1])[matrix.indices]
        order = np.lexsort((uses, np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))))
        first[order[matrix.indptr[:-1][np.diff(matrix.indptr) > 0]]] = True
        own = sparse.csr_array((matrix.data * first, matrix.indices, matrix.indptr), matrix.shape)
        variances = own.power(2) @ self._whole.diagonal()
        if len(shared := np.unique(matrix.indices[~first])):
            units = np.zeros((matrix.shape[1], len(shared)))
            units[shared, np.arange(len(shared))] = 1.0
            across = (matrix + own) @ self._whole.times(units)
            variances += ((matrix - own)[:, shared].toarray() * across).sum(axis=1)
        return np.asarray(np.maximum(variances, 0.0))

    def block(self, rows: Selection, columns: Selection | None = None) -> Matrix:
        left = self._matrix[np.asarray(rows)]
        right = left if columns is None else self._matrix[np.asarray(columns)]
        i, j = np.unique(left.indices), np.unique(right.indices)
        return np.asarray((right[:, j] @ (left[:, i] @ self._whole.block(i, j)).T).T)

    def among(self, rows: Selection) -> Covariance:
        return Converted(self._whole, self._matrix[np.asarray(rows)])

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        # Converting every series to a base currency adds only a direction for each exchange rate.
        converts = self._matrix.shape[0] == self._whole.size
        return self._whole.preconditioner(rows, ridge) if converts else None

    def dense(self) -> Matrix:
        return self.block(np.arange(self._matrix.shape[0]))
