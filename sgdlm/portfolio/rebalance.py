"""The day's decision: from the holdings and the forecast to the weights."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.closed_form import solve_closed_form
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.feasibility import conflict
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.programme import InfeasibleError, pose
from sgdlm.portfolio.working_set import solve_working_set

_TOLERANCE = 1e-7


class Decision(NamedTuple):
    weights: Vector
    note: str | None = None


def rebalance(definition: Definition, outlook: Outlook, held: Vector, pinned: Vector) -> Decision:
    """Choose weights. `pinned` is the holdings after today's share of phasing out.

    It never fails: with no answer to the programme it keeps `pinned`, and the note says why.
    """
    if not outlook.tradable.any():
        return Decision(pinned, "No series can be traded yet or today, so the holdings are kept.")
    try:
        return _decide(definition, outlook, held, pinned)
    except (NumericalError, np.linalg.LinAlgError) as error:
        return Decision(pinned, f"The holdings are kept, as no optimum was found. {error}")


def _decide(definition: Definition, outlook: Outlook, held: Vector, pinned: Vector) -> Decision:
    weights, note = _optimum(definition, outlook, held, pinned), None
    if weights is None and (cap := definition.max_turnover) is not None:
        # Holding still could leave the portfolio outside its limits for ever, so head for them.
        definition = definition.model_copy(update={"max_turnover": None})
        if (goal := _optimum(definition, outlook, held, pinned)) is not None:
            weights = held + (goal - held) * cap / max(np.abs(goal - held).sum(), cap, _TOLERANCE)
            note = f"max_turnover {cap:g} allows only part of the trades that the constraints need."
    if weights is None:
        names = conflict(definition, lambda fewer: pose(fewer, outlook, held, pinned), itemised=3)
        return Decision(pinned, f"The holdings are kept, as no weights today meet all of: {names}.")
    if definition.churn_reduction and held.any() and note is None:
        weights = _reduce_churn(weights, pinned, outlook, definition.cost)
    return Decision(weights, note)


def _optimum(
    definition: Definition, outlook: Outlook, held: Vector, pinned: Vector
) -> Vector | None:
    programme = pose(definition, outlook, held, pinned)
    try:
        if not programme.kinks and not definition.limits_weights:
            return solve_closed_form(programme, outlook)
        weights = solve_working_set(programme)
    except InfeasibleError:
        return None
    if not programme.violation(weights) <= _TOLERANCE:
        raise NumericalError("The optimiser's answer broke a constraint.")
    return weights


def _reduce_churn(optimum: Vector, pinned: Vector, outlook: Outlook, cost: float) -> Vector:
    """Go the fraction clip(forecast gain / cost, 0, 1) of the way to the optimum."""
    start, cash = pinned, 1.0 - pinned.sum()
    if abs(cash) > _TOLERANCE:
        start = pinned + cash * outlook.tradable / outlook.tradable.sum()
    trades = optimum - start
    gain, price = float(outlook.mean @ trades), cost * float(np.abs(trades).sum())
    if gain >= price or price == 0:
        return optimum
    return start + max(gain, 0.0) / price * trades
