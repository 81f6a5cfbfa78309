"""A book's report: one page of HTML, with its chart as SVG and no script."""

import math
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from sgdlm.books.results import BookRecord, BookRisk, Replays, RestatedDay
from sgdlm.wording import METHODS, number, period_of

if TYPE_CHECKING:
    from jinja2 import Template

_WIDTH, _HEIGHT = 640, 130


class Contents(NamedTuple):
    name: str
    risk: BookRisk
    record: BookRecord
    replays: Replays


def page(contents: Contents) -> str:
    risk = contents.risk
    # A small book's risk would round to nothing in whole units.
    decimals = 2 if 0 < risk.volatility < 100 else 0

    def money(amount: float | None, sign: str = "") -> str:
        return number(amount, f"{sign}z,.{decimals}f").replace("-", "−")

    def share(part: float, whole: float, spec: str = "z.1%") -> str:
        return number(part / whole if whole > 0 else None, spec).replace("-", "−")

    return _template().render(
        **contents._asdict(),
        positions=sorted(risk.positions.items(), key=lambda pair: -abs(pair[1].contribution)),
        unmodelled=sorted(risk.unmodelled.items(), key=lambda pair: -abs(pair[1].value or 0)),
        crises=sorted(contents.replays.crises.items(), key=lambda pair: pair[1].profit),
        warnings=[each for each in risk.warnings if "`unmodelled`" not in each],
        restated=sorted(contents.record.restated, key=_weight, reverse=True),
        chart=_chart(contents.record),
        period=period_of(risk.periods_per_year).removeprefix("trading "),
        method=METHODS[risk.method],
        money=money,
        share=share,
        number=number,
    )


def _weight(day: RestatedDay) -> tuple[bool, float]:
    """A breach that has come or gone matters most."""
    gap = abs((day.profit or 0) - (day.published_profit or 0))
    gap += abs((day.value_at_risk or 0) - (day.published_value_at_risk or 0))
    return bool(day.breach) != bool(day.published_breach), gap


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string((files(__package__) / "report.html").read_text("utf-8"))


def _chart(record: BookRecord) -> dict[str, Any] | None:
    """Each day's profit as a bar, above the line of the value at risk."""
    if not (points := record.points):
        return None
    top = max(0, *(point.profit for point in points))
    bottom = min(0, *(min(point.profit, -point.value_at_risk) for point in points))
    span, step = (top - bottom) or 1, _WIDTH / len(points)

    def y(amount: float) -> float:
        return round((top - amount) / span * _HEIGHT, 1)

    unit = 10.0 ** math.floor(math.log10(span / 2))
    unit *= next(each for each in (1, 2, 5, 10) if span / (unit * each) <= 6)
    ticks = [unit * k for k in range(math.ceil(bottom / unit), math.floor(top / unit) + 1)]
    bars = [
        (round((i + 0.5) * step, 1), y(point.profit), point.breach)
        for i, point in enumerate(points)
    ]
    line = " ".join(
        f"{(i + side) * step:.1f},{y(-point.value_at_risk)}"
        for i, point in enumerate(points)
        for side in (0, 1)
    )
    return {
        "width": _WIDTH,
        "height": _HEIGHT,
        "zero": y(0),
        "bar": round(min(step * 0.7, 12), 2),
        "bars": bars,
        "line": line,
        "ticks": [(y(each), each) for each in ticks],
    }
