"""Finding the few series that explain another, among more candidates than there are days."""

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector

# A candidate adds nothing once the chosen ones explain all but this share of it.
_SPANNED = 1e-7


def normalised(rows: Matrix) -> Matrix:
    """Each row centred and of length 1, with 0 for NaN."""
    known = ~np.isnan(rows)
    rows = np.where(known, rows, 0).astype(float)
    rows -= known * (rows.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1), 1e-300)[:, None])


class ForwardSelection:
    """Least squares that takes one more regressor at each step, for several targets at once.

    Rows of `series` are normalised. The steps are those of a Cholesky factorisation of their
    correlations, pivoted on what best explains each target.
    """

    def __init__(self, series: Matrix, targets: Indices, allowed: Mask, most_steps: int) -> None:
        self._series, self._rows = series, np.arange(len(targets))
        self._products = series[targets] @ series.T
        self._left = np.tile(allowed.astype(float), (len(targets), 1))
        self._left[self._rows, targets] = 0.0
        self._root = np.empty((len(targets), most_steps, len(series)))
        self.chosen: list[Indices] = []
        self.unexplained: Vector = np.ones(len(targets))

    def step(self, given: Indices | None = None) -> Vector:
        """Take the best regressor, or those given. Returns the share that it explains."""
        free = self._left > _SPANNED
        gains = self._products**2 * free / np.maximum(self._left, _SPANNED)
        best = gains.argmax(axis=1) if given is None else given
        at, earlier = (self._rows, best), self._root[:, : len(self.chosen)]
        scale = free[at] / np.sqrt(np.maximum(self._left[at], _SPANNED))
        column = self._series[best] @ self._series.T
        column -= (earlier[self._rows, :, best][:, None] @ earlier)[:, 0]
        column *= scale[:, None]
        self._products -= column * (self._products[at] * scale)[:, None]
        self._left -= column**2
        self._root[:, len(self.chosen)] = column
        self.chosen.append(np.where(free[at], best, -1))
        self.unexplained = self.unexplained - gains[at]
        return np.asarray(gains[at])


def pruned(series: Matrix, target: int, chosen: Indices, price: float, least: float) -> Indices:
    """The subset, found by dropping the weakest in turn, of least log(unexplained) + price·size."""
    regressors = series[chosen]
    inverse = np.linalg.inv(regressors @ regressors.T)
    coefficients = inverse @ (regressors @ series[target])
    unexplained = float(((series[target] - coefficients @ regressors) ** 2).sum())
    kept, best, least_cost = np.ones(len(chosen), bool), chosen, np.inf
    for size in range(len(chosen), 0, -1):
        if (cost := np.log(unexplained + least) + price * size) < least_cost:
            best, least_cost = chosen[kept], cost
        losses = np.where(kept, coefficients**2 / np.maximum(inverse.diagonal(), 1e-300), np.inf)
        weakest = losses.argmin()
        column = inverse[weakest] / inverse[weakest, weakest]
        coefficients = coefficients - column * coefficients[weakest]
        inverse = inverse - np.outer(column, inverse[weakest])
        kept[weakest], unexplained = False, unexplained + losses[weakest]
    return best
