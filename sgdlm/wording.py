"""Names and numbers as messages, tables and exported files show them."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

METHODS = {
    "analytic": "Value at risk and expected shortfall are analytic.",
    "simulation": "Value at risk and expected shortfall are simulated, with full revaluation.",
}
GREEKS = {
    "delta": "money in the underlying",
    "gamma": "delta added by a rise of 1%",
    "vega": "profit on a point of volatility",
    "theta": "profit in a calendar day",
    "dv01": "loss on a rise of one basis point",
}
_LONGEST = 60
_PERIODS = {52: "week", 26: "fortnight", 12: "month", 4: "quarter", 2: "half-year", 1: "year"}


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "...")


def listed(names: Iterable[object], joint: str = "and", most: int = 8) -> str:
    """Such as "A, B and C", cut short where there are many. A set is sorted."""
    every = sorted(names, key=str) if isinstance(names, Set) else list(names)
    shown = [_legible(name) for name in every[:most]]
    if len(every) > most:
        shown.append(f"{len(every) - most} more")
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def remarked(remarks: Sequence[tuple[str, str]], most: int = 8) -> str:
    """Such as "A (+5%), B (-2%) and 3 more"."""
    shown = ", ".join(f"{_legible(name)} ({remark})" for name, remark in remarks[:most])
    return f"{shown} and {len(remarks) - most} more" if len(remarks) > most else shown


def _legible(name: object) -> str:
    if not isinstance(name, str):
        return repr(name)
    plain = 0 < len(name) <= _LONGEST and name.isprintable() and " " not in name
    return name if plain else quoted(str(name))


def number(value: float | None, spec: str = ".2f") -> str:
    """A number for a table, such as `number(0.031, ".1%")`; a dash where there is none."""
    return "-" if value is None or math.isnan(value) else format(value, spec)


def period_of(periods_per_year: int) -> str:
    """The time from one close to the next, such as "week"."""
    return _PERIODS.get(periods_per_year, "trading day")


def move_of(move: float, unit: str) -> str:
    """A simple return in `%`, or percentage points in `bp`, such as "-2.5%" or "+100bp"."""
    return f"{100 * move:+.4g}{unit}" if move else "0"


def tenor_of(years: float | None) -> str:
    """Such as "3 months" or "10 years"."""
    if years is None:
        return "-"
    count, unit = (years, "year") if years >= 1 else (round(12 * years, 1), "month")
    return f"{count:.4g} {unit}{'s' * (count != 1)}"


def share_left_out(totals: Mapping[str, Any]) -> str:
    """What a book's ratios lack, such as "40.0% of the net asset value". Blank for nothing."""
    apart, share = totals["unmodelled"].values(), totals.get("unmodelled_share")
    if not (apart and share):
        return counted(len(apart), "position") if apart else ""
    unknown = sum(each["value"] is None or each["currency"] != totals["currency"] for each in apart)
    size = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    more = f" and {counted(unknown, 'position')} of unknown value" if unknown else ""
    return f"{size} of the net asset value{more}"


def limit_figure(value: float | None, unit: str) -> str:
    """A limit's value or bound, such as "12.5%" or "1.80x"."""
    return (
        number(value, "z.2%") if unit == "%" else number(value, "z.2f") + "x" * (value is not None)
    )


def standing(check: Mapping[str, Any]) -> str:
    """Such as "Weight of each sector is 31.00% (Energy), above its max of 25.00%"."""
    if (value := check["value"]) is None:
        return f"{check['description']} is unchecked. {check['reason'].removesuffix('.')}"
    bounds = {
        k: limit_figure(check[k], check["unit"]) for k in ("min", "max") if check[k] is not None
    }
    side = "within"
    if check["state"] == "breached":
        side, passed = (
            ("above", "max") if "max" in bounds and value > check["max"] else ("below", "min")
        )
        bounds = {passed: bounds[passed]}
    is_named = not check["group"] or check["description"].endswith(f" of {check['group']}")
    found = limit_figure(value, check["unit"]) + ("" if is_named else f" ({check['group']})")
    told = " and ".join(f"{name} of {bound}" for name, bound in bounds.items())
    return f"{check['description']} is {found}, {side} its {told}"


def inert(symbol: str) -> str:
    """A symbol for a CSV file, which a spreadsheet will not run as a formula."""
    return f"'{symbol}" if symbol.startswith(("=", "+", "-", "@")) else symbol


def counted(count: int, noun: str) -> str:
    """Such as "1 day" or "1,200 days"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
