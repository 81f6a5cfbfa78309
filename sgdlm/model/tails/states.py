"""The market's possible states over a horizon. In each, the factors are normal."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.tails import turbulence
from sgdlm.units import LONGEST_HORIZON
from sgdlm.versions import Record

_NONE = np.zeros(0)
_WILDEST = 20.0  # turbulence, beyond which the factors' moments would swamp a density's digits


class TailParameters(Record):
    """What turns a day's learned shape into a horizon's."""

    paths: int = 4096
    seed: int = 0
    # Paths that keep going one way are drawn more often than they occur, and weigh less.
    trend: float = 1.0
    jitter: float = 0.15  # the part of a factor's deviation that stays normal about its path
    # What tomorrow's variance makes of a shock overstates what the days after it keep.
    lasting_news: float = 0.9
    lasting_leverage: float = 0.8
    largest_shock: float = 6.0
    largest_variance: float = 20.0  # times tomorrow's, or the long run's if that is higher
    lasting_spread: float = 0.8  # of the level of own variances, relative to a day's spread
    largest_level: float = 40.0  # of own variances, over their median
    contagion: float = 0.5  # the power of the first factor's variance that own variances follow
    jump_size: float = 5.0  # its root mean square, in a series' own deviations
    longer_horizon: int = 10  # over which jumps are learned, beside one day
    longest_spell: int = 20  # days, beyond which jumps grow in number and not in size


class FactorDynamics(NamedTuple):
    """A value for each factor, whose variance h is relative to tomorrow's. With z its shock:

    h ← (1 − persistence)·long_run + (persistence − news)·h + news·h·(z − leverage)²/(1 + leverage²)
    """

    long_run: Vector
    persistence: Vector
    news: Vector
    leverage: Vector
    spreads: Vector
    skews: Vector


class States(NamedTuple):
    """A column is a state. Over them all, the factors have a mean of 0 and a covariance of I."""

    chances: Vector
    means: Matrix
    variances: Matrix  # of independent normals, which `mixing` turns into the factors' noise
    mixing: Matrix
    levels: Vector  # the factor on the variance of all else, with a mean of 1


@fused
def one_day(spreads: Vector, skews: Vector, rest_spread: float, u: Vector = _NONE) -> States:
    """The states are values of the turbulence: the usual points, or else `u` with no chances."""
    chances, points = turbulence.CHANCES, turbulence.POINTS
    asked = np.concatenate([points, u])
    means, variances = turbulence.shock_moments(spreads, skews, np.minimum(asked, _WILDEST))
    levels, usual = turbulence.multipliers(rest_spread, asked), slice(len(points))
    means = means - (means[:, usual] @ chances)[:, None]
    covariance = means[:, usual] * chances @ means[:, usual].T
    mixing = _whitening(covariance + np.diag(variances[:, usual] @ chances))
    levels, kept = levels / (levels[usual] @ chances), slice(len(points) if len(u) else 0, None)
    return States(chances, mixing @ means[:, kept], variances[:, kept], mixing, levels[kept])


class Walk:
    """Fixed paths of the factors and of the level of all other variances.

    A longer horizon extends the same paths, so that figures change smoothly with it.
    """

    def __init__(
        self, p: TailParameters, dynamics: FactorDynamics, rest_spread: float, horizon: int
    ) -> None:
        self._p, self._dynamics, self._rest_spread = p, dynamics, rest_spread
        self._horizon, self.chances = horizon, _chances(p, len(dynamics.news), horizon)

    def days(self) -> Iterator[tuple[Matrix, Matrix, Vector]]:
        """Each day's factors and their variances, and its level, with a mean of 1."""
        p, d = self._p, self._dynamics
        long_run, persistence, news, leverage = (each[:, None] for each in d[:4])
        news, leverage = p.lasting_news * news, p.lasting_leverage * leverage
        response, most = news / (1 + leverage**2), p.largest_variance * np.maximum(long_run, 1)
        variances, lasting = np.ones((len(news), p.paths)), np.ones(p.paths)
        for day in range(self._horizon):
            u, normals = _day(p, day)
            means, spreads = turbulence.shock_moments(d.spreads, d.skews, u)
            shocks = means[:, None] + np.sqrt(spreads)[:, None] * normals[: len(news)]
            shocks = shocks.reshape(variances.shape)
            levels = (lasting.reshape(2, -1) * np.exp(self._rest_spread * u)).ravel()
            levels *= variances[0] ** p.contagion if len(news) else 1.0
            np.minimum(levels, p.largest_level, out=levels)
            yield np.sqrt(variances) * shocks, variances, levels / (levels @ self.chances)
            felt = response * (np.clip(shocks, -p.largest_shock, p.largest_shock) - leverage) ** 2
            variances = (1 - persistence) * long_run + variances * (persistence - news + felt)
            np.minimum(variances, most, out=variances)
            if not day:
                lasting = np.exp(p.lasting_spread * self._rest_spread * _starts(p)[-1])

    def summed(self) -> States:
        sums, variances, levels = map(np.copy, next(days := self.days()))
        for each in days:
            sums += each[0]
            variances += each[1]
            levels += each[2]
        return self.standardised(sums, variances, levels / self._horizon)

    def standardised(self, sums: Matrix, variances: Matrix, levels: Vector) -> States:
        """From the sums of some days' factors and variances."""
        chances, jitter = self.chances, self._p.jitter**2
        sums = sums - (sums @ chances)[:, None]
        sums /= np.sqrt(sums**2 @ chances)[:, None]
        means = np.sqrt(1 - jitter) * _whitening(sums * chances @ sums.T) @ sums
        variances = jitter * variances / (variances @ chances)[:, None]
        return States(chances, means, variances, np.eye(len(sums)), levels)


