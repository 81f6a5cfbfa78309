"""A model's books, for the API, the worker and the alerts.

Stated holdings are the truth. Each close's figures are derived and stored with a stamp of the
holdings that they came from, so a row that later holdings have outdated is simply worked out again.
"""

import datetime as dt
import hashlib
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from copy import copy
from functools import cached_property
from itertools import islice
from typing import Any, Self

from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from sgdlm.books import BookRecord, Figures
from sgdlm.books.base import BaseBook, period_of_record
from sgdlm.books.figures import figures_of, following
from sgdlm.books.history import DatedForecast, Marks
from sgdlm.books.limit_terms import in_force
from sgdlm.books.limits import Checks, recounted
from sgdlm.books.nesting import reached
from sgdlm.books.record import RecordDay, record_of, span_of
from sgdlm.books.restated import risk_warning
from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.service.errors import MissingError
from sgdlm.service.past import Connect, StoredPast
from sgdlm.service.statements import StatedBook, StatementEntry, indexed
from sgdlm.service.store import books, published_days, results, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.units import LEVEL
from sgdlm.wording import listed

STORED_LEVELS = LEVEL, 0.975, 0.95
"""The levels at which each day's risk is stored, so that a record opens no forecast."""
_UNJUDGED = {"previous_value_at_risk": None, "breach": False}


