"""Which series are really trading, judged from their returns alone."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.model.averages import gain, young_gain
from sgdlm.versions import Record

Status = Literal["live", "new", "halted", "stale", "duplicate"]


class ActivityParameters(Record):
    frozen_after: int = 3  # unchanged closes in a row
    thin_share: float = 0.4  # of recent closes unchanged
    thin_half_life: float = 41.0
    dormant_after: int = 5  # silent days, after which a series is phased out of parent sets
    stale_after: int = 20  # missing closes in a row
    enough_history: int = 60  # returns
    young_share: float = 0.5  # of a young model's days, which is history enough
    twin_after: int = 3  # identical returns in a row
    same_return: float = 1e-10
    holiday_series: int = 3  # the fewest whose prices, all repeated, show a holiday
    variance_half_life: float = 173.0
    scale_prior: float = 6.0  # the square of the returns that the others' scale counts for


class Observation(NamedTuple):
    """A day's returns, less those that say nothing."""

    returns: Vector  # 0 where not observed
    observed: Mask
    spans: Vector  # the days that each return covers
    silence: Vector  # the days without an observation just before this one


@dataclass
class Activity:
    parameters: ActivityParameters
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
    def start(cls, p: ActivityParameters, size: int, variance: float) -> "Activity":
        seen, silent, absent, unchanged, match_days = np.zeros((5, size), np.int64)
        withheld, unchanged_share = np.zeros((2, size))
        return cls(
            *(p, 0, seen, silent, absent, unchanged, withheld, unchanged_share),
            *(np.full(size, variance), np.full(size, -1, np.int64), match_days),
        )

    def observe(self, returns: Vector, spans: Vector) -> Observation:
        """Record a day. A zero return counts as missing when the price looks frozen or thin."""
        p, given = self.parameters, ~np.isnan(returns)
        zero = given & (np.abs(returns) < p.same_return)
        silence = self.silent.astype(float)
        if np.count_nonzero(zero) >= p.holiday_series and np.array_equal(zero, given):
            # Every price repeated: a holiday that the file filled forward.
            return Observation(np.zeros(len(returns)), np.zeros_like(given), spans, silence)
        self.absent = np.where(given, 0, self.absent + 1)
        self.unchanged = np.where(given & ~zero, 0, self.unchanged + zero)
        observed = given & ~(zero & (self._frozen | self._thin | (self.seen == 0)))
        # A freeze is one event, which must not mark the series as thin for months afterwards.
        counted = given & (self.unchanged <= p.dormant_after)
        self.unchanged_share += counted * (zero - self.unchanged_share) * gain(p.thin_half_life)
        spans = np.where(given, spans, 0.0) + self.withheld
        self.withheld = np.where(observed, 0.0, spans)
        spans = np.where(observed, spans, 1.0)
        self.silent = np.where(observed, 0, self.silent + 1)
        self.seen += observed
        self.days += bool(observed.any())
        returns = np.where(observed, returns, 0.0)
        weight = observed * young_gain(self.seen, p.variance_half_life)
        self.variance = (1 - weight) * self.variance + weight * returns**2 / spans
        self._find_twins(returns, observed & ~zero)
        return Observation(returns, observed, spans, silence)

    def _find_twins(self, returns: Vector, moved: Mask) -> None:
        p, movers = self.parameters, np.flatnonzero(moved)
        if not len(movers):
            return
        order = movers[np.argsort(returns[movers])]
        opens_group = np.diff(returns[order], prepend=-np.inf) > p.same_return
        first = np.full(len(returns), -1)
        first[order] = np.minimum.reduceat(order, np.flatnonzero(opens_group))[
            np.cumsum(opens_group) - 1
        ]
        known = self.match >= 0
        still = known & (first == first[self.match])
        # A day on which its match is missing says nothing about a twin.
        judged = moved & (~known | moved[self.match] | (self.match_days < p.twin_after))
        fresh = np.where(first < np.arange(len(first)), first, -1)
        self.match_days = np.where(judged, np.where(still, self.match_days + 1, 1), self.match_days)
        self.match = np.where(judged & ~still, fresh, self.match)

    @property
    def _frozen(self) -> Mask:
        return self.unchanged >= self.parameters.frozen_after

    @property
    def _thin(self) -> Mask:
        return self.unchanged_share > self.parameters.thin_share

    @property
    def originals(self) -> Indices:
        """For each series, the one that it duplicates, or −1."""
        p = self.parameters
        is_twin = (self.match_days >= p.twin_after) & (self.silent[self.match] <= p.dormant_after)
        return np.where(is_twin, self.match, -1)

    @property
    def informative(self) -> Mask:
        """The series that are fit to explain others."""
        trading = (self.seen > 0) & (self.silent <= self.parameters.dormant_after) & ~self._thin
        return trading & (self.originals < 0)

    @property
    def guessed_variance(self) -> Vector:
        """`variance`, drawn towards the other series' while it rests on a few returns."""
        known = self.seen > 0
        trust = self.seen**2 / (self.seen**2 + self.parameters.scale_prior)
        usual = np.median(self.variance[known] if known.any() else self.variance)
        return np.asarray(usual * (self.variance / usual) ** trust)

    def _exceptions(self) -> dict[Status, Mask]:
        p = self.parameters
        enough = np.clip(int((self.days + 1) * p.young_share), 1, p.enough_history)
        return {
            "stale": self._frozen | self._thin | ((self.absent > p.stale_after) & (self.seen > 0)),
            "new": self.seen < enough,
            "halted": self.absent > 0,
            "duplicate": self.originals >= 0,
        }

    @property
    def live(self) -> Mask:
        return ~np.asarray(np.any(list(self._exceptions().values()), axis=0))

    def statuses(self) -> tuple[Status, ...]:
        exceptions = self._exceptions()
        return tuple(np.select(list(exceptions.values()), list(exceptions), "live").tolist())
