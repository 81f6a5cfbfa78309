"""Telling splits, unit errors and bad prints from real moves, with no sight of later closes.

Everything here is a log: `jump` is the log of today's price over the last usable one, and
`noise` is the standard deviation that the series' own past suggests for it.
"""

import math
from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.market.rules import JumpRules


@dataclass(frozen=True)
class Doubt:
    """A jump that the series' next close will settle."""

    jump: float
    held: bool
    """Whether it was kept from the model and the portfolios."""
    rebase: float = 0.0
    """The part of it that is no return, should the new level last."""


@dataclass(frozen=True)
class Verdict:
    """What to make of one close."""

    log_return: float
    """For the model. NaN while the close is held back."""
    log_growth: float
    """For a holding's value."""
    warning: str | None = None
    doubt: Doubt | None = None


def judge(
    rules: JumpRules, jump: float, noise: float, market: float, doubt: Doubt | None
) -> Verdict:
    """Judge a close, given the day's typical move and any doubt left by the close before."""
    if doubt is None:
        return _judge_afresh(rules, jump, noise, market)
    if doubt.held:
        return _settle_held(rules, jump, noise, market, doubt)
    round_trip = doubt.jump + jump
    if abs(round_trip) < abs(doubt.jump) / rules.round_trip and _is_ordinary(
        rules, round_trip, noise, market
    ):
        # Holdings took the false move, so they take it back. The model is spared a second shock.
        return Verdict(
            round_trip,
            jump,
            f"is back where it was before its move of {_size(rules, doubt.jump)}, which was "
            "probably a bad print. The way back is not counted as a return. "
            "Correct that close to undo "
            "the rest of its effect.",
        )
    return _judge_afresh(rules, jump, math.hypot(noise, doubt.jump / rules.aftershock), market)


def market_move(rules: JumpRules, jumps: Vector) -> float:
    """The median move, unless there are few, or it is so large that the whole close is suspect."""
    seen = jumps[~np.isnan(jumps)]
    median = float(np.median(seen)) if len(seen) >= rules.fewest_for_a_market else 0.0
    return median if abs(median) < math.log(rules.rarest_rise) else 0.0


def _judge_afresh(rules: JumpRules, jump: float, noise: float, market: float) -> Verdict:
    rebase = _clean_part(rules, jump, noise, market)
    if rebase or not -math.log(rules.rarest_fall) < jump < math.log(rules.rarest_rise):
        return Verdict(
            math.nan,
            0.0,
            f"moved {_size(rules, jump)}, which looks like {_name(rules, rebase)}, so this "
            "close is held back "
            "as missing until the next one. If the move is real, declare a split of 1 for this "
            "symbol, on this close or the next, and it will count in full.",
            Doubt(jump, held=True, rebase=rebase),
        )
    if abs(jump) > max(math.log(rules.large), rules.surprising * noise):
        return Verdict(
            jump,
            jump,
            f"moved {_size(rules, jump)}, which counts as a real return. If it was a "
            "split, a payout or a bad print, correct this close.",
            Doubt(jump, held=False),
        )
    return Verdict(jump, jump)


def _settle_held(
    rules: JumpRules, jump: float, noise: float, market: float, doubt: Doubt
) -> Verdict:
    since = jump - doubt.jump
    if abs(jump) < abs(since) or abs(since) > math.log(rules.rarest_rise):
        fresh = _judge_afresh(rules, jump, noise, market)
        dropped = (
            f"did not keep its move of {_size(rules, doubt.jump)}, so that close stays left out."
        )
        warning = f"{dropped} It {fresh.warning}" if fresh.warning else dropped
        return Verdict(fresh.log_return, fresh.log_growth, warning, fresh.doubt)
    # The day after a split is like any other. The day after a crash seldom is.
    crashed = -math.log(rules.unit_change) < doubt.jump < 0 and not _is_ordinary(
        rules, since, noise, market
    )
    if crashed or not doubt.rebase:
        return Verdict(
            jump,
            jump,
            f"kept its move of {_size(rules, doubt.jump)}, which now counts as a real return. "
            "If it was a split, correct that close and declare the split.",
        )
    return Verdict(
        jump - doubt.rebase,
        jump - doubt.rebase,
        f"kept its move of {_size(rules, doubt.jump)}, which is taken as "
        f"{_name(rules, doubt.rebase)} and not "
        "as a return. If the move was real, correct that close and declare a split of 1.",
    )


def _clean_part(rules: JumpRules, jump: float, noise: float, market: float) -> float:
    """The split or change of unit that explains `jump`, or 0 if a real move is likelier."""
    if abs(jump) > math.log(rules.unit_change):
        tens = round(jump / math.log(10)) * math.log(10)
        return tens if abs(jump - tens) < math.log(rules.unit_tolerance) else jump
    if jump < 0 and noise > rules.distress:
        return 0.0
    splits = (math.copysign(math.log(ratio), jump) for ratio in rules.splits)
    split = min(splits, key=lambda candidate: abs(jump - candidate))
    rest = _own(jump - split, market)
    # Under Student-t returns with 3 degrees of freedom, this says that the rest is 10,000 times
    # likelier than the whole: about the odds against a split on any given day.
    likelier = _own(jump, market) ** 2 > rules.odds * (rest**2 + rules.freedom * noise**2)
    return split if likelier and _is_ordinary(rules, jump - split, noise, market) else 0.0


def _own(move: float, market: float) -> float:
    """The size of a move, less the market's if that makes it smaller."""
    return min(abs(move), abs(move - market))


def _is_ordinary(rules: JumpRules, move: float, noise: float, market: float) -> bool:
    return _own(move, market) < rules.ordinary * noise


def _size(rules: JumpRules, jump: float) -> str:
    if -math.log(rules.rarest_fall) < jump < math.log(rules.rarest_rise):
        return f"{math.expm1(jump):+.1%}"
    return f"×{math.exp(min(jump, 700)):.4g}"


def _name(rules: JumpRules, rebase: float) -> str:
    if not rebase:
        return "a bad print"
    if abs(rebase) > math.log(rules.unit_change):
        return "a change of unit"
    ratio = round(math.exp(abs(rebase)))
    return f"a {ratio}-for-1 split" if rebase < 0 else f"a 1-for-{ratio} reverse split"
