"""What makes a jump a split, a change of unit or a bad print, with no sight of later closes.

Everything here is a log, or for a rate a number of percentage points.
"""

import datetime as dt
import math
from dataclasses import dataclass, replace
from typing import Self

from sgdlm.market.anomalies import AnomalyKind
from sgdlm.market.rules import EvidenceRules, JumpRules

_TEN = math.log(10)


@dataclass(frozen=True)
class Case:
    """One series' close, and what is known beside it."""

    date: dt.date
    symbol: str
    jump: float
    """From the last usable price to today's."""
    noise: float
    """The standard deviation that the series' own past suggests for the jump."""
    market: float
    """The day's median move."""
    volatility: float = 0.0
    """The standard deviation of one day's move."""
    days: float = 1.0
    """The closes that the jump covers."""
    silence: float = 0.0
    """The trading days without a new, usable price, just before this one."""
    divisible: bool = True
    """Whether it may hide a split, as an adjusted price, cash or an exchange rate cannot."""
    excuses: tuple[float, ...] = ()
    """The jumps that would undo a split declared today, or one inferred of late."""
    event: AnomalyKind | None = None
    """A `break` or a `resumption`, which is reported whatever its size."""
    levels: tuple[float, float] | None = None
    """Of a rate: its last usable level, and today's."""

    def own(self, move: float) -> float:
        """The size of a move, less the market's if that makes it smaller."""
        return min(abs(move), abs(move - self.market))

    def shaken(self, shock: float) -> Self:
        """The same, on the day after a surprising move."""
        noise, volatility = (math.hypot(each, shock) for each in (self.noise, self.volatility))
        return replace(self, noise=noise, volatility=volatility)


@dataclass(frozen=True)
class Odds:
    """Takes a jump for a split wherever that is the likelier reading."""

    rules: JumpRules

    def rebase(self, case: Case) -> float:
        """The part of the jump that is no return, should the new level last."""
        rules, jump = self.rules, case.jump
        if self.is_unit(jump):
            tens = nearest_ten(jump)
            return tens if abs(jump - tens) < math.log(rules.unit_tolerance) else jump
        if jump < 0 and case.noise > rules.distress:
            return 0.0
        split = nearest_split(rules.splits, jump)
        rest = case.own(jump - split)
        # Under Student-t returns with 3 degrees of freedom, this says that the rest is 10,000 times
        # likelier than the whole: about the odds against a split on any given day.
        likelier = case.own(jump) ** 2 > rules.odds * (rest**2 + rules.freedom * case.noise**2)
        return split if likelier and self.is_ordinary(case, jump - split) else 0.0

    def is_wild(self, case: Case) -> bool:
        """Whether the close is held back as a possible bad print."""
        return not -math.log(self.rules.rarest_fall) < case.jump < math.log(self.rules.rarest_rise)

    def is_surprising(self, case: Case) -> bool:
        return abs(case.jump) > max(math.log(self.rules.large), self.rules.surprising * case.noise)

    def is_abandoned(self, case: Case, held: float) -> bool:
        """Whether the price has left the level of the `held` jump."""
        since = case.jump - held
        return abs(case.jump) < abs(since) or abs(since) > math.log(self.rules.rarest_rise)

    def must_wait(self, case: Case, held: float, rebase: float) -> bool:
        """Whether this close says nothing about the `held` jump."""
        return False

    def is_confirmed(self, case: Case, held: float, rebase: float) -> bool:
        """The day after a split is like any other. The day after a crash seldom is."""
        crashed = -math.log(self.rules.unit_change) < held < 0
        return not crashed or self.is_ordinary(case, case.jump - held)

    def is_back(self, case: Case, counted: float) -> bool:
        """Whether the price has undone the `counted` jump of its close before."""
        round_trip = counted + case.jump
        near = abs(round_trip) < abs(counted) / self.rules.round_trip
        return near and self.is_ordinary(case, round_trip)

    def was_misprinted(self, case: Case) -> bool:
        """Whether a round trip is so surely a bad print that its way back is no return."""
        return True

    def is_ordinary(self, case: Case, move: float) -> bool:
        return case.own(move) < self.rules.ordinary * case.noise

    def is_unit(self, jump: float) -> bool:
        return abs(jump) > math.log(self.rules.unit_change)


