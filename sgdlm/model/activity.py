"""Which series are really trading, judged from their returns alone."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.averages import gain, median, young_gain
from sgdlm.model.predictive.overlays import Sessions
from sgdlm.model.slots import Slots
from sgdlm.model.trading_patterns import PatternParameters, TradingPatterns
from sgdlm.versions import Record

Status = Literal["live", "new", "halted", "stale", "duplicate"]
# The first that applies is a series' status.
_STATUSES = np.array(["stale", "new", "halted", "duplicate", "live"], object)
_LIVE = len(_STATUSES) - 1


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


class Liveness(NamedTuple):
    """What follows from a day's activity, for each series."""

    standing: Standing
    trading: Mask
    young: Mask
    settled: Mask  # live, and seen at least once
    statuses: Indices  # places in `_STATUSES`
    open_share: Vector  # of the model's days, those on which its market opens
    least_variance: Vector  # what the forecast for a price that seldom moves must keep
    scale: Vector  # of its volatility, which is small for a price that has never moved
    always_moving: bool  # whether all those shares and scales are 1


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
        vars(self).pop("liveness", None)
        return self._observe(returns, spans)

    @fused
    def _observe(self, returns: Vector, spans: Vector) -> Observation:
        p, patterns, given = self.parameters, self.habits, ~np.isnan(returns)
        zero = given & (np.abs(returns) < p.same_return)
        moved, shut = given & ~zero, ~given & (spans == 0) & (patterns is not None)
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
        p, first = self.parameters, np.where(moved, np.arange(len(returns)), -1)
        movers = np.flatnonzero(moved)
        order = movers[np.argsort(returns[movers])]
        ordered, start = returns[order], 0
        ties = (ordered[1:] - ordered[:-1] <= p.same_return).any()
        for place in range(1, len(order) + 1 if ties else 1):
            if place == len(order) or ordered[place] - ordered[place - 1] > p.same_return:
                first[order[start:place]], start = order[start:place].min(), place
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

    def _guessed_variance(self, history: Indices) -> Vector:
        """`variance`, drawn towards that of its kind while it rests on a few returns."""
        known, usual, groups = self.seen > 0, self.variance.copy(), self.slots.groups
        for number in range(len(groups)):
            group, among = groups[number], groups[number] & known
            usual = np.where(group, median(self.variance[among if among.any() else group]), usual)
        squares = (history * known) ** 2
        return usual * (self.variance / usual) ** (
            squares / (squares + self.parameters.scale_prior)
        )

    def _statuses(self, history: Indices, thin: Mask, originals: Indices) -> Indices:
        p = self.parameters
        enough = min(max(int((self.days + 1) * p.young_share), 1), p.enough_history)
        stale = self._frozen | thin | ((self.absent > p.stale_after) & (self.seen > 0))
        new = (history < enough) | ((self.seen == 0) & ~self.slots.of_kind("cash"))
        return np.where(
            stale, 0, np.where(new, 1, np.where(self.absent > 0, 2, np.where(originals >= 0, 3, 4)))
        )

    def _sessions(self) -> tuple[Vector, Vector, Vector]:
        """The open shares, least variances and scales of `Liveness`."""
        if not (patterns := self.habits):
            return np.ones(len(self.seen)), np.zeros(len(self.seen)), np.ones(len(self.seen))
        p = patterns.parameters
        constant = (self.unchanged >= p.constant_after) | self.slots.of_kind("cash")
        return (
            np.where(patterns.closes > 1, np.maximum(patterns.open_share, p.least_open_share), 1.0),
            patterns.coarse * patterns.unchanged_share**p.rarity_power * self.variance,
            np.where(constant & (self.seen == 0), p.constant_scale, 1.0),
        )

    @cached_property
    @fused
    def liveness(self) -> Liveness:
        p, history, thin, originals = self.parameters, self._history, self._thin, self.originals
        trading = (self.seen > 0) & (self.silent <= p.dormant_after) & ~thin
        variances = self.variance, self._guessed_variance(history)
        statuses, (share, least, scale) = self._statuses(history, thin, originals), self._sessions()
        return Liveness(
            Standing(self.days, self.seen, *variances, trading & (originals < 0), originals),
            trading,
            history < p.enough_history,
            (statuses == _LIVE) & (self.seen > 0),
            *(statuses, share, least, scale, bool((scale * share == 1).all())),
        )

    def standing(self) -> Standing:
        return self.liveness.standing

    def sessions(self) -> Sessions | None:
        """What shut markets and prices that have never moved take from a forecast."""
        now = self.liveness
        return None if now.always_moving else Sessions(now.open_share, now.scale)

    def statuses(self, places: Indices) -> tuple[Status, ...]:
        return tuple(_STATUSES[self.liveness.statuses[places]].tolist())
