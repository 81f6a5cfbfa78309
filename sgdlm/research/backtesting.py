"""What the service would have published for a history of closes, and how it would have done."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from sgdlm.desk import Desk, Report
from sgdlm.errors import InputError
from sgdlm.market import Close, closes_in
from sgdlm.market.predictors import Tables
from sgdlm.market.tape import series_in
from sgdlm.market.universe import Descriptions
from sgdlm.model import Settings, preset
from sgdlm.model.interventions import InterventionOutcome, Interventions
from sgdlm.portfolio import Definition, Views
from sgdlm.portfolio.checks import check_views
from sgdlm.portfolio.dated_views import by_date
from sgdlm.portfolio.definition import named
from sgdlm.portfolio.outlook import assets
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.research.backtest_result import BacktestResult
from sgdlm.research.extras import require
from sgdlm.research.information import Information, outcome_rows
from sgdlm.research.period import first_day
from sgdlm.versions import LATEST

_FIGURES = (
    "net_return",
    "value",
    "turnover",
    "cost",
    "expected_return",
    "volatility",
    "model_volatility",
    "value_at_risk",
    "expected_shortfall",
    "note",
    "tracking_error",
    "active_return",
    "borrow_cost",
)
_OUTCOME = ["date", *(field.name for field in fields(InterventionOutcome))]


class Backtest(BacktestResult):
    """A backtest's tables and summary, which it can also show as a page."""

    def to_html(self) -> str:
        """One page that needs no other file. Needs the `report` extra."""
        require("report")
        from sgdlm.research.backtest_report import backtest_page

        return backtest_page(self)


def backtest(
    prices: pd.DataFrame,
    portfolios: Iterable[str] | Mapping[str, Definition] | None = None,
    *,
    benchmark: str | None = None,
    settings: Settings | None = None,
    calendar: str | None = None,
    start: dt.date | str | None = None,
    progress: Callable[[int, int], None] | None = None,
    adjusted: bool | None = None,
    series: Descriptions | None = None,
    currency: str | None = None,
    views: pd.DataFrame | Mapping[Any, Views] | None = None,
    predictors: Tables | None = None,
    interventions: Interventions | None = None,
) -> Backtest:
    """Trade portfolios through a history of closes, exactly as the service would have.

    Args:
        prices: Closing prices, with a row for each date and a column for each symbol.
        portfolios: The names of rules, or definitions by name. The default is the built-in ones,
            and a built-in one's name stands for it, with its limits.
        benchmark: The symbol that stands for the market, usually an index.
        settings: The model's settings, from `preset`. The default is the latest `default`.
        calendar: The code of an exchange's trading calendar, such as `XNYS`.
        start: The first day that is judged. The default is after 250 returns, or half of them if
            that is fewer. Trading begins at the first close in any case.
        progress: A function that is called with the number of steps done and their total.
        adjusted: Whether the prices hide no split. The default is what their file told.
        series: Facts about some of the series, such as `{"KO": {"tags": {"sector": "Food"}}}`,
            beside those that the file told.
        currency: The ISO code of the base currency, in which portfolios are optimised and valued.
        views: Expected returns for the mean-variance portfolios: a table from `read_views`, a
            table of dates by symbols, or `Views` by date. Those of a date replace all earlier
            ones, and first shape the trades of the next close on or after that date.
        predictors: By name, a table of dates by symbols, or a Series that all share. A row is what
            was known at that close.
        interventions: By name or in a list, as `read_interventions` gives them. They count as
            known in advance.

    Returns:
        Each portfolio's daily weights, returns, costs and forecast risk, as fractions of its value.
    """
    first = first_day(prices, start)
    if portfolios is not None and not isinstance(portfolios, Mapping):
        rules = [portfolios] if isinstance(portfolios, str) else portfolios
        parameters = PortfolioParameters.of(settings.version if settings else LATEST)
        portfolios = {rule: named(rule, parameters) for rule in rules}
    information = Information(prices, predictors, interventions)
    (settings,) = information.assigned({"the model": settings or preset()}).values()
    desk = Desk(
        prices.columns,
        benchmark=benchmark,
        settings=settings,
        calendar=calendar,
        portfolios=portfolios,
        series=series_in(prices, series),
        currency=currency,
    )
    if not desk.definitions:
        raise InputError("There is nothing to test. Name a portfolio.")

    def watch(row: int, _: Report) -> None:
        if progress:
            progress(row + 1, len(prices))

    dated = {} if views is None else by_date(views)
    return run_desk(desk, prices, first, watch, adjusted, dated, information)


