"""Value at risk and expected shortfall by full revaluation, on fixed draws from a forecast."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.model.tails import Tails
from sgdlm.risk.analytic import FAR_TAIL, Losses
from sgdlm.risk.legs import Legs

# So many series are drawn jointly in full. Any others follow those, with noise of their own.
_MOST_JOINT = 256
# Draws come in independent batches, which are larger for few series. More are added to the first
# while they disagree, within limits on their number and on the work.
_FEW_SERIES, _LARGE_BATCH, _SMALL_BATCH = 64, 2**12, 2**10
_FIRST_BATCHES, _MOST_BATCHES, _MOST_WORK = 4, 128, 2**25
# The standard error that will do. It is less in a steep tail, where a few batches can hide it.
_STANDARD_ERROR, _STEEP_ERROR, _STEEP_SHORTFALL = 0.02, 0.007, 2.0
_EVEN = 24  # the coordinates that are spread evenly, as Sobol's points
# The tails are drawn more often than they occur, and weigh less. The first are the spreads of the
# basket's own direction and of its most curved ones, and the power favours high variances.
_SPREADS, _POWER = np.array([1.6, 1.4, 1.25]), 2.5
# The value at risk is the mean over tail probabilities within this factor. Its parts vary far more
# from draw to draw, and take a wider band.
_BAND, _BAND_OF_PARTS = 1.15, 2.0
_AT_ONCE = 2**16  # series times draws, which stay in the processor's cache


def simulate(legs: Legs, curved: Matrix, level: float) -> Losses:
    """`curved` has the directions that matter after the basket's own. Parts are by position."""
    draws, losses, weights, alone = _Draws(legs, curved), [], [], []
    most = min(_MOST_BATCHES, _MOST_WORK // (draws.count * len(legs.places)))
    for batch in range(max(most, _FIRST_BATCHES)):
        losses.append(-np.concatenate([each.sum(axis=0) for each in draws.profits(batch)]))
        weights.append(draws.points(batch).weights)
        alone.append(_shares(losses[-1], weights[-1], level) @ losses[-1])
        if len(alone) in (_FIRST_BATCHES, 4 * _FIRST_BATCHES):
            (at, beyond), spread = np.abs(np.mean(alone, axis=0)), np.std(alone, axis=0, ddof=1)[0]
            at = max(at, np.median(np.abs(losses[0])))
            error = _STEEP_ERROR if beyond > _STEEP_SHORTFALL * at else _STANDARD_ERROR
            if spread <= error * at * len(alone) ** 0.5:
                break
    every, weight = np.concatenate(losses), np.concatenate(weights)
    value_at_risk, shortfall = (_shares(every, weight, level) @ every).tolist()

    def parts() -> Matrix:
        found = np.zeros((2, len(legs.counted)))
        shares = _shares(every, weight, level, _BAND_OF_PARTS)
        # Each position's loss is regressed on the basket's, and read at the value at risk.
        gaps = np.where(shares[0] > 0, every - (middle := shares[0] @ every), 0)
        shares[0] *= 1 + (value_at_risk - middle) * gaps / (shares[0] @ gaps**2 or 1)
        for batch, own in enumerate(np.split(shares, len(losses), axis=1)):
            if len(tail := np.flatnonzero(own.any(axis=0))):
                found -= own[:, tail] @ np.hstack(list(draws.profits(batch, tail))).T
        return found

    return Losses("simulation", value_at_risk, shortfall, parts)


def _shares(losses: Vector, weights: Vector, level: float, band: float = _BAND) -> Matrix:
    """Each draw's share in the value at risk, and in the expected shortfall."""
    order, chance = np.argsort(-losses), 1 - level
    passed = np.append(0.0, weights[order].cumsum() / weights.sum())
    at = np.log(np.clip(passed, chance / band, chance * band))
    beyond = np.where(passed < FAR_TAIL * chance, 0.0, np.minimum(passed, chance))
    shares = np.empty((2, len(order)))
    shares[:, order] = np.diff([at / (at[-1] - at[0]), beyond / chance])
    return shares


class _Points(NamedTuple):
    deviations: Vector  # √V
    normals: Matrix  # coordinates by draws
    weights: Vector


class _Draws:
    """μ + √V·Lz, where LL′ is the covariance and the first columns of L matter most."""

    def __init__(self, legs: Legs, curved: Matrix) -> None:
        self._legs, size = legs, len(legs.places)
        self._slopes = slopes = legs.on_series[legs.places]
        variances = legs.returns.covariance.diagonal()[legs.places]
        joint = np.sort(np.argsort(-np.abs(slopes) * variances, kind="stable")[:_MOST_JOINT])
        units = np.zeros((size, len(joint)))
        units[joint, np.arange(len(joint))] = 1.0
        directions = np.column_stack([slopes, curved[:, : len(_SPREADS) - 1], units])
        across = legs.times(directions)
        # The ridge leaves a direction that the earlier ones explain with no loadings.
        gram = directions.T @ across + np.diag(1e-10 * variances @ directions**2 + 1e-300)
        self._loadings = solve_triangular(np.linalg.cholesky(gram), across.T, lower=True).T
        left = np.maximum(variances - (self._loadings**2).sum(axis=1), 0)
        self._noise = np.sqrt(left)[:, None] if size > len(joint) else None
        self.count = _LARGE_BATCH if size <= _FEW_SERIES else _SMALL_BATCH
        self._latest: tuple[int, _Points] | None = None

    def points(self, batch: int) -> _Points:
        if not self._latest or self._latest[0] != batch:
            make, width = _points, self._loadings.shape[1]
            if batch < _FIRST_BATCHES:  # these serve every basket of about this size
                make = _kept_points
                width = len(_SPREADS) + (_FEW_SERIES if self.count == _LARGE_BATCH else _MOST_JOINT)
            self._latest = batch, make(self._legs.returns.tails, width, self.count, batch)
        return self._latest[1]

    def profits(self, batch: int, chosen: Indices | None = None) -> Iterator[Matrix]:
        """Positions by draws, for a batch or some of it in ascending order, a part at a time."""
        legs, (size, width), points = self._legs, self._loadings.shape, self.points(batch)
        step = max(_AT_ONCE // max(size, len(legs.counted)), 64)
        for first in range(0, self.count, step):
            part = slice(first, first + step)
            some = (
                slice(None) if chosen is None else chosen[chosen // step == first // step] - first
            )
            moves = self._loadings @ points.normals[:width, part][:, some]
            if self._noise is not None:
                random, shape = (
                    np.random.default_rng([batch, first]),
                    (len(points.weights[part]), size),
                )
                noise = random.standard_normal(shape, np.float32)[some].T * self._noise
                # The sum that the basket holds of this noise is among the joint draws already.
                lean = self._slopes * self._noise[:, 0] ** 2
                moves += noise - np.outer(lean / (lean @ self._slopes or 1), self._slopes @ noise)
            moves *= points.deviations[part][some]
            moves += legs.returns.mean[legs.places, None]
            yield legs.profits(moves)


def _points(tails: Tails, width: int, count: int, batch: int) -> _Points:
    random = np.random.default_rng(batch)
    shifts = random.integers(2**40, size=(_EVEN, 1))
    uniform = ((_cells(count) ^ shifts)[: max(width, len(_SPREADS)) + 1] + 0.5) / 2**40
    rest = random.standard_normal((max(width + 1 - _EVEN, 0), count))
    normals = np.vstack([ndtri(uniform[1:]), rest])
    leading, spreads = normals[: len(_SPREADS)], _SPREADS[:, None]
    weights = (spreads * np.exp(leading**2 * (1 - spreads**2) / 2)).prod(axis=0)
    leading *= spreads
    levels = np.minimum(1 - uniform[0] ** _POWER, 1 - 1e-15)
    return _Points(np.sqrt(tails.variances(levels)), normals, weights * uniform[0] ** (_POWER - 1))


@lru_cache
def _cells(count: int) -> Indices:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(_EVEN, scramble=False).random(count).T * 2**40, np.int64, order="C")


_kept_points = lru_cache(maxsize=3 * _FIRST_BATCHES)(_points)
