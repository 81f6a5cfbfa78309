"""Finding the few series that explain another, among more candidates than there are days."""

from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused

# A candidate adds nothing once the chosen ones explain all but this share of it.
_SPANNED = 1e-7
_BYTES_A_PAIR = 128  # of a target and a regressor, in a screening with its temporaries
_NONE = np.zeros(0, np.int64)


@fused
def normalised(rows: Matrix) -> Matrix:
    """Each row centred and of length 1, with 0 for NaN."""
    known = ~np.isnan(rows)
    means = np.where(known, rows, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    rows = np.where(known, rows - means[:, None], 0.0)
    lengths: Vector = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
    return rows / lengths[:, None]


class ForwardSelection:
    """Least squares that takes one more regressor at each step, for several targets at once.

    The columns of `series` are normalised. The steps are those of a Cholesky factorisation of their
    correlations, pivoted on what best explains each target.
    """

    def __init__(
        self, series: Matrix, targets: Indices, allowed: Mask, most_steps: int, library: Any = np
    ) -> None:
        """The arrays are those of the `library`."""
        self._series, self._rows = series, library.arange(len(targets))
        self._root = library.empty((most_steps, len(targets), series.shape[1]))
        self._products = series[:, targets].T @ series
        self._left = library.ones((len(targets), 1)) * allowed
        self._left[self._rows, targets] = 0.0
        self.chosen: list[Indices] = []
        self.unexplained: Vector = library.ones(len(targets))

    def step(self, given: Indices = _NONE) -> Vector:
        """Take the best regressor, or those given. Returns the share that it explains."""
        chosen, gains = self._step(given, len(self.chosen))
        self.chosen.append(chosen)
        return gains

    @fused
    def _step(self, given: Indices, steps: int) -> tuple[Indices, Vector]:
        products, left, root = self._products, self._left, self._root
        gains = products**2 * (left > _SPANNED) / np.maximum(left, _SPANNED)
        at = self._rows, (best := given if len(given) else gains.argmax(axis=1))
        free, gain = left[at] > _SPANNED, gains[at]
        scale = free / np.sqrt(np.maximum(left[at], _SPANNED))
        column, pull = self._series[:, best].T @ self._series, products[at] * scale
        for earlier in range(steps):
            column -= root[earlier][at][:, None] * root[earlier]
        column *= scale[:, None]
        products -= column * pull[:, None]
        left -= column**2
        root[steps], self.unexplained = column, self.unexplained - gain
        return np.where(free, best, -1), gain


def screened(
    backend: Backend, series: Matrix, targets: Indices, allowed: Mask, steps: int
) -> Vector:
    """The share of each target that so many regressors leave. `series` has a row for each."""
    at_once = max(backend.spare_bytes() // (_BYTES_A_PAIR * len(series)), 1)

    def screen(rows: Matrix, targets: Indices, allowed: Mask) -> Vector:
        columns = normalised(rows).T.copy()
        shares: Vector = backend.library.empty(len(targets))
        for first in range(0, len(targets), at_once):
            some = slice(first, first + at_once)
            search = ForwardSelection(columns, targets[some], allowed, steps, backend.library)
            for _ in range(steps):
                search.step()
            shares[some] = search.unexplained
        return shares

    return np.asarray(backend.apply(screen, series, targets, allowed))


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