class StoredBooks:
    """The books on one revision, up to the close `until`. For one thread: see `fresh`."""

    def __init__(
        self,
        connect: Connect,
        model: ModelRow,
        revision: int | None = None,
        until: dt.date | None = None,
    ) -> None:
        self.connect, self.model = connect, model
        self.revision, self._until = revision or model.revision, until or model.as_of
        self.holdings: dict[str, StatedBook] = {}
        self._timelines: dict[str, Timeline] = {}
        self.reload(())

    def reload(self, changed: Collection[str]) -> None:
        """Forget what has been read of some books, which may also be new, or gone."""
        with self.connect() as connection:
            names = books.names(connection, self.model)
        kept = {name: each for name, each in self.holdings.items() if name not in changed}
        self.holdings = {
            k: kept[k] if k in kept else StatedBook(self.connect, self.model, k) for k in names
        }
        self._timelines = {name: each for name, each in self._timelines.items() if name in kept}
        self._counted: dict[str, tuple[tuple[dt.date, str], Checks]] = {}

    def affected_by(self, changed: Collection[str]) -> list[str]:
        """The books whose figures depend on any of those."""
        return [name for name in self.holdings if not self.sources(name).isdisjoint(changed)]

    def sources(self, name: str) -> set[str]:
        """A book, those that it is ever set against, and all that any of them ever holds."""
        every = self.holdings
        first = name, *every[name].references
        return {*reached(first, lambda each: every[each].held_books if each in every else ())}

    def holders(self, name: str) -> dict[str, Timeline]:
        with self.connect() as connection:
            _, *every = books.with_holders(connection, self.model, name)
        return {each: found for each in sorted(every) if (found := self.timeline(each))}

    @classmethod
    def within(cls, connection: Connection, model: ModelRow) -> Self:
        """As a transaction that is open already sees them."""
        return cls(lambda: nullcontext(connection), model)

    @cached_property
    def past(self) -> StoredPast:
        past = StoredPast(self.connect, self.model, self.revision, self._until)
        # Afterwards, so that a pruning which comes in between is seen too.
        with self.connect() as connection:
            if revisions.is_whole(connection, self.model, self.revision):
                return past
        raise MissingError(
            f"Revision {self.revision} of {self.model.name!r} has been pruned, and books need all "
            "of its past. Ask for the figures as first published, or for another revision."
        )

    def go_back(self, name: str, number: int, rows: Sequence[Any]) -> None:
        """Take a book as it was after the change `number`, which stated these `rows`."""
        self.holdings[name] = stated = StatedBook(
            self.connect, self.model, name, {row.date: row.body for row in rows}
        )
        earlier = {date: each for date, each in stated.index.items() if each.number < number}
        stated.index = earlier | indexed(rows)

    def fresh(self) -> Self:
        """For another thread. It shares what has been read, and none of the sums in progress."""
        twin = copy(self)
        twin.past, twin._timelines = self.past, {}
        return twin

    def __getitem__(self, name: str) -> BaseBook:
        return _StoredBook(name, self.existing(name), self)

    def existing(self, name: str) -> Timeline:
        if (timeline := self.timeline(name)) is None:
            raise self._no_book(name)
        return timeline

    def dates_of(self, name: str) -> list[dt.date]:
        """Those for which a book's holdings were stated."""
        if not self.holdings.get(name):
            raise self._no_book(name)
        return sorted(self.holdings[name])

    def stated_on(self, name: str, date: dt.date | None) -> dt.date:
        """That of the holdings which count at a close: by default the latest, or else the first."""
        dates = self.dates_of(name)
        close = self[name].valuation(date).date if date else self.past.close_by(dt.date.max)
        return self._stated_by(name, close) or dates[0]

    def closes_of(self, name: str) -> list[dt.date]:
        """Those at which a book is held."""
        return [date for date in self.past.dates if self._stated_by(name, date)]

    def _no_book(self, name: str) -> MissingError:
        return _no_book(self.model, name, self.holdings)

    def timeline(self, name: str) -> Timeline | None:
        if name in self.holdings and name not in self._timelines:
            stated = self.holdings[name]
            self._timelines[name] = Timeline(self.past, stated, self.timeline, stated.limits)
        return self._timelines.get(name)

    def stamp(self, name: str, date: dt.date) -> str | None:
        """What a day's figures depend on. None if the book held nothing then."""
        own, before = self._statement(name, date), self.past.close_before(date)
        if not own.number:
            return None
        parts = (name, date), (name, before), (own.benchmark, date)
        numbers = ".".join(str(self._statement(*part).number) for part in parts)
        # A split that a later close reveals changes what was held, and so the next day's breach.
        ahead = sum(self._splits_after(*part) for part in parts)
        news = f"+{number}" if (number := self.past.intervened.get(date)) else ""
        stamp = f"{numbers}.{self.past.edition}{f'.{ahead}' if ahead else ''}{news}"
        bounds = in_force(self.holdings[name].limits, date)
        others: list[tuple[str | None, dt.date | None]]
        others = [(each.book, date) for each in bounds.values() if each.book]
        others += [(held, day) for book, day in parts for held in self._statement(book, day).holds]
        if not (bounds or others):
            return stamp
        every = reached(others, lambda at: ((held, at[1]) for held in self._statement(*at).holds))
        more = [(self._statement(*each).number, self._splits_after(*each)) for each in every]
        labels = self.past.relabelled if bounds else 0
        digest = hashlib.sha256(to_json([bounds, labels, more], exclude_none=True)).hexdigest()
        return f"{stamp}#{digest[:16]}"

    def _stated_by(self, name: str | None, date: dt.date | None) -> dt.date | None:
        timeline = self.timeline(name) if name else None
        return timeline.stated_by(date) if timeline and date else None

    def _statement(self, name: str | None, date: dt.date | None) -> StatementEntry:
        stated = self._stated_by(name, date)
        return self.holdings[name].index[stated] if name and stated else StatementEntry()

    def _splits_after(self, name: str | None, date: dt.date | None) -> int:
        """How many splits the stated shares have had, and the prices of that close have not."""
        if not (date and (stated := self._stated_by(name, date))):
            return 0
        counted = self._statement(name, date).counted or self.past.close_by(stated) or stated
        return len(self.past.splits_ahead(date, counted))

    def stored(
        self, name: str, start: dt.date, end: dt.date, level: float = LEVEL
    ) -> dict[dt.date, Figures]:
        """At another of the `STORED_LEVELS` than the first, a day is not judged."""
        with self.connect() as connection:
            span = self.model, self.revision, start, end
            rows = books.days(connection, *span, "figures", "other_levels", name=name)
        found = {}
        for row in (row for row in rows if row.stamp == self.stamp(row.name, row.date)):
            if level == LEVEL:
                found[row.date] = Figures.model_validate_json(row.figures)
            elif row.other_levels and (risk := from_json(row.other_levels).get(str(level))):
                found[row.date] = Figures(**from_json(row.figures) | risk | _UNJUDGED)
        return found

    def figures(
        self,
        names: Iterable[str],
        date: dt.date,
        marks: Marks,
        outlook: DatedForecast,
        levels: Sequence[float] = (LEVEL,),
    ) -> dict[str, list[Figures]]:
        """Worked out afresh."""
        timelines = {name: timeline for name in names if (timeline := self.timeline(name))}
        return figures_of(timelines, date, marks, outlook, levels, with_limits=True)

    def on(self, name: str, date: dt.date, *, judged: bool = True) -> Figures | None:
        """None if the book was not held at that close. Unless `judged`, it may lack its breach."""
        if not ((stamp := self.stamp(name, date)) and (timeline := self.timeline(name))):
            return None
        if found := self.stored(name, date, date).get(date):
            with suppress(InputError):
                if valuation := timeline.valuation(date):
                    # A replay or an earlier release may have stored the day without these.
                    warnings = [*dict.fromkeys([*found.warnings, *valuation.account.warnings])]
                    live = {"unmodelled": valuation.unmodelled, "warnings": warnings}
                    found = found.model_copy(update=live)
        elif (found := self._afresh(name, date)) and judged:
            found = following(next(self.days_before(name, date), None), found)
        if not (found and found.limits):
            return found
        # The count that was stored may rest on days that have been restated since.
        day, checks = self._counted.get(name, (None, {}))
        if day != (date, stamp):
            checks = recounted(found.limits, (each.limits for each in self.days_before(name, date)))
            self._counted[name] = (date, stamp), checks
        return found.model_copy(update={"limits": checks})

    def _afresh(self, name: str, date: dt.date) -> Figures | None:
        if not self._stated_by(name, date):
            return None
        day = date, self.past.marks_on(date), self.past.outlook_on(date)
        return next(iter(self.figures([name], *day).get(name, ())), None)

    def days_before(self, name: str, date: dt.date) -> Iterator[Figures]:
        """From the latest back to the book's first. Most callers want only a few."""
        dates, size = reversed(self.past.dates[: bisect_left(self.past.dates, date)]), 1
        while page := [*islice(dates, size)]:
            stored, size = self.stored(name, page[-1], page[0]), min(4 * size, 256)
            for close in page:
                if not (figures := stored.get(close) or self._afresh(name, close)):
                    return
                yield figures

    def restatement(self, name: str, date: dt.date) -> str | None:
        """A warning, if the book's risk at that close is not what was first published."""
        with self.connect() as connection:
            published = published_days.on(connection, self.model, date, name).get(name)
        if published and (now := self.on(name, date, judged=False)):
            return risk_warning(published, now)
        return None


