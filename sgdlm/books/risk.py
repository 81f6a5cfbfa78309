"""A valuation's risk in full, with its sources and its change since the close before."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sgdlm.books.attribution import breakdown, market_of
from sgdlm.books.factors import factors_of
from sgdlm.books.history import DatedForecast
from sgdlm.books.results import BookRisk, Figures, Previous, RiskChange
from sgdlm.books.timeline import Timeline, profit_of, relative
from sgdlm.books.valuation import Valuation
from sgdlm.books.warnings import left_out, warnings_of
from sgdlm.errors import InputError
from sgdlm.risk.engine import LEAST_VALUE, BasketRisk
from sgdlm.units import LEVEL


def totals(valuation: Valuation, outlook: DatedForecast, *warnings: str | None) -> dict[str, Any]:
    """The fields of `Totals`."""
    every = [*left_out(valuation.unmodelled), *warnings_of(valuation, outlook)]
    return {
        "as_of": valuation.date,
        "currency": valuation.currency,
        "value": valuation.value,
        "unmodelled": valuation.unmodelled,
        "warnings": [*every, *filter(None, warnings)],
        "periods_per_year": outlook.periods_per_year,
        **valuation.whole,
    }


def risk_of(
    timeline: Timeline,
    valuation: Valuation,
    horizon: int,
    level: float,
    by: str | None,
    published: Figures | None,
    factors: Sequence[str] = (),
) -> BookRisk:
    """The figures that were `published` at the close before spare opening its forecast."""
    outlook = timeline.past.outlook_on(valuation.date, horizon)
    benchmark = timeline.benchmark(valuation, outlook)
    others = {"benchmark": benchmark.weights, "market": market_of(outlook.forecast)}
    steps = [BasketRisk(valuation.legs(outlook), **others)]
    profit = change = previous = None
    # A close before which the book could not be valued is like its first.
    with suppress(InputError):
        night = timeline.overnight(valuation.date, valuation.marks)
        if night and (profit := profit_of(night, valuation)) is not None:
            previous = _previous(night[0], horizon, level, published)
            traded = night[1].account is not valuation.account
            steps[:0] = [BasketRisk(each.legs(outlook)) for each in night[: 1 + traded]]
    BasketRisk.together(steps)
    risk, measures = steps[-1], steps[-1].measures(level)
    if previous and len(steps) > 1:
        # Yesterday's holdings take today's forecast and method, its prices, and then the trades.
        losses = [each.measures(level, measures.losses.method).losses for each in steps[:-1]]
        at_risk = [
            previous.value_at_risk,
            *(each.value_at_risk for each in (*losses, measures.losses)),
        ]
        change = RiskChange(
            forecast=at_risk[1] - at_risk[0],
            prices=at_risk[2] - at_risk[1],
            trades=at_risk[-1] - at_risk[2],
        )
    worthless = benchmark.weights is not None and valuation.value < LEAST_VALUE
    advice = "Beta and tracking error need a positive value. Give the book its cash."
    explained, doubts = (
        factors_of(valuation, outlook, risk, factors, timeline.books) if factors else ({}, [])
    )
    return BookRisk(
        **totals(valuation, outlook, benchmark.warning, advice if worthless else None, *doubts),
        **explained,
        horizon=horizon,
        level=level,
        profit=profit,
        expected_profit=measures.expected_profit,
        **measures.figures,
        benchmark=benchmark.name,
        **relative(risk, valuation.value, outlook),
        **breakdown(valuation, outlook.forecast, risk, measures, by),
        change=change,
        previous=previous,
    )


def _previous(before: Valuation, horizon: int, level: float, published: Figures | None) -> Previous:
    if published and not published.error and (horizon, level) == (1, LEVEL):
        found = dict(published)
    else:
        old = before.account.past.outlook_on(before.date, horizon)
        found = BasketRisk(before.legs(old)).measures(level).figures
    return Previous(**found | {"as_of": before.date, "value": before.value})
