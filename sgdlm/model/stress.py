"""The stress index: entropy, correlation and volatility, rescaled by their own past."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import gain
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
    shares = np.stack([each.shares for each in readings])[:, shown].copy()
    totals, rows = np.maximum(shares.sum(axis=1), 1e-300), np.arange(len(shares))
    places, largest = np.empty((len(rows), count), np.int64), np.empty((len(rows), count))
    for rank in range(count):
        places[:, rank] = best = shares.argmax(axis=1)
        largest[:, rank], shares[rows, best] = shares[rows, best] / totals, 0.0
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

    def read(self, readings: Mapping[str, Reading]) -> dict[str, float]:
        """Each reading's part of the index, which is in standard deviations from its own past.

        A reading of 0, such as the entropy of a graph with no cycles, has no part.
        """
        p, values = self.parameters, {name: each.value for name, each in readings.items()}
        if max(values.values()) <= 0:
            return {}
        self.days += 1
        if self.days <= p.settling_days:
            return {}
        means = {"entropy": self.mean}
        if self.market_means is not None:
            means |= dict(zip(MARKET, self.market_means.tolist(), strict=True))
        # A reading that has only now appeared starts from where it is.
        first = self.days == p.settling_days + 1
        mixed = len(values) > 1
        weights = (
            {"entropy": p.entropy_weight, "correlation": p.correlation_weight} if mixed else {}
        )
        logs = {
            name: weights.get(name, 1) * math.log(value)
            for name, value in values.items()
            if value > 0
        }
        means |= {name: log for name, log in logs.items() if not (means[name] or first)}
        gaps = {name: logs.get(name, means[name]) - means[name] for name in values}
        deviation = max(math.sqrt(self.variance), p.least_deviation)
        weight = max(1 / (self.days - p.settling_days), gain(p.half_life))
        total, taken = sum(gaps.values()), 1.0
        if mixed and p.largest_learned and self.days > p.burn_in_days:
            taken = 1 / max(total / (p.largest_learned * deviation), 1)
        step = weight * taken
        self.mean, *market = (mean + step * gaps.get(name, 0) for name, mean in means.items())
        self.market_means = np.array(market) if market else None
        self.variance = (1 - weight) * (self.variance + weight * (taken * total) ** 2)
        # Series that jump one by one are less correlated, which is no relief.
        if "correlation" in gaps:
            gaps["correlation"] = max(gaps["correlation"], 0.0)
        return {name: gap / deviation for name, gap in gaps.items() if self.days > p.burn_in_days}
