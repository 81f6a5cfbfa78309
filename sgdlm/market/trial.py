"""A move that looks like a split stands trial: its odds are weighed, and weighed again each close.

Odds are logs, and favour the split.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sgdlm.market.evidence import Case, Strict, nearest_ten
from sgdlm.market.rules import TrialRules

Outcome = Literal["split", "return", "held"]


@dataclass(frozen=True)
class Trial:
    """The evidence so far on a held move."""

    over_news: float
    """The odds against news, after which a price stays wild."""
    over_bid: float
    """The odds against a takeover bid, after which it hardly moves."""
    level: float
    """The jump to the latest price that was heard."""
    days: float
    """The days that this jump covers."""
    heard: int = 0
    """The new prices since the move."""
    wild: bool = False
    """Whether the latest of them was itself a large move, which is too rare after a split."""

    @property
    def odds(self) -> float:
        return -float(np.logaddexp(-self.over_news, -self.over_bid))


@dataclass(frozen=True)
class Weighed(Strict):
    """Of the moves that `Strict` would take out, this keeps those that may well be real."""

    trials: TrialRules
    rawness: float
    """The splits that the prices have shown, as a share of what raw prices would show."""

    def rebase(self, case: Case) -> float:
        rebase = super().rebase(case)
        if not self._is_tried(case, rebase):
            return rebase
        # Between two ratios, the commoner may be the likelier though it is not the nearer.
        near = (each for each in self._common if self._fits(case, each, math.log(self.rules.large)))
        rebase = max((rebase, *near), key=lambda each: self._odds(case, each))
        return rebase if self._odds(case, rebase) > math.log(self.trials.dismissed) else 0.0

    def is_wild(self, case: Case) -> bool:
        """A volatile stock's leap is likelier news than a bad print, unless it is by just ten."""
        leap = 0 < case.jump < math.log(self.trials.widest_squeeze)
        slipped = self._fits(case, nearest_ten(case.jump), math.log(self.rules.large))
        squeezed = leap and case.volatility > self.evidence.steady and not slipped
        return not squeezed and super().is_wild(case)

    def is_surprising(self, case: Case) -> bool:
        return case.jump >= math.log(self.rules.rarest_rise) or super().is_surprising(case)

    def is_abandoned(self, case: Case, held: float) -> bool:
        """A price that runs on, or gives back only part of its move, did make that move."""
        back = case.jump / held < 1 / self.rules.round_trip or self.is_ordinary(case, case.jump)
        absurd = self.is_unit(held) or self.is_unit(case.jump - held)
        return (back or absurd) and super().is_abandoned(case, held)

    def was_misprinted(self, case: Case) -> bool:
        """Prices that have shown themselves adjusted are treated as if they had said so."""
        return self.rawness > self.trials.least_rawness and super().was_misprinted(case)

    def opened(self, case: Case, rebase: float) -> Trial | None:
        if not self._is_tried(case, rebase):
            return None
        trials = self.trials
        odds = min(self._odds(case, rebase), math.log(trials.surest))
        over_news, over_bid = odds - math.log1p(-trials.bids), odds - math.log(trials.bids)
        return Trial(over_news, over_bid, case.jump, case.days)

    def heard(self, case: Case, held: float, trial: Trial) -> Trial:
        """A price that stands still says nothing: it may be a suspension that the file filled."""
        if math.isclose(case.jump, trial.level):
            return trial
        move, days = case.own(case.jump - trial.level), max(case.days - trial.days, 1)
        noise = case.noise * math.sqrt(days / case.days)
        shock = held / self.rules.aftershock / math.sqrt(trial.heard + 1)
        ordinary = self._likelihood(move, noise)
        wild = bool(move > max(math.log(self.rules.large), self.rules.ordinary * noise))
        news = self._likelihood(move, math.hypot(noise, shock))
        bid = self._likelihood(move, self.trials.pinned * math.sqrt(days)) if held > 0 else news
        over_news, over_bid = trial.over_news + ordinary - news, trial.over_bid + ordinary - bid
        over_news = min(over_news, math.log(self.trials.surest))
        return Trial(over_news, over_bid, case.jump, case.days, trial.heard + 1, wild)

    def outcome(self, case: Case, held: float, rebase: float, trial: Trial) -> Outcome:
        trials, split = self.trials, not self.is_unit(rebase)
        overdue = case.silence > self.evidence.longest_halt
        if not trial.heard and split:
            return "return" if overdue else "held"
        crashed = held < 0 and trial.heard == 1 and not self.is_confirmed(case, held, rebase)
        if crashed or (trial.wild and split) or trial.odds < math.log(trials.dismissed):
            return "return"
        if overdue or trial.heard >= trials.most_closes:
            return "split" if trial.odds > math.log(trials.enough) else "return"
        # One quiet day after a squeeze is too common to settle it.
        early = held > 0 and split and trial.heard < trials.fewest_closes_after_a_rise
        return "split" if trial.odds > math.log(trials.sure) and not early else "held"

    @property
    def _common(self) -> list[float]:
        return [math.log(factor) for factor in self.trials.common]

    def _is_tried(self, case: Case, rebase: float) -> bool:
        """A move is not if it undoes a known split, or if no market could make it."""
        return bool(rebase) and rebase not in case.excuses and abs(case.jump) <= self.rules.widest

    def _odds(self, case: Case, rebase: float) -> float:
        """On the day of the move."""
        trials, chance = self.trials, self.trials.common_chance
        if not self.is_unit(rebase):
            common = any(math.isclose(rebase, each) for each in self._common)
            chance = chance if common else trials.rare_chance
            chance *= min(max(self.rawness, trials.least_rawness), 1)
        rest = self._likelihood(case.own(case.jump - rebase), case.noise)
        return math.log(chance) + rest - self._likelihood(case.own(case.jump), case.noise)

    def _likelihood(self, move: float, noise: float) -> float:
        """The log density of a Student-t with this standard deviation, less a constant."""
        freedom = self.rules.freedom
        tail = math.log1p((move / noise) ** 2 / (freedom - 2))
        return -math.log(noise) - (freedom + 1) / 2 * tail
