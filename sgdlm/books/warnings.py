"""The warnings that go with a book's totals: what they leave out, and which prices are old."""

import math
from collections.abc import Mapping, Sequence

from sgdlm.books.history import DatedForecast
from sgdlm.books.results import Unmodelled
from sgdlm.books.valuation import Valuation
from sgdlm.risk.returns import Returns
from sgdlm.risk.warnings import unsure
from sgdlm.wording import listed

_MOST_NAMED = 8


def left_out(unmodelled: Mapping[str, Unmodelled]) -> list[str]:
    """The largest come first."""
    ranked = sorted(unmodelled.items(), key=lambda pair: -abs(pair[1].value or 0))
    names = _remarked([(name, _worth(each)) for name, each in ranked])
    return [f"The figures leave out {names}: see `unmodelled`."] if ranked else []


def warnings_of(valuation: Valuation, day: DatedForecast | None = None) -> list[str]:
    """Of the stated holdings and their prices, and with a `day` of their forecasts."""
    marks, past, warnings = valuation.marks, valuation.account.past, list[str]()
    held_back, others = [], {}
    for series in valuation.drivers:
        if (change := marks.held_back.get(marks.places[series])) is not None:
            rate = past.facts(series).kind == "rate"
            move = f"{change:+.2f} points" if rate else f"{math.expm1(min(change, 50)):+,.1%}"
            held_back.append((past.symbols[series], move))
        elif day and series in day.places:
            others[day.places[series]] = past.symbols[series]
    if held_back:
        warnings.append(
            f"The figures do not include the move of {_remarked(held_back)} on {valuation.date}, "
            "which is held back as a possible split or bad print. If it is real, overrule its "
            "anomaly."
        )
    if day:
        warnings += unsure(others, day.forecast.status, Returns.of(day.forecast))
    return [*warnings, *valuation.account.warnings]


def _worth(holding: Unmodelled) -> str:
    if holding.value is None:
        return "value unknown"
    return f"{holding.value:,.2f} {holding.currency or ''}".strip()


def _remarked(remarks: Sequence[tuple[str, str]]) -> str:
    shown = ", ".join(f"{listed([name])} ({remark})" for name, remark in remarks[:_MOST_NAMED])
    more = len(remarks[_MOST_NAMED:])
    return f"{shown} and {more} more" if more else shown
