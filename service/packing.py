"""A day's `Report` as a row of the table `results`, and its parts back again."""

from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import Row

from sgdlm.archive import pack, unpack
from sgdlm.desk import Report
from sgdlm.model.forecast import margins_of, shocks_of
from sgdlm.model.tails import Margins, StudentTails
from sgdlm.model.tails.margins import LearnedMargins
from sgdlm.model.tails.states import one_day
from sgdlm.portfolio import Allocation
from sgdlm.service.documents import PortfolioFigures, StressPoint
from sgdlm.service.store.position import LogPosition


def result_row(position: LogPosition, report: Report, *, closed: bool) -> dict[str, Any]:
    """`closed` tells the report of a close from that of a change made after it."""
    day = report.day if closed else None
    allocations, own = report.allocations.items(), report.series_periods
    packed = {name: np.frombuffer(each.to_bytes(), np.uint8) for name, each in allocations}
    return {
        "date": position.date,
        "change": position.change,
        "next_date": report.next_date,
        "stress": day and StressPoint.of(position.date, day).model_dump(mode="json"),
        "warnings": list(report.warnings),
        "performance": {name: PortfolioFigures.of(each).model_dump() for name, each in allocations},
        "calibration": from_json(to_json(report.calibration, inf_nan_mode="null")),
        "bands": _pack_bands(report) if closed else None,
        "allocations": pack("allocations", {}, packed),
        "forecast": report.forecast.to_bytes(),
        "periods_per_year": report.periods_per_year,
        "series_periods": own.tolist() if (own != report.periods_per_year).any() else None,
        "anomalies": [each.to_json() for each in report.anomalies if closed] or None,
        "interventions": [vars(each) for each in day.interventions] or None if day else None,
    }


def periods_in(row: Row[Any] | None) -> int:
    """The closes in a year at a row of results. The first format always took 252."""
    return int((row and row.periods_per_year) or 252)


def unpack_allocations(data: bytes) -> dict[str, Allocation]:
    _, packed = unpack("allocations", data)
    return {name: Allocation.from_bytes(each.tobytes()) for name, each in packed.items()}


def _pack_bands(report: Report) -> bytes:
    forecast, move = report.forecast, report.move
    missing = np.full(len(forecast.symbols), np.nan)
    realised = (move.log_returns, move.spans) if move else (missing, missing)
    columns = np.column_stack([*realised, forecast.mean, forecast.volatility])
    arrays, margins = {"columns": columns.astype(np.float32)}, margins_of(forecast)
    if isinstance(margins, LearnedMargins):
        shapes = np.column_stack([margins.cumulants.T, margins.loadings]).astype(np.float32)
        return pack("bands", {}, arrays | {"shapes": shapes, "shocks": shocks_of(forecast)})
    return pack("bands", {"degrees_of_freedom": forecast.degrees_of_freedom}, arrays)


def unpack_band(data: bytes, place: int) -> tuple[list[float], Margins]:
    """A series' return and span on the day, and the next day's mean and volatility; and that
    forecast's tails. They are kept apart so that charts need not open forecasts."""
    facts, arrays = unpack("bands", data)
    figures = arrays["columns"][place].tolist()
    if "shapes" not in arrays:
        return figures, StudentTails(facts["degrees_of_freedom"])
    cumulants, loadings = np.split(arrays["shapes"][[place]].astype(float), [3], axis=1)
    spreads, skews = np.split(arrays["shocks"][:-1], 2)
    states = one_day(spreads, skews, arrays["shocks"][-1])
    return figures, LearnedMargins(states, loadings, cumulants.T)
