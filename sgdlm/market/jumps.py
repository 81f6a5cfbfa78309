"""Telling splits, unit errors and bad prints from real moves, with no sight of later closes.

Everything here is a log: `jump` is the log of today's price over the last usable one, and
`noise` is the standard deviation that the series' own past suggests for it.
"""

import math
from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Vector

LARGE = math.log(1.25)
"""Smaller moves are never questioned."""

# Three-for-two is left out: real falls of a third are commoner than such splits.
_SPLITS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_FEWEST_FOR_A_MARKET = 5
_SURPRISE = 8.0
_ORDINARY = 4.0
# A stock this turbulent does not split. It collapses.
_DISTRESS = 0.1
_RAREST_RISE, _RAREST_FALL, _NO_MARKET_MOVE = math.log(5), math.log(20), math.log(60)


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


def judge(jump: float, noise: float, market: float, doubt: Doubt | None) -> Verdict:
    """Judge a close, given the day's typical move and any doubt left by the close before."""
    if doubt is None:
        return _judge_afresh(jump, noise, market)
    if doubt.held:
        return _settle_held(jump, noise, market, doubt)
    round_trip = doubt.jump + jump
    if abs(round_trip) < abs(doubt.jump) / 6 and _is_ordinary(round_trip, noise, market):
        # Holdings took the false move, so they take it back. The model is spared a second shock.
        return Verdict(
            round_trip,
            jump,
            f"is back where it was before its move of {_size(doubt.jump)}, which was probably a "
            "bad print. The way back is not counted as a return. Correct that close to undo "
            "the rest of its effect.",
        )
    return _judge_afresh(jump, math.hypot(noise, doubt.jump / 4), market)


def market_move(jumps: Vector) -> float:
    """The median move, unless there are few, or it is so large that the whole close is suspect."""
    seen = jumps[~np.isnan(jumps)]
    median = float(np.median(seen)) if len(seen) >= _FEWEST_FOR_A_MARKET else 0.0
    return median if abs(median) < _RAREST_RISE else 0.0


def _judge_afresh(jump: float, noise: float, market: float) -> Verdict:
    rebase = _clean_part(jump, noise, market)
    if rebase or not -_RAREST_FALL < jump < _RAREST_RISE:
        return Verdict(
            math.nan,
            0.0,
            f"moved {_size(jump)}, which looks like {_name(rebase)}, so this close is held back "
            "as missing until the next one. If the move is real, declare a split of 1 for this "
            "symbol, on this close or the next, and it will count in full.",
            Doubt(jump, held=True, rebase=rebase),
        )
    if abs(jump) > max(LARGE, _SURPRISE * noise):
        return Verdict(
            jump,
            jump,
            f"moved {_size(jump)}, which counts as a real return. If it was a split, a payout "
            "or a bad print, correct this close.",
            Doubt(jump, held=False),
        )
    return Verdict(jump, jump)


def _settle_held(jump: float, noise: float, market: float, doubt: Doubt) -> Verdict:
    since = jump - doubt.jump
    if abs(jump) < abs(since) or abs(since) > _RAREST_RISE:
        fresh = _judge_afresh(jump, noise, market)
        dropped = f"did not keep its move of {_size(doubt.jump)}, so that close stays left out."
        warning = f"{dropped} It {fresh.warning}" if fresh.warning else dropped
        return Verdict(fresh.log_return, fresh.log_growth, warning, fresh.doubt)
    # The day after a split is like any other. The day after a crash seldom is.
    crashed = -_NO_MARKET_MOVE < doubt.jump < 0 and not _is_ordinary(since, noise, market)
    if crashed or not doubt.rebase:
        return Verdict(
            jump,
            jump,
            f"kept its move of {_size(doubt.jump)}, which now counts as a real return. If it was "
            "a split, correct that close and declare the split.",
        )
    return Verdict(
        jump - doubt.rebase,
        jump - doubt.rebase,
        f"kept its move of {_size(doubt.jump)}, which is taken as {_name(doubt.rebase)} and not "
        "as a return. If the move was real, correct that close and declare a split of 1.",
    )


def _clean_part(jump: float, noise: float, market: float) -> float:
    """The split or change of unit that explains `jump`, or 0 if a real move is likelier."""
    if abs(jump) > _NO_MARKET_MOVE:
        tens = round(jump / math.log(10)) * math.log(10)
        return tens if abs(jump - tens) < math.log(1.4) else jump
    if jump < 0 and noise > _DISTRESS:
        return 0.0
    splits = (math.copysign(math.log(ratio), jump) for ratio in _SPLITS)
    split = min(splits, key=lambda candidate: abs(jump - candidate))
    rest = _own(jump - split, market)
    # Under Student-t returns with 3 degrees of freedom, this says that the rest is 10,000 times
    # likelier than the whole: about the odds against a split on any given day.
    likelier = _own(jump, market) ** 2 > 100 * (rest**2 + 3 * noise**2)
    return split if likelier and _is_ordinary(jump - split, noise, market) else 0.0


def _own(move: float, market: float) -> float:
    """The size of a move, less the market's if that makes it smaller."""
    return min(abs(move), abs(move - market))


def _is_ordinary(move: float, noise: float, market: float) -> bool:
    return _own(move, market) < _ORDINARY * noise


def _size(jump: float) -> str:
    if -_RAREST_FALL < jump < _RAREST_RISE:
        return f"{math.expm1(jump):+.1%}"
    return f"×{math.exp(min(jump, 700)):.4g}"


def _name(rebase: float) -> str:
    if not rebase:
        return "a bad print"
    if abs(rebase) > _NO_MARKET_MOVE:
        return "a change of unit"
    ratio = round(math.exp(abs(rebase)))
    return f"a {ratio}-for-1 split" if rebase < 0 else f"a 1-for-{ratio} reverse split"
