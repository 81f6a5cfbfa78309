"""What subscribers are told."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from sgdlm.desk import Report
from sgdlm.service.documents import Forecasts, series_of, weights_of
from sgdlm.service.store.events import Message
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown


def stress(model: ModelRow, points: Iterable[dict[str, Any] | None]) -> list[Message]:
    return [("stress", {"revision": model.last_revision, **point}) for point in points if point]


def forecast(model: ModelRow, report: Report) -> Message:
    document = Forecasts(
        as_of=report.date,
        revision=model.last_revision,
        next_date=report.next_date,
        horizon=1,
        periods_per_year=report.periods_per_year,
        series=series_of(report.forecast, report.series_periods),
        warnings=list(report.warnings),
    )
    return "forecast", {"date": report.date.isoformat(), **document.model_dump(mode="json")}


def weights(model: ModelRow, report: Report) -> Message:
    date, revision = report.date, model.last_revision
    portfolios = {
        name: weights_of(allocation, report.forecast, date, revision).model_dump(mode="json")
        for name, allocation in report.allocations.items()
    }
    dates = dict.fromkeys(["date", "as_of"], date.isoformat())
    return "weights", {**dates, "revision": revision, "portfolios": portfolios}


def revision(model: ModelRow, changed_from: dt.date, as_of: dt.date) -> Message:
    """All that was said of `changed_from` and later is replaced by the messages that follow."""
    head = shown(as_of) and as_of.isoformat()
    return "revision", {
        "date": changed_from.isoformat(),
        "revision": model.last_revision,
        "as_of": head,
    }
