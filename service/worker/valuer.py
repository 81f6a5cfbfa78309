"""Working out books' days in order, so that each is judged by the one before at no extra cost."""

import datetime as dt
import time
from collections.abc import Collection

from sgdlm.books import Figures
from sgdlm.books.history import DatedForecast, Marks
from sgdlm.books.record import judged
from sgdlm.service.books import STORED_LEVELS, StoredBooks
from sgdlm.service.store.published_days import BookDay

_OF_LEVEL = {"value_at_risk", "expected_shortfall", "method"}


class Valuer:
    def __init__(self, books: StoredBooks) -> None:
        self.books = books
        self.days: list[BookDay] = []
        """Those that are not stored yet."""
        self._latest: dict[str, tuple[str | None, Figures]] = {}

    def value(
        self, date: dt.date, prices: Marks, outlook: DatedForecast, names: Collection[str]
    ) -> None:
        books, yesterday = self.books, self.books.past.close_before(date)
        before = {name: self.figures(name, yesterday, False) for name in names} if yesterday else {}
        found = books.figures(names, date, prices, outlook, STORED_LEVELS)
        for name, (figures, *others) in found.items():
            timeline = books.timeline(name) if figures.unmodelled else None
            account = timeline.account(date) if timeline else None
            day = judged(before.get(name), figures)
            lasting = account.unmodelled if account else {}
            risks = {
                str(level): each.model_dump(include=_OF_LEVEL)
                for level, each in zip(STORED_LEVELS[1:], others, strict=True)
                if each.error == figures.error
            }
            self.days.append(BookDay(name, stamp := books.stamp(name, date), *day, lasting, risks))
            self._latest[name] = stamp, day.figures

    def work_off(self, wanted: dict[dt.date, list[str]], deadline: float) -> None:
        """Value the books that are `wanted` at stored closes, and strike those closes off."""
        dates, past = sorted(wanted), self.books.past
        outlooks = map(DatedForecast.in_passing, past.outlooks(dates))
        for day in zip(dates, past.marks(dates), outlooks, strict=True):
            self.value(*day, wanted.pop(day[0]))
            if time.perf_counter() > deadline:
                break

    def forget(self, names: Collection[str]) -> None:
        """A change to an earlier day leaves a stamp alone, but not the days in breach."""
        for name in names:
            if name in self._latest and self._latest[name][1].limits:
                del self._latest[name]

    def figures(self, name: str, date: dt.date, judged: bool = True) -> Figures | None:
        stamp, (known, latest) = self.books.stamp(name, date), self._latest.get(name, (None, None))
        if latest and (latest.date, known) == (date, stamp):
            return latest
        # Each change's message has every book's figures, though it has outdated few of them.
        if (found := self.books.on(name, date, judged=judged)) and judged:
            self._latest[name] = stamp, found
        return found
