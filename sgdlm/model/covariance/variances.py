"""Forecasts of variance from past errors. A `square` is a squared standardised error."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.model.averages import gain
from sgdlm.versions import Record


class VarianceParameters(Record):
    largest_square: float = 16.0
    jump_factor: float = 1.14  # clipping the squares leaves out the variance of the largest jumps
    # A young average has the gain haste/(days + prior_days). It weighs later days more, since the
    # regressions have improved meanwhile.
    haste: float = 2.0
    prior_days: float = 10.0

    fast_half_life: float = 1.0
    fast_weight: float = 0.15
    slow_half_life: float = 86.0
    recent_half_life: float = 2.4
    lasting_weight: float = 0.3  # what the days after tomorrow keep of a series' own excess

    shock_square: float = 200.0  # from which a move leaves an aftershock
    shock_gain: float = 1.8
    shock_half_life: float = 6.6

    common_gain: float = 0.66
    common_half_life: float = 19.5
    common_prior_series: float = 50.0
    common_lasting_power: float = 0.8

    factor_fast_half_life: float = 9.5
    factor_fast_weight: float = 0.75
    factor_slow_half_life: float = 138.0
    least_factor_square: float = 1e-3
    asymmetry: float = 0.5  # a fall of the market counts 1 + this, and a rise 1 − this

    def slow_gain(self, days: Indices | int, half_life: float) -> Vector:
        return np.asarray(np.maximum(self.haste / (days + self.prior_days), gain(half_life)))


@dataclass
class ResidualVariances:
    """Each series' own variance: a fast and a slow average, times a level that all share."""

    parameters: VarianceParameters
    fast: Vector
    slow: Vector
    aftershock: Vector  # of a move far beyond the clip, such as a crash
    recent: Vector  # `usual`, smoothed over about a week
    days: Indices
    common: float

    @classmethod
    def start(cls, p: VarianceParameters, size: int, variance: float) -> "ResidualVariances":
        fast, slow, recent = np.full((3, size), variance)
        return cls(p, fast, slow, np.zeros(size), recent, np.zeros(size, np.int64), 1.0)

    def restart(self, which: Mask, variance: Vector) -> None:
        self.fast[which] = self.slow[which] = self.recent[which] = variance[which]
        self.aftershock[which] = self.days[which] = 0

    def keep_above(self, least: Vector) -> None:
        self.slow = np.maximum(self.slow, least / self.common)

    def _own(self) -> Vector:
        return self.slow + self.parameters.fast_weight * (self.fast - self.slow) + self.aftershock

    def usual(self) -> Vector:
        """Tomorrow's variance, before jumps and recurring moves."""
        return self.common * self._own()

    def outlook(self) -> Matrix:
        """The variance of the days just after tomorrow and of the long run, relative to `usual`."""
        p = self.parameters
        own = self.slow + p.lasting_weight * (self._own() - self.slow)
        return np.stack([self.common**p.common_lasting_power * own, self.slow]) / self.usual()

    def observe(self, squares: Vector, used: Mask, apart: Mask, floor: Vector) -> None:
        p, own = self.parameters, self._own()
        shock = p.shock_gain * np.log(np.maximum(squares / p.shock_square, 1)) * own
        squares = np.minimum(squares, p.largest_square)
        seen = np.maximum(squares * own, floor)
        faded = (1 - gain(p.shock_half_life)) * self.aftershock
        self.aftershock = np.where(used, faded + shock, self.aftershock)
        self.fast = self.fast + used * gain(p.fast_half_life) * (seen - self.fast)
        self.slow = self.slow + used * p.slow_gain(self.days, p.slow_half_life) * (seen - self.slow)
        self.days = self.days + used
        if (sharing := used & ~apart).any():
            excess = ((squares - 1) * sharing).sum() / (sharing.sum() + p.common_prior_series)
            raised = float(self.common * (1 + p.common_gain * excess))
            self.common = raised ** (1 - gain(p.common_half_life))
            self.recent = self.recent + gain(p.recent_half_life) * (self.usual() - self.recent)


@dataclass
class FactorVariances:
    """The variances of market-wide moves, which cluster far more than a series' own."""

    by_series = False
    parameters: VarianceParameters
    fast: Vector
    slow: Vector
    days: int

    @classmethod
    def start(cls, p: VarianceParameters, size: int, variance: float) -> "FactorVariances":
        return cls(p, np.full(size, variance), np.full(size, variance), 0)

    def expected(self) -> Vector:
        return self.slow + self.parameters.factor_fast_weight * (self.fast - self.slow)

    def outlook(self) -> Matrix:
        return np.stack([np.ones(len(self.slow)), self.slow / self.expected()])

    def observe(self, squares: Vector, direction: float) -> None:
        """A fall of the first of them, the market, raises its variance more than a rise does."""
        p = self.parameters
        seen = np.clip(squares, p.least_factor_square, p.largest_square) * self.expected()
        slow_gain = p.slow_gain(self.days, p.factor_slow_half_life)
        self.slow = self.slow + slow_gain * (seen - self.slow)
        seen[0] *= 1 - p.asymmetry * np.sign(direction)
        fast_gain = np.maximum(slow_gain, gain(p.factor_fast_half_life))
        self.fast = self.fast + fast_gain * (seen - self.fast)
        self.days += 1
