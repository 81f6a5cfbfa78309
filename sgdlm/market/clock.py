"""How often closes come, and how many periods lie between two of them, told from their dates."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import sub
from typing import Self

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.market.dates import holidays, next_session, sessions_between
from sgdlm.market.rules import Rules, SessionRules
from sgdlm.units import TRADING_DAYS

ALWAYS_OPEN = "24/7"
_YEAR, _WEEK, _WEEKDAYS = 365.25, 7, 5
_USUAL_WEEK = tuple(day < _WEEKDAYS for day in range(_WEEK))
_DAY = dt.timedelta(days=1)
_NAMES = {52: "week", 26: "fortnight", 12: "month", 4: "quarter", 2: "half-year", 1: "year"}


@dataclass(frozen=True, eq=False)
class Clock:
    """It never changes: each close gives a new one."""

    rules: Rules
    calendar: str | None
    dates: tuple[int, ...] = ()
    """The ordinals of the latest closes, newest first."""
    slow: int = 0
    """The closes in a year, if they are not daily."""

    @property
    def as_of(self) -> dt.date | None:
        return dt.date.fromordinal(self.dates[0]) if self.dates else None

    @property
    def next_date(self) -> dt.date | None:
        if self.calendar and self.as_of and not self.slow:
            return next_session(self.calendar, self.as_of)
        return None

    @property
    def periods_per_year(self) -> int:
        if not (sessions := self.rules.sessions):
            return TRADING_DAYS
        return self.slow or sessions.year_by_week[sum(self.week) - 1]

    @cached_property
    def weekdays(self) -> Indices:
        """Of each of `dates`. Monday is 0."""
        return (np.array(self.dates, dtype=np.int64) - 1) % _WEEK

    @cached_property
    def week(self) -> tuple[bool, ...]:
        """The weekdays on which daily closes come."""
        if not (sessions := self.rules.sessions):
            return _USUAL_WEEK
        counts, shortest = [0] * _WEEK, sessions.shortest_period
        for date, before in pairwise(self.dates[: sessions.weeks * _WEEK + 1]):
            if date - before < shortest:
                counts[(date - 1) % _WEEK] += 1
        most = max(counts)
        weekend = [2 * count >= (most or 1) for count in counts[_WEEKDAYS:]]
        if self.calendar == ALWAYS_OPEN or all(weekend):
            return (True,) * _WEEK
        if most < sessions.weeks:
            return _USUAL_WEEK
        # Holidays thin out some weekdays, and a special session must not add a Saturday.
        week = (*[count > sessions.rare * most for count in counts[:_WEEKDAYS]], *weekend)
        return _USUAL_WEEK if self.calendar and sum(week) < _WEEKDAYS else week

    @classmethod
    def after(cls, rules: Rules, calendar: str | None, dates: tuple[int, ...]) -> Self:
        """As the `dates` alone show it."""
        if not (rules.sessions and dates[1:]):
            return cls(rules, calendar, dates)
        # From the longest period, since a settled one never grows.
        return cls(rules, calendar, dates, cls(rules, calendar, dates, 1)._pace(rules.sessions))

    def closes_until(self, days: Indices) -> Indices:
        """For each ordinal, which coming close is the first on or after it, counted from 1."""
        ahead = np.maximum(days - self.dates[0], 1)
        if self.slow:
            # A long month is still one period.
            return np.asarray(np.maximum(np.ceil(ahead * self.slow / _YEAR - 0.1), 1), np.int64)
        first = dt.date.fromordinal(self.dates[0] + 1)
        open_days = _open_days(self.calendar, first.year // 10 * 10, self.week)
        start = np.datetime64(first)
        return np.asarray(np.busday_count(start, start + ahead - 1, busdaycal=open_days) + 1)

    def advanced(self, date: dt.date) -> tuple[Self, int, list[str]]:
        """The clock after a close, the periods since the one before, and warnings about them."""
        sessions, last = self.rules.sessions, self.as_of
        kept = self.dates[: sessions.remembered - 1] if sessions else ()
        clock = type(self)(self.rules, self.calendar, (date.toordinal(), *kept), self.slow)
        if last is None:
            return clock, 1, []
        if sessions and (slow := clock._pace(sessions)) != self.slow:
            clock = replace(clock, slow=slow)
        periods, warnings = clock._periods(last, date) if clock.slow else clock._days(last, date)
        if clock.slow != self.slow:
            warnings.append(self._announcement(clock))
        return clock, periods, warnings

    def _pace(self, rules: SessionRules) -> int:
        """The closes in a year by the latest gaps, or 0 if they are daily."""
        gaps = sorted(map(sub, self.dates, self.dates[1 : rules.recent_gaps + 1]))
        median = gaps[(len(gaps) - 1) // 2]
        if median < rules.shortest_period:
            return 0
        if len(gaps) < rules.fewest_gaps:
            found = {_usual(rules, gap) for gap in gaps}
            return found.pop() if len(found) == 1 else 0
        slow = _usual(rules, median) or max(round(_YEAR / median), 1)
        # The model has learnt the variance of one period, so a settled period never grows.
        settled = len(self.dates) > rules.settled
        return self.slow and max(slow, self.slow) if settled else slow

    def _periods(self, last: dt.date, date: dt.date) -> tuple[int, list[str]]:
        periods = max(round((date - last).days * self.slow / _YEAR), 1)
        skipped = f"No close came between {last} and {date}: returns span {periods} periods."
        return periods, [skipped] if periods > 1 else []

    def _days(self, last: dt.date, date: dt.date) -> tuple[int, list[str]]:
        due = sessions_between(self.calendar, last, date) if self.calendar else None
        if due is None:
            return self._days_by_week(last, date)
        if not (skipped := [day for day in due if day != date]):
            return 1, []
        which = f"{skipped[0]}" + (f" to {skipped[-1]}" if len(skipped) > 1 else "")
        return len(skipped) + 1, [
            f"{self.calendar} was due to trade on {which}, but no close came, so returns on {date} "
            f"span {len(skipped) + 1} days. Insert what was skipped, unless the market was shut."
        ]

    def _days_by_week(self, last: dt.date, date: dt.date) -> tuple[int, list[str]]:
        gap, sessions = (date - last).days, self.rules.sessions
        holiday = gap <= self.rules.calendar.longest_holiday
        if sessions and holiday and gap > 1 and len(self.dates) > sessions.settled:
            # A market that never shuts has no holidays, and no market has two long ones in a row.
            pauses = min(gap, self.dates[1] - self.dates[2]) >= sessions.shortest_period
            holiday = not (pauses or all(self.week))
        if holiday:
            return 1, []
        every = all(self.week)
        days, unit = (gap, "days") if every else (_weekdays(last, date), "weekdays")
        return days, [f"No close came between {last} and {date}: returns span {days} {unit}."]

    def _announcement(self, after: "Clock") -> str:
        period = _NAMES.get(after.slow, "such period") if after.slow else "trading day"
        news = (
            f"As of {after.as_of} the closes come {after.periods_per_year} times a year, so a "
            f"forecast is for one {period}, and annual figures use that number."
        )
        if after.rules.sessions and len(after.dates) > after.rules.sessions.settled:
            news += " Earlier closes came less often, which overstates risk. Load only the later."
        return news


@lru_cache(maxsize=64)
def _open_days(calendar: str | None, decade: int, week: tuple[bool, ...]) -> np.busdaycalendar:
    shut = holidays(calendar, decade) | holidays(calendar, decade + 10) if calendar else ()
    return np.busdaycalendar(week, [dt.date.fromordinal(day) for day in shut])


def _usual(rules: SessionRules, gap: int) -> int:
    """The usual frequency whose period is about `gap` days, or 0."""
    fits = (n for n in rules.usual_periods if abs(gap * n / _YEAR - 1) <= rules.period_tolerance)
    return next(fits, 0)


def _weekdays(last: dt.date, date: dt.date) -> int:
    return int(np.busday_count(last + _DAY, date + _DAY))
