"""The GARCH recursion, and its GJR form (Glosten, Jagannathan and Runkle, 1993).

An error e = r − mean moves the next day's variance h by one weight if it is a rise, and by another
if it is a fall:

    h ← floor + (rise if e ≥ 0, else fall) · e² + memory · h
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.signal import lfilter
from scipy.special import digamma, gammaln

from sgdlm.arrays import Vector

# The search runs on returns of unit variance, over the fields of `Gjr` with 1 / dof for the last.
_BOUNDS = (-1, 1), (1e-8, 10), (0, 1), (0, 2), (0, 1), (1 / 500, 1 / 2.05)
# A Student-t likelihood rewards a variance near zero when many days stand still, and with two
# thirds of them it has no peak. Beyond this share, the tails are held as thin as a normal's.
_MOST_STILL, _STILL_SIZE, _NORMAL_DOF = 0.2, 1e-3, 1e6
_STATIONARY = LinearConstraint([0, 0, 0.5, 0.5, 1, 0], ub=1)
# The likelihood may have two peaks, so the search begins at the best of these weights and memories.
STARTS = ((0.01, 0.98), (0.03, 0.95), (0.07, 0.9), (0.12, 0.8), (0.1, 0.55))
# The first variance is a mean of the first squares, with these weights.
_OPENING = 0.94 ** np.arange(75)
_LEAST_VOLATILITY = 1e-12


class Gjr(NamedTuple):
    mean: float
    floor: float
    rise: float
    fall: float
    memory: float
    dof: float

    @classmethod
    def fit(cls, returns: Vector) -> Self:
        """By maximum likelihood, with Student-t errors unless many days stand still."""
        scale = max(float(returns.std()), _LEAST_VOLATILITY)
        unit = returns / scale
        bounds, inverse = list(_BOUNDS), 1 / 8
        if np.mean(np.abs(unit) < _STILL_SIZE) > _MOST_STILL:
            inverse = 1 / _NORMAL_DOF
            bounds[-1] = inverse, inverse
        starts = [np.array([unit.mean(), 1 - a - b, a, a, b, inverse]) for a, b in STARTS]
        start = min(starts, key=lambda point: _loss(point, unit)[0])
        terms = {"bounds": bounds, "constraints": _STATIONARY, "tol": 1e-9}
        found = minimize(_loss, start, (unit,), "SLSQP", jac=True, **terms)
        # On returns that are mostly zero the search can end worse than it began.
        best = found.x if found.fun <= _loss(start, unit)[0] else start
        mean, floor, rise, fall, memory, inverse = best.tolist()
        return cls(mean * scale, floor * scale**2, rise, fall, memory, 1 / inverse)

    def news(self, errors: Vector) -> Vector:
        """What errors add to the next day's variance."""
        return np.asarray(np.where(errors < 0, self.fall, self.rise) * errors**2)

    def variances(self, returns: Vector) -> Vector:
        """Each day's, as it was forecast at the close before. They run one day past the end."""
        opening = returns[: len(_OPENING)]
        first = np.average((opening - opening.mean()) ** 2, weights=_OPENING[: len(opening)])
        news = self.floor + np.append(first, self.news(returns - self.mean))
        return np.asarray(decayed(news, self.memory)[1:])


def _loss(point: Vector, returns: Vector) -> tuple[float, Vector]:
    """Minus the mean log likelihood but for a constant, and its slopes."""
    garch = Gjr._make([*point[:-1], 1 / point[-1]])
    dof, errors, variances = garch.dof, returns - garch.mean, garch.variances(returns)[:-1]
    sizes = errors**2 / variances / (dof - 2)
    logs, pulls = np.log1p(sizes).mean(), (dof + 1) / (1 + sizes)
    value = np.log(variances).mean() + (dof + 1) * logs + np.log(dof - 2)
    value += 2 * (gammaln(dof / 2) - gammaln((dof + 1) / 2))
    by_dof = logs + (1 - (pulls * sizes).mean()) / (dof - 2)
    by_dof += digamma(dof / 2) - digamma((dof + 1) / 2)
    # A day's news reaches every later variance, so its slope is the recursion run backwards.
    by_variance = (1 - pulls * sizes) / variances / len(returns)
    backwards = decayed(by_variance[::-1], garch.memory)[::-1]
    by_news, falls = backwards[1:], errors < 0
    by_mean = -2 * (pulls * errors / variances).mean() / (dof - 2)
    by_mean -= 2 * by_news @ (np.where(falls, garch.fall, garch.rise) * errors)
    by_weight = np.bincount(falls, by_news * errors**2, 2)
    slopes = [by_mean, backwards.sum(), *by_weight, by_news @ variances, -by_dof * dof**2]
    return float(value) / 2, np.array(slopes) / 2


def decayed(news: Any, decay: float) -> Any:
    """Along the last axis, Σ decayᵏ · news of k + 1 days before. It runs one day past the end."""
    padded = np.concatenate([np.zeros_like(news[..., :1]), news], axis=-1)
    return lfilter([1.0], [1.0, -decay], padded)
