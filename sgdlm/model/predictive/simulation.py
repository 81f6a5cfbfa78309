"""Simulating the summed return over a horizon.

Simulation sets the shape of the distribution. Its mean and covariance are the closed form's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Matrix
from sgdlm.kernels.devices import backend_of
from sgdlm.kernels.layout import KEYS, Array, Draws, Regressions
from sgdlm.model.predictive.blocks import Blocks
from sgdlm.model.predictive.maps import layers_of
from sgdlm.model.predictive.on_device import DeviceMap, inverse_on
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.predictive.volatility_paths import Discounting, VolatilityPaths
from sgdlm.model.settings import Settings

BYTES_AN_ENTRY = 160  # of a chunk's series × draws, with all its legs and temporaries


@dataclass(frozen=True)
class Dynamics:
    """What a simulation needs beyond one day's structure."""

    parameters: HorizonParameters
    discounting: Discounting
    device: str = "cpu"
    # A private copy of the priors, on that device. Without it, as in a model of several blocks,
    # coefficients stay at their means.
    regressions: Regressions | None = None

    @classmethod
    def of(cls, p: HorizonParameters, settings: Settings, device: str) -> "Dynamics":
        discounts = settings.volatility_discount, settings.level_discount, settings.parent_discount
        return cls(p, Discounting(*discounts), device)


class _Sources(NamedTuple):
    """The terms of the structure, with their variances over the horizon as columns."""

    inverse: Blocks
    variances: Array
    loadings: Array
    specific_variances: Array


class Simulation:
    """Row j of a volatility path is series j's. One more row serves all the factors."""

    def __init__(
        self, structure: Structure, dynamics: Dynamics, horizon: int, draws: int, seed: int | None
    ) -> None:
        self._backend, self._dynamics = backend_of(dynamics.device), dynamics
        self._structure, self._horizon = structure, horizon
        random = np.random.default_rng(seed)
        self._key, self._draws = int(random.integers(KEYS)), draws
        self._paths = VolatilityPaths(
            dynamics.parameters, dynamics.discounting, structure, horizon, draws, random
        )
        self._level_share = np.append(structure.level_share, structure.level_share.mean())

    def variances(self) -> NDArray[np.float32]:
        """Each series' variance given the path of volatilities: series × draws."""
        with self._backend.guarded():
            inverse, variances, loadings, specific = self._sources()
            squares = inverse.packed * inverse.packed
            factors = (loadings * loadings).sum(axis=1, keepdims=True)
            out = np.empty((len(variances), self._draws), np.float32)
            for draws in self._chunks():
                path: Array = sum(self._paths.drawn(self._level_share, draws, self._backend))
                given = self._backend.times(inverse.layout, squares, variances * path[:-1], False)
                given += specific * path[:-1] + factors * path[-1]
                out[:, draws.first :][:, : draws.size] = self._backend.to_host(given)
        return out

    def returns(self) -> Matrix:
        """Summed returns: draws × series."""
        layers = layers_of(self._structure.operator(self._horizon))
        mappings = [DeviceMap.of(layer.mapping) for layer in layers]
        with self._backend.guarded():
            sources, mean = self._sources(), self._structure.mean(self._horizon)[:, None]
            overlays, mean = self._backend.to_device((tuple(mappings), mean))
            size, factors = sources.loadings.shape
            keep = self._room_for_coefficients(sources)
            out = np.empty((self._draws, size))
            for draws in self._chunks():
                legs = list(self._paths.drawn(self._level_share, draws, self._backend))
                deviation: Array = sum(legs) ** 0.5
                z = self._backend.normals(2 * size + factors, draws)
                own = z[:size] * deviation[:-1]
                if keep is None:
                    shocks = own * sources.variances**0.5
                else:
                    shocks = self._with_coefficients(sources, legs, z[:size], draws) * keep
                summed = self._through_parents(sources, shocks)
                summed += z[size : 2 * size] * deviation[:-1] * sources.specific_variances**0.5
                if factors:
                    summed += sources.loadings @ (z[2 * size :] * deviation[-1])
                for key, overlay in enumerate(overlays, draws.key + 1 + len(legs)):
                    noise = None
                    if overlay.shocks:
                        noise = self._backend.normals(overlay.shocks, draws._replace(key=key))
                        noise = (noise * deviation[-1]).astype(float)
                    overlay.apply(self._backend, summed, noise)
                summed += mean
                out[draws.first :][: draws.size] = self._backend.to_host(summed).T
        return out

    def _sources(self) -> _Sources:
        structure = self._structure
        growth, factor_growth = structure.growth(self._horizon)
        terms = (
            (structure.variances * growth)[:, None],
            structure.loadings * np.sqrt(factor_growth),
            (structure.specific_variances * growth)[:, None],
        )
        inverse = inverse_on(self._backend, structure.graph)
        return _Sources(inverse, *self._backend.to_device(terms))

    def _through_parents(self, sources: _Sources, shocks: Array) -> Array:
        return self._backend.times(sources.inverse.layout, sources.inverse.packed, shocks, False)

    def _chunks(self) -> list[Draws]:
        most = self._backend.spare_bytes() // (BYTES_AN_ENTRY * len(self._level_share))
        return Draws(self._key, 0, self._draws).chunks(most)

    def _coefficient_steps(self) -> list[float]:
        """The variance of the coefficients' move into each leg, in units of R."""
        spread = 1 + (1 - self._dynamics.discounting.parents) * self._paths.middles
        return list(map(float, np.diff(spread, prepend=0)))

    def _with_coefficients(
        self, sources: _Sources, legs: list[Array], z: Array, draws: Draws
    ) -> Array:
        """ν + ΔΓy, summed over the days, where y = Aν and ΔΓ follows a random walk.

        A move of the coefficients meets all later returns, so its effect is normal with a
        variance that is a quadratic form in their sum. No coefficient has to be drawn.
        """
        regressions, later, effect = self._dynamics.regressions, 0.0 * z, 0.0 * z
        assert regressions is not None
        for leg, step in reversed(list(enumerate(self._coefficient_steps()))):
            noise = self._backend.normals(len(z), draws._replace(key=draws.key + 1 + leg))
            later = later + noise * (legs[leg][:-1] * sources.variances) ** 0.5
            effect += step * self._backend.parent_forms(
                regressions, self._through_parents(sources, later)
            )
        return later + z * abs(effect) ** 0.5

    def _room_for_coefficients(self, sources: _Sources) -> Array | None:
        """The factor that brings ν + ΔΓy back to the variance of ν, which already allows for it."""
        regressions = self._dynamics.regressions
        if regressions is None:
            return None
        parts = self._paths.expected(self._level_share)[:, :-1]
        exposure = np.cumsum(self._coefficient_steps()) @ parts
        root = (
            sources.inverse.packed
            * (sources.variances.T * self._backend.to_device(exposure)) ** 0.5
        )
        effect = abs(self._backend.parent_forms(regressions, root).sum(axis=1, keepdims=True))
        return (sources.variances / (sources.variances + effect + 1e-300)) ** 0.5
