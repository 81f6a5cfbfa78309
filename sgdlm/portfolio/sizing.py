"""How much to invest, under a target for volatility or leverage. The rest is cash.

Scaling the holdings is not penalised as trading is, since the target requires it. Every constraint
holds for the weights as they are published.
"""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.constraints import pose
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.optimum import TOLERANCE, Decision, optimum
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.solver.feasibility import feasible_weights
from sgdlm.portfolio.solver.point import SNAP
from sgdlm.portfolio.solver.programme import InfeasibleError

_SMALLEST = 1e-4
_MOST_STEPS = 20


def size_range(definition: Definition) -> tuple[float, float]:
    """The least and the most that may be invested, as multiples of what the rule invests."""
    borrows = definition.target_volatility is not None and definition.max_leverage is not None
    most = max(definition.max_leverage or 1.0, 1.0) if borrows else 1.0
    return (_SMALLEST if definition.holds_cash else 1.0), most


def sized(mandate: Mandate, objective: Objective) -> Decision:
    """Raises InfeasibleError if no size meets the constraints."""
    definition, held = mandate.definition, mandate.held
    least, most = size_range(definition)
    present = mandate.invested / objective.invested if abs(objective.invested) > _SMALLEST else 0.0
    size, start = min(present, most) if present > least else 1.0, held
    tried: dict[float, tuple[float, Decision]] = {}
    narrowed = False
    for _ in range(_MOST_STEPS):
        # Scaling by a rounding error would give every name a trade.
        scaled = present > least and abs(size / present - 1) > TOLERANCE
        anchor = held * (size / present) if scaled else held
        programme = pose(mandate, objective, size, anchor)
        # The two were scaled by different steps, and rounding must not move a name off its kink.
        start = np.where(abs(start - anchor) < SNAP, anchor, start) if tried else anchor
        try:
            decision = optimum(mandate, programme, start)
        except InfeasibleError:
            if narrowed or abs(objective.invested) <= _SMALLEST:
                if tried:
                    break
                raise
            narrowed, (least, most) = True, _feasible_range(mandate, objective, least, most)
            tried = {each: found for each, found in tried.items() if least <= each <= most}
            size = min(max(size, least), most)
            continue
        load = _load(mandate, decision.weights)
        tried[size] = load, decision
        following = min(max(_next_size(tried, size), least), most)
        if abs(following / size - 1) <= TOLERANCE or following in tried:
            break
        start, size = decision.weights * (following / size), following
        if _scales_freely(mandate):
            tried = {size: (_load(mandate, start), decision._replace(weights=start))}
            break
    # The largest load within the target, or else the one nearest to it.
    load, decision = min(tried.values(), key=lambda each: (each[0] > 1 + 1e-4, abs(each[0] - 1)))
    return decision._replace(notes=decision.notes + _missed(mandate, decision.weights, load))


def _load(mandate: Mandate, weights: Vector) -> float:
    """The weights as a multiple of what the targets allow."""
    definition, loads = mandate.definition, [1e-9]
    if definition.target_volatility is not None:
        loads.append(mandate.annual_volatility(weights) / definition.target_volatility)
    if definition.target_leverage is not None:
        band = mandate.parameters.leverage_band
        share = _leverage(weights) / definition.target_leverage
        # Within the band the size stays, which spares every name a small trade each day.
        # Weights at their bounds can sum to its very edge, and rounding must not decide that.
        within = 1 - band - TOLERANCE <= share <= 1 + TOLERANCE
        loads.append(1.0 if within else share / (1 - band / 2))
    return max(loads)


@fused
def _leverage(weights: Vector) -> float:
    return float(np.abs(weights).sum())


def _next_size(tried: dict[float, tuple[float, Decision]], size: float) -> float:
    """By the secant through the last two tries, or in proportion, within any bracket."""
    load, following = tried[size][0], size / tried[size][0]
    if len(tried) > 1:
        before = list(tried)[-2]
        if (slope := (load - tried[before][0]) / (size - before or 1.0)) > 0:
            following = max(size + (1 - load) / slope, size / 10)
    low = max((each for each, (other, _) in tried.items() if other <= 1), default=0.0)
    high = min((each for each, (other, _) in tried.items() if other >= 1), default=np.inf)
    return following if low <= following <= high or low > high else (low + min(high, 3 * size)) / 2


def _scales_freely(mandate: Mandate) -> bool:
    """Whether the optimum of one size is a multiple of that of another."""
    definition = mandate.definition
    numbers = (
        *(definition.min_weight, definition.max_weight, definition.min_position),
        *(definition.max_leverage, definition.max_turnover),
        *(definition.target_return, definition.max_tracking_error),
    )
    fixed = definition.bounds or definition.groups or mandate.pinned[~mandate.tradable].any()
    return not fixed and all(number is None for number in numbers)


def _feasible_range(
    mandate: Mandate, objective: Objective, least: float, most: float
) -> tuple[float, float]:
    """It stops short of an end that the constraints set, where only one set of weights is left.

    The solver can miss that one, and no penalty on trading could keep it from jumping about.
    """
    sums = sorted(size * objective.invested for size in (least, most))
    programme = pose(mandate, objective, least).investing(*sums)
    low, high = sorted(feasible_weights(programme, t).sum() / objective.invested for t in (-1, 1))
    is_aim = mandate.definition.target_volatility is not None
    room = (high - low) * (_SMALLEST if is_aim else mandate.parameters.leverage_band)
    return (
        float(low + room) if low > least + TOLERANCE else least,
        float(high - room) if high < most - TOLERANCE else most,
    )


def _missed(mandate: Mandate, weights: Vector, load: float) -> tuple[str, ...]:
    definition, notes = mandate.definition, []
    if (target := definition.target_volatility) is not None:
        volatility = mandate.annual_volatility(weights)
        if abs(volatility / target - 1) > 0.01:
            borrow = load < 1 and definition.max_leverage is None and weights.sum() > 1 - TOLERANCE
            cause = "it borrows only with max_leverage" if borrow else "of the other constraints"
            notes.append(
                f"Its volatility is {volatility:.1%}, and not target_volatility {target:g}, "
                f"because {cause}."
            )
    if (most := definition.target_leverage) is not None and _leverage(weights) > most * (1 + 1e-4):
        notes.append(f"The other constraints keep its leverage above target_leverage {most:g}.")
    return tuple(notes)
