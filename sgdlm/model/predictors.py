"""The predictors other than parents: a level, recent errors, and the user's own."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.settings import Settings

_ERROR_DAYS = 5
# At first, one of the user's predictors is expected to explain this share of the variance.
_EXTERNAL_SHARE = 0.05
_EXTERNAL_SETTLING, _EXTERNAL_MEMORY = 10, 1000
_LARGEST_EXTERNAL = 10.0  # standard deviations


@dataclass
class Predictors:
    recent_errors: Matrix  # newest first; no columns if the model does not use them
    external: Matrix  # for the next day, standardised by their own past
    external_mean: Matrix
    external_variance: Matrix
    external_count: Matrix

    @classmethod
    def start(cls, size: int, settings: Settings) -> "Predictors":
        days = _ERROR_DAYS if settings.predictors == "level-and-errors" else 0
        return cls(np.zeros((size, days)), *np.zeros((4, size, settings.external_predictors)))

    @property
    def uses_errors(self) -> bool:
        return bool(self.recent_errors.shape[1])

    def values(self) -> Matrix:
        """x, with a row for each series."""
        errors = [self.recent_errors.mean(axis=1)] if self.uses_errors else []
        return np.column_stack([np.ones(len(self.external)), *errors, self.external])

    def typical_squares(self, series_variance: Vector) -> Matrix:
        squares = np.ones((len(self.external), 1 + self.uses_errors + self.external.shape[1]))
        if self.uses_errors:
            squares[:, 1] = series_variance / _ERROR_DAYS
        return squares

    def prior_variances(self, variance: Vector, settings: Settings) -> Matrix:
        """Of each coefficient, for series whose prior s is `variance`."""
        unit = variance if settings.priors == "relative" else np.ones(len(variance))
        errors = [np.full(len(variance), settings.prior_parent_variance)] * self.uses_errors
        external = [_EXTERNAL_SHARE * variance] * settings.external_predictors
        return np.column_stack([settings.prior_level_variance * unit, *errors, *external])

    def note_errors(self, errors: Vector) -> None:
        self.recent_errors = np.column_stack([errors, self.recent_errors[:, :-1]])

    def note_external(self, values: Matrix) -> None:
        """Standardising frees the prior from a predictor's units. A missing one is at its mean."""
        if not values.size:
            return
        given = ~np.isnan(values)
        self.external_count = self.external_count + given
        gap = np.where(given, values - self.external_mean, 0.0)
        known = (self.external_count > _EXTERNAL_SETTLING) & (self.external_variance > 0)
        limit = np.where(known, _LARGEST_EXTERNAL * np.sqrt(self.external_variance), np.inf)
        gap, rate = (
            np.clip(gap, -limit, limit),
            given / np.clip(self.external_count, 1, _EXTERNAL_MEMORY),
        )
        self.external_mean = self.external_mean + rate * gap
        self.external_variance = (1 - rate) * (self.external_variance + rate * gap**2)
        scale = np.sqrt(self.external_variance)
        self.external = np.divide((1 - rate) * gap, scale, out=np.zeros_like(gap), where=scale > 0)