class _StoredBook(BaseBook):
    def __init__(self, name: str, timeline: Timeline, kept: StoredBooks) -> None:
        super().__init__(name, timeline)
        self._books = kept

    def _stored(self, date: dt.date) -> Figures | None:
        return self._books.stored(self.name, date, date).get(date)

    def _holders(self) -> Mapping[str, Timeline]:
        return self._books.holders(self.name)

    def _checked_on(self, date: dt.date) -> Figures | None:
        return self._books.on(self.name, date, judged=False)

    def _published(self, start: dt.date, end: dt.date) -> list[RecordDay]:
        kept = self._books
        with kept.connect() as connection:
            days = published_days.between(connection, kept.model, self.name, start, end)
        closes = set(self._past.dates)
        # A day that this revision lacks was either withdrawn before it, or has come since.
        return [day for first, day in days if day.figures.date in closes or first < kept.revision]

    def _days(self, dates: Sequence[dt.date], level: float) -> list[Figures]:
        if level not in STORED_LEVELS or not dates:
            return super()._days(dates, level)
        days = self._books.stored(self.name, dates[0], dates[-1], level)
        # The last is worked out again for what it leaves unmodelled, which older rows do not keep.
        wanted = [date for date in dates[:-1] if date not in days] + [dates[-1]]
        days |= {figures.date: figures for figures in super()._days(wanted, level)}
        return [days[date] for date in dates]


def _no_book(model: ModelRow, name: str, names: Iterable[str]) -> MissingError:
    known = listed(names) or "none"
    return MissingError(f"The model {model.name!r} has no book {name!r}. It has: {known}.")


def published_figures(
    connection: Connection, model: ModelRow, date: dt.date | None
) -> dict[str, Figures | None]:
    """Each book as first published at the last close by `date`, or on a withdrawn `date`."""
    found = published_days.on(connection, model, date or model.as_of)
    if date and not found:
        closes = results.dates(connection, model, model.revision, min(date, model.as_of))
        found = published_days.on(connection, model, closes[-1]) if closes else {}
    return {name: found.get(name) for name in sorted({*books.names(connection, model), *found})}


def published_record(
    connection: Connection, model: ModelRow, name: str, start: dt.date | None, end: dt.date | None
) -> BookRecord:
    """Each day as the record first showed it, even if it or the book has gone since."""
    first, last = period_of_record(start, end)
    dates = published_days.dates_of(connection, model, name)
    if not dates and name not in (names := books.names(connection, model)):
        raise _no_book(model, name, names)
    days: list[RecordDay] = []
    if span := span_of(dates, first, last, horizon=1):
        days = [
            day for _, day in published_days.between(connection, model, name, span[0], span[-1])
        ]
    if valued := [place for place, day in enumerate(days) if day.figures.error is None]:
        day = days[valued[-1]]
        whole = published_days.on(connection, model, day.figures.date, name)[name]
        days[valued[-1]] = day._replace(figures=whole)
    return record_of(days, LEVEL, 1, first)


def figures(connection: Connection, model: ModelRow, date: dt.date) -> dict[str, Figures]:
    """What the worker last stored for a close. It opens no forecast."""
    rows = books.days(connection, model, model.revision, date, date, "figures")
    return {row.name: Figures.model_validate_json(row.figures) for row in rows}
