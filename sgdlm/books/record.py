"""A book's record: its days' figures, and the tests of their breaches."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.books.figures import following
from sgdlm.books.results import BookRecord, Figures, RecordPoint
from sgdlm.risk.backtests import ZONE_DAYS, coverage, shortfall_test


class RecordDay(NamedTuple):
    figures: Figures
    point: RecordPoint | None
    """None if the day is no test: the book had no risk at the close before, or has no profit."""


def judged(before: Figures | None, today: Figures) -> RecordDay:
    """A close's figures, set against those of one horizon `before`."""
    day = following(before, today)
    if before is None or not before.volatility or day.previous_value_at_risk is None:
        return RecordDay(day, None)
    point = RecordPoint(
        date=day.date,
        profit=day.profit,
        value_at_risk=day.previous_value_at_risk,
        breach=day.breach,
        value=day.value,
        method=before.method,
        expected_shortfall=before.expected_shortfall,
        start=before.date,
    )
    return RecordDay(day, point)


def span_of(
    dates: Sequence[dt.date], start: dt.date, end: dt.date, horizon: int
) -> Sequence[dt.date]:
    """The closes that a record needs: its own, the one before, and those of the traffic light."""
    first, last = bisect_left(dates, start), bisect_right(dates, end)
    first = min(first, last - ZONE_DAYS) if horizon == 1 else first
    return dates[max(first - 1, 0) : last]


def record_of(span: Sequence[RecordDay], level: float, horizon: int, start: dt.date) -> BookRecord:
    """From the closes of a `span_of` that lie a `horizon` apart.

    A day in another currency than the last is left out.
    """
    first = bisect_left(span, start, key=lambda day: day.figures.date)
    days = [day.figures for day in span[max(first - 1, 0) :]]
    valued = [day for day in days if day.error is None]
    currency = valued[-1].currency if valued else None
    points = [day.point for day in span[first:] if day.point and day.figures.currency == currency]
    warnings = []
    if failed := [day for day in days if day.error]:
        warnings.append(
            f"The book could not be valued at {len(failed)} of the closes, from {failed[0].date} "
            f"to {failed[-1].date}. {failed[-1].error}"
        )
    if others := [day for day in valued if day.currency != currency]:
        warnings.append(f"{len(others)} closes are left out, since they were not in {currency}.")
    breached = np.array([point.breach for point in points], bool)
    tests = coverage(breached, level)._asdict()
    if horizon == 1:
        recent = [day.point.breach for day in span[-ZONE_DAYS:] if day.point]
        light = coverage(np.array(recent, bool), level)
        tests |= {"zone": light.zone, "zone_breaches": light.zone_breaches}
    else:
        # Basel's zones are for 250 single days.
        tests |= {"zone": None, "zone_breaches": None}
        warnings += _too_few(len(points), level, horizon)
    tested = (point for point in points if point.breach and point.expected_shortfall is not None)
    breaches = [(-point.profit, point.value_at_risk, point.expected_shortfall) for point in tested]
    shortfall_ratio, shortfall_p = shortfall_test(*np.array(breaches, float).reshape(-1, 3).T)
    return BookRecord(
        currency=currency,
        level=level,
        method=max((point.method for point in points), default="analytic"),
        days=len(points),
        breaches=int(breached.sum()),
        expected_breaches=len(points) * (1 - level),
        **tests,
        points=points,
        unmodelled=valued[-1].unmodelled if valued else {},
        warnings=warnings,
        horizon=horizon,
        shortfall_ratio=shortfall_ratio,
        shortfall_p=shortfall_p,
    )


def _too_few(windows: int, level: float, horizon: int) -> list[str]:
    if not windows:
        return [f"The record has no whole window of {horizon} closes. Choose a longer period."]
    if round(windows * (1 - level), 9) < 1:
        return [
            "These windows are so few that not even one breach is expected, so the tests can show "
            "only a gross error. A longer period or a lower level tells more."
        ]
    return []
