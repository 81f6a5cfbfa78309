"""The learned shape of a day's forecast, and the tails that it gives over any horizon."""

import math
from typing import Any

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.predictive.maps import LinearMap, Related, Widened, layers_of
from sgdlm.model.predictive.operator import Covariance, orthonormal, precision, product
from sgdlm.model.predictive.structure import Shape, Structure
from sgdlm.model.tails import LearnedTails, density
from sgdlm.model.tails.jumps import Jumps, Reach
from sgdlm.model.tails.states import FactorDynamics, States, TailParameters, Walk, one_day


class Shaped:
    """A structure over a horizon. Beneath its overlays it is BF + √V(normal + jumps)."""

    def __init__(self, structure: Structure, p: TailParameters, horizon: int) -> None:
        assert structure.shape is not None
        self.structure, self.shape = structure, structure.shape
        self.parameters, self.horizon = p, horizon
        self.covariance = structure.operator(horizon)
        self._layers = layers = layers_of(self.covariance)
        self.beneath: Covariance = layers[0].beneath if layers else self.covariance

    @property
    def mappings(self) -> list[LinearMap]:
        """With only the normal part of their noise."""
        news = self._news
        return [
            news.mapping_with(np.maximum(news.variances - self.news_jumps.variances, 0))
            if news and layer is news
            else layer.mapping
            for layer in self._layers
        ]

    @property
    def boosts(self) -> list[Vector | None]:
        """For each of the `mappings`, the multiple of the jumps beneath that it adds, if any."""
        if not (news := self._news):
            return [None] * len(self._layers)
        whole, beneath = self._sources[1].sizes, self.jumps.sizes
        quiet = np.sqrt(np.maximum(whole**2 - self.news_jumps.sizes**2, 0))
        boost = (whole - quiet) / np.where(beneath > 0, beneath, np.inf)
        return [boost if layer is news else None for layer in self._layers]

    @property
    def _news(self) -> Widened | None:
        return next((e for e in self._layers if isinstance(e, Widened) and e.jumpy), None)

    @cached_property
    def news_jumps(self) -> Jumps:
        """What news adds to the jumps: the same share of its variance as they have of a series'."""
        jumps, own = self.jumps, self.shape.own * self._growth
        added = self._news.variances if self._news else 0.0
        return jumps._replace(sizes=jumps.sizes * np.sqrt(added / np.where(own > 0, own, np.inf)))

    @property
    def _growth(self) -> Vector:
        growth = self.structure.growth(self.horizon)[0]
        if self.horizon > 1:
            growth = np.minimum(growth, self.beneath.diagonal() / self.structure.daily_variance)
        return growth

    @cached_property
    def walk(self) -> Walk:
        common, shape = self.structure.common_factors, self.shape
        terms = common.dynamics if common else np.zeros((4, 0))
        dynamics = FactorDynamics._make([*terms, shape.spreads, shape.skews])
        return Walk(self.parameters, dynamics, float(shape.rest_spread), self.horizon)

    @cached_property
    def states(self) -> States:
        if self.horizon > 1:
            return self.walk.summed()
        return one_day(self.shape.spreads, self.shape.skews, float(self.shape.rest_spread))

    @cached_property
    def jumps(self) -> Jumps:
        """Beneath the overlays. A horizon's lie between those of a day and of the longer one."""
        return _jumps(self.parameters, self.shape, self.horizon, self._growth)

    def factors(self, jump_variances: Vector) -> tuple[Matrix, Matrix]:
        """Beneath the overlays and without the jumps: the factors' weights, and their loadings."""
        if not (common := self.structure.common_factors):
            return (np.zeros((len(jump_variances), 0)),) * 2
        return _factors(self.beneath, common.weights, jump_variances)

    @cached_property
    def _sources(self) -> tuple[Matrix, Jumps, Vector]:
        """Above the overlays: the loadings, the jumps, and each series' own variance of a day."""
        if self.horizon > 1:
            return self._sources_anew()
        return self.structure.shared(
            self._sources_anew, self.covariance, self.shape, self.parameters
        )

    def _sources_anew(self) -> tuple[Matrix, Jumps, Vector]:
        layers, common = self._layers, self.structure.common_factors
        related = layers[-1] if layers and type(layers[-1]) is Related else None
        mappings = tuple([layer.mapping[:3] for layer in layers if layer is not related])
        weights = common.weights if common else np.zeros((len(self.shape.own), 0))
        loadings, jumps, own = _through(self.beneath, weights, mappings, self.jumps, self.shape.own)
        if self._news:
            jumps = jumps._replace(sizes=np.hypot(jumps.sizes, self.news_jumps.sizes))
        if related:
            loadings, kept = related.mapping.of_rows(loadings.T).T, related.mapping.scale
            own, terms = own * kept, (jumps.rates * kept, jumps.sizes * kept, jumps.tilts)
            jumps = Jumps(*terms, Reach(related.matrix))
        return loadings, jumps, own

    @cached_property
    def tails(self) -> LearnedTails:
        return LearnedTails(self.states, *self._sources[:2])

    def read(self, errors: Vector, observed: Mask) -> density.DayReading:
        """One day's `errors`, where they are observed."""
        backend = self.structure.graph.inverse.backend
        return _read(backend, self.covariance, errors, observed, *self._sources, self.shape)


@fused
def _read(
    backend: Backend,
    covariance: Covariance,
    errors: Vector,
    observed: Mask,
    loadings: Matrix,
    jumps: Jumps,
    own: Vector,
    shape: Shape,
) -> density.DayReading:
    return density.read(
        backend, errors, loadings, precision(covariance, observed), jumps, shape, own
    )


@fused
def _jumps(p: TailParameters, shape: Shape, horizon: int, growth: Vector) -> Jumps:
    later = min(math.log(horizon) / math.log(p.longer_horizon), 1.0)
    both = (each.astype(float) for each in (shape.jumps, shape.tilts))
    variances, tilts = ((1 - later) * each[0] + later * each[1] for each in both)
    squares = p.jump_size**2 * min(p.longest_spell / horizon, 1.0) * shape.own.astype(float)
    rates = variances / np.where(squares > 0, squares, np.inf)
    return Jumps(rates, np.sqrt(squares * growth), tilts)


@fused
def _factors(beneath: Covariance, weights: Matrix, jumps: Vector) -> tuple[Matrix, Matrix]:
    turn, loadings, _ = orthonormal(weights, product(beneath, weights) - jumps[:, None] * weights)
    return weights @ turn, loadings


@fused
def _through(
    beneath: Covariance, weights: Matrix, mappings: tuple[Any, ...], jumps: Jumps, own: Any
) -> tuple[Matrix, Jumps, Vector]:
    """A map of low rank passes little of a series' own shock on, so it only scales that."""
    loadings, scales = _factors(beneath, weights, jumps.variances)[1], np.ones(len(own))
    for scale, left, right in mappings:
        loadings = scale[:, None] * loadings + left @ (right.T @ loadings)
        scales *= scale + (left * right).sum(axis=1)
    jumps = Jumps(jumps.rates * (scales > 0), jumps.sizes * scales, jumps.tilts)
    return loadings, jumps, own * scales**2
