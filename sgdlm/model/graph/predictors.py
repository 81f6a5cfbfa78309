"""The predictors other than parents: a level, recent errors, and the user's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.averages import young_gain
from sgdlm.model.graph.parameters import PredictorParameters
from sgdlm.model.settings import Settings


@dataclass
class Predictors:
    parameters: PredictorParameters
    recent_errors: Matrix  # newest first; no columns if the model does not use them
    external: Matrix  # for the next day, standardised by their own past
    external_mean: Matrix
    external_variance: Matrix
    external_count: Matrix

    @classmethod
    def start(cls, p: PredictorParameters, size: int, settings: Settings) -> "Predictors":
        days = p.error_days if settings.predictors == "level-and-errors" else 0
        return cls(p, np.zeros((size, days)), *np.zeros((4, size, settings.external_predictors)))

    @property
    def uses_errors(self) -> bool:
        return bool(self.recent_errors.shape[1])

    def values(self, rows: Any = slice(None)) -> Matrix:
        """x, with a row for each series."""
        external = self.external[rows]
        if self.uses_errors:
            errors = self.recent_errors[rows].mean(axis=1)
            return np.column_stack([np.ones(len(external)), errors, external])
        return np.column_stack([np.ones(len(external)), external])

    def typical_squares(self, series_variance: Vector) -> Matrix:
        squares = np.ones((len(self.external), 1 + self.uses_errors + self.external.shape[1]))
        if self.uses_errors:
            squares[:, 1] = series_variance / self.parameters.error_days
        return squares

    def prior_variances(self, variance: Vector, settings: Settings) -> Matrix:
        """Of each coefficient, for series whose prior s is `variance`."""
        unit = variance if settings.priors == "relative" else np.ones(len(variance))
        errors = [np.full(len(variance), settings.prior_parent_variance)] * self.uses_errors
        external = [self.parameters.external_share * variance] * settings.external_predictors
        return np.column_stack([settings.prior_level_variance * unit, *errors, *external])

    def note_errors(self, errors: Vector) -> None:
        self.recent_errors = np.column_stack([errors, self.recent_errors[:, :-1]])

    def note_external(self, values: Matrix) -> None:
        """Standardising frees the prior from a predictor's units. A missing one is at its mean."""
        if not values.size:
            return
        p, given = self.parameters, ~np.isnan(values)
        self.external_count = self.external_count + given
        gap = np.where(given, values - self.external_mean, 0.0)
        known = (self.external_count > p.external_settling_days) & (self.external_variance > 0)
        limit = np.where(known, p.largest_external * np.sqrt(self.external_variance), np.inf)
        gap = np.clip(gap, -limit, limit)
        gain = given * young_gain(self.external_count, p.external_half_life)
        self.external_mean = self.external_mean + gain * gap
        self.external_variance = (1 - gain) * (self.external_variance + gain * gap**2)
        scale = np.sqrt(self.external_variance)
        self.external = np.divide((1 - gain) * gap, scale, out=np.zeros_like(gap), where=scale > 0)
