"""Forecasts, weights and the stress index as tables for people."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sgdlm.cli.output import print_table, print_warning
from sgdlm.units import TRADING_DAYS
from sgdlm.wording import number

if TYPE_CHECKING:
    import pandas as pd

_STRESS_LINE = "{:10}  {:>6}  {:8}  {:>8}  {}"


def print_forecast(table: "pd.DataFrame") -> None:
    horizon, after = table.attrs["horizon"], table.attrs["as_of"]
    span = "the trading day" if horizon == 1 else f"the {horizon} trading days"
    rows = [
        (
            symbol,
            number(row["mean"], "+.3%"),
            number(row["volatility"], ".2%"),
            number(row["volatility"] * math.sqrt(TRADING_DAYS / horizon), ".1%"),
            number(row["5%"], "+.2%"),
            number(row["95%"], "+.2%"),
            row["status"],
        )
        for symbol, row in table.iterrows()
    ]
    headers = "Symbol", "Mean", "Volatility", "Annual", "5% low", "95% high", "Status"
    print_table(headers, rows, title=f"Forecast of log returns for {span} after {after}")
    for warning in table.attrs["warnings"]:
        print_warning(warning)


def print_weights(portfolio: str, table: "pd.DataFrame") -> None:
    facts = table.attrs
    ranked = table[table.ne(0).any(axis=1)].sort_values("weight", ascending=False, kind="stable")
    rows = [
        (symbol, f"{weight:.2%}", f"{trade:+.2%}") for symbol, weight, trade in ranked.itertuples()
    ]
    print_table(("Symbol", "Weight", "Trade"), rows, title=f"{portfolio} as of {facts['as_of']}")
    annual = facts["volatility"] * math.sqrt(TRADING_DAYS)
    print(
        f"Next day: expected return {facts['expected_return']:+.3%}, volatility "
        f"{facts['volatility']:.2%} ({annual:.1%} annual), {facts['risk_level']:.0%} value at risk "
        f"{facts['value_at_risk']:.2%}. Turnover {facts['turnover']:.1%}."
    )
    if facts["note"]:
        print_warning(facts["note"])


def stress_points(history: "pd.DataFrame") -> list[dict[str, Any]]:
    """The rows in the form that the stream gives them."""
    rows = history.astype(object).where(history.notna(), None).to_dict("records")
    return [
        {"date": day.date()} | {str(name): value for name, value in row.items()}
        for day, row in zip(history.index, rows, strict=True)
    ]


def print_stress(points: Iterable[dict[str, Any]]) -> None:
    """The columns have fixed widths, so that days which come later line up."""
    print(
        _STRESS_LINE.format("Date", "Stress", "Level", "Entropy", "Main contributors"), flush=True
    )
    print(_STRESS_LINE.format(*("-" * width for width in (10, 6, 8, 8, 17))), flush=True)
    for point in points:
        print_stress_line(point)


def print_stress_line(point: dict[str, Any]) -> None:
    shares = (f"{each['symbol']} {each['share']:.0%}" for each in point["contributors"][:3])
    cells = number(point["stress"], "+.2f"), point["level"] or "-", number(point["entropy"], ".4f")
    print(_STRESS_LINE.format(str(point["date"]), *cells, ", ".join(shares)).rstrip(), flush=True)
