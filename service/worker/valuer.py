"""Working out books' days in order, so that each is judged by the one before at no extra cost."""

import datetime as dt
import time
from collections.abc import Collection

from sgdlm.books import Figures
from sgdlm.books.history import DatedForecast, Marks
from sgdlm.books.record import judged
from sgdlm.service.books import StoredBooks
from sgdlm.service.store.published_days import BookDay


class Valuer:
    def __init__(self, books: StoredBooks) -> None:
        self.books = books
        self.days: list[BookDay] = []
        """Those that are not stored yet."""
        self._latest: dict[str, BookDay] = {}

    def value(
        self, date: dt.date, prices: Marks, outlook: DatedForecast, names: Collection[str]
    ) -> None:
        books, yesterday = self.books, self.books.past.close_before(date)
        before = {name: self.figures(name, yesterday, False) for name in names} if yesterday else {}
        for name, figures in books.figures(names, date, prices, outlook).items():
            timeline = books.timeline(name) if figures.unmodelled else None
            account = timeline.account(date) if timeline else None
            day = judged(before.get(name), figures)
            lasting = account.unmodelled if account else {}
            self._latest[name] = BookDay(name, books.stamp(name, date), *day, lasting)
            self.days.append(self._latest[name])

    def work_off(self, wanted: dict[dt.date, list[str]], deadline: float) -> None:
        """Value the books that are `wanted` at stored closes, and strike those closes off."""
        dates, past = sorted(wanted), self.books.past
        outlooks = map(DatedForecast.in_passing, past.outlooks(dates))
        for day in zip(dates, past.marks(dates), outlooks, strict=True):
            self.value(*day, wanted.pop(day[0]))
            if time.perf_counter() > deadline:
                break

    def figures(self, name: str, date: dt.date, judged: bool = True) -> Figures | None:
        latest = self._latest.get(name)
        if latest and latest.figures.date == date and latest.stamp == self.books.stamp(name, date):
            return latest.figures
        return self.books.on(name, date, judged=judged)
