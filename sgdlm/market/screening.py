"""The arithmetic of a close over all series at once, before and after its suspects are judged."""

import math
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.market.rules import Rules
from sgdlm.market.sessions import Session
from sgdlm.market.state import TapeState
from sgdlm.market.universe import Universe


class Screening(NamedTuple):
    """Verdicts overwrite the first four."""

    returns: Vector
    """At first, the jump from each series' last usable price."""
    growth: Vector
    """The log of what a holding takes of it."""
    usable: Mask
    learnable: Mask
    prices: Vector
    """NaN where the series' market was shut."""
    days: Vector
    """The closes that each jump covers."""
    divisible: Mask
    """The series whose close may hide a split."""
    breaks: Mask
    """Those that break a calm."""
    resumptions: Mask
    """Those that end a long silence."""
    suspect: Mask
    any_suspect: bool


@fused
def screened(
    rules: Rules,
    state: TapeState,
    universe: Universe,
    session: Session,
    quotes: Vector,
    unadjusted: Mask,
    period: float,
) -> Screening:
    """Let the session's days pass, and find the suspects. A close covers `period` trading days."""
    state.pass_days(session.days)
    rates, cash, prices = universe.rates, universe.cash, np.where(session.shut, np.nan, quotes)
    logs = np.log(np.where(rates, 1.0, prices + state.cash))
    logs -= np.log(np.where(rates, 1.0, state.last))
    jumps = np.where(rates, prices - state.last, logs)
    sizes = np.abs(jumps)
    suspect = ~rates & (sizes > math.log(rules.jumps.large))
    evidence = rules.evidence
    if evidence is None:
        days, divisible = state.age.copy(), unadjusted
        breaks = resumptions = np.zeros(len(jumps), np.bool_)
    else:
        # A frozen price moves by all that happened while it stood still.
        days, known = np.maximum(state.still, 1.0), state.moves >= evidence.fewest_moves
        calm = state.calm(evidence, cash) & ~rates
        divisible = unadjusted & known & ~(calm | cash | rates)
        large = suspect | rates & (sizes > np.where(known, evidence.large_rate, evidence.wild_rate))
        noise = np.sqrt(np.where(state.moves > 0, state.variance, 0.0) * state.age)
        breaks = calm & (sizes > np.maximum(evidence.break_noise * noise, evidence.least_break))
        # A price that was only repeated may be a thin market's, so there the move must be large.
        silence = (np.where(large & ~calm, days, state.age) - 1) * period
        resumptions = (silence >= evidence.long_silence) & ~np.isnan(jumps)
        suspect = large | breaks | resumptions
    return Screening(
        returns=jumps,
        growth=jumps.copy(),
        usable=~np.isnan(prices),
        learnable=sizes > 0,
        prices=prices,
        days=days,
        divisible=divisible,
        breaks=breaks,
        resumptions=resumptions,
        suspect=suspect,
        any_suspect=bool(suspect.any()),
    )


@fused
def taken_in(
    rules: Rules,
    state: TapeState,
    universe: Universe,
    session: Session,
    found: Screening,
    clipped: bool,
) -> tuple[Vector, Indices, Vector, Vector, bool]:
    """Bring `state` up to the close.

    Returns:
        The returns, their spans, the growth, the dividends in them, and whether there are any.
    """
    rates, shut, prices, usable = universe.rates, session.shut, found.prices, found.usable
    missing = np.isnan(found.returns)
    widest = rules.jumps.widest if clipped else math.inf
    returns = np.where(rates | missing, found.returns, np.clip(found.returns, -widest, widest))
    least = 0.0 if rules.sessions is None else 1.0
    spans = np.where(missing, np.where(shut, 0.0, 1.0), np.maximum(state.age, least))
    paid = np.where(missing, 0.0, state.cash)
    if rules.trials is not None:
        state.watch(rules.trials, found.learnable & found.divisible)
    state.learn(rules, returns**2 / np.where(missing, 1.0, found.days), found.learnable)
    state.still[:] = np.where(usable & (prices != state.last), 0.0, state.still)
    state.last[:] = np.where(usable, prices, state.last)
    state.cash[:] = np.where(usable, 0.0, state.cash)
    state.age[:] = np.where(usable, 0.0, state.age)
    growth = np.exp(np.where(missing | rates, 0.0, found.growth))
    return returns, spans.astype(np.int64), growth, paid, bool(paid.any())
