"""The predictors other than parents: a level, recent errors, and the user's own."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.settings import Settings

_ERROR_DAYS = 5
# At first, one of the user's predictors is expected to explain this share of the variance.
_EXTERNAL_SHARE = 0.01


@dataclass
class Predictors:
    recent_errors: Matrix  # newest first; no columns if the model does not use them
    external: Matrix  # for the next day, divided by their root mean square so far
    external_squares: Matrix
    external_count: Matrix

    @classmethod
    def start(cls, size: int, settings: Settings) -> "Predictors":
        days = _ERROR_DAYS if settings.predictors == "level-and-errors" else 0
        return cls(np.zeros((size, days)), *np.zeros((3, size, settings.external_predictors)))

    @property
    def uses_errors(self) -> bool:
        return self.recent_errors.shape[1] > 0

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
        """A missing value counts as 0. Scaling frees the prior from the predictor's units."""
        if not values.size:
            return
        values = np.nan_to_num(values)
        self.external_count = self.external_count + (values != 0)
        self.external_squares = self.external_squares + values**2
        scale = np.sqrt(self.external_squares / np.maximum(self.external_count, 1))
        self.external = np.divide(values, scale, out=np.zeros_like(values), where=scale > 0)
