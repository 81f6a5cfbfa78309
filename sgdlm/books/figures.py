"""The figures that are published for each book at each close."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from sgdlm.books.history import DatedForecast, Marks
from sgdlm.books.limit_terms import in_force
from sgdlm.books.limits import Checker, continued
from sgdlm.books.results import Figures
from sgdlm.books.timeline import Timeline, relative
from sgdlm.books.valuation import Valuation
from sgdlm.books.warnings import warnings_of
from sgdlm.errors import InputError
from sgdlm.risk.engine import BasketRisk
from sgdlm.units import LEVEL


def figures_of(
    timelines: Mapping[str, Timeline],
    date: dt.date,
    marks: Marks,
    outlook: DatedForecast,
    levels: Sequence[float] = (LEVEL,),
    *,
    with_limits: bool = False,
) -> dict[str, list[Figures]]:
    """Of the books that were held at a close, at each level.

    They lack what compares the day with the one before. One that cannot be valued has an `error`,
    and stops no other.
    """
    found, exposed = {}, {}
    for name, timeline in timelines.items():
        try:
            if held := timeline.under(date, marks, outlook):
                exposed[name] = held
        except (InputError, ArithmeticError) as error:
            found[name] = [Figures(date=date, error=str(error))] * len(levels)
    BasketRisk.together([risk for _, risk, _ in exposed.values()])
    for name, (valuation, risk, profit) in exposed.items():
        common = cache(partial(_at_any_level, valuation, risk, outlook))
        found[name] = []
        for level in levels:
            try:
                figures = Figures(profit=profit, **risk.measures(level).figures, **common())
            except (ValidationError, ArithmeticError, np.linalg.LinAlgError):
                figures = Figures(date=date, error="Its figures are not finite. Check its sizes.")
            found[name].append(figures)
    checker = Checker(outlook)
    for name, (first, *others) in found.items() if with_limits else ():
        if limits := in_force((timeline := timelines[name]).limits, date):
            if first.error:
                checks = {k: checker.unchecked(timeline, v, first.error) for k, v in limits.items()}
            else:
                checks = checker.checks(timeline, exposed[name][0])
            found[name] = [first.model_copy(update={"limits": checks}), *others]
    return found


def _at_any_level(valuation: Valuation, risk: BasketRisk, outlook: DatedForecast) -> dict[str, Any]:
    return {
        "date": valuation.date,
        "currency": valuation.currency,
        "value": valuation.value,
        **relative(risk, valuation.value, outlook),
        "unmodelled": valuation.unmodelled,
        **valuation.whole,
        "warnings": warnings_of(valuation, outlook),
    }


def following(before: Figures | None, today: Figures) -> Figures:
    """A day's figures, with its profit set against the value at risk of the close before."""
    if before and today.limits:
        today = today.model_copy(update={"limits": continued(before.limits, today.limits)})
    if before is None or before.value_at_risk is None or today.profit is None:
        return today
    breach = bool(before.volatility) and today.profit < -before.value_at_risk
    return today.model_copy(
        update={"previous_value_at_risk": before.value_at_risk, "breach": breach}
    )
