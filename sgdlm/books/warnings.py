"""The warnings that go with a book's totals: what they leave out, and which prices are old."""

import math
from collections.abc import Mapping

from sgdlm.books.history import DatedForecast
from sgdlm.books.results import Unmodelled
from sgdlm.books.valuation import Valuation
from sgdlm.market.adjustments import is_rescaling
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
    return [*warnings, *on_holdings(valuation)]


def on_holdings(valuation: Valuation, *, rescaled: bool = False) -> list[str]:
    """What puts the holdings themselves in doubt, whatever the day's prices."""
    theirs = (
        f"In {part.name}: {warning}"
        for part, held in valuation.parts
        for warning in on_holdings(held, rescaled=rescaled)
    )
    return [*_on_quantities(valuation, rescaled), *valuation.account.warnings, *theirs]


def _on_quantities(valuation: Valuation, rescaled: bool) -> list[str]:
    """Of shares that no statement or declared split accounts for. A broker may not know them."""
    if (stated := valuation.account.stated) is None:
        return []
    past = valuation.account.past
    actions = past.actions_between(stated.start, valuation.date)
    splits = [each for each in actions if each.ratio != 1 and each.effective > stated.counted]
    doubtful: dict[int, float] = {}
    for split in splits:
        if split.inferred or (rescaled and is_rescaling(split.ratio)):
            doubtful[split.series] = doubtful.get(split.series, 1) * split.ratio
    if not doubtful:
        return []
    net = {line.series: 1.0 for line in stated.lines}
    for split in (each for each in splits if each.series in net):
        net[split.series] *= split.ratio
    remarks = [
        (past.symbols[series], f"{ratio:.6g} for each share")
        for series, ratio in doubtful.items()
        if series in net and not (math.isclose(ratio, 1) or math.isclose(net[series], 1))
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
