"""Fixed draws from a forecast, which favour the tails of one basket and are weighted for that."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.devices import backend_of
from sgdlm.kernels.layout import Array
from sgdlm.model.predictive.on_device import JumpCells
from sgdlm.model.tails import LearnedTails, StudentTails
from sgdlm.model.tails.jumps import Events
from sgdlm.risk.legs import Legs
from sgdlm.risk.moments import MomentSums
from sgdlm.risk.revaluation import Revaluation

# So many series are drawn jointly in full. Any others follow those, with noise of their own.
_MOST_JOINT = 256
# Draws come in independent batches, which are larger for few series.
FIRST_BATCHES = 4
_FEW_SERIES, _LARGE_BATCH, _SMALL_BATCH = 64, 2**12, 2**10
_FEW_CONTRACTS = 256
_EVEN = 24  # the coordinates that are spread evenly, as Sobol's points
# The tails are drawn more often than they occur, and weigh less. The first are the spreads of the
# basket's own direction and of its most curved ones, and the power favours high variances.
_SPREADS, _POWER = np.array([1.6, 1.4, 1.25]), 2.5
_WANTED_JUMPS, _MOST_BOOST = 0.6, 12.0  # in a draw, and the factor on their rates that may take
# Of the jumps' variance, the shares to try until the rest of the covariance is positive definite.
_JUMP_SHARES = 1.0, 0.8, 0.5
_AT_ONCE = 2**16  # series times draws, which stay in the processor's cache
_BYTES_AN_ENTRY = 256  # of those, with room for every temporary


class _Points(NamedTuple):
    levels: Vector  # uniform numbers, which pick the variance
    normals: Matrix  # coordinates by draws
    weights: Vector


class _Batch(NamedTuple):
    deviations: Vector  # √V
    normals: Matrix
    weights: Vector
    loadings: Matrix  # on the normals times √V, and then on the others
    others: Matrix
    jumps: Events | None = None  # by series, and times √V


class _Noise(NamedTuple):
    """Of the series that are not drawn jointly in full."""

    deviations: Array
    leanings: Array  # of each one's noise on the basket's sum of them
    slopes: Array


class BasketDraws:
    """μ + √V·Lz, where LL′ is the covariance and the first columns of L matter most.

    The random numbers are the host's. The forecast's device turns them into moves and profits, so
    use it where that device is `guarded`.
    """

    checks: tuple[int, ...] = FIRST_BATCHES, 16, 128
    """The numbers of batches at which to stop if they agree."""
    steep_error = 0.007
    """The standard error that will do in a steep tail, where few batches can hide a larger one."""
    most_kept: float = 2**21
    """Normal numbers, of batches that the parts will ask for again."""

    def __init__(self, legs: Legs, curved: Matrix) -> None:
        self._legs, size = legs, len(legs.places)
        self._slopes = slopes = legs.on_series[legs.places]
        variances = legs.returns.covariance.diagonal()[legs.places]
        joint = np.sort(np.argsort(-np.abs(slopes) * variances, kind="stable")[:_MOST_JOINT])
        units = np.zeros((size, len(joint)))
        units[joint, np.arange(len(joint))] = 1.0
        directions = np.column_stack([slopes, curved[:, : len(_SPREADS) - 1], units])
        # The ridge leaves a direction that the earlier ones explain with no loadings.
        ridge = np.diag(1e-10 * variances @ directions**2 + 1e-300)
        across, root, variances = self._normal_part(directions, ridge, variances)
        loadings = solve_triangular(root, across.T, lower=True).T
        left = np.maximum(variances - (loadings**2).sum(axis=1), 0)
        # One product then makes all but the jumps, with no other pass over the draws.
        self._loadings = np.column_stack([loadings, legs.returns.mean[legs.places]])
        self._width = len(root)
        leanings = slopes * left / (slopes * left @ slopes or 1)
        noise = _Noise(np.sqrt(left)[:, None], leanings[:, None], slopes)
        self._noise = noise if size > len(joint) else None
        contracts = len(legs.counted) if legs.derived else 0
        is_small = size <= _FEW_SERIES and contracts <= _FEW_CONTRACTS
        self.count = _LARGE_BATCH if is_small else _SMALL_BATCH
        self.work = self.count * max(size, contracts, 1)
        """Of one batch."""
        self.sums = MomentSums(legs) if legs.derived else None
        """Over those of the first batches whose `losses` have been asked for."""
        self._losses: dict[int, Vector] = {}
        self._made: dict[int, _Batch] = {}
        self._backend = backend_of(legs.device)
        self._revaluation = Revaluation(legs, self._backend)
        self._step = max(_AT_ONCE // (rows := max(size, len(legs.counted))), 64)
        steps = self._backend.spare_bytes() // (_BYTES_AN_ENTRY * rows * self._step)
        self._at_once = max(steps, 1) * self._step

    def _normal_part(
        self, directions: Matrix, ridge: Matrix, variances: Vector
    ) -> tuple[Matrix, Matrix, Vector]:
        """Its covariances with the directions, the root of theirs, and its variances."""
        across = self._legs.times(directions)
        return across, np.asarray(np.linalg.cholesky(directions.T @ across + ridge)), variances

    def points(self, batch: int) -> _Batch:
        if batch not in self._made:
            if len(self._made) * self.count * self._width > self.most_kept:
                self._made.popitem()
            self._made[batch] = self._batch(batch)
        return self._made[batch]

    def _first_points(self, batch: int) -> _Points:
        """These serve every basket of about this size."""
        width = len(_SPREADS) + (_FEW_SERIES if self.count == _LARGE_BATCH else _MOST_JOINT)
        return _kept_points(width, self.count, batch)

    def _batch(self, batch: int) -> _Batch:
        tails = self._legs.returns.tails
        assert isinstance(tails, StudentTails)
        if batch < FIRST_BATCHES:
            points = self._first_points(batch)
            deviations = _kept_deviations(tails, points.levels.tobytes())
        else:
            points = _points(self._width, self.count, batch)
            deviations = _deviations(tails, points.levels.tobytes())
        weights = points.weights * points.levels ** (_POWER - 1)
        return _Batch(deviations, points.normals, weights, self._loadings, np.ones((1, self.count)))

    def losses(self, batch: int) -> Vector:
        """The basket's, in each draw of a batch."""
        if batch not in self._losses:
            totals = []
            for part, moves, profits in self._profits(batch, np.arange(self.count)):
                totals.append(profits.sum(axis=0))
                if self.sums and batch < FIRST_BATCHES:
                    self.sums.add(profits, moves, self.points(batch).weights[part])
            joined = self._backend.library.concatenate(totals)
            self._losses[batch] = -np.asarray(self._backend.to_host(joined))
        return self._losses[batch]

    def mean_profits(self, batch: int, shares: Matrix) -> Matrix:
        """Each position's, under each row of `shares` of a batch's draws."""
        if not len(chosen := np.flatnonzero(shares.any(axis=0))):
            return np.zeros((len(shares), len(self._legs.counted)))
        weights = self._backend.to_device(shares[:, chosen])
        found = sum(weights[:, part] @ each.T for part, _, each in self._profits(batch, chosen))
        return np.asarray(self._backend.to_host(found))

    def _profits(self, batch: int, chosen: Indices) -> Iterator[tuple[slice, Array, Array]]:
        """On the device, the series' moves and the positions' profits, for a part of the ascending
        `chosen` draws at a time."""
        backend, points, derived = self._backend, self.points(batch), self._legs.derived
        sources = derived.noise(batch, self.count) if derived else None
        # Slices spare a copy of the normals.
        some = slice(None) if len(chosen) == self.count else chosen
        given = points.normals[: self._width, some], points.deviations[some], points.others[:, some]
        arrays = points.loadings, *given, self._noise
        loadings, normals, deviations, others, apart = backend.to_device(arrays)
        for first in range(0, self.count, self._at_once):
            part = slice(*chosen.searchsorted([first, first + self._at_once]).tolist())
            if not len(draws := chosen[part]):
                continue
            cells = points.jumps and JumpCells.of(points.jumps, draws)
            own = apart and self._own_normals(batch, first, draws)
            cells, own = backend.to_device((cells, own))
            shocks = [normals[:, part] * deviations[part], others[:, part]]
            moves = loadings @ backend.library.concatenate(shocks)
            if apart:
                noise = own.T * apart.deviations
                noise *= deviations[part]
                # The sum that the basket holds of this noise is among the joint draws already.
                moves += noise - apart.leanings * (apart.slopes @ noise)
            if cells:
                cells.add_to(moves)
            extra = None if sources is None else sources[:, draws] * deviations[part]
            yield part, moves, self._revaluation.profits(moves, extra)

    def _own_normals(self, batch: int, first: int, draws: Indices) -> Array:
        """Draws by series. Each run of `_step` draws has a seed, however many a device takes."""
        last = min(first + self._at_once, self.count)
        normals = np.empty((last - first, len(self._slopes)), np.float32)
        for start in range(first, last, self._step):
            run = normals[start - first :][: self._step]
            np.random.default_rng([batch, start]).standard_normal(dtype=np.float32, out=run)
        return normals if len(draws) == len(normals) else normals[draws - first]