@dataclass(frozen=True)
class Strict(Odds):
    """Erasing a real loss is the worse error, so a jump counts unless the evidence is strong."""

    evidence: EvidenceRules

    def rebase(self, case: Case) -> float:
        rules, jump = self.rules, case.jump
        for excuse in case.excuses:
            if abs(excuse) > math.log(rules.large) and self._fits(case, excuse, abs(excuse) / 2):
                return excuse
        halted = case.silence > self.evidence.longest_halt
        if case.volatility > rules.distress or (halted and jump < 0):
            return 0.0
        if self.is_unit(jump):
            if self._fits(case, tens := nearest_ten(jump), math.log(rules.unit_tolerance)):
                return tens
            return jump if jump > rules.widest else 0.0
        split = nearest_split(rules.splits, jump)
        steady = self._is_reverse(split) or case.volatility < self.evidence.steady
        near = self._is_near(case, jump - split) and abs(jump - split) < math.log(rules.large)
        alone = case.own(jump) > math.log(rules.large)
        return split if case.divisible and steady and near and alone and not halted else 0.0

    def is_wild(self, case: Case) -> bool:
        collapsing = case.volatility > self.rules.distress and -self.rules.widest < case.jump < 0
        return not collapsing and super().is_wild(case)

    def is_surprising(self, case: Case) -> bool:
        """So is any move that a split could explain, for the user to review."""
        least = math.log(min(self.rules.splits) / self.rules.large)
        could_split = abs(case.jump) > least and case.volatility < self.rules.distress
        return could_split or super().is_surprising(case)

    def is_abandoned(self, case: Case, held: float) -> bool:
        falls_on = -self.rules.widest < case.jump < held < 0
        return not falls_on and super().is_abandoned(case, held)

    def must_wait(self, case: Case, held: float, rebase: float) -> bool:
        """A price that stands still after a crash may be a suspension that the file filled."""
        doubted = rebase and not self.is_unit(rebase) and case.silence <= self.evidence.longest_halt
        return bool(doubted) and case.jump == held

    def is_confirmed(self, case: Case, held: float, rebase: float) -> bool:
        if self._is_reverse(rebase):
            return True
        if self.is_unit(rebase):
            return self.is_ordinary(case, case.jump - held)
        return case.silence <= self.evidence.longest_halt and self._is_near(case, case.jump - held)

    def was_misprinted(self, case: Case) -> bool:
        return case.divisible and case.volatility < self.evidence.steady

    def _is_reverse(self, rebase: float) -> bool:
        return rebase > math.log(self.evidence.reverse_split)

    def _is_near(self, case: Case, move: float) -> bool:
        return case.own(move) < self.evidence.near * case.noise

    def _fits(self, case: Case, rebase: float, widest: float) -> bool:
        return abs(case.jump - rebase) < widest and self.is_ordinary(case, case.jump - rebase)


@dataclass(frozen=True)
class Rates(Strict):
    """A rate never splits. Only a level that looks like another unit's is held back."""

    def rebase(self, case: Case) -> float:
        return 0.0

    def is_wild(self, case: Case) -> bool:
        least, most = sorted(map(abs, case.levels or (0.0, 0.0)))
        large = abs(case.jump) > self.evidence.wild_rate and self.is_surprising(case)
        return large and most > self.rules.unit_change * least

    def is_surprising(self, case: Case) -> bool:
        return abs(case.jump) > max(self.evidence.large_rate, self.rules.surprising * case.noise)

    def is_abandoned(self, case: Case, held: float) -> bool:
        return abs(case.jump) < abs(case.jump - held)


def nearest_split(ratios: tuple[float, ...], jump: float) -> float:
    splits = (math.copysign(math.log(ratio), jump) for ratio in ratios)
    return min(splits, key=lambda candidate: abs(jump - candidate))


def nearest_ten(jump: float) -> float:
    return round(jump / _TEN) * _TEN
