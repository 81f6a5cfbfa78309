"""Variance that recurs, as a stock's does at each earnings date. No calendar is assumed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Mask, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.steps import device_step
from sgdlm.model.averages import gain, median
from sgdlm.versions import Record


class RecurrenceParameters(Record):
    longest_lag: int = 260
    shortest_lag: int = 15
    neighbour_weight: float = 0.2  # of the lags on either side, since dates slip by a day
    standard_errors: float = 2.0
    gain: float = 1.3  # the past is clipped, so it understates the next jump
    half_life: float = 1730.0
    steps: int = 8  # the past is kept in a byte, in this many steps to a unit
    prior_series: float = 5.0
    least_factor: float = 0.5
    # A lasting excess correlates at every lag, and is the slow variance's to follow. Were it to
    # raise the factor too, that variance would fall, the squares would rise, and so on without end.
    peaks_only: bool = True
    most_weight: float | None = 0.9  # of all lags together; from 1 on, the factor runs away


@dataclass
class Autocorrelation:
    """Of squared standardised errors, pooled over the series."""

    by_series = False
    parameters: RecurrenceParameters
    products: Vector  # by lag, from 1
    pairs: Vector
    squares: float
    count: float

    @classmethod
    def start(cls, p: RecurrenceParameters) -> "Autocorrelation":
        return cls(p, np.zeros(p.longest_lag), np.zeros(p.longest_lag), 0.0, 0.0)

    def weights(self) -> Vector:
        """Each lag's autocorrelation, shrunk to 0 where it could be chance."""
        p, pairs = self.parameters, np.maximum(self.pairs, 1)
        side, middle = p.neighbour_weight, 1 - 2 * p.neighbour_weight
        variance = max(self.squares / max(self.count, 1), 1)
        padded = np.concatenate([[0.0], self.products / pairs / variance, [0.0]])
        correlation = side * (padded[:-2] + padded[2:]) + middle * padded[1:-1]
        if len(seen := np.flatnonzero(self.pairs[p.shortest_lag :] > 0)) and p.peaks_only:
            correlation -= max(median(correlation[p.shortest_lag + seen]), 0)
        chance = p.standard_errors**2 * (2 * side**2 + middle**2) / pairs
        weights = np.maximum(correlation - chance / np.maximum(correlation, 1e-9), 0)
        weights[: p.shortest_lag] = 0
        excess = p.gain * weights.sum() / p.most_weight if p.most_weight else 1
        return np.asarray(p.gain * weights / max(excess, 1))


@dataclass
class RecurringVariance:
    parameters: RecurrenceParameters
    history: NDArray[np.int8]  # each squared standardised error less the day's mean, newest first
    factor: Vector  # on tomorrow's variance

    @classmethod
    def start(cls, p: RecurrenceParameters, size: int) -> "RecurringVariance":
        return cls(p, np.zeros((size, p.longest_lag), np.int8), np.ones(size))

    def observe(
        self, backend: Backend, clipped_squares: Vector, used: Mask, pooled: Autocorrelation
    ) -> None:
        p, count = self.parameters, int(used.sum())
        mean = ((clipped_squares * used).sum() + p.prior_series) / (count + p.prior_series)
        steps = used * np.clip(np.rint((clipped_squares - mean) * p.steps), -127, 127)
        past, keep = self.history, 1 - gain(p.half_life)
        products, known = _lagged(backend, steps, past)
        pooled.products = keep * pooled.products + products / p.steps**2
        pooled.pairs = keep * pooled.pairs + count * known
        pooled.squares = keep * pooled.squares + float(steps @ steps) / p.steps**2
        pooled.count = keep * pooled.count + count
        self.history = np.column_stack([steps.astype(np.int8), self.history[:, :-1]])
        weights = pooled.weights() / p.steps
        self.factor = np.maximum(1 + _recurring(backend, past, weights), p.least_factor)


@device_step(lambda steps, past: (steps, np.zeros(0, bool)))
def _lagged(steps: Vector, past: NDArray[np.int8]) -> tuple[Vector, Any]:
    """For each lag, today's product with it, and whether it holds anything."""
    return (steps[:, None] * past).sum(axis=0), past.any(axis=0)


@device_step(lambda past, weights: weights)
def _recurring(past: NDArray[np.int8], weights: Vector) -> Any:
    return (past[:, :-1] * weights[1:]).sum(axis=1)
