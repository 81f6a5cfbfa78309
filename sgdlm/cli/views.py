"""Forecasts, weights and the stress index as tables for people."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sgdlm.cli.output import print_table, print_warning
from sgdlm.wording import number, period_of

if TYPE_CHECKING:
    import pandas as pd

_STRESS_LINE = "{:10}  {:>6}  {:8}  {:>8}  {:34}  {}"
_SHORT = {"entropy": "ent", "correlation": "corr", "volatility": "vol"}


def print_forecast(table: "pd.DataFrame") -> None:
    horizon, after = table.attrs["horizon"], table.attrs["as_of"]
    unit = period_of(table.attrs["periods_per_year"])
    span = f"the {unit}" if horizon == 1 else f"the {horizon} {unit}s"
    rates = [symbol for symbol, kind in table.attrs["kinds"].items() if kind == "rate"]
    for part, what, (mean, daily, annual, edge) in (
        (table.drop(rates), "log returns", ("+.3%", ".2%", ".1%", "+.2%")),
        (table.loc[rates], "changes, in percentage points,", ("+.4f", ".3f", ".2f", "+.3f")),
    ):
        rows = [
            (
                symbol,
                number(row["mean"], mean),
                number(row["volatility"], daily),
                number(row["annual_volatility"], annual),
                number(row["5%"], edge),
                number(row["95%"], edge),
                row["status"],
            )
            for symbol, row in part.iterrows()
        ]
        if rows:
            headers = "Symbol", "Mean", "Volatility", "Annual", "5% low", "95% high", "Status"
            print_table(headers, rows, title=f"Forecast of {what} for {span} after {after}")
    for warning in table.attrs["warnings"]:
        print_warning(warning)


def print_weights(portfolio: str, table: "pd.DataFrame", periods: int) -> None:
    facts = table.attrs
    ranked = table[table.ne(0).any(axis=1)].sort_values("weight", ascending=False, kind="stable")
    rows = [
        (symbol, f"{weight:.2%}", f"{trade:+.2%}") for symbol, weight, trade in ranked.itertuples()
    ]
    print_table(("Symbol", "Weight", "Trade"), rows, title=f"{portfolio} as of {facts['as_of']}")
    period = period_of(periods).removeprefix("trading ")
    annual = facts["volatility"] * math.sqrt(periods)
    print(
        f"Next {period}: expected return {facts['expected_return']:+.3%}, volatility "
        f"{facts['volatility']:.2%} ({annual:.1%} annual), {facts['risk_level']:.0%} value at risk "
        f"{facts['value_at_risk']:.2%}. Turnover {facts['turnover']:.1%}."
    )
    if (tracking_error := facts.get("tracking_error")) is not None:
        print(f"Its tracking error is {tracking_error:.2%} a year.")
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
        _STRESS_LINE.format(
            "Date", "Stress", "Level", "Entropy", "Components", "Main contributors"
        ),
        flush=True,
    )
    print(_STRESS_LINE.format(*("-" * width for width in (10, 6, 8, 8, 34, 17))), flush=True)
    for point in points:
        print_stress_line(point)


def print_stress_line(point: dict[str, Any]) -> None:
    """The contributors are those of the largest component."""
    parts = point.get("components") or {}
    leading = max(parts, key=lambda name: parts[name], default=None)
    largest = (point["component_contributors"][leading] if leading else point["contributors"])[:3]
    shares = (f"{each['symbol']} {each['share']:.0%}" for each in largest)
    sums = "  ".join(f"{_SHORT.get(name, name)} {part:+.2f}" for name, part in parts.items())
    cells = number(point["stress"], "+.2f"), point["level"] or "-", number(point["entropy"], ".4f")
    print(
        _STRESS_LINE.format(str(point["date"]), *cells, sums, ", ".join(shares)).rstrip(),
        flush=True,
    )
