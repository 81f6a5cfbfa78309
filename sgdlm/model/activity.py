"""Which series are really trading, judged from their returns alone."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector

Status = Literal["live", "new", "halted", "stale", "duplicate"]

FROZEN_AFTER = 3  # unchanged closes in a row
THIN_SHARE = 0.4  # of recent closes unchanged
DORMANT_AFTER = 5  # silent days, after which a series is phased out of parent sets
STALE_AFTER = 20  # missing closes in a row
ENOUGH_HISTORY = 60  # returns
TWIN_AFTER = 3  # identical returns in a row
_THIN_MEMORY = 60
_VARIANCE_MEMORY = 250
_SAME_RETURN = 1e-10


class Observation(NamedTuple):
    """A day's returns, less those that say nothing."""

    returns: Vector  # 0 where not observed
    observed: Mask
    spans: Vector  # the days that each return covers
    silence: Vector  # the days without an observation just before this one


@dataclass
class Activity:
    days: int  # on which anything was observed
    seen: Indices  # returns observed
    silent: Indices  # days since the last of them
    absent: Indices  # missing closes in a row
    unchanged: Indices  # zero returns in a row
    withheld: Vector  # days of zero returns that the next move will cover
    unchanged_share: Vector
    variance: Vector  # the long-run variance of a day's return
    match: Indices  # the first series that had the same return, or −1
    match_days: Indices

    @classmethod
    def start(cls, size: int, variance: float) -> "Activity":
        seen, silent, absent, unchanged, match_days = np.zeros((5, size), np.int64)
        withheld, unchanged_share = np.zeros((2, size))
        return cls(
            *(0, seen, silent, absent, unchanged, withheld, unchanged_share),
            *(np.full(size, variance), np.full(size, -1, np.int64), match_days),
        )

    def observe(self, returns: Vector, spans: Vector) -> Observation:
        """Record a day. A zero return counts as missing when the price looks frozen or thin."""
        given = ~np.isnan(returns)
        zero = given & (np.abs(returns) < _SAME_RETURN)
        silence = self.silent.astype(float)
        if np.count_nonzero(zero) > 2 and np.array_equal(zero, given):
            # Every price repeated: a holiday that the file filled forward.
            return Observation(np.zeros(len(returns)), np.zeros_like(given), spans, silence)
        self.absent = np.where(given, 0, self.absent + 1)
        self.unchanged = np.where(given & ~zero, 0, self.unchanged + zero)
        observed = given & ~(zero & (self._frozen | self._thin | (self.seen == 0)))
        # A freeze is one event, which must not mark the series as thin for months afterwards.
        counted = given & (self.unchanged <= DORMANT_AFTER)
        self.unchanged_share += counted * (zero - self.unchanged_share) / _THIN_MEMORY
        spans = np.where(given, spans, 0.0) + self.withheld
        self.withheld = np.where(observed, 0.0, spans)
        spans = np.where(observed, spans, 1.0)
        self.silent = np.where(observed, 0, self.silent + 1)
        self.seen += observed
        self.days += bool(observed.any())
        returns = np.where(observed, returns, 0.0)
        weight = observed / np.clip(self.seen, 1, _VARIANCE_MEMORY)
        self.variance = (1 - weight) * self.variance + weight * returns**2 / spans
        self._find_twins(returns, observed & ~zero)
        return Observation(returns, observed, spans, silence)

    def _find_twins(self, returns: Vector, moved: Mask) -> None:
        movers = np.flatnonzero(moved)
        if not len(movers):
            return
        order = movers[np.argsort(returns[movers])]
        opens_group = np.diff(returns[order], prepend=-np.inf) > _SAME_RETURN
        first = np.full(len(returns), -1)
        first[order] = np.minimum.reduceat(order, np.flatnonzero(opens_group))[
            np.cumsum(opens_group) - 1
        ]
        known = self.match >= 0
        still = known & (first == first[self.match])
        # A day on which its match is missing says nothing about a twin.
        judged = moved & (~known | moved[self.match] | (self.match_days < TWIN_AFTER))
        fresh = np.where(first < np.arange(len(first)), first, -1)
        self.match_days = np.where(judged, np.where(still, self.match_days + 1, 1), self.match_days)
        self.match = np.where(judged & ~still, fresh, self.match)

    @property
    def _frozen(self) -> Mask:
        return self.unchanged >= FROZEN_AFTER

    @property
    def _thin(self) -> Mask:
        return self.unchanged_share > THIN_SHARE

    @property
    def originals(self) -> Indices:
        """For each series, the one that it duplicates, or −1."""
        is_twin = (self.match_days >= TWIN_AFTER) & (self.silent[self.match] <= DORMANT_AFTER)
        return np.where(is_twin, self.match, -1)

    @property
    def informative(self) -> Mask:
        """The series that are fit to explain others."""
        trading = (self.seen > 0) & (self.silent <= DORMANT_AFTER) & ~self._thin
        return trading & (self.originals < 0)

    @property
    def guessed_variance(self) -> Vector:
        """`variance`, drawn towards the other series' while it rests on a few returns."""
        known = self.seen > 0
        trust = self.seen**2 / (self.seen**2 + 6)
        usual = np.median(self.variance[known] if known.any() else self.variance)
        return np.asarray(usual * (self.variance / usual) ** trust)

    def _exceptions(self) -> dict[Status, Mask]:
        """A newcomer needs only half the model's days, so that a young model has live series."""
        return {
            "stale": self._frozen | self._thin | ((self.absent > STALE_AFTER) & (self.seen > 0)),
            "new": self.seen < np.clip((self.days + 1) // 2, 1, ENOUGH_HISTORY),
            "halted": self.absent > 0,
            "duplicate": self.originals >= 0,
        }

    @property
    def live(self) -> Mask:
        return ~np.asarray(np.any(list(self._exceptions().values()), axis=0))

    def statuses(self) -> tuple[Status, ...]:
        exceptions = self._exceptions()
        return tuple(np.select(list(exceptions.values()), list(exceptions), "live").tolist())