def _whitening(covariance: Matrix) -> Matrix:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors / np.sqrt(values) @ vectors.T)


MOST_FACTORS = 3
# The trend's reach on each day falls so that it suits every horizon.
_REACH = np.arange(2, LONGEST_HORIZON + 2) ** -0.5
# Of the turbulence, and of each factor.
_TRENDS = np.array([0.7, 1.0, 0.6, 0.5])[:, None]


def _paired(normals: Matrix) -> Matrix:
    """The second half of the paths mirrors the first, but has the same turbulence."""
    return np.hstack([normals, normals * np.where(np.arange(len(normals)), -1, 1)[:, None]])


@lru_cache(maxsize=4)
def _starts(p: TailParameters) -> Matrix:
    """Each path's trends, and then its lasting level."""
    return _paired(np.random.default_rng(p.seed).standard_normal((len(_TRENDS) + 1, p.paths // 2)))


def _normals(p: TailParameters, day: int) -> Matrix:
    noise = np.random.default_rng([p.seed, day + 1]).standard_normal((len(_TRENDS), p.paths // 2))
    return np.asarray(_paired(noise) + p.trend * _TRENDS * _REACH[day] * _starts(p)[:-1])


@lru_cache(maxsize=LONGEST_HORIZON)
def _day(p: TailParameters, day: int) -> tuple[Vector, Matrix]:
    """The turbulence that both halves of the paths share, and the factors' normals by half."""
    normals = _normals(p, day).reshape(len(_TRENDS), 2, -1)
    return turbulence.quantiles(ndtr(normals[0, 0])), normals[1:].copy()


@lru_cache(maxsize=32)
def _chances(p: TailParameters, factors: int, horizon: int) -> Vector:
    """The paths' true density over the one that they were drawn from."""
    along = sum(_REACH[day] * _normals(p, day) for day in range(horizon))
    trends = (p.trend * _TRENDS) ** 2
    logs = -trends * along**2 / (1 + trends * (_REACH[:horizon] ** 2).sum()) / 2
    chances = np.exp(logs[: 1 + factors].sum(axis=0))
    return np.asarray(chances / chances.sum())
