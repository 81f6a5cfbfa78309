"""The worker's part in books: each close's marks and figures, and the record of a past date."""

import datetime as dt
import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Connection

from sgdlm.books.history import DatedForecast, Marks
from sgdlm.desk import Report
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import (
    books,
    changes,
    marks,
    new_holdings,
    published_days,
    results,
    revisions,
    schema,
)
from sgdlm.service.store.changes import Kind
from sgdlm.service.store.database import Database
from sgdlm.service.store.events import Message
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.new_holdings import Outdated
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.published_days import BookDay
from sgdlm.service.worker.backlog import Backlog
from sgdlm.service.worker.valuer import Valuer

_KINDS: tuple[Kind, ...] = "book", "symbols"


class Bookkeeper:
    """It serves one revision, for as long as this worker takes all of its closes."""

    def __init__(self, database: Database, model: ModelRow) -> None:
        self._database, self._model, self._date = database, model, model.done_date
        self._transaction: Connection | None = None
        self._last_change, self._backlog = model.done_change, Backlog()
        self._valuer = Valuer(self._read_books())
        self._marks: list[dict[str, Any]] = []
        self._closes: list[dt.date] = []
        self._shown: list[Outdated] = []
        self._shown_days: dict[Outdated, list[BookDay]] = {}

    def serves(self, model: ModelRow) -> bool:
        return model.done_date == self._date

    def begin(self, model: ModelRow) -> None:
        """Before each batch, once its entries have been read."""
        with self._database.read() as connection, self._within(connection):
            self._take_changes(connection, model)
            self._shown = new_holdings.outdated(connection, model)

    def _connect(self) -> AbstractContextManager[Connection]:
        return nullcontext(self._transaction) if self._transaction else self._database.read()

    @contextmanager
    def _within(self, connection: Connection) -> Iterator[None]:
        self._transaction = connection
        try:
            yield
        finally:
            self._transaction = None

    def _read_books(self) -> StoredBooks:
        return StoredBooks(self._connect, self._model, self._model.last_revision, self._date)

    def _take_changes(self, connection: Connection, model: ModelRow) -> set[str]:
        """Forget what the writes since the last look have outdated. Returns the books concerned."""
        self._model = model
        if not (logged := changes.of_kinds(connection, model, *_KINDS, after=self._last_change)):
            return set()
        self._last_change = logged[-1].number
        self._backlog.note(logged)
        # Without books, the past has not been kept up.
        if not self.has_books or any(change.kind == "symbols" for change in logged):
            before, self._valuer = self._books, Valuer(self._read_books())
            return {*before.holdings, *self._books.holdings}
        self._books.reload(changed := {change.body["name"] for change in logged})
        self._valuer.forget(affected := changed.union(self._books.affected_by(changed)))
        return affected

    @property
    def _books(self) -> StoredBooks:
        return self._valuer.books

    @property
    def has_books(self) -> bool:
        return bool(self._books.holdings)

    def close(self, report: Report, forecast: bytes, position: LogPosition) -> None:
        row = marks.row_of(report.date, report.forecast.symbols, report.prices, report.move)
        self._marks.append(row)
        self._closes.append(report.date)
        if self.has_books:
            day = self._books.past.add(row, report, forecast, position)
            self._value_close(report.date, *day, self._books.holdings)
        self._date = report.date

    def intervene(self, report: Report, forecast: bytes, position: LogPosition) -> None:
        """Value the latest close again, with the forecast that an intervention has changed."""
        if self.has_books:
            past, date = self._books.past, report.date
            outlook = past.intervene(report, forecast, position)
            self._valuer.value(date, past.marks_on(date), outlook, self._books.holdings)

    def _value_close(
        self, date: dt.date, prices: Marks, outlook: DatedForecast, names: Collection[str]
    ) -> None:
        past, held = self._books.past, self._books.holdings
        # A book that starts on a holiday is held from the close before, once a later one has come.
        eve = past.close_before(date)
        if eve and (new := [name for name in names if eve < min(held[name], default=eve) < date]):
            self._valuer.value(eve, past.marks_on(eve), past.outlook_on(eve), new)
        self._valuer.value(date, prices, outlook, names)

    def catch_up(self, position: LogPosition, deadline: float) -> bool:
        """Work out the stored days that a change of books or symbols waits for. True once done."""
        if not self._publish_shown(number := position.change, deadline):
            return False
        if not self.has_books:
            return True
        if self._marks:
            # They must be stored first, since their forecasts are read from the database.
            return False
        self._marks = list(self._books.past.unstored.values())
        return self._backlog.work_off(self._valuer, number, {b.name for b in self._shown}, deadline)

    def _publish_shown(self, number: int, deadline: float) -> bool:
        """Work out what readers were shown of holdings that a later write has outdated.

        True once nothing of that is left, up to the change `number`.
        """
        while self._shown and self._shown[0].number <= number:
            book = self._shown[0]
            kept = StoredBooks(self._connect, self._model, book.revision, book.as_of)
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
                return not self._shown or self._shown[0].number > number
        return True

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
        with self._within(connection):
            is_behind = self._value_again(connection, model)
            books.add_days(connection, model, [_row(day, model) for day in self._valuer.days])
            self._publish(connection, model, change)
            dates = {date.isoformat(): date for date in self._closes if is_behind}
            messages = [
                self.message(dates[data["date"]])[0]
                if topic == "books" and data["date"] in dates
                else (topic, data)
                for topic, data in messages
            ]
        self._marks, self._closes, self._valuer.days = [], [], []
        return messages

    def _value_again(self, connection: Connection, model: ModelRow) -> bool:
        """If a write has come meanwhile, readers will first see the new closes with it."""
        days, closes = self._valuer.days, {*self._closes}
        outdated, kept = self._take_changes(connection, model), self._books

        def stands(day: BookDay) -> bool:
            date = day.figures.date
            return date not in closes and day.stamp == kept.stamp(day.name, date)

        held = [name for name in kept.holdings if name in outdated]
        self._valuer.days = [
            day for day in days if day.name not in outdated or (day.name in held and stands(day))
        ]
        if held and closes:
            outlooks = map(DatedForecast.in_passing, kept.past.outlooks(self._closes))
            for day in zip(self._closes, kept.past.marks(self._closes), outlooks, strict=True):
                self._value_close(*day, held)
        return bool(outdated)

    def redo_drafts(self, connection: Connection, model: ModelRow) -> None:
        """As a replay is published, if holdings have changed since it valued its new days."""
        published_days.drop_drafts(connection, model)
        kept = StoredBooks(lambda: nullcontext(connection), model, model.last_revision, self._date)
        valuer, wanted = Valuer(kept), defaultdict(list)
        done = {name: published_days.taken(connection, model, name) for name in kept.holdings}
        for book in new_holdings.outdated(connection, model):
            seen = results.dates(connection, model, book.revision, book.as_of)
            done.get(book.name, set()).update(seen)
        for name in kept.holdings:
            for date in (each for each in kept.closes_of(name) if each not in done[name]):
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
    row["other_levels"] = to_json(day.other_levels).decode()
    return row | {"figures": day.figures.model_dump_json(exclude=left_out)}