class _LearnedDraws(BasketDraws):
    """L leaves room for the jumps, and the factors within Lz give way to those of a state."""

    # With jumps most tails are steep, but the states are drawn evenly and so hide less.
    checks, steep_error = (FIRST_BATCHES, 8, 16, 32), 0.02
    most_kept = np.inf  # since all batches share the first ones' normals

    def __init__(self, legs: Legs, curved: Matrix, tails: LearnedTails) -> None:
        self._tails = tails.among(legs.places)
        self._jumps = self._tails.jumps.reaching()
        super().__init__(legs, curved)
        drifts = -self._jumps.to_series(self._jumps.means)
        self._loadings = np.column_stack([self._loadings, drifts, self._tails.loadings])
        self._boost = float(np.clip(_WANTED_JUMPS / (self._jumps.rates.sum() or 1), 1, _MOST_BOOST))
        states, covariances = tails.states, self._slopes @ self._tails.loadings
        whole = float(self._slopes @ legs.times(self._slopes)) or 1.0
        means = covariances @ states.means / whole**0.5
        variances = (covariances @ states.mixing) ** 2 @ states.variances / whole
        variances += states.levels * max(1 - float(covariances @ covariances) / whole, 0)
        # A curved basket may lose in any wild state, whichever way its linear part goes.
        wild = states.levels + (states.means**2 + states.variances)[:1].sum(axis=0)
        favours = 1 + np.minimum(means, 0) ** 2 + variances + wild / 4
        self._order = np.argsort(means - 2 * np.sqrt(variances + wild / 16), kind="stable")
        self._favours = favours[self._order]
        self._edges = np.cumsum(states.chances[self._order] * self._favours)

    def _normal_part(
        self, directions: Matrix, ridge: Matrix, variances: Vector
    ) -> tuple[Matrix, Matrix, Vector]:
        whole, jumps = self._legs.times(directions), self._jumps
        removed = jumps.to_series(jumps.variances[:, None] * jumps.to_sources(directions))
        for share in *_JUMP_SHARES, 0.0:
            with suppress(*[np.linalg.LinAlgError] * bool(share)):
                root: Matrix = np.asarray(
                    np.linalg.cholesky(directions.T @ (whole - share * removed) + ridge)
                )
                break
        self._jumps = jumps._replace(rates=share * jumps.rates)
        # The factors are Q′z, and noise of their own for what the held series do not span.
        self._within = solve_triangular(root, directions.T @ self._tails.loadings, lower=True)
        values, vectors = np.linalg.eigh(self._within.T @ self._within)
        self._within = self._within @ (vectors / np.sqrt(np.maximum(values, 1)) @ vectors.T)
        self._beyond = vectors * np.sqrt(np.maximum(1 - values, 0)) @ vectors.T
        return whole - share * removed, root, variances - jumps.to_series(self._jumps.variances, 2)

    def _batch(self, batch: int) -> _Batch:
        """The states and jumps vary most, so later batches only turn the first ones' points."""
        states, random = self._tails.states, np.random.default_rng([batch, self.count, 0])
        points, width = self._first_points(batch % FIRST_BATCHES), self._width
        order, signs = _rising(self.count, batch % FIRST_BATCHES), np.ones(self._loadings.shape[1])
        if batch >= FIRST_BATCHES:
            signs[:width] = random.choice([-1.0, 1.0], width)
            order = np.roll(order, random.integers(self.count))
        even, ranks = np.arange(self.count) + random.random(), np.empty(self.count, np.intp)
        ranks[order] = self._edges.searchsorted(even * (self._edges[-1] / (self.count + 1e-9)))
        chosen, normal = self._order[ranks], self._within.T * signs[:width] @ points.normals[:width]
        normal += self._beyond @ random.standard_normal(normal.shape, np.float32)
        deviations = np.sqrt(states.levels[chosen])
        factors = states.mixing @ (np.sqrt(states.variances.take(chosen, axis=1)) * normal)
        factors += states.means.take(chosen, axis=1) - deviations * normal
        others = np.vstack([np.ones(self.count), deviations, factors])
        events = self._jumps.draw(random, self.count, self._boost)
        counts = np.bincount(events.draws, minlength=self.count)
        weights = points.weights / self._favours[ranks] * np.exp(-np.log(self._boost) * counts)
        events = events._replace(sizes=events.sizes * deviations[events.draws])
        loadings, jumps = self._loadings * signs, self._jumps.in_series(events)
        return _Batch(deviations, points.normals, weights, loadings, others, jumps)


