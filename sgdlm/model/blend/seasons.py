"""Large moves that recur, as a stock's do at each earnings date. No calendar is assumed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Mask, Vector
from sgdlm.model.blend.variances import LARGEST_SURPRISE

_LAGS, _SHORTEST_LAG = 260, 15
_SMOOTHING = np.array([0.2, 0.6, 0.2])
_STANDARD_ERRORS = 2.0
_GAIN = 1.3  # the past is clipped, so its echo understates the next jump
_MEMORY = 2500
_STEPS = 8  # history is kept in a byte, in eighths
_PRIOR_SERIES = 5


@dataclass
class Echoes:
    """The autocorrelation of squared surprises, pooled over the series."""

    products: Vector  # by lag, from 1
    pairs: Vector
    squares: float
    count: float

    @classmethod
    def start(cls) -> "Echoes":
        return cls(np.zeros(_LAGS), np.zeros(_LAGS), 0.0, 0.0)

    def weights(self) -> Vector:
        """Each lag's autocorrelation, shrunk to 0 where it could be chance."""
        pairs = np.maximum(self.pairs, 1)
        variance = max(self.squares / max(self.count, 1), 1)
        correlation = np.convolve(self.products / pairs / variance, _SMOOTHING, "same")
        chance = _STANDARD_ERRORS**2 * (_SMOOTHING @ _SMOOTHING) / pairs
        weights = np.maximum(correlation - chance / np.maximum(correlation, 1e-9), 0)
        weights[:_SHORTEST_LAG] = 0
        return np.asarray(_GAIN * weights)


@dataclass
class Seasons:
    history: NDArray[np.int8]  # each squared surprise less the day's mean, newest first
    factor: Vector  # on tomorrow's variance

    @classmethod
    def start(cls, size: int) -> "Seasons":
        return cls(np.zeros((size, _LAGS), np.int8), np.ones(size))

    def observe(self, surprises: Vector, used: Mask, echoes: Echoes) -> None:
        clipped, count = np.minimum(surprises, LARGEST_SURPRISE), int(used.sum())
        mean = (clipped[used].sum() + _PRIOR_SERIES) / (count + _PRIOR_SERIES)
        steps = used * np.clip(np.rint((clipped - mean) * _STEPS), -127, 127)
        past, keep = self.history.astype(float), 1 - 1 / _MEMORY
        echoes.products = keep * echoes.products + steps @ past / _STEPS**2
        echoes.pairs = keep * echoes.pairs + count * self.history.any(axis=0)
        echoes.squares = keep * echoes.squares + float(steps @ steps) / _STEPS**2
        echoes.count = keep * echoes.count + count
        self.history = np.column_stack([steps.astype(np.int8), self.history[:, :-1]])
        weights = echoes.weights() / _STEPS
        self.factor = np.maximum(1 + past[:, :-1] @ weights[1:], 0.5)
