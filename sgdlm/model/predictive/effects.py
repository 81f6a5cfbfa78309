"""What a forecast owes to predictors other than the level, now and on later days."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.predictive.blocks import Formed
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.maps import Widened
from sgdlm.model.predictive.overlays import Overlay

_SHARED = 0.9  # a series that joined late standardises a shared predictor a little differently


@dataclass(frozen=True)
class PredictorEffects:
    """The first two have a column for the intercept, and then one for each predictor."""

    # In the predictors' own units, or NaN for one that has never varied. The intercept's is what
    # their means add to the level.
    coefficients: Matrix
    standard_errors: Matrix
    # The others are of the external predictors, standardised. They are empty before version 3.
    slopes: Matrix
    values: Matrix
    persistence: Vector  # ρ
    commonness: Vector  # the correlation between two series' changes

    def of(self, series: int, level: float, graph: Graph) -> list[tuple[float | None, ...]]:
        """For each column, one series' coefficient, its standard error, and any total effect."""
        own, errors = self.coefficients[series].copy(), self.standard_errors[series]
        own[0] += level
        totals: list[float | None] = [None] * len(own)
        for back in np.flatnonzero(self.commonness[::-1] > _SHARED).tolist():
            totals[~back] = float(graph.times(np.nan_to_num(self.coefficients[:, ~back]))[series])
        return list(zip(own.tolist(), errors.tolist(), totals, strict=True))


@dataclass(frozen=True)
class LaterPredictors(Overlay):
    """Each predictor goes on as x ← ρx + √(1 − ρ²)·u, where part of u is common to all series.

    The covariances that the other part causes through the parents are left out.
    """

    effects: PredictorEffects
    graph: Graph

    def _sums(self, horizon: int) -> Matrix:
        """1 + ρ + … up to each of the horizon's days, which are rows."""
        return np.cumsum(self.effects.persistence ** np.arange(horizon)[:, None], axis=0)

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        effects = self.effects
        return mean + self.graph.times(
            effects.slopes * effects.values @ (self._sums(horizon)[-1] - 1)
        )

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        effects, slopes = self.effects, self.effects.slopes
        growth = (1 - effects.persistence**2) * (self._sums(horizon)[:-1] ** 2).sum(axis=0)
        own = self.graph.variance(slopes**2 @ (growth * (1 - effects.commonness)))
        common = self.graph.times(slopes * np.sqrt(growth * effects.commonness))
        return Widened(beneath, np.ones(len(own)), own, common)
