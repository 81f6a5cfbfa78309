"""Which days of a table of prices are judged, and which only warm a model up."""

import datetime as dt
from collections.abc import Iterable
from itertools import pairwise

import pandas as pd

from sgdlm.errors import InputError

_BURN_IN = 250


def parse_date(value: dt.date | str) -> dt.date:
    parsed = pd.to_datetime(value, format="ISO8601", errors="coerce")
    if not isinstance(parsed, pd.Timestamp):
        raise InputError(f"{value!r} is not a date. Write it as 2009-01-31.")
    return parsed.date()


def first_day(prices: pd.DataFrame, start: dt.date | str | None) -> dt.date:
    """The first day whose return is judged: by default, after 250 returns or half of them."""
    index = prices.index
    if not (isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing):
        raise InputError("The prices need ascending dates as their index, as read_prices gives.")
    days: list[dt.date] = list(index.date[1:])
    if len(days) < 4:
        raise InputError(f"There are only {len(index)} closes. Give a longer history.")
    if start is None:
        return days[min(_BURN_IN, len(days) // 2)]
    first = parse_date(start)
    if first > days[-2]:
        raise InputError(f"The prices end on {days[-1]}, so start earlier than {first}.")
    return next(day for day in days if day >= first)


def periods_of(days: pd.DatetimeIndex, edges: Iterable[dt.date]) -> dict[str, slice]:
    """All the `days`, and then those between the `edges`, each named by its first and last."""
    cuts = sorted({0, *(int(days.searchsorted(pd.Timestamp(edge))) for edge in edges), len(days)})
    return {
        f"{days[begin]:%Y-%m-%d}/{days[end - 1]:%Y-%m-%d}": slice(begin, end)
        for begin, end in [(0, len(days)), *pairwise(cuts)]
    }
