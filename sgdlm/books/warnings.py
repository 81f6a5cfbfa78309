"""The warnings that go with a book's totals: what they leave out, and which prices are old."""

import math
from collections.abc import Mapping
from fractions import Fraction

from sgdlm.books.history import DatedForecast
from sgdlm.books.results import Unmodelled
from sgdlm.books.valuation import Valuation
from sgdlm.risk.returns import Returns
from sgdlm.risk.warnings import unsure
from sgdlm.wording import remarked


def left_out(unmodelled: Mapping[str, Unmodelled]) -> list[str]:
    """The largest come first."""
    ranked = sorted(unmodelled.items(), key=lambda pair: -abs(pair[1].value or 0))
    names = remarked([(name, _worth(each)) for name, each in ranked])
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
            f"The figures do not include the move of {remarked(held_back)} on {valuation.date}, "
            "which is held back as a possible split or bad print. If it is real, overrule its "
            "anomaly."
        )
    if day:
        warnings += unsure(others, day.forecast.status, Returns.of(day.forecast))
    return [*warnings, *on_quantities(valuation), *valuation.account.warnings]


def on_quantities(valuation: Valuation, *, rescaled: bool = False) -> list[str]:
    """Of shares that no statement or declared split accounts for. A broker may not know them."""
    if (stated := valuation.account.stated) is None:
        return []
    past, held = valuation.account.past, None
    every: dict[int, float] = {}
    unsure: dict[int, float] = {}
    for action in past.actions_between(stated.start, valuation.date):
        if action.ratio == 1 or action.effective <= stated.counted:
            continue
        if action.series in (held := held or {line.series for line in stated.lines}):
            every[action.series] = every.get(action.series, 1) * action.ratio
            # A newer download's adjustment for dividends joins on as a split of an odd ratio.
            is_odd = not math.isclose(Fraction(action.ratio).limit_denominator(50), action.ratio)
            if action.inferred or (rescaled and is_odd):
                unsure[action.series] = unsure.get(action.series, 1) * action.ratio
    remarks = [
        (past.symbols[series], f"{ratio:.6g} for each share")
        for series, ratio in unsure.items()
        if not (math.isclose(ratio, 1) or math.isclose(every[series], 1))
    ]
    cause = "a split that was only inferred from the prices" + ", or a rescaling of them" * rescaled
    return [
        f"The quantity of {remarked(remarks)} rests on {cause}. If there was no split, overrule "
        "its anomaly. To confirm the quantity, state the holdings again."
    ] * bool(remarks)


def _worth(holding: Unmodelled) -> str:
    if holding.value is None:
        return "value unknown"
    return f"{holding.value:,.2f} {holding.currency or ''}".strip()
