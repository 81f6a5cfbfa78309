"""A portfolio's risk figures, calibrated on its own past forecast errors.

An optimiser seeks out the directions in which the covariance is too small, so its portfolio is
riskier than the model says. The record learns by how much, and the shape of the tail.
"""

from dataclasses import dataclass, field
from functools import cache
from math import sqrt
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.model.student import quantile

_MEMORY = 0.99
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
    weight: float = 10.0
    """The days that `ratio` rests on, counting the model's own word as ten."""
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
        prior_errors, prior_counts = _prior()
        pool = np.concatenate([prior_errors, self.errors])
        order = np.argsort(pool)
        errors, counts = pool[order], np.append(prior_counts, np.ones(len(self.errors)))[order]
        passed = counts.cumsum()
        tail = (1.0 - level) * passed[-1]
        edge = float(np.interp(tail, passed - counts / 2, errors))
        beyond = min(float(np.clip(tail - passed + counts, 0, counts) @ errors) / tail, edge)
        return RiskFigures(
            volatility, -mean - volatility * edge, float(-mean - volatility * beyond)
        )


@cache
def _prior() -> tuple[Vector, Vector]:
    """Quantiles of the prior, densest in the tail, and how many errors each counts for."""
    edges = np.geomspace(1e-6, 1.0, 150)
    errors = [quantile(level, _PRIOR_FREEDOM) for level in (edges[1:] + edges[:-1]) / 2]
    return np.array(errors), _PRIOR_ERRORS * np.diff(edges)
