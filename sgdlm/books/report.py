"""A book's report: one page of HTML, with its charts as SVG and no script."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from sgdlm.books.pages import filled, money
from sgdlm.books.results import (
    BookRecord,
    BookRisk,
    Ladder,
    Limits,
    PositionRisk,
    Profit,
    Replays,
    RestatedDay,
    Totals,
)
from sgdlm.wording import GREEKS, METHODS, move_of, share_left_out, tenor_of

Answer = TypeVar("Answer", BookRecord, Limits, Profit)

_WIDTH, _HEIGHT = 640, 130


class Contents(NamedTuple):
    name: str
    risk: BookRisk
    record: BookRecord
    replays: Replays
    ladder: Ladder | None = None
    """Only of a book that holds contracts."""
    limits: Limits | None = None
    month: Profit | None = None
    """The profit of the close's calendar month."""


def beside(risk: BookRisk, other: Answer) -> Answer:
    """Without the warnings that the `risk` has given already."""
    own = [each for each in other.warnings if each not in risk.warnings]
    return other.model_copy(update={"warnings": own})


def page(contents: Contents) -> str:
    risk = contents.risk
    return filled(
        "report.html",
        risk.periods_per_year,
        **contents._asdict(),
        positions=_by_risk(risk.positions),
        checks=[
            (None, *each) for each in (contents.limits.limits if contents.limits else {}).items()
        ],
        exposed=sorted(
            ((k, v.currency_exposure) for k, v in risk.currencies.items() if v.currency_exposure),
            key=lambda pair: -abs(pair[1]),
        ),
        look_through=_by_risk(risk.look_through),
        unmodelled=sorted(risk.unmodelled.items(), key=lambda pair: -abs(pair[1].value or 0)),
        crises=sorted(contents.replays.crises.items(), key=lambda pair: pair[1].profit),
        warnings=[each for each in risk.warnings if "`unmodelled`" not in each],
        restated=sorted(contents.record.restated, key=_weight, reverse=True),
        chart=_chart(contents.record),
        curve=contents.ladder and _curve(contents.ladder),
        left_out=share_left_out(risk.model_dump(include=set(Totals.model_fields))),
        greeks=GREEKS,
        tenor=tenor_of,
        method=METHODS[risk.method],
        money=partial(money, risk=risk.volatility),
    )


def _by_risk(positions: Mapping[str, PositionRisk]) -> list[tuple[str, PositionRisk]]:
    return sorted(positions.items(), key=lambda pair: -abs(pair[1].contribution))


def _weight(day: RestatedDay) -> tuple[bool, float]:
    """A breach that has come or gone matters most."""
    gap = abs((day.profit or 0) - (day.published_profit or 0))
    gap += abs((day.value_at_risk or 0) - (day.published_value_at_risk or 0))
    return bool(day.breach) != bool(day.published_breach), gap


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
