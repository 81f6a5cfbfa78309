"""Which dates may close, and how many trading days lie between two of them."""

import datetime as dt
from functools import lru_cache

import numpy as np

from sgdlm.errors import InputError
from sgdlm.market.rules import CalendarRules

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
    import exchange_calendars  # Slow to import, and most models have no calendar.

    if name not in exchange_calendars.get_calendar_names():
        raise InputError(
            f"There is no exchange calendar named {name!r}. Use the exchange's ISO 10383 code, "
            "such as XNYS, XLON, XETR or XTKS, or 24/7 or 24/5."
        )


def next_session(calendar: str, after: dt.date) -> dt.date | None:
    """The first trading day after a date, or None if the calendar does not reach that far."""
    day = after + _DAY
    while (is_open := _is_session(calendar, day)) is False:
        day += _DAY
    return day if is_open else None


def elapsed(
    rules: CalendarRules, calendar: str | None, last: dt.date, date: dt.date
) -> tuple[int, list[str]]:
    """The trading days from one close to the next, and warnings about those dates."""
    is_open = _is_session(calendar, date) if calendar else None
    if calendar is None or is_open is None or _is_session(calendar, last) is None:
        if (date - last).days <= rules.longest_holiday:
            return 1, []
        days = int(np.busday_count(last + _DAY, date + _DAY))
        return days, [f"No close came between {last} and {date}: returns span {days} weekdays."]
    between = (last + offset * _DAY for offset in range(1, (date - last).days))
    skipped = [day for day in between if _is_session(calendar, day)]
    warnings = []
    if skipped:
        which = f"{skipped[0]}" + (f" to {skipped[-1]}" if len(skipped) > 1 else "")
        warnings.append(
            f"{calendar} was due to trade on {which}, but no close came, so returns on {date} "
            f"span {len(skipped) + 1} days. Insert what was skipped, unless the market was shut."
        )
    if not is_open:
        warnings.append(f"{date} is not a trading day on {calendar}. Its close was taken anyway.")
    return len(skipped) + 1, warnings


def _is_session(calendar: str, day: dt.date) -> bool | None:
    """None for a day outside the years that the calendar knows."""
    first, last, sessions = _decade(calendar, day.year // 10 * 10)
    return day in sessions if first <= day <= last else None


@lru_cache(maxsize=64)
def _decade(calendar: str, year: int) -> tuple[dt.date, dt.date, frozenset[dt.date]]:
    import exchange_calendars

    kind = type(exchange_calendars.get_calendar(calendar))
    earliest = kind.bound_min().date() if kind.bound_min() else dt.date(1900, 1, 1)
    latest = kind.bound_max().date() if kind.bound_max() else dt.date(2199, 12, 31)
    first = max(dt.date(max(year, 1), 1, 1), earliest)
    last = min(dt.date(year + 9, 12, 31), latest)
    sessions = kind(start=first, end=last).sessions.date if first < last else ()
    return first, last, frozenset(sessions)
