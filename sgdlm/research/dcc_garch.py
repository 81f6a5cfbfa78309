"""Dynamic conditional correlation over GARCH(1, 1) variances (Engle, 2002).

A variance h of returns r, and the matrix Q of the standardised returns z, follow one rule:

    h ← h̄ + α (r² − h̄) + β (h − h̄)        Q ← Q̄ + a (zz′ − Q̄) + b (Q − Q̄)

The correlations are Q scaled to a unit diagonal. So that it serves for hundreds of series, Q̄ is
shrunk, and a and b are fitted to pairs of neighbouring series (Engle, Ledoit and Wolf, 2019).
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.market import Move
from sgdlm.research.garch import STARTS, decayed
from sgdlm.research.scoring import FEWEST_MOVES, Moments, per_period
from sgdlm.research.shrinkage import nonlinear_shrinkage

_WINDOW, _REFIT_AFTER = 1250, 63
_MOST_PERSISTENT = 0.999
_MOST_PAIRS = 100
_RIDGE = 1e-6


@dataclass
class Fit:
    """The parameters of one fit, and the state that they have carried forward since."""

    places: Indices
    long_run: Vector
    alpha: Vector
    beta: Vector
    variance: Vector
    target: Matrix
    a: float
    b: float
    shape: Matrix
    age: int = 0

    @classmethod
    def of(cls, places: Indices, returns: Matrix) -> Self:
        """`returns` is days by series, with NaN where one is missing."""
        seen = ~np.isnan(returns)
        long_run = np.maximum(np.nansum(returns**2, 0) / np.maximum(seen.sum(0), 1), 1e-24)
        squares = returns**2 / long_run
        alpha, beta = np.transpose([fit_garch(each) for each in squares.T])
        news = np.where(seen, squares - 1, 0.0)
        paths = [1 + x * decayed(each, y) for x, y, each in zip(alpha, beta, news.T, strict=True)]
        variances = long_run * np.transpose(paths)
        standard = np.where(seen, returns, 0.0) / np.sqrt(variances[:-1])
        target = _correlations(nonlinear_shrinkage(standard))
        a, b = fit_dcc(np.where(seen, standard, np.nan), target)
        weights = a * b ** np.arange(len(standard))[::-1]
        shape = (1 - weights.sum()) * target + standard.T * weights @ standard
        return cls(places, long_run, alpha, beta, variances[-1], target, a, b, shape)

    def update(self, returns: Vector) -> None:
        """A missing return is news of nothing: its square counts as the long-run variance."""
        seen = ~np.isnan(returns)
        standard = np.where(seen, returns, 0.0) / np.sqrt(self.variance)
        news = np.where(seen, returns**2 - self.long_run, 0.0)
        self.variance = (
            self.long_run + self.alpha * news + self.beta * (self.variance - self.long_run)
        )
        self.shape = self.b * self.shape + (1 - self.a - self.b) * self.target
        self.shape += self.a * np.outer(standard, standard)
        self.age += 1


class DccGarch:
    """Refitted each quarter, and sooner while it is young or for a series that it lacks."""

    def __init__(self, size: int) -> None:
        self._window: deque[Vector] = deque(maxlen=max(_WINDOW, 5 * size // 2))
        self.fit: Fit | None = None

    def predict(self, places: Indices) -> Moments:
        fit, due = self.fit, min(_REFIT_AFTER, len(self._window) // 4)
        if not (fit and fit.age < due and np.isin(places, fit.places).all()):
            window = np.array(self._window)
            moving = np.count_nonzero(np.abs(window) > 0, axis=0) >= FEWEST_MOVES
            known = np.union1d(places, np.flatnonzero(moving))
            fit = self.fit = Fit.of(known, window[:, known])
        rows = np.searchsorted(fit.places, places)
        volatility = np.sqrt(fit.variance[rows])
        covariance = _correlations(fit.shape[np.ix_(rows, rows)]) * volatility * volatility[:, None]
        return Moments.of(covariance)

    def update(self, move: Move) -> None:
        self._window.append(returns := per_period(move))
        if self.fit:
            self.fit.update(returns[self.fit.places])


def fit_garch(squares: Vector) -> tuple[float, float]:
    """α and β by normal quasi-likelihood, from squared returns over their mean. NaN is missing."""
    seen = ~np.isnan(squares)
    news, count = np.where(seen, squares - 1, 0.0), max(seen.sum(), 1)

    def loss(alpha: float, beta: float) -> tuple[float, float, float]:
        by_alpha = decayed(news, beta)[:-1]
        variance = 1 + alpha * by_alpha
        ratio = (1 + news) / variance
        slope = seen * (1 - ratio) / variance / count
        by_beta = alpha * decayed(by_alpha, beta)[:-1]
        return seen @ (np.log(variance) + ratio) / count, slope @ by_alpha, slope @ by_beta

    return _minimise(loss, slopes=True)


def fit_dcc(standard: Matrix, target: Matrix) -> tuple[float, float]:
    """a and b, by the summed likelihoods of pairs. `standard` is days by series, NaN if missing."""
    firsts = np.arange(len(target) - 1)
    firsts = firsts[:: max(-(-len(firsts) // _MOST_PAIRS), 1)]
    x, y = standard[:, firsts].T, standard[:, firsts + 1].T
    if not (both := ~np.isnan(x + y)).any():
        return 0.0, 0.0
    x, y = np.nan_to_num(x), np.nan_to_num(y)
    long_run = target[firsts, firsts + 1][:, None]
    news = np.array([x * x - 1, y * y - 1, x * y - long_run])
    squares, products = (x * x + y * y)[both], (x * y)[both]

    def loss(a: float, b: float) -> tuple[float]:
        xx, yy, xy = a * decayed(news, b)[..., :-1]
        correlation = ((long_run + xy) / np.sqrt((1 + xx) * (1 + yy)))[both] / (1 + _RIDGE)
        rest = 1 - correlation**2
        return (np.mean(np.log(rest) + (squares - 2 * correlation * products) / rest),)

    return _minimise(loss, slopes=False)


def _minimise(
    loss: Callable[[float, float], tuple[float, ...]], *, slopes: bool
) -> tuple[float, float]:
    """Over two weights whose sum is below 1: the second is a share of what the first leaves."""

    def weights(point: Any) -> tuple[float, float]:
        return float(point[0]), float(point[1] * (_MOST_PERSISTENT - point[0]))

    def objective(point: Vector) -> Any:
        value, *slope = loss(*weights(point))
        if not slopes:
            return value
        return value, [slope[0] - point[1] * slope[1], (_MOST_PERSISTENT - point[0]) * slope[1]]

    start = min(STARTS, key=lambda each: loss(*each)[0])
    first = start[0], start[1] / (_MOST_PERSISTENT - start[0])
    found = minimize(
        objective, first, jac=slopes, method="SLSQP", bounds=[(0, 0.9), (0, 1)], tol=1e-9
    )
    return weights(found.x)


def _correlations(shape: Matrix) -> Matrix:
    """A little is added to the diagonal, so that copies of a series leave it invertible."""
    scale = 1 / np.sqrt((1 + _RIDGE) * np.maximum(shape.diagonal(), 1e-300))
    correlations = shape * scale * scale[:, None]
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)
