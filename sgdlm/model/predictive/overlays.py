"""Linear maps that are laid over a structure's returns, one after another.

Each is a diagonal plus a low rank, so none needs a matrix of all the series.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.model.predictive.operator import Covariance, LinearMap, upright


class Overlay(ABC):
    @abstractmethod
    def shifted(self, mean: Vector, horizon: int) -> Vector:
        """The mean over a horizon, from the mean beneath."""

    @abstractmethod
    def mapping(self, beneath: Covariance, horizon: int) -> LinearMap | None:
        """The map of the errors over a horizon. None leaves them as they are."""


@dataclass(frozen=True)
class LaggedEffects(Overlay):
    """Each day's error e moves the next day's returns by Be, with B = responses · signals′.

    So h days have the covariance P + (h − 1)(I + B)P(I + B)′, which is that of
    (I + (h − 1)/h·B) times their sum, plus (h − 1)/h·BPB′.
    """

    mean: Vector  # what the latest day's returns add to the next
    responses: Matrix
    signals: Matrix

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        return mean + self.mean

    def mapping(self, beneath: Covariance, horizon: int) -> LinearMap | None:
        if horizon == 1:
            return None
        variances, directions = np.linalg.eigh(self.signals.T @ beneath.times(self.signals))
        root = directions * np.sqrt(np.maximum(variances, 0) * (horizon - 1)) / horizon
        later, noise = self.responses * (1 - 1 / horizon), upright(self.responses @ root)
        return LinearMap(np.ones(len(later)), later, self.signals, noise)


@dataclass(frozen=True)
class Rescaling(Overlay):
    """Scales the variance of a market portfolio, and apart from it that of all that is left."""

    weights: Vector
    ratios: Matrix  # rows: one day, and a very long horizon; columns: the market, and the rest

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        return mean

    def mapping(self, beneath: Covariance, horizon: int) -> LinearMap | None:
        # What days have in common with their neighbours counts for 1 − 1/h of a sum of h.
        market, rest = np.sqrt(
            self.ratios[0] ** (1 / horizon) * self.ratios[1] ** (1 - 1 / horizon)
        )
        weights = self.weights[:, None]
        covariances = beneath.times(weights)
        betas = covariances / (weights.T @ covariances)
        return LinearMap(np.full(len(betas), rest), (market - rest) * betas, weights, betas[:, :0])


@dataclass(frozen=True)
class Sessions(Overlay):
    """A day on which a series' market is shut carries no risk for it, nor does a constant price.

    The first day is always the series' own next trading day.
    """

    open_share: Vector
    scale: Vector

    def _days(self, horizon: int) -> Vector:
        return (1 + (horizon - 1) * self.open_share) / horizon

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        return mean * self.scale * self._days(horizon)

    def mapping(self, beneath: Covariance, horizon: int) -> LinearMap | None:
        scale, none = self.scale * np.sqrt(self._days(horizon)), np.zeros((len(self.scale), 0))
        return None if (scale == 1).all() else LinearMap(scale, none, none, none)


@dataclass(frozen=True)
class Leaves(Overlay):
    """Series that others explain almost wholly: y = a + Gy + noise, with no cycle in G."""

    places: Indices
    intercepts: Vector
    variances: Vector  # of the noise on the first day
    later_variances: Vector  # what each further day adds
    # The entries of G: which of these leaves, its parent's place, and the coefficient.
    rows: Indices
    parents: Indices
    coefficients: Vector
    standard_errors: Vector

    def noise(self, horizon: int) -> Vector:
        return self.variances + (horizon - 1) * self.later_variances

    @cached_property
    def _chains(self) -> Matrix:
        """How one leaf's noise reaches the leaves that follow it."""
        among = np.eye(len(self.places))
        entry, leaf = np.nonzero(self.parents[:, None] == self.places)
        among[self.rows[entry], leaf] -= self.coefficients[entry]
        return np.linalg.inv(among)

    def _effects(self, size: int) -> Matrix:
        """Of the other series on each leaf."""
        direct = np.zeros((size, len(self.places)))
        direct[self.parents, self.rows] = self.coefficients
        direct[self.places] = 0.0
        return np.asarray(direct @ self._chains.T, float)

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        own = horizon * self._chains @ self.intercepts
        shifted = mean.copy()
        shifted[self.places] = own + mean @ self._effects(len(mean))
        return shifted

    def mapping(self, beneath: Covariance, horizon: int) -> LinearMap:
        chosen = np.zeros((beneath.size, len(self.places)))
        chosen[self.places, np.arange(len(self.places))] = 1.0
        noise = self._chains * np.sqrt(self.noise(horizon))
        return LinearMap(1 - chosen.sum(axis=1), chosen, self._effects(len(chosen)), chosen @ noise)


# In the order in which they apply, by the names that they are stored under.
_KINDS: dict[str, Any] = {
    "lags": LaggedEffects,
    "rescaling": Rescaling,
    "sessions": Sessions,
    "leaves": Leaves,
}


def in_order(overlays: Iterable[Overlay | None]) -> tuple[Overlay, ...]:
    by_kind = {type(overlay): overlay for overlay in overlays if overlay}
    return tuple(by_kind[kind] for kind in _KINDS.values() if kind in by_kind)


def stored(overlays: Iterable[Overlay]) -> Arrays:
    return {
        f"{name}.{field.name}": getattr(overlay, field.name)
        for overlay in overlays
        for name, kind in _KINDS.items()
        if isinstance(overlay, kind)
        for field in fields(kind)
    }


def restored(arrays: Arrays) -> tuple[Overlay, ...]:
    names = {key.partition(".")[0] for key in arrays if "." in key}
    return tuple(
        kind(*(arrays[f"{name}.{field.name}"] for field in fields(kind)))
        for name, kind in _KINDS.items()
        if name in names
    )
