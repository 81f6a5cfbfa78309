"""Forecasts of variance from past surprises. docs/default-model.md gives the equations."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector

LARGEST_SURPRISE = 16.0  # squared standard deviations
# Clipping surprises leaves out the variance of the largest jumps.
JUMP_ALLOWANCE = 1.14

_FAST_RATE, _FAST_WEIGHT, _SLOW_RATE = 0.5, 0.15, 0.008
_RECENT_RATE = 0.25
_SHOCK, _SHOCK_GAIN, _SHOCK_PERSISTENCE = 200.0, 1.8, 0.9
_COMMON_RATE, _COMMON_PERSISTENCE, _COMMON_PRIOR_SERIES = 0.66, 0.965, 50
_SWING_RATE, _SWING_WEIGHT, _SWING_SLOW_RATE, _ASYMMETRY = 0.07, 0.75, 0.005, 0.5


def learning_rate(days: Indices | int, least: float) -> Vector:
    """A young average weighs later days more, since the regressions have improved meanwhile."""
    return np.asarray(np.maximum(2 / (days + 10), least))


@dataclass
class Residuals:
    """Each series' own variance: a fast and a slow average, times a level that all share."""

    fast: Vector
    slow: Vector
    aftershock: Vector  # of a move far beyond the clip, such as a crash
    recent: Vector  # `usual`, smoothed over about a week
    days: Indices
    common: float

    @classmethod
    def start(cls, size: int, variance: float) -> "Residuals":
        fast, slow, recent = np.full((3, size), variance)
        return cls(fast, slow, np.zeros(size), recent, np.zeros(size, np.int64), 1.0)

    def restart(self, which: Mask, variance: Vector) -> None:
        self.fast[which] = self.slow[which] = self.recent[which] = variance[which]
        self.aftershock[which] = self.days[which] = 0

    def _own(self) -> Vector:
        return self.slow + _FAST_WEIGHT * (self.fast - self.slow) + self.aftershock

    def usual(self) -> Vector:
        """Tomorrow's variance, before jumps and seasons."""
        return self.common * self._own()

    def outlook(self) -> Matrix:
        """The variance of the days just after tomorrow and of the long run, relative to `usual`."""
        soon = self.common**0.8 * (self.slow + 0.3 * (self._own() - self.slow))
        return np.stack([soon, self.slow]) / self.usual()

    def observe(self, surprises: Vector, used: Mask, floor: Vector) -> None:
        """`surprises` are squared errors in units of their expected size."""
        shock = _SHOCK_GAIN * np.log(np.maximum(surprises / _SHOCK, 1)) * self._own()
        surprises = np.minimum(surprises, LARGEST_SURPRISE)
        squares = np.maximum(surprises * self._own(), floor)
        self.aftershock = np.where(
            used, _SHOCK_PERSISTENCE * self.aftershock + shock, self.aftershock
        )
        self.fast = self.fast + used * _FAST_RATE * (squares - self.fast)
        self.slow = self.slow + used * learning_rate(self.days, _SLOW_RATE) * (squares - self.slow)
        self.days = self.days + used
        if used.any():
            excess = (surprises[used] - 1).sum() / (used.sum() + _COMMON_PRIOR_SERIES)
            self.common = float(self.common * (1 + _COMMON_RATE * excess)) ** _COMMON_PERSISTENCE
            self.recent = self.recent + _RECENT_RATE * (self.usual() - self.recent)


@dataclass
class Swings:
    """The variances of market-wide moves, which cluster far more than a series' own."""

    fast: Vector
    slow: Vector
    days: int

    @classmethod
    def start(cls, size: int, variance: float) -> "Swings":
        return cls(np.full(size, variance), np.full(size, variance), 0)

    def expected(self) -> Vector:
        return self.slow + _SWING_WEIGHT * (self.fast - self.slow)

    def outlook(self) -> Matrix:
        return np.stack([np.ones(len(self.slow)), self.slow / self.expected()])

    def observe(self, surprises: Vector, direction: float) -> None:
        """A fall of the first of them, the market, raises its variance more than a rise does."""
        squares = np.clip(surprises, 1e-3, LARGEST_SURPRISE) * self.expected()
        rate = learning_rate(self.days, _SWING_SLOW_RATE)
        self.slow = self.slow + rate * (squares - self.slow)
        squares[0] *= 1 - _ASYMMETRY * np.sign(direction)
        self.fast = self.fast + np.maximum(rate, _SWING_RATE) * (squares - self.fast)
        self.days += 1
