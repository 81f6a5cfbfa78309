"""The predictors other than parents: a level, recent errors, and the user's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.averages import gain, young_gain
from sgdlm.model.graph.parameters import PersistenceParameters, PredictorParameters
from sgdlm.model.predictive.effects import PredictorEffects
from sgdlm.model.settings import Settings

_NONE = np.zeros(0)


@dataclass
class Persistence:
    """How the standardised predictors move. Each figure is pooled over the series."""

    parameters: PersistenceParameters
    latest: Matrix  # NaN where the last close had none
    # Fading sums of: two days' product, and their mean square; a change's product with the mean of
    # the other series' changes, and its own square.
    products: Matrix
    squares: Matrix
    shared: Matrix
    changes: Matrix

    @classmethod
    def start(cls, p: PersistenceParameters, size: int, width: int) -> "Persistence":
        return cls(p, np.full((size, width), np.nan), *np.zeros((4, size, width)))

    @property
    def autocorrelations(self) -> Vector:
        """0 where chance would explain it. Series that move together tell no more than one."""
        p, found = self.parameters, _pooled(self.products, self.squares)
        days = self.squares.sum(axis=0) / (1 + (len(self.squares) - 1) * self.commonness**2)
        return np.asarray(found.clip(-p.most, p.most) * (found**2 * days > p.standard_errors**2))

    @property
    def commonness(self) -> Vector:
        return _pooled(self.shared, self.changes).clip(0, 1)

    def observe(self, values: Matrix) -> None:
        both, keep = ~np.isnan(values + self.latest), 1 - gain(self.parameters.half_life)
        now, before = np.where(both, values, 0.0), np.where(both, self.latest, 0.0)
        self.products = keep * self.products + now * before
        self.squares = keep * self.squares + (now**2 + before**2) / 2
        change, others = now - self.autocorrelations * before, both.sum(axis=0) - 1
        self.shared = keep * self.shared + change * (change.sum(axis=0) - change) / others.clip(1)
        self.changes, self.latest = keep * self.changes + change**2, values


def _pooled(sums: Matrix, squares: Matrix) -> Vector:
    return np.asarray(sums.sum(axis=0) / (squares.sum(axis=0) + 1e-300))


@dataclass
class Predictors:
    parameters: PredictorParameters
    recent_errors: Matrix  # newest first; no columns if the model does not use them
    external: Matrix  # for the next day, standardised by their own past
    external_mean: Matrix
    external_variance: Matrix
    external_count: Matrix
    persistence: Persistence | None  # if there are any, and the version follows it

    @classmethod
    def start(cls, p: PredictorParameters, size: int, settings: Settings) -> "Predictors":
        days = p.error_days if settings.predictors == "level-and-errors" else 0
        width = settings.external_predictors
        followed = (
            Persistence.start(p.persistence, size, width) if p.persistence and width else None
        )
        return cls(p, np.zeros((size, days)), *np.zeros((4, size, width)), followed)  # type: ignore[call-arg]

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
        """A predictor that is missing or flat gets so vast a one that it is not discounted."""
        squares = np.ones((len(self.external), 1 + self.uses_errors + self.external.shape[1]))
        if self.uses_errors:
            squares[:, 1] = series_variance / self.parameters.error_days
        if self.persistence:
            squares[:, 1 + self.uses_errors :] += np.isnan(self.persistence.latest) * 1e200
        return squares

    def prior_variances(self, variance: Vector, settings: Settings) -> Matrix:
        """Of each coefficient, for series whose prior s is `variance`."""
        unit = variance if settings.priors == "relative" else np.ones(len(variance))
        errors = [np.full(len(variance), settings.prior_parent_variance)] * self.uses_errors
        external = [self.parameters.external_share * variance] * settings.external_predictors
        return np.column_stack([settings.prior_level_variance * unit, *errors, *external])

    def note_errors(self, errors: Vector) -> None:
        self.recent_errors = np.column_stack([errors, self.recent_errors[:, :-1]])

    def note_external(self, values: Matrix) -> Matrix | None:
        """Standardising frees the prior from a predictor's units.

        A missing one fades to its mean. Returns the factors by which the settled units have grown.
        """
        if not values.size:
            return None
        p, given, before = self.parameters, ~np.isnan(values), self.external_variance
        self.external_count = self.external_count + given
        gap = np.where(given, values - self.external_mean, 0.0)
        known = (self.external_count > p.external_settling_days) & (before > 0)
        limit = np.where(known, p.largest_external * np.sqrt(before), np.inf)
        gap = np.clip(gap, -limit, limit)
        gain = given * young_gain(self.external_count, p.external_half_life)
        self.external_mean = self.external_mean + gain * gap
        self.external_variance = (1 - gain) * (before + gain * gap**2)
        scale, last = np.sqrt(self.external_variance), self.external
        self.external = np.divide((1 - gain) * gap, scale, out=np.zeros_like(gap), where=scale > 0)
        if not (followed := self.persistence):
            return None
        followed.observe(np.where(given & (scale > 0), self.external, np.nan))
        self.external = np.where(given, self.external, followed.autocorrelations * last)
        return np.where(known, scale / np.sqrt(np.where(known, before, 1)), 1.0)

    def effects(self, means: Matrix, covariances: Matrix) -> PredictorEffects:
        """From the means and covariances of the coefficients of `values`."""
        first, deviations = 1 + self.uses_errors, np.sqrt(self.external_variance)
        units = np.ones(means.shape)
        units[:, first:] = np.where(deviations > 0, deviations, np.nan)
        at_zero = np.zeros(means.shape)  # what `values` would be with every predictor at 0
        at_zero[:, first:] = np.nan_to_num(-self.external_mean / units[:, first:])
        coefficients = means / units
        coefficients[:, 0], at_zero[:, 0] = (means * at_zero).sum(axis=1), 1.0
        variances = np.einsum("jii->ji", covariances) / units**2
        variances[:, 0] = np.einsum("ji,jik,jk->j", at_zero, covariances, at_zero)
        errors = np.sqrt(np.abs(variances))
        if not (followed := self.persistence):
            return PredictorEffects(coefficients, errors, _NONE, _NONE, _NONE, _NONE)
        moves = followed.autocorrelations, followed.commonness
        return PredictorEffects(
            coefficients, errors, means[:, first:].copy(), self.external, *moves
        )
