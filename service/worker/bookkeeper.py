"""The worker's part in books: each close's marks and figures, and the record of a past date."""

import datetime as dt
import math
import time
from collections import defaultdict
from contextlib import nullcontext
from typing import Any

from sqlalchemy import Connection

from sgdlm.books.history import DatedForecast, Marks
from sgdlm.desk import Report
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import (
    books,
    marks,
    new_holdings,
    published_days,
    results,
    revisions,
    schema,
)
from sgdlm.service.store.database import Database
from sgdlm.service.store.events import Message
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.new_holdings import Outdated
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.published_days import BookDay
from sgdlm.service.worker.valuer import Valuer


class Bookkeeper:
    """It serves for as long as the model's log gains only closes, and this worker takes them."""

    def __init__(self, database: Database, model: ModelRow, last_change: int) -> None:
        self._model, self._date, self._last_change = model, model.done_date, last_change
        self._valuer = Valuer(StoredBooks(database.read, model, model.last_revision, self._date))
        self._marks: list[dict[str, Any]] = []
        self._closes: list[dt.date] = []
        self._outdated: dict[dt.date, list[str]] | None = None
        with database.connect() as connection:
            self._shown = new_holdings.outdated(connection, model)
        self._shown_days: dict[Outdated, list[BookDay]] = {}

    def serves(self, model: ModelRow, last_change: int) -> bool:
        self._model = model
        return (last_change, model.done_date) == (self._last_change, self._date)

    @property
    def _books(self) -> StoredBooks:
        return self._valuer.books

    @property
    def has_books(self) -> bool:
        return bool(self._books.holdings)

    def close(self, report: Report, forecast: bytes) -> None:
        row = marks.row_of(report.date, report.forecast.symbols, report.prices, report.move)
        self._marks.append(row)
        self._closes.append(report.date)
        if self.has_books:
            self._value_close(report.date, *self._books.past.add(row, report, forecast))
        self._date = report.date

    def _value_close(self, date: dt.date, prices: Marks, outlook: DatedForecast) -> None:
        past, held = self._books.past, self._books.holdings
        # A book that starts on a holiday is held from the close before, once a later one has come.
        eve = past.close_before(date)
        if eve and (new := [name for name in held if eve < min(held[name]) < date]):
            self._valuer.value(eve, past.marks_on(eve), past.outlook_on(eve), new)
        self._valuer.value(date, prices, outlook, held)

    def publish_shown(self, deadline: float) -> bool:
        """Work out what readers were shown of holdings that a later write has outdated.

        True once nothing of that is left, so that the log can be taken up.
        """
        while self._shown:
            book = self._shown[0]
            kept = StoredBooks(self._books.connect, self._model, book.revision, book.as_of)
            with kept.connect() as connection:
                kept.go_back(
                    book.name, book.number, new_holdings.rows_of(connection, self._model, book)
                )
                done = set(published_days.dates_of(connection, self._model, book.name))
            for days in self._shown_days.values():
                done.update(day.figures.date for day in days if day.name == book.name)
            valuer = Valuer(kept)
            wanted = {date: [book.name] for date in kept.closes_of(book.name) if date not in done}
            valuer.work_off(wanted, deadline)
            self._shown_days[book] = valuer.days
            if not wanted:
                del self._shown[0]
            if time.perf_counter() > deadline:
                break
        return not self._shown

    def catch_up(self, deadline: float) -> bool:
        """Work out the stored days' figures that are missing or outdated. True once none is."""
        if not self.has_books or self._outdated == {}:
            return True
        if self._marks:
            # They must be stored first, since their forecasts are read from the database.
            return False
        if self._outdated is None:
            self._outdated, self._marks = self._survey(), list(self._books.past.unstored.values())
        self._valuer.work_off(self._outdated, deadline)
        return not self._outdated

    def _survey(self) -> dict[dt.date, list[str]]:
        kept, outdated = self._books, defaultdict(list)
        with kept.connect() as connection:
            rows = books.days(connection, self._model, kept.revision, NO_DATE, self._date)
            published = published_days.keys(connection, self._model)
        stored = {tuple(row) for row in rows if (row.name, row.date) in published}
        for name in kept.holdings:
            for date in kept.closes_of(name):
                if (name, date, kept.stamp(name, date)) not in stored:
                    outdated[date].append(name)
        return dict(outdated)

    def message(self, date: dt.date | None = None) -> list[Message]:
        """Every book at a close: by default the latest, if there is one."""
        if (date := date or self._date) == NO_DATE:
            return []
        every = ((name, self._valuer.figures(name, date)) for name in self._books.holdings)
        figures = {name: each.model_dump(mode="json") for name, each in every if each}
        dates = dict.fromkeys(["date", "as_of"], date.isoformat())
        return [("books", {**dates, "revision": self._books.revision, "books": figures})]

    def store(
        self, connection: Connection, model: ModelRow, change: int, messages: list[Message]
    ) -> list[Message]:
        """Write what has been worked out up to a `change`, after the locked `model`'s results.

        Returns the `messages` as they must be sent.
        """
        revisions.add_rows(schema.marks, connection, model, self._marks)
        for row in self._marks if self.has_books else ():
            del self._books.past.unstored[row["date"]]
        is_behind = model.last_change != self._last_change
        if is_behind:
            self._value_again(connection, model)
        books.add_days(connection, model, [_row(day, model) for day in self._valuer.days])
        self._publish(connection, model, change)
        if is_behind:
            dates = {date.isoformat(): date for date in self._closes}
            messages = [
                self.message(dates[data["date"]])[0]
                if topic == "books" and data["date"] in dates
                else (topic, data)
                for topic, data in messages
            ]
        self._marks, self._closes, self._valuer.days = [], [], []
        return messages

    def _value_again(self, connection: Connection, model: ModelRow) -> None:
        """A write has come meanwhile, and readers will first see the new closes with it."""
        days = self._valuer.days
        self._valuer = Valuer(kept := self._books_within(connection, model))
        if self.has_books:
            old = (day for day in days if day.figures.date not in self._closes)
            self._valuer.days = [d for d in old if d.stamp == kept.stamp(d.name, d.figures.date)]
            outlooks = map(DatedForecast.in_passing, kept.past.outlooks(self._closes))
            for day in zip(self._closes, kept.past.marks(self._closes), outlooks, strict=True):
                self._value_close(*day)

    def _books_within(self, connection: Connection, model: ModelRow) -> StoredBooks:
        return StoredBooks(lambda: nullcontext(connection), model, model.last_revision, self._date)

    def redo_drafts(self, connection: Connection, model: ModelRow) -> None:
        """As a replay is published, if holdings have changed since it valued its new days."""
        published_days.drop_drafts(connection, model)
        valuer = Valuer(kept := self._books_within(connection, model))
        done = published_days.keys(connection, model)
        for book in new_holdings.outdated(connection, model):
            seen = results.dates(connection, model, book.revision, book.as_of)
            done.update((book.name, date) for date in seen)
        wanted = defaultdict(list)
        for name in kept.holdings:
            for date in (each for each in kept.closes_of(name) if (name, each) not in done):
                wanted[date].append(name)
        if wanted:
            valuer.work_off(wanted, math.inf)
        published_days.add(connection, model, model.last_revision, valuer.days)

    def _publish(self, connection: Connection, model: ModelRow, change: int) -> None:
        for book, days in self._shown_days.items():
            published_days.add(connection, model, book.revision, days)
            if book not in self._shown:
                new_holdings.remove(connection, model, book)
        self._shown_days = {}
        shown = new_holdings.outdated(connection, model)
        # Readers have been shown other figures for these days, which the next batch will publish.
        until = {book.name: book.as_of for book in sorted(shown, key=lambda book: book.as_of)}
        days = [day for day in self._valuer.days if day.figures.date > until.get(day.name, NO_DATE)]
        published_days.add(connection, model, model.last_revision, days)
        new_holdings.remove_until(connection, model, change, shown)


def _row(day: BookDay, model: ModelRow) -> dict[str, Any]:
    # A fund's long list would be most of the record's size.
    left_out = {"unmodelled"} if day.figures.date < model.last_date else None
    row = {"name": day.name, "date": day.figures.date, "stamp": day.stamp}
    return row | {"figures": day.figures.model_dump_json(exclude=left_out)}
