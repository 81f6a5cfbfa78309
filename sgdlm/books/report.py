"""A book's report: one page of HTML, with its charts as SVG and no script."""

import math
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

from sgdlm.books.results import BookRecord, BookRisk, Ladder, Replays, RestatedDay, Totals
from sgdlm.wording import GREEKS, METHODS, move_of, number, period_of, share_left_out, tenor_of

if TYPE_CHECKING:
    from jinja2 import Template

_WIDTH, _HEIGHT = 640, 130


class Contents(NamedTuple):
    name: str
    risk: BookRisk
    record: BookRecord
    replays: Replays
    ladder: Ladder | None = None
    """Only of a book that holds contracts."""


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
        curve=contents.ladder and _curve(contents.ladder),
        left_out=share_left_out(risk.model_dump(include=set(Totals.model_fields))),
        greeks=GREEKS,
        tenor=tenor_of,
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
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    loader = FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8"))
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return pages.get_template("report.html")


class _Axis:
    """Amounts from the top of a chart to its bottom. It always has zero."""

    def __init__(self, amounts: Sequence[float]) -> None:
        self._top, self._bottom = max(0, *amounts), min(0, *amounts)
        self._span = (self._top - self._bottom) or 1

    def y(self, amount: float) -> float:
        return round((self._top - amount) / self._span * _HEIGHT, 1)

    @property
    def frame(self) -> dict[str, Any]:
        unit = 10.0 ** math.floor(math.log10(self._span / 2))
        unit *= next(each for each in (1, 2, 5, 10) if self._span / (unit * each) <= 6)
        steps = range(math.ceil(self._bottom / unit), math.floor(self._top / unit) + 1)
        ticks = [(self.y(unit * k), unit * k) for k in steps]
        return {"width": _WIDTH, "height": _HEIGHT, "zero": self.y(0), "ticks": ticks}


def _chart(record: BookRecord) -> dict[str, Any] | None:
    """Each day's profit as a bar, above the line of the value at risk."""
    if not (points := record.points):
        return None
    axis = _Axis([each for p in points for each in (p.profit, min(0, -p.value_at_risk))])
    y, step = axis.y, _WIDTH / len(points)
    bars = [
        (round((i + 0.5) * step, 1), y(point.profit), point.breach)
        for i, point in enumerate(points)
    ]
    line = " ".join(
        f"{(i + side) * step:.1f},{y(-point.value_at_risk)}"
        for i, point in enumerate(points)
        for side in (0, 1)
    )
    return axis.frame | {"bar": round(min(step * 0.7, 12), 2), "bars": bars, "line": line}


def _curve(ladder: Ladder) -> dict[str, Any]:
    """The profit at each move, by full revaluation and along the straight line."""
    rungs = ladder.points
    axis = _Axis([each for rung in rungs for each in (rung.profit, rung.linear_profit)])
    least, most = rungs[0].move, rungs[-1].move
    placed = [(round((rung.move - least) / (most - least) * _WIDTH, 1), rung) for rung in rungs]
    return axis.frame | {
        "full": " ".join(f"{x},{axis.y(rung.profit)}" for x, rung in placed),
        "linear": " ".join(f"{x},{axis.y(rung.linear_profit)}" for x, rung in placed),
        "marks": [
            (x, move_of(rung.move, ladder.unit).replace("-", "−"), rung) for x, rung in placed[::4]
        ],
    }
