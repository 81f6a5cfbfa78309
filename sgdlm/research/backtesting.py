"""What the service would have published for a history of closes, and how it would have done."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from sgdlm.desk import Desk, Report
from sgdlm.errors import InputError
from sgdlm.market import closes_in
from sgdlm.model import Settings
from sgdlm.portfolio import Definition
from sgdlm.portfolio.definition import named
from sgdlm.research.backtest_result import BacktestResult
from sgdlm.research.extras import require
from sgdlm.research.period import first_day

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
)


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
) -> Backtest:
    """Trade portfolios through a history of closes, exactly as the service would have.

    Args:
        prices: Closing prices, with a row for each date and a column for each symbol.
        portfolios: The names of rules, or definitions by name. The default is the built-in ones.
        benchmark: The symbol that stands for the market, usually an index.
        settings: The model's settings, from `preset`. The default is the latest `default`.
        calendar: The code of an exchange's trading calendar, such as `XNYS`.
        start: The first day that is judged. The default is after 250 returns, or half of them if
            that is fewer. Trading begins at the first close in any case.
        progress: A function that is called with the number of steps done and their total.

    Returns:
        Each portfolio's daily weights, returns, costs and forecast risk, as fractions of its value.
    """
    first = first_day(prices, start)
    if portfolios is not None and not isinstance(portfolios, Mapping):
        rules = [portfolios] if isinstance(portfolios, str) else portfolios
        portfolios = {rule: named(rule) for rule in rules}
    desk = Desk(
        prices.columns,
        benchmark=benchmark,
        settings=settings,
        calendar=calendar,
        portfolios=portfolios,
    )
    if not desk.definitions:
        raise InputError("There is nothing to test. Name a portfolio.")
    return run_desk(desk, prices, first, lambda row, _: progress and progress(row + 1, len(prices)))


def run_desk(
    desk: Desk, prices: pd.DataFrame, start: dt.date, watch: Callable[[int, Report], object]
) -> Backtest:
    """Step a new desk through `prices`, showing `watch` each row's number and report."""
    dates, benchmark = pd.DatetimeIndex(prices.index), desk.model.benchmark
    weights = {name: np.empty(prices.shape) for name in desk.definitions}
    figures: dict[str, list[list[object]]] = {name: [] for name in weights}
    benchmark_growth = np.ones(len(dates))
    warnings: list[str] = []
    for row, close in enumerate(closes_in(prices)):
        report = desk.step(close)
        for name, allocation in report.allocations.items():
            weights[name][row] = allocation.weights
            figures[name].append([getattr(allocation, figure) for figure in _FIGURES])
        if report.move and benchmark is not None:
            benchmark_growth[row] = report.move.growth[desk.symbols.index(benchmark)]
        warnings += report.warnings
        watch(row, report)
    held = pd.Series(np.log(benchmark_growth), dates, name=benchmark)
    return Backtest(
        start=start,
        definitions=desk.definitions,
        weights={
            name: pd.DataFrame(table, dates, prices.columns) for name, table in weights.items()
        },
        daily={name: pd.DataFrame(rows, dates, list(_FIGURES)) for name, rows in figures.items()},
        benchmark=None if benchmark is None else held,
        warnings=tuple(warnings),
    )
