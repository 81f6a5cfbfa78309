"""One day's turbulence u, which scales all variances at once and tilts the factors' shocks.

It is logistic with a variance of 1, so that exp(spread·u) has a power tail.
"""

import math
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector

_RATE = math.pi / math.sqrt(3)


def log_density(u: Vector) -> Vector:
    distance = _RATE * np.abs(u)
    return np.asarray(math.log(_RATE) - distance - 2 * np.log1p(np.exp(-distance)))


def quantiles(levels: Vector) -> Vector:
    return np.asarray(np.log(levels / (1 - levels)) / _RATE)


def scale_score(u: Vector) -> Vector:
    """The step of Fisher scoring in the log of u's scale."""
    return np.asarray((_RATE * u * np.tanh(_RATE * u / 2) - 1) * 9 / (math.pi**2 + 3))


def multipliers(spread: Any, u: Vector) -> Matrix:
    """exp(spread·u) over its mean."""
    return np.asarray(np.exp(spread * u) * _sinc(spread))


def _sinc(spread: Any) -> Any:
    """1 over the mean of exp(spread·u)."""
    angle = np.maximum(math.pi / _RATE * spread, 1e-20)
    return np.sin(angle) / angle


def shock_moments(spread: Vector, skew: Vector, u: Vector) -> tuple[Matrix, Matrix]:
    """Given u, the mean and variance of normal shocks that have 0 and 1 over all u.

    The mean moves with the volatility, and `skew` is its correlation with the shock.
    """
    root, skew = multipliers(spread[..., None] / 2, u), skew[..., None]
    squares = (_sinc(spread / 2) ** 2 / _sinc(spread))[..., None]
    return skew * (root - 1) / np.sqrt(squares - 1), (1 - skew**2) * root**2 / squares


POINTS = np.arange(-5.0, 13.0)
"""With `CHANCES`, the trapezoid rule, which is good to five digits on such smooth functions."""
CHANCES = np.exp(log_density(POINTS)) / np.exp(log_density(POINTS)).sum()
