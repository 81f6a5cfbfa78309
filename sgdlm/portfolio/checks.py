"""Refusing definitions and holdings that make no sense for a model."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from sgdlm.errors import InputError
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.feasibility import conflict, is_feasible
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.programme import Programme, pose
from sgdlm.wording import listed

_LARGEST_HOLDING = 10


def check_definition(definition: Definition, symbols: Sequence[str], benchmark: str | None) -> None:
    """Refuse a definition that could be met on no day, whatever the forecast."""
    if definition.neutral and benchmark is None:
        raise InputError("A neutral portfolio needs a benchmark, and this model has none.")
    if definition.equal_weight and (definition.cost_aversion or definition.churn_reduction):
        raise InputError(
            "Equal weights have no risk to set against costs, so they take neither cost_aversion "
            "nor churn_reduction. Use max_turnover to trade less."
        )
    if definition.churn_reduction and definition.limits_weights:
        raise InputError(
            "churn_reduction stops short of the optimum, so it cannot keep limits on weights, "
            "groups or leverage. Use the rule min-variance, whose cost_aversion keeps them."
        )
    mentioned = {*definition.bounds, *(s for g in definition.groups.values() for s in g.symbols)}
    _check_holdable(mentioned, symbols, benchmark)

    size = len(symbols)
    tradable, cash = np.array([symbol != benchmark for symbol in symbols]), np.zeros(size)
    any_day = Outlook(symbols, None, cash, np.broadcast_to(1.0, (size, size)), tradable, ~tradable)
    lasting = definition.model_copy(update={"neutral": False, "target_return": None})

    def posed(candidate: Definition) -> Programme:
        return pose(candidate, any_day, cash, cash)

    if definition.limits_weights and not is_feasible(posed(lasting)):
        raise InputError(
            f"No portfolio of these {tradable.sum()} series can meet all of: "
            f"{conflict(lasting, posed, itemised=50)}. Loosen or drop one of these constraints."
        )


def check_holdings(
    weights: Mapping[str, float], symbols: Sequence[str], benchmark: str | None
) -> None:
    """Refuse holdings that are not fractions of a portfolio of these symbols."""
    for symbol, weight in weights.items():
        if not (isinstance(weight, Real) and abs(weight) <= _LARGEST_HOLDING):
            raise InputError(
                f"The holding of {symbol} is {weight!r}. Give a fraction of the portfolio's "
                "value, such as 0.05 for 5%."
            )
    if abs(total := sum(weights.values())) > _LARGEST_HOLDING:
        raise InputError(
            f"The holdings sum to {total:g} times the portfolio's value. Give fractions, not "
            "percentages or amounts."
        )
    _check_holdable({symbol for symbol, weight in weights.items() if weight}, symbols, benchmark)


def _check_holdable(mentioned: set[str], symbols: Sequence[str], benchmark: str | None) -> None:
    if unknown := mentioned - set(symbols):
        raise InputError(f"The model has no symbol {listed(unknown)}. Correct it, or add it.")
    if benchmark in mentioned:
        raise InputError(f"{benchmark!r} is the benchmark, which no portfolio holds. Leave it out.")
