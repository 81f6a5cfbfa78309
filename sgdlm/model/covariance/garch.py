"""The factors' variances, from many GARCH filters that are weighted by their likelihood.

Each is Engle and Ng's nonlinear one, in which a move counts from a point `leverage` deviations
above zero. So a fall raises the variance and a rise lowers it, or the reverse.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.averages import gain, young_gain
from sgdlm.versions import Record


class GarchParameters(Record):
    persistences: tuple[float, ...] = (0.95, 0.98, 0.993)
    news: tuple[float, ...] = (0.03, 0.08, 0.14, 0.22)
    leverages: tuple[float, ...] = (-1.6, -1.0, -0.5, 0.0, 0.5, 1.0, 1.6)
    # Each filter is also averaged in logs with the covariance's own figure, at these weights.
    deferences: tuple[float, ...] = (0.0, 1 / 3, 2 / 3, 1.0)
    dof: float = 7.0
    half_life: float = 700.0  # of the evidence on the filters
    long_half_life: float = 2000.0  # of the variance that they return to, and of the drift
    prior_days: float = 10.0
    drift_prior_days: float = 1500.0  # that a drift of zero counts for
    largest_square: float = 64.0
    least_square: float = 1e-4
    widest_ratio: float = 4.0  # between the result and the covariance's own figure


@cache
def _grid(p: GarchParameters) -> Matrix:
    """Rows of persistence, news and leverage, with a column for each filter."""
    return np.array(list(product(p.persistences, p.news, p.leverages))).T.copy()


@dataclass
class GarchFilters:
    """The first axis of each array is the factor. `given` variances are the covariance's own."""

    by_series = False
    parameters: GarchParameters
    variances: Matrix  # by filter
    evidence: Matrix  # log likelihoods, by deference and filter
    long_run: Vector
    days: Vector
    shocks: Vector  # their fading sum
    weight: Vector  # and its count

    @classmethod
    def start(cls, p: GarchParameters, factors: int) -> "GarchFilters":
        filters = _grid(p).shape[1]
        evidence = np.zeros((factors, len(p.deferences), filters))
        return cls(p, np.ones((factors, filters)), evidence, *np.zeros((4, factors)))

    def opinions(self, given: Vector) -> Matrix:
        """Tomorrow's variance of the first factors, by deference and filter."""
        begun, given = self.days[: len(given), None] > 0, given[:, None]
        ratios = np.where(begun, self.variances[: len(given)] / given, 1.0)
        powers = 1 - np.array(self.parameters.deferences)[:, None]
        return np.asarray(ratios[:, None] ** powers * given[..., None])

    def expected(self, opinions: Matrix, given: Vector) -> Vector:
        widest = self.parameters.widest_ratio
        weights = _shares(self.evidence[: len(given)].reshape(len(given), -1))
        mean = (weights * opinions.reshape(weights.shape)).sum(axis=1)
        return np.asarray(np.clip(mean, given / widest, given * widest))

    def dynamics(self, expected: Vector) -> Matrix:
        """Rows of the long run relative to `expected`, and of persistence, news and leverage."""
        some = slice(len(expected))
        long_run = np.where(self.days[some] > 0, self.long_run[some] / expected, 1.0)
        return np.vstack([long_run, _grid(self.parameters) @ _shares(self.evidence[some, 0]).T])

    def drifts(self, factors: int) -> Vector:
        """The mean shocks."""
        return (self.shocks / (self.weight + self.parameters.drift_prior_days))[:factors]

    def observe(self, moves: Vector, opinions: Matrix, expected: Vector, used: Mask) -> None:
        for factor in range(len(used)):
            if used[factor]:
                self._observe(factor, moves[factor], opinions[factor], expected[factor])

    def _observe(self, factor: int, move: float, opinions: Matrix, expected: float) -> None:
        p = self.parameters
        logs = (p.dof + 1) * np.log1p(move**2 / (p.dof - 2) / opinions) + np.log(opinions)
        faded = (1 - gain(p.half_life)) * self.evidence[factor]
        self.evidence[factor] = faded - (logs - logs.min()) / 2

        limit = np.sqrt(p.largest_square * expected)
        move, keep = np.clip(move, -limit, limit), 1 - gain(p.long_half_life)
        self.shocks[factor] = keep * self.shocks[factor] + move / np.sqrt(expected)
        self.weight[factor] = keep * self.weight[factor] + 1
        long_run = self.long_run[factor] if self.days[factor] else expected
        self.days[factor] += 1
        step = young_gain(self.days[factor] + p.prior_days, p.long_half_life)
        long_run += step * (max(move**2, p.least_square * expected) - long_run)
        (persistence, news, leverage), before = _grid(p), opinions[0]
        felt = (move - leverage * np.sqrt(before)) ** 2 / (1 + leverage**2)
        kept = (1 - persistence) * long_run + (persistence - news) * before
        self.variances[factor], self.long_run[factor] = kept + news * felt, long_run


def _shares(logs: Matrix) -> Matrix:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
