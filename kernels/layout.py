"""How the regressions lie in memory. Both devices share this layout."""

from typing import Any, NamedTuple

import numpy as np

# A NumPy array on the CPU, a CuPy array on a GPU.
Array = Any

# Values of `Regressions.stage`.
WARM_UP, CORE, OUTGOING, FIXED = 0, 1, 2, 3

# Entry [j, k] of a matrix of rules says whether k may be a parent of j.
FORBIDDEN, FREE, REQUIRED = -1, 0, 1


class Regressions(NamedTuple):
    """One normal-gamma distribution a series, changed in place from prior to posterior and on.

    Series j's coefficients are its E predictors and then its `count[j]` parents, with no holes.
    Whatever lies beyond them is finite and means nothing.
    """

    mean: Array  # a or m: float64 (series, E + capacity)
    scale: Array  # R or C: float64 (series, E + capacity, E + capacity)
    dof: Array  # r or n: float64 (series,)
    variance: Array  # s: float64 (series,)
    count: Array  # int32 (series,)
    parents: Array  # int32 (series, capacity)
    stage: Array  # int32 (series, capacity)
    age: Array  # days spent in the stage: int32 (series, capacity)

    @property
    def predictors(self) -> int:
        return int(self.mean.shape[1] - self.parents.shape[1])


def used_slots(count: Array, width: int) -> Array:
    """On the host: which of each row's `width` entries are its first `count`."""
    return np.arange(width) < count[:, None]


def in_use(state: Regressions) -> Regressions:
    """On the host: masks of the entries that hold something."""
    used = used_slots(state.predictors + state.count, state.mean.shape[1])
    slots, everyone = used[:, state.predictors :], np.ones(len(used), bool)
    pairs = used[:, :, None] & used[:, None]
    return Regressions(used, pairs, everyone, everyone, everyone, slots, slots, slots)


class Selection(NamedTuple):
    """The settings of parent selection."""

    core: int
    warm_up: int  # the most parents on trial at once
    days: int  # of warm-up, and of phase-out
    trial_variance: float  # the prior variance of a new coefficient
    fixed_variance: float  # and of a required parent's
    relative: bool  # whether those two are in units of s[j] / var(parent)


class Discounts(NamedTuple):
    volatility: float  # β
    predictors: float  # δφ
    parents: float  # δγ
    phase_out_days: int  # Δt
    wind_up_limit: float  # of what one coefficient's variance explains, in its series' variances


class Draws(NamedTuple):
    """A run of consecutive draws. Their random numbers depend on the key and their numbers."""

    key: int  # below KEYS
    first: int
    size: int

    def chunks(self, most: int) -> list["Draws"]:
        step, stop = max(most, 1), self.first + self.size
        return [Draws(self.key, at, min(step, stop - at)) for at in range(self.first, stop, step)]


class Factored(NamedTuple):
    """`Regressions` ready to be drawn from: root is lower triangular, and scale = root·root′."""

    mean: Array
    root: Array
    count: Array
    parents: Array

    @property
    def predictors(self) -> int:
        return int(self.mean.shape[1] - self.parents.shape[1])


# Each stream gives a draw four variates, and the settings allow fewer than 256 coefficients.
STREAMS_A_SERIES = 64
KEYS = 2**62
