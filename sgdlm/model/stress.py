"""The stress index: entropy, correlation and volatility, rescaled by their own past."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import young_gain
from sgdlm.model.predictive.operator import Covariance, diagonal, product
from sgdlm.units import StressLevel
from sgdlm.versions import Record

MARKET = "correlation", "volatility"


class Reading(NamedTuple):
    """One of the things that the index is made of."""

    value: float
    shares: Vector  # in proportion to each series' part in it


@fused
def market_readings(
    covariance: Covariance, assets: Mask, log_determinant: float
) -> tuple[Reading, Reading]:
    """The total correlation per series, −½ log det(correlations)/n, and equal weights' variance.

    All are among the `assets`, as is the covariance's `log_determinant`.
    """
    variances, count = np.where(assets, diagonal(covariance), 1.0), assets.sum()
    together = product(covariance, assets.astype(float)) * assets / count
    total = (np.log(variances).sum() - log_determinant) / (2 * count)
    correlation = Reading(float(total), together**2 / variances)
    return correlation, Reading(float(together.sum() / count), np.maximum(together, 0))


@fused
def largest_shares(
    readings: tuple[Reading, ...], shown: Indices, count: int
) -> tuple[Indices, Matrix]:
    """For each reading, the places among those `shown` that add most, and their fractions."""
    places, largest = np.zeros((len(readings), count), np.int64), np.zeros((len(readings), count))
    for row, reading in enumerate(readings):
        shares = reading.shares[shown]
        for place in range(len(shares)):
            rank = count
            for _ in range(count):
                if not shares[place] > largest[row, rank - 1]:
                    break
                if rank < count:
                    places[row, rank], largest[row, rank] = (
                        places[row, rank - 1],
                        largest[row, rank - 1],
                    )
                rank -= 1
                places[row, rank], largest[row, rank] = place, shares[place]
        largest[row] /= max(shares.sum(), 1e-300)
    return places, largest


class StressParameters(Record):
    # While the first parents are chosen, entropy says nothing of the market.
    settling_days: int = 60
    burn_in_days: int = 120
    half_life: float = 1730.0
    # A first year of calm must not make every later ripple look like a crisis.
    least_deviation: float = 0.25
    elevated: float = 1.0
    high: float = 2.0
    contributors: int = 5
    # Whether the default adds correlation and volatility to entropy, and the weights of their logs.
    market_readings: bool = True
    entropy_weight: float = 0.4
    correlation_weight: float = 0.6
    # The past takes in a day at no more than this, so that one crisis does not hide the next.
    largest_learned: float | None = 1.75

    def band(self, stress: float | None) -> StressLevel | None:
        if stress is None:
            return None
        return "high" if stress >= self.high else "elevated" if stress >= self.elevated else "calm"


@dataclass
class Gauge:
    """The running mean and variance of the sum of the readings' logs."""

    parameters: StressParameters
    market_means: Vector | None  # of the logs of the market's readings, if there are any
    days: int = 0
    mean: float = 0.0  # of log entropy
    variance: float = 0.0

    @classmethod
    def start(cls, p: StressParameters) -> "Gauge":
        return cls(p, np.zeros(len(MARKET)) if p.market_readings else None)

    @fused
    def read(self, readings: tuple[Reading, ...]) -> Vector:
        """Each reading's part of the index, which is in standard deviations from its own past.

        The entropy comes first, and then any of the `MARKET`. One of 0, such as the entropy of a
        graph with no cycles, has no part. While the past is too short, there are no parts at all.
        """
        p, values = self.parameters, np.array([each.value for each in readings])
        self.days += bool(values.max() > 0)
        if values.max() <= 0 or self.days <= p.settling_days:
            return np.zeros(0)
        means, weights = np.array([self.mean]), np.ones(1)
        if mixed := len(readings) > 1:
            assert self.market_means is not None
            means = np.append(means, self.market_means)
            weights = np.array([p.entropy_weight, p.correlation_weight, 1.0])
        logs = weights * np.log(np.where(values > 0, values, 1.0))
        # A reading that has only now appeared starts from where it is.
        means = np.where((means == 0) & (self.days > p.settling_days + 1), logs, means)
        gaps, deviation = (
            (logs - means) * (values > 0),
            max(math.sqrt(self.variance), p.least_deviation),
        )
        weight, total, taken = young_gain(self.days - p.settling_days, p.half_life), gaps.sum(), 1.0
        if mixed and p.largest_learned and self.days > p.burn_in_days:
            taken = 1 / max(total / (p.largest_learned * deviation), 1.0)
        means += weight * taken * gaps
        self.mean = float(means[0])
        self.variance = float((1 - weight) * (self.variance + weight * (taken * total) ** 2))
        if mixed:
            # Series that jump one by one are less correlated, which is no relief.
            self.market_means, gaps[1] = means[1:], max(gaps[1], 0.0)
        return gaps / deviation if self.days > p.burn_in_days else np.zeros(0)
