"""Which series are really trading, judged from their returns alone."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.model.averages import gain, median, young_gain
from sgdlm.model.predictive.overlays import Sessions
from sgdlm.model.slots import Slots
from sgdlm.model.trading_patterns import PatternParameters, TradingPatterns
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
    # Without it, every series is taken for a stock that trades on all of the model's days.
    habits: PatternParameters | None = PatternParameters()


class Observation(NamedTuple):
    """A day's returns, less those that say nothing."""

    returns: Vector  # 0 where not observed
    observed: Mask
    spans: Vector  # the days that each return covers
    silence: Vector  # the days without an observation just before this one
    shut: Mask  # not observed, since its market did not open


class Standing(NamedTuple):
    """What the graph needs to know of the series, once a day has been observed."""

    days: int
    seen: Indices
    variance: Vector
    guessed_variance: Vector
    informative: Mask
    originals: Indices

    def tracked(self, day: Observation) -> Mask:
        """The series whose returns, observed or filled, enter the correlations."""
        return np.asarray((day.observed | (self.informative & ~day.shut)) & day.observed.any())


@dataclass
class Activity:
    positions = ("match",)
    parameters: ActivityParameters
    slots: Slots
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
    habits: TradingPatterns | None  # as snapshots name them

    @classmethod
    def start(cls, p: ActivityParameters, slots: Slots) -> "Activity":
        size, variance = len(slots.names), slots.settings.prior_variance
        seen, silent, absent, unchanged, match_days = np.zeros((5, size), np.int64)
        withheld, unchanged_share = np.zeros((2, size))
        return cls(
            *(p, slots, 0, seen, silent, absent, unchanged, withheld, unchanged_share),
            *(np.full(size, variance), np.full(size, -1, np.int64), match_days),
            TradingPatterns.start(p.habits, size) if p.habits else None,
        )

    def observe(self, returns: Vector, spans: Vector) -> Observation:
        """Record a day. A zero return counts as missing when the price looks frozen or thin."""
        p, patterns, given = self.parameters, self.habits, ~np.isnan(returns)
        zero = given & (np.abs(returns) < p.same_return)
        moved, shut = given & ~zero, ~given & (spans == 0) & bool(patterns)
        silence = self.silent.astype(float)
        repeated = np.count_nonzero(zero) >= p.holiday_series and not moved.any()
        if repeated and (not patterns or patterns.is_holiday(zero)):
            # Every price repeated: a holiday that the file filled forward.
            return Observation(np.zeros(len(returns)), np.zeros_like(given), spans, silence, shut)
        telling = moved
        if patterns:
            # Prices that run at their limit, or by one tick, agree without being one series.
            telling = moved & ~(np.abs(np.abs(returns) - abs(patterns.last_move)) < p.same_return)
            declared = self.slots.of_kind("rate") | self.slots.of_kind("cash")
            patterns.observe(returns, given, moved, shut, self.unchanged, declared)
        self.absent = np.where(given, 0, self.absent + ~shut)
        self.unchanged = np.where(moved, 0, self.unchanged + zero)
        observed = given & ~(zero & (self._frozen | self._thin | (self.seen == 0)))
        # A freeze is one event, which must not mark the series as thin for months afterwards.
        counted = given & (self.unchanged <= p.dormant_after)
        self.unchanged_share += counted * (zero - self.unchanged_share) * gain(p.thin_half_life)
        spans = np.where(given, spans, 0.0) + self.withheld
        self.withheld = np.where(observed, 0.0, spans)
        spans = np.where(observed, spans, 1.0)
        self.silent = np.where(observed, 0, self.silent + ~shut)
        self.seen += observed
        self.days += bool(observed.any())
        returns = np.where(observed, returns, 0.0)
        weight = observed * young_gain(self._history, p.variance_half_life)
        weight = np.where(self._coarse, np.minimum(weight * spans, 1), weight)
        weight = np.where(observed & (self.seen == 1), 1, weight)
        self.variance = (1 - weight) * self.variance + weight * returns**2 / spans
        self._find_twins(returns, observed & moved)
        if patterns:
            self._doubt_twins(moved & ~telling, zero, moved)
        return Observation(returns, observed, spans, silence, shut)

    def _doubt_twins(self, repeated: Mask, zero: Mask, moved: Mask) -> None:
        """A repeated move adds nothing to the evidence, and a move by only one of two ends it."""
        self.match_days = np.maximum(self.match_days - (repeated & (self.originals < 0)), 0)
        parted = (zero & moved[self.match]) | (moved & zero[self.match])
        self.match = np.where(parted, -1, self.match)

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
        judged = moved & (~known | moved[self.match] | (self.match_days < self._twin_after))
        fresh = np.where(first < np.arange(len(first)), first, -1)
        self.match_days = np.where(judged, np.where(still, self.match_days + 1, 1), self.match_days)
        self.match = np.where(judged & ~still, fresh, self.match)

    @property
    def _coarse(self) -> Mask:
        return self.habits.coarse if self.habits else np.zeros(len(self.seen), bool)

    @property
    def _history(self) -> Indices:
        """The days that tell of a series' scale. A coarse price's unchanged closes do."""
        return np.where(self._coarse, self.habits.closes, self.seen) if self.habits else self.seen

    @property
    def _frozen(self) -> Mask:
        least = self.parameters.frozen_after
        if not self.habits:
            return self.unchanged >= least
        patience = np.where(
            self._thin, least, self.habits.patience(least, self.parameters.thin_share)
        )
        return np.asarray((self.unchanged >= patience) & ~self.slots.of_kind("cash"))

    @property
    def _thin(self) -> Mask:
        return (self.unchanged_share > self.parameters.thin_share) & ~self._coarse

    @property
    def _twin_after(self) -> Indices | int:
        """Series that have agreed from the start, and to many digits, are soon known as twins."""
        soon, patterns = self.parameters.twin_after, self.habits
        if not patterns:
            return soon
        always = self.match_days >= np.minimum(patterns.moves, patterns.moves[self.match])
        return np.where(always & ~patterns.coarse, soon, patterns.parameters.twin_after)

    @property
    def originals(self) -> Indices:
        """For each series, the one that it duplicates, or −1."""
        awake = self.silent[self.match] <= self.parameters.dormant_after
        return np.where((self.match_days >= self._twin_after) & awake, self.match, -1)

    @property
    def trading(self) -> Mask:
        return (self.seen > 0) & (self.silent <= self.parameters.dormant_after) & ~self._thin

    def standing(self) -> Standing:
        originals = self.originals
        variances, informative = (
            (self.variance, self.guessed_variance),
            self.trading & (originals < 0),
        )
        return Standing(self.days, self.seen, *variances, informative, originals)

    @property
    def young(self) -> Mask:
        return self._history < self.parameters.enough_history

    @property
    def open_share(self) -> Vector:
        """Of the model's days, those on which each series' market opens."""
        if not (patterns := self.habits):
            return np.ones(len(self.seen))
        least = patterns.parameters.least_open_share
        return np.where(patterns.closes > 1, np.maximum(patterns.open_share, least), 1.0)

    @property
    def guessed_variance(self) -> Vector:
        """`variance`, drawn towards that of its kind while it rests on a few returns."""
        known, usual = self.seen > 0, np.empty(len(self.seen))
        for group in self.slots.groups:
            usual[group] = median(self.variance[group & known if known[group].any() else group])
        history = self._history * known
        trust = history**2 / (history**2 + self.parameters.scale_prior)
        return np.asarray(usual * (self.variance / usual) ** trust)

    @property
    def least_variance(self) -> Vector:
        """What the forecast for a price that seldom moves must keep."""
        if not (patterns := self.habits):
            return np.zeros(len(self.seen))
        rarity = patterns.unchanged_share**patterns.parameters.rarity_power
        return np.asarray(patterns.coarse * rarity * self.variance)

    def sessions(self) -> Sessions | None:
        """What shut markets and prices that have never moved take from a forecast."""
        if not self.habits:
            return None
        p, share = self.habits.parameters, self.open_share
        constant = (self.unchanged >= p.constant_after) | self.slots.of_kind("cash")
        scale = np.where(constant & (self.seen == 0), p.constant_scale, 1.0)
        return None if (scale * share == 1).all() else Sessions(share, scale)

    def _exceptions(self) -> dict[Status, Mask]:
        p = self.parameters
        enough = np.clip(int((self.days + 1) * p.young_share), 1, p.enough_history)
        return {
            "stale": self._frozen | self._thin | ((self.absent > p.stale_after) & (self.seen > 0)),
            "new": (self._history < enough) | ((self.seen == 0) & ~self.slots.of_kind("cash")),
            "halted": self.absent > 0,
            "duplicate": self.originals >= 0,
        }

    @property
    def live(self) -> Mask:
        stale, new, halted, duplicate = self._exceptions().values()
        return ~(stale | new | halted | duplicate)

    def statuses(self) -> tuple[Status, ...]:
        statuses = np.full(len(self.seen), "live", object)
        for status, applies in reversed(self._exceptions().items()):
            statuses[applies] = status
        return tuple(statuses.tolist())
