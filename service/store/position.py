"""Places in a model's log."""

import datetime as dt
from typing import NamedTuple

NO_DATE = dt.date.min
"""Stands for the time before the first close, so that dates always compare."""


class LogPosition(NamedTuple):
    """The point after the close of `date` and after the change numbered `change`."""

    date: dt.date = NO_DATE
    change: int = 0


def shown(date: dt.date) -> dt.date | None:
    """A date as users see it."""
    return None if date == NO_DATE else date
