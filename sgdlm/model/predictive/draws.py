"""Draws and daily paths under learned tails."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.devices import backend_of
from sgdlm.kernels.layout import KEYS, Draws
from sgdlm.model.predictive.shape import Shaped
from sgdlm.model.predictive.simulation import BYTES_AN_ENTRY, inverse_on
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.tails.jumps import Events
from sgdlm.model.tails.states import States


class _Step(NamedTuple):
    """From the end of the step before to that of `shaped`. Arrays have a column for each state."""

    shaped: Shaped
    states: States  # of the sums so far
    levels: Vector  # of this step alone
    noise: Matrix  # the variances that it adds to the factors' normal part


class Sampler:
    """Sums up to some days are made beneath the overlays, and each is mapped as its horizon is.

    So the last of them has the horizon's distribution, and every other one close to its own.
    """

    def __init__(self, whole: Shaped, device: str, draws: int, seed: int | None) -> None:
        self._whole, self._p, self._structure = whole, whole.parameters, whole.structure
        self._backend = backend_of(device if whole.structure.graph.blocks is None else "cpu")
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
        steps = list(zip(self._days(), self._spells(), strict=True))
        sums = self._drawn(steps)
        for day in reversed(range(1, len(steps))):
            sums[:, day] -= sums[:, day - 1]
        return sums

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
        backend, whole, size = self._backend, self._whole, self._whole.beneath.size
        out = np.empty((self._draws.size, len(steps), size))
        with backend.guarded():
            normal = _NormalPart(whole, backend.name)
            for draws in self._draws.chunks(backend.spare_bytes() // (BYTES_AN_ENTRY * size)):
                self._fill(out[draws.first :][: draws.size], draws, steps, normal)
        return out

    def _fill(
        self,
        out: Matrix,
        draws: Draws,
        steps: Sequence[tuple[_Step, Events]],
        normal: "_NormalPart",
    ) -> None:
        whole, chosen = self._whole, self._states[draws.first :][: draws.size]
        (rest, jumps, noise, spread), before = np.zeros((4, 1)), 0
        # The overlays' own noises grow as random walks. One day lacks the first, that of the lags.
        added = np.zeros((sum(each.noise.shape[1] for each in whole.mappings), draws.size))
        for number, ((shaped, states, levels, variances), events) in enumerate(steps):
            days, deviations = shaped.horizon - before, np.sqrt(levels[chosen])
            own = draws._replace(key=draws.key + 2 * number)
            rest = rest + normal.drawn(before, shaped.horizon, own) * deviations
            new = np.outer(whole.jumps.means, np.full(draws.size, -days / whole.horizon))
            events.add_to(new, draws.first + np.arange(draws.size))
            jumps = jumps + new * deviations
            rows = len(variances) + len(added)
            normals = self._backend.normals(max(rows, 1), own._replace(key=own.key + 1))
            first, others = np.split(self._backend.to_host(normals)[:rows], [len(variances)])
            added += others * deviations * days**0.5
            noise, spread = noise + first * np.sqrt(variances[:, chosen]), spread + variances
            factors = states.mixing @ (noise * np.sqrt(states.variances / spread)[:, chosen])
            factors += states.means[:, chosen]
            weights, loadings = shaped.factors(
                whole.jumps.variances * shaped.horizon / whole.horizon
            )
            returns = (rest + jumps + loadings @ (factors - weights.T @ rest)).T
            left = sum(each.noise.shape[1] for each in shaped.mappings)
            for mapping in shaped.mappings:
                returns = mapping.of_rows(returns)
                if width := mapping.noise.shape[1]:
                    returns += (mapping.noise @ added[-left:][:width]).T / shaped.horizon**0.5
                    left -= width
            out[:, number], before = returns + self._structure.mean(shaped.horizon), shaped.horizon


class _NormalPart:
    """Normal draws beneath the overlays, with the covariance that the horizon's jumps leave."""

    def __init__(self, whole: Shaped, device: str) -> None:
        self._structure: Structure = whole.structure
        self._backend, jumps = backend_of(device), whole.jumps.variances
        self._inverse = inverse_on(self._backend, self._structure.graph)
        specific = self._structure.specific_variances * self._structure.growth(whole.horizon)[0]
        self._kept, self._thinning = np.ones(len(jumps)), None
        if (jumps <= specific).all():
            self._kept -= jumps / (specific + 1e-300)
        else:
            self._thinning = _thinning(whole, np.flatnonzero(whole.shape.own))

    def drawn(self, start: int, end: int, draws: Draws) -> Matrix:
        """Series by draws, of the days after `start` up to `end`."""
        structure, backend = self._structure, self._backend
        growth, factor_growth = structure.growth(end)
        if start:
            earlier, factors_earlier = structure.growth(start)
            growth, factor_growth = growth - earlier, factor_growth - factors_earlier
        shocks, specific, loadings = backend.to_device(
            (
                np.sqrt(structure.variances * growth)[:, None],
                np.sqrt(structure.specific_variances * growth * self._kept)[:, None],
                structure.loadings * np.sqrt(factor_growth),
            )
        )
        size, factors = loadings.shape
        z = backend.normals(2 * size + factors, draws)
        summed = self._inverse @ (z[:size] * shocks) + z[size : 2 * size] * specific
        if factors:
            summed += loadings @ z[2 * size :]
        found: Matrix = backend.to_host(summed)
        if self._thinning:
            rows, matrix = self._thinning
            found[rows] = matrix @ found[rows]
        return found


def _thinning(whole: Shaped, rows: Indices) -> tuple[Indices, Matrix]:
    """The map (I − D²P⁻¹)^½, which turns draws with the covariance P into ones with P − D²."""
    deviations = np.sqrt(whole.jumps.variances[rows])
    solved = whole.beneath.among(rows).solve(np.diag(deviations))
    values, vectors = np.linalg.eigh(deviations[:, None] * solved)
    # Where P has too little variance to give, it gives all that it has.
    steps = (np.sqrt(np.maximum(1 - values, 0)) + 1) * np.maximum(values, 1)
    return rows, np.eye(len(rows)) - deviations[:, None] * (vectors / steps @ vectors.T) @ solved.T
