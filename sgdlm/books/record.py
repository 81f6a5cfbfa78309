"""A book's record: its days' figures, and the tests of their breaches."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sgdlm.books.results import BookRecord, Figures, RecordPoint
from sgdlm.books.timeline import following
from sgdlm.risk.backtests import coverage


def record_of(days: Sequence[Figures], level: float) -> BookRecord:
    """From consecutive closes, of which the first gives only its value at risk.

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
    return BookRecord(
        currency=currency,
        level=level,
        method=max((point.method for point in points), default="analytic"),
        days=len(points),
        breaches=int(breached.sum()),
        expected_breaches=len(points) * (1 - level),
        **coverage(breached, level)._asdict(),
        points=points,
        unmodelled=valued[-1].unmodelled if valued else {},
        warnings=warnings,
    )
