"""The worker's part in books: each close's marks and figures, and the record of a past date."""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection

from sgdlm.books import Figures
from sgdlm.books.history import DatedForecast, Marks
from sgdlm.books.timeline import following
from sgdlm.desk import Report
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import books, marks, revisions, schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.events import Message
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE


class Bookkeeper:
    """It serves for as long as the model's log gains only closes, and this worker takes them."""

    def __init__(self, database: Database, model: ModelRow, last_change: int) -> None:
        self._model, self._date, self._last_change = model, model.done_date, last_change
        self._books = StoredBooks(database.read, model, model.last_revision, model.done_date)
        self._marks: list[dict[str, Any]] = []
        self._days: list[dict[str, Any]] = []
        self._latest: dict[str, tuple[str | None, Figures]] = {}
        self._outdated: dict[dt.date, list[str]] | None = None

    def serves(self, model: ModelRow, last_change: int) -> bool:
        self._model = model
        return (last_change, model.done_date) == (self._last_change, self._date)

    @property
    def has_books(self) -> bool:
        return bool(self._books.holdings)

    def close(self, report: Report, forecast: bytes) -> None:
        row = marks.row_of(report.date, report.forecast.symbols, report.prices, report.move)
        self._marks.append(row)
        if self.has_books:
            self._work(
                report.date, *self._books.past.add(row, report, forecast), self._books.holdings
            )
        self._date = report.date

    def catch_up(self, deadline: float) -> bool:
        """Work out the stored days' figures that are missing or outdated. True once none is."""
        if not self.has_books or self._outdated == {}:
            return True
        if self._marks:
            # They must be stored first, since their forecasts are read from the database.
            return False
        past = self._books.past
        if self._outdated is None:
            self._outdated, self._marks = self._survey(), list(past.unstored.values())
        dates = sorted(self._outdated)
        outlooks = map(DatedForecast.in_passing, past.outlooks(dates))
        for day in zip(dates, past.marks(dates), outlooks, strict=True):
            self._work(*day, self._outdated.pop(day[0]))
            if time.perf_counter() > deadline:
                break
        return not self._outdated

    def _survey(self) -> dict[dt.date, list[str]]:
        kept, outdated = self._books, defaultdict(list)
        with kept.connect() as connection:
            rows = books.days(connection, self._model, kept.revision, NO_DATE, self._date)
        stored = set(map(tuple, rows))
        for name, holdings in kept.holdings.items():
            first = kept.past.close_by(min(holdings)) or NO_DATE
            for date in (each for each in kept.past.dates if each >= first):
                if (stamp := kept.stamp(name, date)) and (name, date, stamp) not in stored:
                    outdated[date].append(name)
        return dict(outdated)

    def _work(
        self, date: dt.date, prices: Marks, outlook: DatedForecast, names: Collection[str]
    ) -> None:
        kept, yesterday = self._books, self._books.past.close_before(date)
        before = (
            {name: self._figures(name, yesterday, False) for name in names} if yesterday else {}
        )
        for name, figures in kept.figures(names, date, prices, outlook).items():
            stamp, figures = kept.stamp(name, date), following(before.get(name), figures)
            self._latest[name] = stamp, figures
            # A fund's long list would be most of the record's size.
            left_out = {"unmodelled"} if date < self._model.last_date else None
            row = {"name": name, "date": date, "stamp": stamp}
            self._days.append(row | {"figures": figures.model_dump_json(exclude=left_out)})

    def _figures(self, name: str, date: dt.date, judged: bool = True) -> Figures | None:
        stamp, latest = self._latest.get(name, (None, None))
        is_true = latest and latest.date == date and stamp == self._books.stamp(name, date)
        return latest if is_true else self._books.on(name, date, judged=judged)

    def message(self) -> list[Message]:
        """Every book at the latest close, if there is one."""
        if self._date == NO_DATE:
            return []
        every = ((name, self._figures(name, self._date)) for name in self._books.holdings)
        figures = {name: each.model_dump(mode="json") for name, each in every if each}
        dates = dict.fromkeys(["date", "as_of"], self._date.isoformat())
        return [("books", {**dates, "revision": self._books.revision, "books": figures})]

    def store(self, connection: Connection, model: ModelRow) -> None:
        """Write what has been worked out since the last time, for the locked `model`."""
        revisions.add_rows(schema.marks, connection, model, self._marks)
        books.add_days(connection, model, self._days)
        for row in self._marks if self.has_books else ():
            del self._books.past.unstored[row["date"]]
        self._marks, self._days = [], []
