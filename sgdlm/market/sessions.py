"""Whose market is shut: by a series' own calendar, or by the days off that its past shows.

`past` has a row for each series, with one bit for each of the clock's dates: whether the series
had a new price then. A price that repeats the one before is not new, since files fill days off.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.market.clock import ALWAYS_OPEN, Clock
from sgdlm.market.dates import holidays, is_session, run_out, sessions_between
from sgdlm.market.rules import SessionRules
from sgdlm.market.universe import Universe
from sgdlm.units import TRADING_DAYS
from sgdlm.wording import listed

Past = NDArray[np.uint8]
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


@dataclass(frozen=True, eq=False)
class Session:
    """One close, as each series' own market saw it."""

    days: Vector
    """The periods that it traded for since the close before."""
    shut: Mask
    warnings: list[str]


def blank_past(rules: SessionRules | None) -> Past:
    """One series' row, before its first price."""
    return np.zeros(-(-rules.remembered // 8) if rules else 0, np.uint8)


def remember(past: Past, fresh: Mask) -> None:
    """Shift one more close into `past`."""
    if past.shape[1] > 0:
        past[:, 1:] = past[:, 1:] * 2 | past[:, :-1] // 128
        past[:, 0] = past[:, 0] * 2 | fresh


def session_of(
    clock: Clock, days: int, universe: Universe, past: Past, prices: Vector, all_new: bool
) -> Session:
    """The latest close of `clock` and `past`, which came `days` periods after the one before."""
    date, rules = dt.date.fromordinal(clock.dates[0]), clock.rules.sessions
    own, shut = np.full(len(past), float(days)), np.zeros(len(past), bool)
    named = {clock.calendar, *(universe.calendars if rules else ())}
    warnings = [end for name in sorted(filter(None, named)) if (end := run_out(name, date))]
    if clock.slow or (rules and len(clock.dates) < 2):
        return Session(own, shut, warnings)
    closed = clock.calendar is not None and is_session(clock.calendar, date) is False
    expected = False
    if rules and (closed or universe.calendars or not all_new):
        fresh, unstated = (past[:, 0] & 1).astype(bool), np.ones(len(past), bool)
        for calendar, places in universe.calendars.items():
            due = sessions_between(calendar, dt.date.fromordinal(clock.dates[1]), date)
            if due is None:
                continue
            own[places], unstated[places] = len(due), False
            if date not in due:
                shut[places] = ~fresh[places]
                if names := [universe.symbols[place] for place in places[fresh[places]]]:
                    warnings.append(
                        f"{date} is not a trading day on {calendar}. The close of {listed(names)} "
                        "was taken anyway."
                    )
        idle = np.flatnonzero(unstated & ~fresh)
        shut[idle] = closed or _days_off(rules, clock, past[idle], np.isnan(prices[idle]))
        own[unstated & shut] -= 1
        if closed and fresh.any():
            earlier = _weekday_counts(clock, past[unstated & fresh], skip=1)
            expected = bool(earlier[:, _SATURDAY:].all())
    if closed and not expected:
        warnings.append(
            f"{date} is not a trading day on {clock.calendar}. Its close was taken anyway."
        )
    return Session(own, shut, warnings)


def series_periods(clock: Clock, universe: Universe, past: Past) -> Indices:
    """The periods in a year on which each series trades."""
    periods, rules = np.full(len(past), clock.periods_per_year), clock.rules.sessions
    if clock.slow or not rules:
        return periods
    if clock.periods_per_year > TRADING_DAYS:
        week = (np.array(clock.week) & ~_weekends(rules, clock, past)).sum(axis=1)
        periods = np.array(rules.year_by_week)[week - 1]
    for calendar, places in universe.calendars.items():
        periods[places] = rules.year_by_week[-1] if calendar == ALWAYS_OPEN else TRADING_DAYS
    return periods


def _days_off(rules: SessionRules, clock: Clock, past: Past, missing: Mask) -> Mask:
    """Which of these series, none of which has a new price, evidently have the day off."""
    weekday, off = (clock.dates[0] - 1) % 7, np.zeros(len(past), bool)
    if weekday >= _FRIDAY and len(past):
        off = _weekends(rules, clock, past)[:, weekday]
    # An unchanged price is too common in any market to be taken for a holiday.
    if (asked := missing & ~off).any():
        off[asked] = _on_holiday(rules, clock, _unpacked(clock, past[asked]))
    return off


def _weekends(rules: SessionRules, clock: Clock, past: Past) -> Mask:
    """Series by weekdays. Friday is a day off only where Sunday takes its place."""
    counts = _weekday_counts(clock, past)
    off = counts <= rules.rare * counts.max(axis=1, keepdims=True, initial=0)
    off[:, _FRIDAY] &= off[:, _SATURDAY] & ~off[:, _SUNDAY]
    off[:, :_FRIDAY] = False
    return np.asarray(off)


def _on_holiday(rules: SessionRules, clock: Clock, fresh: Mask) -> Mask:
    """Whether each series' gaps are the holidays of an exchange that is shut today."""
    listed_by = np.logical_or.accumulate(fresh[:, ::-1], axis=1)[:, ::-1]
    weekly = clock.weekdays[:, None] == np.arange(7)
    working = (fresh @ weekly)[:, clock.weekdays]
    # The days on which it could have traded, from its first new price to its last.
    due = listed_by & np.logical_or.accumulate(fresh, axis=1) & working
    gaps, found = due & ~fresh, np.zeros(len(fresh), bool)
    regular = (gaps.sum(axis=1) >= rules.fewest_holidays) & (
        fresh.sum(axis=1) >= rules.attendance * due.sum(axis=1)
    )
    if not regular.any():
        return found
    first, last = (dt.date.fromordinal(clock.dates[end]).year // 10 * 10 for end in (-1, 0))
    for exchange in rules.exchanges:
        if clock.dates[0] not in holidays(exchange, last):
            continue
        known = holidays(exchange, first) | holidays(exchange, last)
        closed = np.array([date in known for date in clock.dates])
        kept, seen = gaps[:, closed].sum(axis=1), due[:, closed].sum(axis=1)
        found |= (kept >= rules.fewest_holidays) & (kept >= rules.attendance * seen)
    return np.asarray(found & regular)


def _weekday_counts(clock: Clock, past: Past, skip: int = 0) -> Indices:
    """Series by weekdays: the new prices, less those of the latest `skip` closes."""
    weekly = np.zeros((7, 8 * past.shape[1]), bool)
    weekly[clock.weekdays[skip:], np.arange(skip, len(clock.dates))] = True
    masks = np.packbits(weekly, axis=1, bitorder="little")
    return np.asarray(np.bitwise_count(past[:, None] & masks).sum(axis=2, dtype=np.int64))


def _unpacked(clock: Clock, past: Past) -> Mask:
    return np.unpackbits(past, axis=1, count=len(clock.dates), bitorder="little").astype(bool)