def draws_for(legs: Legs, curved: Matrix) -> BasketDraws:
    """`curved` has the directions that matter after the basket's own."""
    if isinstance(tails := legs.returns.tails, LearnedTails):
        return _LearnedDraws(legs, curved, tails)
    return BasketDraws(legs, curved)


def _points(width: int, count: int, batch: int) -> _Points:
    random = np.random.default_rng(batch)
    shifts = random.integers(2**40, size=(_EVEN, 1))
    uniform = ((_cells(count) ^ shifts)[: max(width, len(_SPREADS)) + 1] + 0.5) / 2**40
    rest = random.standard_normal((max(width + 1 - _EVEN, 0), count))
    normals = np.vstack([ndtri(uniform[1:]), rest])
    leading, spreads = normals[: len(_SPREADS)], _SPREADS[:, None]
    weights = (spreads * np.exp(leading**2 * (1 - spreads**2) / 2)).prod(axis=0)
    leading *= spreads
    return _Points(uniform[0], normals, weights)


def _deviations(tails: StudentTails, levels: bytes) -> Vector:
    return np.sqrt(tails.variances(np.minimum(1 - np.frombuffer(levels) ** _POWER, 1 - 1e-15)))


@lru_cache
def _rising(count: int, batch: int) -> Indices:
    """The draws in the order of their levels, of which each step of 1/`count` has one."""
    return np.argsort(_points(0, count, batch).levels)


@lru_cache
def _cells(count: int) -> Indices:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(_EVEN, scramble=False).random(count).T * 2**40, np.int64, order="C")


_kept_points = lru_cache(maxsize=2 * FIRST_BATCHES)(_points)
_kept_deviations = lru_cache(maxsize=6 * FIRST_BATCHES)(_deviations)
