"""Forecasts, weights and the stress index as tables for people."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sgdlm.cli.output import print_note, print_table, print_warning, print_warnings
from sgdlm.wording import METHODS, number, period_of

if TYPE_CHECKING:
    import pandas as pd

_STRESS_LINE = "{:10}  {:>6}  {:8}  {:>8}  {:34}  {}"
_SHORT = {"entropy": "ent", "correlation": "corr", "volatility": "vol"}


def print_forecast(forecast: dict[str, Any]) -> None:
    horizon, after = forecast["horizon"], forecast["as_of"]
    unit = period_of(forecast["periods_per_year"])
    span = f"the {unit}" if horizon == 1 else f"the {horizon} {unit}s"
    for is_rate, what, (mean, daily, annual, edge) in (
        (False, "log returns", ("+.3%", ".2%", ".1%", "+.2%")),
        (True, "changes, in percentage points,", ("+.4f", ".3f", ".2f", "+.3f")),
    ):
        rows = [
            (
                symbol,
                number(row["mean"], mean),
                number(row["volatility"], daily),
                number(row["annual_volatility"], annual),
                *(number(row["quantiles"][level], edge) for level in ("0.05", "0.95")),
                row["status"],
            )
            for symbol, row in forecast["series"].items()
            if (row["kind"] == "rate") == is_rate
        ]
        if rows:
            headers = "Symbol", "Mean", "Volatility", "Annual", "5% low", "95% high", "Status"
            print_table(headers, rows, title=f"Forecast of {what} for {span} after {after}")
    print_warnings(forecast["warnings"])


def print_paths(answer: dict[str, Any], periods: int) -> None:
    import numpy as np

    sums, unit = answer["paths"].cumsum(axis=1), period_of(periods)
    ends = np.quantile(sums[:, -1], [0.05, 0.5, 0.95], axis=0)
    lows = np.quantile(sums.min(axis=1), 0.05, axis=0)
    span = f"the {unit}" if answer["horizon"] == 1 else f"the {answer['horizon']} {unit}s"
    for is_rate, what, spec in (
        (False, "log returns", "+.2%"),
        (True, "changes, in percentage points,", "+.3f"),
    ):
        rows = [
            (symbol, *(number(figure, spec) for figure in figures))
            for symbol, *figures in zip(answer["symbols"], *ends, lows, strict=True)
            if (answer["kinds"].get(symbol) == "rate") == is_rate
        ]
        if rows:
            headers = "Symbol", "5% low", "Median", "95% high", "5% low on the way"
            print_table(headers, rows, title=f"Simulated {what} for {span} after {answer['as_of']}")
    print(f"Draws: {len(sums):,}. Seed: {answer['seed']}.")
    print_note("These figures vary with the seed. Add --csv or --json to get the paths themselves.")


def print_risk(risk: dict[str, Any]) -> None:
    """In the unit of the weights, which may be fractions or money."""
    spec = "z,.2f" if abs(risk["value_at_risk"]) >= 10 else "z.5f"
    totals = "volatility", "value_at_risk", "expected_shortfall"
    columns = [risk[name] for name in risk if name.endswith("contributions")]
    rows = [[symbol, *(number(each[symbol], spec) for each in columns)] for symbol in columns[0]]
    rows.append(["Total", *(number(risk[name], spec) for name in totals)])
    title = "Risk at {level:.2%} for a horizon of {horizon}, as of {as_of}".format(**risk)
    print_table(("Holding", "Volatility", "Value at risk", "Expected shortfall"), rows, title=title)
    print(f"The expected gain is {risk['expected_return']:+{spec}}. {METHODS[risk['method']]}")
    print_warnings(risk["warnings"])


def print_scenario(scenario: dict[str, Any]) -> None:
    rows = [
        (k, f"{v['mean']:+z.4f}", f"{v['volatility']:.4f}") for k, v in scenario["series"].items()
    ]
    title = "Log returns, or a rate's percentage points, given the shocks"
    print_table(("Symbol", "Mean", "Volatility"), rows, title=title)
    if scenario["risk"]:
        print()
        print_risk(scenario | scenario["risk"])
    print_warnings(scenario["warnings"])


def print_weights(portfolio: str, table: "pd.DataFrame", periods: int) -> None:
    facts = table.attrs
    ranked = table[table.ne(0).any(axis=1)].sort_values("weight", ascending=False, kind="stable")
    rows = [
        (symbol, f"{weight:.2%}", f"{trade:+.2%}") for symbol, weight, trade in ranked.itertuples()
    ]
    print_table(("Symbol", "Weight", "Trade"), rows, title=f"{portfolio} as of {facts['as_of']}")
    if groups := facts.get("groups"):
        print_table(("Group", "Weight", "Least", "Most"), map(_group_row, groups))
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


def _group_row(total: dict[str, Any]) -> tuple[str, ...]:
    name = f"{total['tag']}: {total['value'] or 'none'}" if total["tag"] else total["group"]
    return name, *(number(total[key], ".2%") for key in ("weight", "min_weight", "max_weight"))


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
