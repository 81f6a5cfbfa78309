"""The day's decision: from the holdings and the forecast to the weights."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.conflicts import conflict
from sgdlm.portfolio.constraints import pose
from sgdlm.portfolio.mandate import Mandate, MandateError
from sgdlm.portfolio.optimum import TOLERANCE, Decision, optimum
from sgdlm.portfolio.rules import objective_of
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.sizing import size_range, sized
from sgdlm.portfolio.solver.programme import InfeasibleError


def rebalance(mandate: Mandate) -> Decision:
    """Choose weights. It never fails: with no answer it keeps the holdings, and a note says why."""
    # On a holiday of most of its markets, the few that are open would have to make up for all.
    if mandate.on_holiday:
        return Decision(mandate.pinned)
    if not mandate.can_trade:
        note = "No series can be traded yet or today, so the holdings are kept."
        return Decision(mandate.pinned, (note,))
    try:
        return _decide(mandate, objective_of(mandate))
    except MandateError as error:
        return Decision(mandate.pinned, (f"The holdings are kept, as {error}.",))
    except (NumericalError, ArithmeticError, RuntimeError, ValueError) as error:
        note = f"The holdings are kept, as no optimum was found. {error}"
        return Decision(mandate.pinned, (note,))


def _decide(mandate: Mandate, objective: Objective) -> Decision:
    definition, held = mandate.definition, mandate.held
    if decision := _optimum(mandate, objective):
        if definition.churn_reduction and not mandate.in_cash:
            return decision._replace(weights=_reduce_churn(decision.weights, mandate))
        return decision
    if (cap := definition.max_turnover) is not None:
        # Holding still could leave the portfolio outside its limits for ever, so head for them.
        mandate = replace(mandate, definition=definition.model_copy(update={"max_turnover": None}))
        if goal := _optimum(mandate, objective):
            trades = goal.weights - held
            note = f"max_turnover {cap:g} allows only part of the trades that the constraints need."
            return Decision(
                held + trades * cap / max(np.abs(trades).sum(), cap, TOLERANCE), (note,)
            )
    names = conflict(mandate, objective, size_range(definition), itemised=3)
    note = f"The holdings are kept, as no weights today meet all of: {names}."
    return Decision(mandate.pinned, (note,))


def _optimum(mandate: Mandate, objective: Objective) -> Decision | None:
    try:
        if mandate.definition.holds_cash:
            return sized(mandate, objective)
        return optimum(mandate, pose(mandate, objective), mandate.held)
    except InfeasibleError:
        return None


def _reduce_churn(best: Vector, mandate: Mandate) -> Vector:
    """Go the fraction clip(forecast gain / cost, 0, 1) of the way to the `best` weights."""
    start, cash, tradable = mandate.pinned, 1.0 - mandate.pinned.sum(), mandate.tradable
    if abs(cash) > TOLERANCE:
        start = start + cash * tradable / tradable.sum()
    trades = best - start
    gain, price = float(mandate.outlook.mean @ trades), float(mandate.policy.costs @ np.abs(trades))
    if gain >= price or price == 0:
        return best
    return start + max(gain, 0.0) / price * trades
