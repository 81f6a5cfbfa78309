"""A valuation's risk in full, with its sources and its change since the close before."""

from contextlib import suppress
from typing import Any

from sgdlm.books.attribution import breakdown
from sgdlm.books.exposure import Exposure
from sgdlm.books.history import DatedForecast
from sgdlm.books.results import BookRisk, Figures, Previous, RiskChange
from sgdlm.books.timeline import LEVEL, Timeline, profit_of
from sgdlm.books.valuation import Valuation
from sgdlm.books.warnings import left_out, warnings_of
from sgdlm.errors import InputError
from sgdlm.risk.measures import Measures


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
    }


def risk_of(
    timeline: Timeline,
    valuation: Valuation,
    horizon: int,
    level: float,
    by: str | None,
    published: Figures | None = None,
) -> BookRisk:
    """The figures that were `published` at the close before spare opening its forecast."""
    outlook = timeline.past.outlook_on(valuation.date, horizon)
    benchmark = timeline.benchmark(valuation, outlook)
    exposure = Exposure(valuation, outlook, benchmark.weights)
    profit = change = previous = None
    # A close before which the book could not be valued is like its first.
    with suppress(InputError):
        night = timeline.overnight(valuation.date, valuation.marks)
        if night and (profit := profit_of(night, valuation)) is not None:
            previous = _previous(night[0], horizon, level, published)
            change = _change(previous, *night, exposure, level)
    measures, relative = exposure.measures(level), exposure.relative()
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


def _previous(before: Valuation, horizon: int, level: float, published: Figures | None) -> Previous:
    # A split that was recognised only later changes what the book held then.
    found: Figures | Measures
    if published and published.value == before.value and (horizon, level) == (1, LEVEL):
        found = published
    else:
        old = before.account.past.outlook_on(before.date, horizon)
        found = Exposure(before, old).measures(level)
    return Previous(
        as_of=before.date,
        value=before.value,
        volatility=found.volatility,
        value_at_risk=found.value_at_risk,
    )


def _change(
    previous: Previous, before: Valuation, drifted: Valuation, today: Exposure, level: float
) -> RiskChange:
    """Yesterday's holdings take today's forecast, then today's prices, and then the trades."""
    traded = drifted.account is not today.valuation.account
    steps = [Exposure(each, today.outlook) for each in [before, drifted][: 1 + traded]] + [today]
    Exposure.together(steps)
    at_risk = [each.measures(level).value_at_risk for each in steps]
    return RiskChange(
        trades=at_risk[-1] - at_risk[1],
        prices=at_risk[1] - at_risk[0],
        forecast=at_risk[0] - previous.value_at_risk,
    )
