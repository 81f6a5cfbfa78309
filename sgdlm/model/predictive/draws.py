"""Draws and daily paths under learned tails."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.devices import backend_of
from sgdlm.kernels.layout import KEYS, Array, Draws
from sgdlm.model.predictive.on_device import DeviceMap, JumpCells, inverse_on
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.simulation import BYTES_AN_ENTRY
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.tails.jumps import Events
from sgdlm.model.tails.states import States


class _Step(NamedTuple):
    """From the end of the step before to that of `shaped`. Arrays have a column for each state."""

    shaped: Shaped
    states: States  # of the sums so far
    levels: Vector  # of this step alone
    noise: Matrix  # the variances that it adds to the factors' normal part


class _Factors(NamedTuple):
    """What a step makes of the common factors. The last three have a column for each state."""

    weights: Array  # transposed
    loadings: Array
    mixing: Array
    shocks: Array  # the deviations that the step adds to their normal part
    scales: Array  # which bring the sum of those to the state's variances
    means: Array


class _StepArrays(NamedTuple):
    """All that a step applies to a chunk of draws, which goes to the device once."""

    deviations: Array  # by state
    drifts: Array  # which take the jumps' mean away
    normal: tuple[Array, Array, Array]  # as `_NormalPart.deviations` gives them
    factors: _Factors | None
    mappings: tuple[DeviceMap, ...]
    boosts: tuple[Array | None, ...]
    mean: Array
    days: int
    horizon: int


class Sampler:
    """Sums up to some days are made beneath the overlays, and each is mapped as its horizon is.

    So the last of them has the horizon's distribution, and every other one close to its own.
    """

    def __init__(self, whole: Shaped, device: str, draws: int, seed: int | None) -> None:
        self._whole, self._p, self._structure = whole, whole.parameters, whole.structure
        self._backend = backend_of(device)
        self._random, chances = np.random.default_rng(seed), whole.states.chances
        self._draws = Draws(int(self._random.integers(KEYS // 2)), 0, int(draws))
        self._states = self._random.choice(len(chances), draws, p=chances)
        self._events = whole.jumps.draw(self._random, draws)

    def sums(self) -> Matrix:
        """Draws × series."""
        states = self._whole.states
        step = _Step(self._whole, states, states.levels, states.variances)
        return self._drawn([(step, self._events)])[:, 0]

    def paths(self) -> Matrix:
        """Draws × days × series."""
        if self._whole.horizon == 1:
            return self.sums()[:, None]
        return self._drawn(list(zip(self._days(), self._spells(), strict=True)))

    def _days(self) -> Iterator[_Step]:
        walk, totals = self._whole.walk, [np.zeros(1)] * 3
        for number, day in enumerate(walk.days(), 1):
            sums, variances, levels = totals = [a + b for a, b in zip(totals, day, strict=True)]
            states = walk.standardised(sums, variances, levels / number)
            yield _Step(Shaped(self._structure, self._p, number), states, day[2], day[1])

    def _spells(self) -> Iterator[Events]:
        """Each day's part of the horizon's jumps, which are spells of large daily moves."""
        events, horizon = self._events, self._whole.horizon
        days = min(horizon, self._p.longest_spell)
        moves = self._random.standard_normal((len(events.sizes), days))
        parts = events.sizes[:, None] * (
            1 / days + (moves - moves.mean(axis=1)[:, None]) / days**0.5
        )
        starts = self._random.integers(horizon, size=len(parts))
        for day in range(horizon):
            within = np.flatnonzero((ages := (day - starts) % horizon) < days)
            yield Events(events.draws[within], events.sources[within], parts[within, ages[within]])

    def _drawn(self, steps: Sequence[tuple[_Step, Events]]) -> Matrix:
        """What each step adds to the sum: draws × steps × series."""
        backend, whole, size = self._backend, self._whole, self._whole.beneath.size
        out = np.empty((self._draws.size, len(steps), size))
        with backend.guarded():
            normal = _NormalPart(whole, backend)
            arrays = backend.to_device(tuple(self._arrays([step for step, _ in steps], normal)))
            for draws in self._draws.chunks(backend.spare_bytes() // (BYTES_AN_ENTRY * size)):
                numbers, before = draws.first + np.arange(draws.size), None
                cells = tuple(JumpCells.of(events, numbers) for _, events in steps)
                chosen, cells = backend.to_device((self._states[numbers], cells))
                for day, summed in enumerate(self._sums(draws, chosen, arrays, cells, normal)):
                    added, before = summed if before is None else summed - before, summed
                    out[draws.first :][: draws.size, day] = backend.to_host(added).T
        return out

    def _arrays(self, steps: Sequence[_Step], normal: "_NormalPart") -> Iterator[_StepArrays]:
        whole, spread, before = self._whole, np.zeros(1), 0
        for shaped, states, levels, variances in steps:
            horizon, spread, factors = shaped.horizon, spread + variances, None
            if len(variances):
                weights, loadings = shaped.factors(whole.jumps.variances * horizon / whole.horizon)
                by_state = np.sqrt(variances), np.sqrt(states.variances / spread), states.means
                factors = _Factors(weights.T, loadings, states.mixing, *by_state)
            yield _StepArrays(
                np.sqrt(levels),
                whole.jumps.means[:, None] * ((before - horizon) / whole.horizon),
                normal.deviations(before, horizon),
                factors,
                tuple(map(DeviceMap.of, shaped.mappings)),
                tuple(None if each is None else each[:, None] for each in shaped.boosts),
                self._structure.mean(horizon)[:, None],
                horizon - before,
                horizon,
            )
            before = horizon

    def _sums(
        self,
        draws: Draws,
        chosen: Array,
        steps: Sequence[_StepArrays],
        cells: Sequence[JumpCells | None],
        normal: "_NormalPart",
    ) -> Iterator[Array]:
        """On the device, series by draws: the returns up to each step, in the `chosen` states."""
        backend, zeros = self._backend, self._backend.library.zeros
        rest, jumps = (zeros((self._whole.beneath.size, draws.size)) for _ in range(2))
        count = len(self._whole.states.variances)
        # The overlays' own noises grow as random walks. One day lacks the first, that of the lags.
        added = zeros((sum(each.shocks for each in steps[-1].mappings), draws.size))
        noise = zeros((count, draws.size))
        for number, (step, events) in enumerate(zip(steps, cells, strict=True)):
            deviations, own = step.deviations[chosen], draws._replace(key=draws.key + 2 * number)
            rest += normal.drawn(*step.normal, own) * deviations
            jumps += step.drifts * deviations
            if events:
                events._replace(sizes=events.sizes * deviations[events.columns]).add_to(jumps)
            rows = count + len(added)
            normals = backend.normals(max(rows, 1), own._replace(key=own.key + 1))
            added += normals[count:rows] * deviations * step.days**0.5
            returns = rest + jumps
            if common := step.factors:
                noise += normals[:count] * common.shocks[:, chosen]
                factors = common.mixing @ (noise * common.scales[:, chosen])
                factors += common.means[:, chosen]
                returns += common.loadings @ (factors - common.weights @ rest)
            first = len(added) - sum(each.shocks for each in step.mappings)
            for mapping, boost in zip(step.mappings, step.boosts, strict=True):
                shocks = added[first : (first := first + mapping.shocks)] / step.horizon**0.5
                mapping.apply(backend, returns, shocks)
                if boost is not None:
                    returns += boost * jumps
            returns += step.mean
            yield returns


class _NormalPart:
    """Normal draws beneath the overlays, with the covariance that the horizon's jumps leave."""

    def __init__(self, whole: Shaped, backend: Backend) -> None:
        self._structure: Structure = whole.structure
        self._backend, jumps = backend, whole.jumps.variances
        self._inverse = inverse_on(backend, self._structure.graph)
        self._loadings = backend.to_device(self._structure.loadings)
        specific = self._structure.specific_variances * self._structure.growth(whole.horizon)[0]
        self._kept, self._thinning = np.ones(len(jumps)), None
        if (jumps <= specific).all():
            self._kept -= jumps / (specific + 1e-300)
        else:
            self._thinning = backend.to_device(_thinning(whole, np.flatnonzero(whole.shape.own)))

    def deviations(self, start: int, end: int) -> tuple[Matrix, Matrix, Matrix]:
        """Over the days after `start` up to `end`: of ν, of ε and of the factors in L."""
        structure = self._structure
        growth, factor_growth = structure.growth(end)
        if start:
            earlier, factors_earlier = structure.growth(start)
            growth, factor_growth = growth - earlier, factor_growth - factors_earlier
        return (
            np.sqrt(structure.variances * growth)[:, None],
            np.sqrt(structure.specific_variances * growth * self._kept)[:, None],
            np.sqrt(factor_growth)[:, None],
        )

    def drawn(self, shocks: Array, specific: Array, common: Array, draws: Draws) -> Array:
        """On the device, series by draws."""
        backend, inverse, (size, factors) = self._backend, self._inverse, self._loadings.shape
        z = backend.normals(2 * size + factors, draws)
        summed = backend.times(inverse.layout, inverse.packed, z[:size] * shocks, False)
        summed += z[size : 2 * size] * specific
        if factors:
            summed += self._loadings @ (z[2 * size :] * common)
        if self._thinning:
            rows, matrix = self._thinning
            summed[rows] = matrix @ summed[rows]
        return summed


def _thinning(whole: Shaped, rows: Indices) -> tuple[Indices, Matrix]:
    """The map (I − D²P⁻¹)^½, which turns draws with the covariance P into ones with P − D²."""
    deviations = np.sqrt(whole.jumps.variances[rows])
    solved = whole.beneath.among(rows).solve(np.diag(deviations))
    values, vectors = np.linalg.eigh(deviations[:, None] * solved)
    # Where P has too little variance to give, it gives all that it has.
    steps = (np.sqrt(np.maximum(1 - values, 0)) + 1) * np.maximum(values, 1)
    return rows, np.eye(len(rows)) - deviations[:, None] * (vectors / steps @ vectors.T) @ solved.T
