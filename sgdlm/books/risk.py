"""A valuation's risk in full, with its sources and its change since the close before."""

from contextlib import suppress
from typing import Any

from sgdlm.books.attribution import breakdown
from sgdlm.books.doubts import doubts, left_out
from sgdlm.books.exposure import Exposure
from sgdlm.books.history import Outlook
from sgdlm.books.results import BookRisk, Change, Previous
from sgdlm.books.timeline import Timeline, profit_of
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError


def totals(valuation: Valuation, outlook: Outlook, *warnings: str | None) -> dict[str, Any]:
    """The fields of `Totals`."""
    every = [
        *left_out(valuation.unmodelled),
        *doubts(valuation, outlook),
        *valuation.account.warnings,
    ]
    return {
        "as_of": valuation.date,
        "currency": valuation.currency,
        "value": valuation.value,
        "unmodelled": valuation.unmodelled,
        "warnings": [*every, *filter(None, warnings)],
        "periods_per_year": outlook.periods_per_year,
    }


def over(outlook: Outlook, horizon: int) -> Outlook:
    return outlook._replace(forecast=outlook.forecast.over(horizon))


def risk_of(
    timeline: Timeline, valuation: Valuation, horizon: int, level: float, by: str | None
) -> BookRisk:
    outlook = over(timeline.past.outlook_on(valuation.date), horizon)
    benchmark = timeline.benchmark(valuation, outlook)
    exposure = Exposure(valuation, outlook, benchmark.weights)
    measures, relative = exposure.measures(level), exposure.relative()
    profit = change = previous = None
    # A close before which the book could not be valued is like its first.
    with suppress(InputError):
        night = timeline.overnight(valuation.date, valuation.marks)
        if night and (profit := profit_of(night, valuation)) is not None:
            change, previous = _change(*night, outlook, level, measures.value_at_risk)
    worthless = benchmark.weights is not None and valuation.value <= 0
    advice = "Beta and tracking error need a positive value. Give the book its cash."
    return BookRisk(
        **totals(valuation, outlook, benchmark.warning, advice if worthless else None),
        horizon=horizon,
        level=level,
        profit=profit,
        expected_profit=measures.expected_profit,
        volatility=measures.volatility,
        value_at_risk=measures.value_at_risk,
        expected_shortfall=measures.expected_shortfall,
        benchmark=benchmark.name,
        **relative._asdict(),
        **breakdown(exposure, measures, by),
        change=change,
        previous=previous,
    )


def _change(
    before: Valuation, drifted: Valuation, outlook: Outlook, level: float, value_at_risk: float
) -> tuple[Change, Previous]:
    """Yesterday's holdings take today's prices, then today's forecast, and then the trades."""
    old = over(before.account.past.outlook_on(before.date), outlook.forecast.horizon)
    steps = (before, old), (drifted, old), (drifted, outlook)
    start, priced, forecast = (Exposure(*step).measures(level) for step in steps)
    change = Change(
        trades=value_at_risk - forecast.value_at_risk,
        prices=priced.value_at_risk - start.value_at_risk,
        forecast=forecast.value_at_risk - priced.value_at_risk,
    )
    return change, Previous(
        as_of=before.date,
        value=before.value,
        volatility=start.volatility,
        value_at_risk=start.value_at_risk,
    )
