"""Which dates may close, and what the exchanges' calendars say of them.

Outside the years that a calendar knows, a close is expected on its usual weekdays at its usual
hour. Returns never rest on that guess, since it would count each holiday as a skipped close.
"""

import datetime as dt
from functools import cache, lru_cache
from typing import Any

import numpy as np

from sgdlm.errors import InputError

# Enough for a market across the date line, and for a server whose clock is some days slow.
_GRACE = dt.timedelta(days=7)
_DAY = dt.timedelta(days=1)


def check_date(date: dt.date, *, today: dt.date | None = None) -> None:
    """Refuse a date far in the future: once stored, it would block every close before it."""
    today = today or dt.datetime.now(dt.UTC).date()
    if date > today + _GRACE:
        raise InputError(
            f"{date} is {(date - today).days} days in the future (today is {today}). "
            "Check the date for a typo, or for day and month swapped."
        )


def check_calendar(name: str) -> None:
    """Refuse a name that is no exchange calendar."""
    import exchange_calendars  # Slow to import, and many models never need it.

    if name not in exchange_calendars.get_calendar_names():
        raise InputError(
            f"There is no exchange calendar named {name!r}. Use the exchange's ISO 10383 code, "
            "such as XNYS, XLON, XETR or XTKS, or 24/7 or 24/5."
        )


def next_session(calendar: str, after: dt.date) -> dt.date | None:
    """The first trading day after a date, or None if the calendar does not reach that far."""
    day = after + _DAY
    while (is_open := is_session(calendar, day)) is False:
        day += _DAY
    return day if is_open else None


def next_due(calendar: str, after: dt.date) -> dt.date:
    """The first day after a date on which a close is expected."""
    day = after + _DAY
    is_open = is_session(calendar, day)
    if is_open is None:
        is_open = bool(np.is_busday(day, _exchange(calendar).weekmask))
    return day if is_open else next_due(calendar, day)


@lru_cache(maxsize=1024)
def session_end(calendar: str, day: dt.date) -> dt.datetime:
    """The moment at which an exchange closes on a day that `next_due` gave."""
    first, last = _bounds(calendar)
    if not first <= day <= last:
        usual = _exchange(calendar)
        hour = usual.close_times[-1][1]
        return dt.datetime.combine(day + usual.close_offset * _DAY, hour, usual.tz)
    around = _kind(calendar)(start=max(day - 30 * _DAY, first), end=min(day + _DAY, last))
    end: dt.datetime = around.session_close(day).to_pydatetime()
    return end


def assumption(calendar: str, day: dt.date) -> str | None:
    """What to tell the user, if `next_due` and `session_end` can only guess at this day."""
    first, last = _bounds(calendar)
    if first <= day <= last:
        return None
    limit = f"ends on {last}" if day > last else f"begins on {first}"
    return (
        f"The calendar {calendar} {limit}, so its usual weekdays and hours are assumed, and a "
        "holiday looks like a trading day."
    )


def sessions_between(calendar: str, last: dt.date, date: dt.date) -> list[dt.date] | None:
    """The trading days after `last`, up to `date`. None if the calendar does not know them all."""
    if is_session(calendar, last) is None or is_session(calendar, date) is None:
        return None
    days = (last + offset * _DAY for offset in range(1, (date - last).days + 1))
    return [day for day in days if is_session(calendar, day)]


def run_out(calendar: str, date: dt.date) -> str | None:
    """A warning, if the calendar knows no trading day after this date."""
    end = _bounds(calendar)[1]
    if date + _GRACE < end or next_session(calendar, date):
        return None
    return (
        f"The calendar {calendar} ends on {end}, so later holidays and skipped closes are not "
        "known: a weekday with no close is taken for a holiday. Upgrade the package "
        "exchange-calendars, once a release knows more."
    )


def is_session(calendar: str, day: dt.date) -> bool | None:
    """None for a day outside the years that the calendar knows."""
    first, last, sessions = _decade(calendar, day.year // 10 * 10)
    return day in sessions if first <= day <= last else None


@lru_cache(maxsize=1024)
def holidays(calendar: str, decade: int) -> frozenset[int]:
    """The ordinals of an exchange's holidays. Ten times cheaper than its whole schedule."""
    import pandas as pd

    exchange = _exchange(calendar)
    first, last = _known(calendar, decade)
    if first >= last:
        return frozenset()
    regular = exchange.regular_holidays.holidays(first, last) if exchange.regular_holidays else ()
    days = (pd.Timestamp(day).date() for day in (*regular, *exchange.adhoc_holidays))
    return frozenset(day.toordinal() for day in days if first <= day <= last)


@lru_cache(maxsize=256)
def _decade(calendar: str, year: int) -> tuple[dt.date, dt.date, frozenset[dt.date]]:
    first, last = _known(calendar, year)
    sessions = _kind(calendar)(start=first, end=last).sessions.date if first < last else ()
    return first, last, frozenset(sessions)


def _known(calendar: str, decade: int) -> tuple[dt.date, dt.date]:
    earliest, latest = _bounds(calendar)
    return max(dt.date(max(decade, 1), 1, 1), earliest), min(dt.date(decade + 9, 12, 31), latest)


@cache
def _bounds(calendar: str) -> tuple[dt.date, dt.date]:
    kind = _kind(calendar)
    earliest = kind.bound_min().date() if kind.bound_min() else dt.date(1900, 1, 1)
    return earliest, kind.bound_max().date() if kind.bound_max() else dt.date(2199, 12, 31)


def _exchange(calendar: str) -> Any:
    """The calendar's rules, with no schedule built."""
    kind = _kind(calendar)
    return kind.__new__(kind)


@cache
def _kind(calendar: str) -> Any:
    """The calendar's class. The public way to it would first build twenty years of schedule."""
    from exchange_calendars import calendar_utils

    name = calendar_utils.resolve_alias(calendar)
    kind = calendar_utils._default_calendar_factories.get(name)
    return kind or type(calendar_utils.get_calendar(name))
