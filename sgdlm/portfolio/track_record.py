"""A portfolio's risk figures, calibrated on its own past forecast errors.

An optimiser seeks out the directions in which the covariance is too small, so its portfolio is
riskier than the model says. The record learns by how much, and the shape of the tail.
"""

from dataclasses import dataclass, field
from functools import cache
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sgdlm.arrays import Vector

_MEMORY = 0.97
_KEPT_ERRORS = 1000
_PRIOR_ERRORS = 250
_PRIOR_FREEDOM = 5
_LARGEST_SQUARE = 25.0


class RiskFigures(NamedTuple):
    volatility: float
    value_at_risk: float
    expected_shortfall: float


@dataclass
class TrackRecord:
    ratio: float = 1.0
    """The discounted mean of squared error over model variance."""
    weight: float = 1.0
    errors: Vector = field(default_factory=lambda: np.empty(0))
    """The latest errors, each in units of the volatility that was published for it."""

    def observe(self, error: float, model_volatility: float) -> None:
        standard = error / (model_volatility * sqrt(self.ratio))
        self.errors = np.append(self.errors[1 - _KEPT_ERRORS :], standard)
        self.weight = _MEMORY * self.weight + 1.0
        self.ratio *= 1.0 + (min(standard**2, _LARGEST_SQUARE) - 1.0) / self.weight

    def figures(self, mean: float, model_volatility: float, level: float) -> RiskFigures:
        """Losses are positive. The tail is that of past errors, pooled with a Student-t prior."""
        volatility = model_volatility * sqrt(self.ratio)
        pool = np.concatenate([self.errors, _prior_errors()])
        rank = int((1.0 - level) * len(pool))
        worst = np.partition(pool, rank)[: rank + 1]
        return RiskFigures(
            volatility,
            -mean - volatility * float(worst[-1]),
            -mean - volatility * float(worst.mean()),
        )


@cache
def _prior_errors() -> Vector:
    levels = (np.arange(_PRIOR_ERRORS) + 0.5) / _PRIOR_ERRORS
    return np.asarray(stdtrit(_PRIOR_FREEDOM, levels) * sqrt(1 - 2 / _PRIOR_FREEDOM))
