"""Linear maps that are laid over a structure's returns, one after another.

Each is sparse, or a diagonal plus a low rank, so none needs a matrix of all the series.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.parts import renumbered
from sgdlm.model.predictive.blocks import Formed
from sgdlm.model.predictive.maps import Layer, LinearMap, Mapped, Related, layer_of
from sgdlm.model.predictive.operator import Covariance, orthonormal, product, upright


class Overlay(ABC):
    @abstractmethod
    def shifted(self, mean: Vector, horizon: int) -> Vector:
        """The mean over a horizon, from the mean beneath."""

    @abstractmethod
    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        """The covariance over a horizon, from the one beneath."""


@dataclass(frozen=True)
class CommonFactors(Overlay):
    """Gives a few portfolios the variances and the drift that their own past suggests."""

    weights: Matrix  # whose returns are uncorrelated beneath, with a variance of 1 on the first day
    ratios: Vector  # the variances that they have instead
    dynamics: Matrix  # rows: the long run relative to that, persistence, news and leverage
    drift: Vector  # what each day adds to the mean

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        return mean + (horizon * self.drift if horizon > 1 else self.drift)

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        return Mapped(beneath, self._layer(beneath, horizon))

    @fused
    def _layer(self, beneath: Covariance, horizon: int) -> Layer:
        long_run, persistence = self.dynamics[:2]
        growth = horizon * long_run + (1 - long_run) * (1 - persistence**horizon) / (
            1 - persistence
        )
        turn, loadings, deviations = orthonormal(self.weights, product(beneath, self.weights))
        extra = loadings * (np.sqrt(self.ratios * growth) / deviations - 1) @ turn.T
        return layer_of(beneath, LinearMap(np.ones(len(extra)), extra, self.weights, extra[:, :0]))

    def undone(self, errors: Vector, beneath: Covariance) -> Vector:
        """One day's errors as they would be if the forecast beneath were the true one."""
        turn, loadings, deviations = orthonormal(self.weights, product(beneath, self.weights))
        errors = errors - self.drift
        moves = errors @ self.weights @ turn
        return errors + loadings @ ((deviations / np.sqrt(self.ratios) - 1) * moves)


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

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        return (
            beneath
            if horizon == 1
            else Mapped(beneath, layer_of(beneath, self._mapping(beneath, horizon)))
        )

    @fused
    def _mapping(self, beneath: Covariance, horizon: int) -> LinearMap:
        variances, directions = np.linalg.eigh(self.signals.T @ product(beneath, self.signals))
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

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        return Mapped(beneath, self._layer(beneath, horizon))

    @fused
    def _layer(self, beneath: Covariance, horizon: int) -> Layer:
        # What days have in common with their neighbours counts for 1 − 1/h of a sum of h.
        market, rest = np.sqrt(
            self.ratios[0] ** (1 / horizon) * self.ratios[1] ** (1 - 1 / horizon)
        )
        covariances = product(beneath, self.weights)
        extra = ((market - rest) / (self.weights @ covariances) * covariances)[:, None]
        return layer_of(
            beneath,
            LinearMap(np.full(len(extra), rest), extra, self.weights[:, None], extra[:, :0]),
        )

    def undone(self, errors: Vector, beneath: Covariance) -> Vector:
        """One day's errors as they would be if the forecast beneath were the true one."""
        (market, rest), held = self.ratios[0] ** -0.5, self.weights > 0
        covariances = product(beneath, self.weights)
        common = covariances * (errors @ held) / (covariances @ held)
        return np.asarray(rest * errors + (market - rest) * common)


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

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        scale, none = self.scale * np.sqrt(self._days(horizon)), np.zeros((len(self.scale), 0))
        return (
            beneath
            if (scale == 1).all()
            else Mapped(beneath, layer_of(beneath, LinearMap(scale, none, none, none)))
        )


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
    def _matrices(self) -> dict[int, tuple[Any, Any]]:
        return {}

    def _resolved(self, size: int) -> tuple[Any, Any]:
        """How each leaf's noise reaches the leaves that follow it, and the others' effects."""
        if size not in self._matrices:
            count = len(self.places)
            leaf = renumbered(self.parents, self.places, size)

            def entries(used: Mask, columns: Indices, width: int) -> Any:
                starts = np.searchsorted(self.rows[used], np.arange(count + 1))
                terms = self.coefficients[used], columns[used], starts
                return sparse.csr_array(terms, shape=(count, width))

            chains, effects = (
                sparse.eye_array(count, format="csr"),
                entries(leaf < 0, self.parents, size),
            )
            if (leaf >= 0).any():
                among = further = entries(leaf >= 0, leaf, count)
                while further.nnz:
                    chains, further = chains + further, further @ among
                effects = chains @ effects
            self._matrices[size] = chains, effects
        return self._matrices[size]

    def shifted(self, mean: Vector, horizon: int) -> Vector:
        (chains, effects), shifted = self._resolved(len(mean)), mean.copy()
        shifted[self.places] = horizon * (chains @ self.intercepts) + effects @ mean
        return shifted

    def laid_over(self, beneath: Formed, horizon: int) -> Formed:
        chains, effects = self._resolved(beneath.size)
        noise = chains.copy()
        noise.data *= np.sqrt(self.noise(horizon))[noise.indices]
        return Related(beneath, self.places, effects, noise)