def run_desk(
    desk: Desk,
    prices: pd.DataFrame,
    start: dt.date,
    watch: Callable[[int, Report], object],
    adjusted: bool | None = None,
    views: Mapping[pd.Timestamp, Views] | None = None,
    information: Information | None = None,
) -> Backtest:
    """Step a new desk through `prices`, showing `watch` each row's number and report."""
    dates, benchmark = pd.DatetimeIndex(prices.index), desk.model.benchmark
    weights = {name: np.empty(prices.shape) for name in desk.definitions}
    figures: dict[str, list[list[object]]] = {name: [] for name in weights}
    benchmark_growth = np.ones(len(dates))
    warnings: list[str] = []
    outcomes: list[dict[str, Any]] = []
    closes = closes_in(prices, adjusted=adjusted)
    if information:
        warnings += information.warnings
        closes = information.joined(closes, desk.model.settings)
        desk.set_interventions(information.interventions)
    for row, report in enumerate(_reports(desk, closes, views or {})):
        if report.day and report.date >= start:
            outcomes += outcome_rows(report.date, report.day)
        for name, allocation in report.allocations.items():
            weights[name][row] = allocation.weights
            figures[name].append([getattr(allocation, figure) for figure in _FIGURES])
        if report.move and benchmark is not None:
            growth = assets(desk.universe, desk.currency).in_base(report.move.growth)
            benchmark_growth[row] = growth[desk.universe.positions[benchmark]]
        warnings += report.warnings
        watch(row, report)
    held = pd.Series(np.log(benchmark_growth), dates, name=benchmark)
    numbers = {figure: float for figure in _FIGURES if figure != "note"}
    return Backtest(
        start=start,
        definitions=desk.definitions,
        weights={
            name: pd.DataFrame(table, dates, prices.columns) for name, table in weights.items()
        },
        daily={
            name: pd.DataFrame(rows, dates, list(_FIGURES)).astype(numbers)
            for name, rows in figures.items()
        },
        benchmark=None if benchmark is None else held,
        warnings=tuple(warnings),
        periods_per_year=desk.periods_per_year,
        notes=(*information.warnings, *information.notes) if information else (),
        interventions=pd.DataFrame(outcomes, columns=_OUTCOME).astype({"date": "datetime64[s]"}),
    )


def _reports(
    desk: Desk, closes: Iterator[Close], views: Mapping[pd.Timestamp, Views]
) -> Iterator[Report]:
    """Each close's report, with the views that were known by then."""
    waiting, takers = deque(views.items()), _takers(desk, views)
    for is_due, days in groupby(closes, lambda close: _is_due(waiting, close)):
        if not is_due:
            yield from desk.run(days)
            continue
        for close in days:
            report = desk.step(close)
            while _is_due(waiting, close):
                known = waiting.popleft()[1]
                for name in takers:
                    desk.set_views(name, known)
            yield desk.report() or report


def _is_due(waiting: deque[tuple[pd.Timestamp, Views]], close: Close) -> bool:
    return bool(waiting) and waiting[0][0] <= pd.Timestamp(close.date)


def _takers(desk: Desk, views: Mapping[pd.Timestamp, Views]) -> list[str]:
    """The portfolios that take the views, which are all checked before the long work."""
    if not views:
        return []
    names = [name for name, each in desk.definitions.items() if each.rule == "mean-variance"]
    if not names:
        raise InputError("No portfolio takes these views. Add one with the rule mean-variance.")
    for date, each in views.items():
        try:
            check_views(each, desk.definitions[names[0]], desk.universe)
        except InputError as error:
            raise InputError(f"The views of {date:%Y-%m-%d} are refused. {error}") from None
    return names
