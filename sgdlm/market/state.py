"""What the tape keeps for each series."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.market.rules import EvidenceRules, Rules, TrialRules
from sgdlm.market.sessions import Past, blank_past, remember


@dataclass
class TapeState:
    """Each array has a row for each series. Days are those of the series' own market."""

    last: Vector
    """The last usable price."""
    cash: Vector
    """The dividends since then."""
    age: Vector
    """The days since then."""
    variance: Vector
    """Of a day's move, against which jumps are judged."""
    quote: Vector
    """The last price given, usable or not."""
    still: Vector
    """The days since the usable price last changed."""
    moves: Vector
    """The changes from which the variance was learnt."""
    listed: Vector
    """The days since its first price."""
    rebase: Vector
    """The latest inferred split or change of unit, as a jump."""
    rebase_age: Vector
    watched: Vector
    """The recent closes that might have hidden a split. Older ones count for less."""
    found: Vector
    """The undeclared splits among them, weighted likewise."""
    past: Past

    @classmethod
    def blank(cls, rules: Rules, size: int) -> Self:
        blanks = {"last": math.nan, "quote": math.nan, "variance": rules.noise.initial**2}
        columns: dict[str, Any] = {
            each.name: np.full(size, blanks.get(each.name, 0.0)) for each in fields(cls)
        }
        columns["past"] = np.tile(blank_past(rules.sessions), (size, 1))
        return cls(**columns)

    def taken(self, rows: Any) -> Self:
        """A copy of some rows."""
        return type(self)(**{name: column[rows].copy() for name, column in vars(self).items()})

    def copy(self) -> Self:
        return type(self)(*[column.copy() for column in vars(self).values()])

    def put(self, rows: Any, other: Self) -> None:
        for name, column in vars(self).items():
            column[rows] = getattr(other, name)

    @fused
    def note_quotes(self, prices: Vector) -> bool:
        """Remember which prices are new, and say whether all are."""
        missing = np.isnan(prices)
        fresh = ~missing & (prices != self.quote)
        remember(self.past, fresh)
        self.quote[:] = np.where(missing, self.quote, prices)
        return bool(fresh.all())

    @fused
    def tradable(self, rules: EvidenceRules, cash: Mask, prices: Vector, spans: Indices) -> Mask:
        frozen = (self.still >= rules.frozen) & ~self.calm(rules, cash)
        return np.asarray(~np.isnan(prices) & (spans > 0) & (self.age == 0) & ~frozen)

    def pass_days(self, days: Vector) -> None:
        self.age += days
        self.rebase_age += days
        self.still += np.where(np.isnan(self.last), 0.0, days)
        self.listed += np.where(np.isnan(self.last), 0.0, days)

    def volatility(self, rules: Rules) -> Vector:
        """A series that has shown few moves may be wilder than they suggest."""
        young = self.moves < rules.evidence.fewest_moves if rules.evidence else False
        return np.sqrt(np.maximum(self.variance, np.where(young, rules.noise.initial**2, 0.0)))

    def calm(self, rules: EvidenceRules, cash: Mask) -> Mask:
        """Pegs, money funds and bills. Those of kind `cash` are calm from their first day."""
        quiet = (self.moves == 0) | (self.variance < rules.calm**2)
        return np.asarray(quiet & (cash | (self.listed > rules.calm_days)))

    def rawness(self, rules: TrialRules) -> float:
        """The splits found in all series over those due in raw prices, with one added to each."""
        return float((1 + self.found.sum()) / (1 + rules.usual_rate * self.watched.sum()))

    def watch(self, rules: TrialRules, unsure: Mask) -> None:
        kept = 1 - 1 / rules.memory
        self.watched[:] = kept * self.watched + unsure
        self.found *= kept

    def learn(self, rules: Rules, squares: Vector, learnable: Mask) -> None:
        """A frozen price says nothing of how far the series can move, so zeros are not learnt."""
        self.moves += learnable
        young = 1 / np.maximum(self.moves, 1) if rules.evidence else 0.0
        gain = np.maximum(rules.noise.gain, young)
        self.variance += np.where(learnable, gain * (squares - self.variance), 0.0)
