"""A portfolio's past forecast errors, which scale its tracking error, and in version 1 its risk.

An optimiser seeks out the directions in which the covariance is too small, so its portfolio is
riskier than the model says. Its errors show by how much, and the shape of the tail.
"""

from dataclasses import dataclass, field
from functools import cache
from math import sqrt
from typing import NamedTuple, Self

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.model.tails import StudentTails
from sgdlm.portfolio.parameters import ErrorParameters


class CorrectedRisk(NamedTuple):
    volatility: float
    value_at_risk: float
    expected_shortfall: float


@dataclass
class ForecastErrors:
    parameters: ErrorParameters
    weight: float
    """The days that `ratio` rests on."""
    ratio: float = 1.0
    """The discounted mean of squared error over model variance."""
    errors: Vector = field(default_factory=lambda: np.empty(0))
    """The latest errors, each in units of the volatility that was published for it."""

    @classmethod
    def start(cls, parameters: ErrorParameters) -> Self:
        return cls(parameters, parameters.prior_days)

    def observe(self, error: float, model_volatility: float) -> None:
        parameters = self.parameters
        standard = error / (model_volatility * sqrt(self.ratio))
        self.errors = np.append(self.errors[1 - parameters.kept_errors :], standard)
        self.weight = parameters.discount * self.weight + 1.0
        self.ratio *= 1.0 + (min(standard**2, parameters.largest_square) - 1.0) / self.weight

    def figures(self, mean: float, model_volatility: float, level: float) -> CorrectedRisk:
        """Losses are positive. The tail is that of past errors, pooled with a Student-t prior."""
        volatility = model_volatility * sqrt(self.ratio)
        prior_errors, prior_counts = _prior(self.parameters)
        pool = np.concatenate([prior_errors, self.errors])
        order = np.argsort(pool)
        errors, counts = pool[order], np.append(prior_counts, np.ones(len(self.errors)))[order]
        passed = counts.cumsum()
        tail = (1.0 - level) * passed[-1]
        edge = float(np.interp(tail, passed - counts / 2, errors))
        beyond = min(float(np.clip(tail - passed + counts, 0, counts) @ errors) / tail, edge)
        return CorrectedRisk(
            volatility, -mean - volatility * edge, float(-mean - volatility * beyond)
        )


@cache
def _prior(parameters: ErrorParameters) -> tuple[Vector, Vector]:
    """Quantiles of the prior, densest in the tail, and how many errors each counts for."""
    edges = np.geomspace(parameters.least_prior_level, 1.0, parameters.prior_points)
    errors = StudentTails(parameters.prior_freedom).quantiles((edges[1:] + edges[:-1]) / 2)[:, 0]
    return errors, parameters.prior_errors * np.diff(edges)
