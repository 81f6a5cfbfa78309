"""A backtest's summary in words and figures, for the terminal and for the report."""

import pandas as pd

from sgdlm.research.backtest_result import BacktestResult
from sgdlm.units import TRADING_DAYS
from sgdlm.wording import number

_COLUMNS = {
    "Return": ("annual_return", ".1%"),
    "Volatility": ("annual_volatility", ".1%"),
    "Sharpe": ("sharpe", ".2f"),
    "s.e.": ("sharpe_standard_error", ".2f"),
    "Drawdown": ("max_drawdown", ".1%"),
    "Turnover": ("turnover", ".2%"),
    "Risk ratio": ("variance_ratio", ".2f"),
    "Beyond VaR": ("var_breaches", ".1%"),
}
HEADERS = ("Portfolio", *_COLUMNS)
LEGEND = (
    "Return (log), volatility and Sharpe ratio are annual and net of costs. Turnover is a day's\n"
    "buys plus sells. Risk ratio is realised over forecast variance: 1 is right."
)


def period(result: BacktestResult) -> str:
    days = result.judged(next(iter(result.daily))).index
    unit = (
        "days"
        if result.periods_per_year == TRADING_DAYS
        else f"closes at {result.periods_per_year} a year"
    )
    return f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, {len(days):,} {unit}"


def rows(result: BacktestResult) -> list[list[str]]:
    figures = [(str(name), row) for name, row in result.summary().iterrows()]
    if result.benchmark is not None and (held := result.benchmark_performance()):
        figures.append((f"{result.benchmark.name} (held)", pd.Series(held._asdict())))
    return [
        [name, *(number(row.get(key), spec) for key, spec in _COLUMNS.values())]
        for name, row in figures
    ]


def tracking(result: BacktestResult) -> list[str]:
    return [
        f"{name} had a tracking error of {row['tracking_error']:.2%} a year, against a forecast of "
        f"{row['forecast_tracking_error']:.2%}."
        for name, row in result.summary().iterrows()
        if pd.notna(row.get("tracking_error"))
    ]


def notes(result: BacktestResult) -> list[str]:
    """The result's own, and for each portfolio that had notes: how often, and the usual one."""
    said = {name: result.judged(name)["note"].dropna() for name in result.daily}
    return list(result.notes) + [
        f"{name} has a note on {len(each):,} days, such as: {each.mode()[0]}"
        for name, each in said.items()
        if len(each)
    ]
