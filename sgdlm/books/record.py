"""A book's record: its days' figures, and the tests of their breaches."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sgdlm.books.results import BookRecord, Figures, RecordPoint
from sgdlm.books.timeline import following
from sgdlm.risk.backtests import coverage, shortfall_test


def record_of(days: Sequence[Figures], level: float, horizon: int) -> BookRecord:
    """From closes that lie a `horizon` apart, of which the first gives only its value at risk.

    A day on which the book had no risk is no test of it, and neither is one in another currency.
    """
    valued = [day for day in days if day.error is None]
    currency = valued[-1].currency if valued else None
    judged = [(following(old, new), old) for old, new in pairwise(days) if old.volatility]
    points = [
        RecordPoint(
            date=day.date,
            profit=day.profit,
            value_at_risk=day.previous_value_at_risk,
            breach=day.breach,
            value=day.value,
            method=before.method,
            expected_shortfall=before.expected_shortfall,
            start=before.date,
        )
        for day, before in judged
        if day.previous_value_at_risk is not None and day.currency == currency
    ]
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
    if horizon > 1:
        # Basel's zones are for 250 single days.
        tests |= {"zone": None, "zone_breaches": None}
        warnings += _too_few(len(points), level, horizon)
    breaches = [(-p.profit, p.value_at_risk, p.expected_shortfall) for p in points if p.breach]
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
