"""The learned shape of a day's forecast, and the tails that it gives over any horizon."""

import math
from functools import cached_property

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.predictive.maps import LinearMap, Mapped, Related
from sgdlm.model.predictive.operator import Covariance, orthonormal
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.tails import LearnedTails, density
from sgdlm.model.tails.jumps import Jumps, Reach
from sgdlm.model.tails.states import FactorDynamics, States, TailParameters, Walk, one_day


class Shaped:
    """A structure over a horizon. Beneath its overlays it is BF + √V(normal + jumps)."""

    def __init__(self, structure: Structure, p: TailParameters, horizon: int) -> None:
        assert structure.shape is not None
        self.structure, self.shape = structure, structure.shape
        self.parameters, self.horizon = p, horizon
        self.covariance = beneath = structure.operator(horizon)
        self._layers: list[Mapped] = []
        while isinstance(beneath, Mapped):
            self._layers.insert(0, beneath)
            beneath = beneath.beneath
        self.beneath: Covariance = beneath

    @property
    def mappings(self) -> list[LinearMap]:
        return [layer.mapping for layer in self._layers]

    @cached_property
    def walk(self) -> Walk:
        common, shape = self.structure.common_factors, self.shape
        terms = common.dynamics if common else np.zeros((4, 0))
        dynamics = FactorDynamics._make([*terms, shape.spreads, shape.skews])
        return Walk(self.parameters, dynamics, float(shape.rest_spread), self.horizon)

    @cached_property
    def states(self) -> States:
        return self._one_day() if self.horizon == 1 else self.walk.summed()

    def _one_day(self, u: Vector | None = None) -> States:
        return one_day(self.shape.spreads, self.shape.skews, float(self.shape.rest_spread), u)

    @cached_property
    def jumps(self) -> Jumps:
        """Beneath the overlays. A horizon's lie between those of a day and of the longer one."""
        p, shape, horizon = self.parameters, self.shape, self.horizon
        later = min(math.log(horizon) / math.log(p.longer_horizon), 1)
        variances, tilts = ([1 - later, later] @ each for each in (shape.jumps, shape.tilts))
        growth = self.structure.growth(horizon)[0]
        if horizon > 1:
            growth = np.minimum(growth, self.beneath.diagonal() / self.structure.daily_variance)
        squares = p.jump_size**2 * min(p.longest_spell / horizon, 1) * shape.own.astype(float)
        rates = np.divide(variances, squares, out=np.zeros(len(squares)), where=squares > 0)
        return Jumps(rates, np.sqrt(squares * growth, dtype=float), np.asarray(tilts, float))

    def factors(self, jump_variances: Vector) -> tuple[Matrix, Matrix]:
        """Beneath the overlays and without the jumps: the factors' weights, and their loadings."""
        if not (common := self.structure.common_factors):
            return (np.zeros((len(jump_variances), 0)),) * 2
        weights = common.weights
        return orthonormal(
            weights, self.beneath.times(weights) - jump_variances[:, None] * weights
        )[:2]

    @cached_property
    def _scales(self) -> Vector:
        """What the overlays make of each series' own shock. They pass little of it on."""
        scales = np.ones(self.beneath.size)
        for layer in self._layers:
            scale, left, right, _ = layer.mapping
            scales *= scale if isinstance(layer, Related) else scale + (left * right).sum(axis=1)
        return scales

    @cached_property
    def tails(self) -> LearnedTails:
        loadings, jumps = self.factors(self.jumps.variances)[1].T, self.jumps
        for mapping in self.mappings:
            loadings = mapping.of_rows(loadings)
        jumps = jumps._replace(
            rates=jumps.rates * (self._scales > 0), sizes=jumps.sizes * self._scales
        )
        if self._layers and isinstance(self._layers[-1], Related):
            jumps = jumps._replace(reach=Reach(self._layers[-1].matrix))
        return LearnedTails(self.states, loadings.T, jumps)

    def read(self, errors: Vector, observed: Mask) -> density.DayReading:
        """One day's `errors`, where they are observed."""
        covariance = self.covariance if observed.all() else self.covariance.among(observed)
        jumps, own = self.tails.jumps.only(observed), self.shape.own * self._scales**2

        def solved(columns: Matrix) -> Matrix:
            found = np.zeros(columns.shape)
            found[observed] = covariance.solve(columns[observed])
            return found

        columns = np.column_stack([errors * observed, self.tails.loadings])
        solutions = solved(columns)
        whitened = density.Whitened(
            size=covariance.size,
            log_determinant=covariance.log_determinant(),
            errors=columns,
            products=columns.T @ solutions,
            by_source=jumps.to_sources(solutions),
            precision=lambda x: jumps.to_sources(solved(jumps.to_series(x))),
        )
        u = density.points(whitened, float(self.shape.rest_spread))
        return density.read(whitened, u, self._one_day(u), jumps, own)
