"""The stored days that changes have outdated, and at which change each book's are valued again."""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Collection, Iterable

from sgdlm.service.books import StoredBooks
from sgdlm.service.past import relabels, revalues
from sgdlm.service.store import books, published_days
from sgdlm.service.store.changes import Change
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.worker.valuer import Valuer


class Backlog:
    """A book is restated at the last change that concerns it.

    So no entry of the log waits for work that later writes would keep undoing.
    """

    def __init__(self) -> None:
        # By book, or under None for all, the number of the last change.
        self._changed: dict[str | None, int] = {}
        # By number, the book of each change that is still to come.
        self._stated: dict[int, str] = {}
        # By book, what its survey was for, and the closes that are left.
        self._left: dict[str, tuple[tuple[int, bool], list[dt.date]]] = {}

    def note(self, logged: Iterable[Change]) -> None:
        """Take changes of books and symbols, in order."""
        for change in logged:
            if change.kind == "book":
                self._stated[change.number] = name = change.body["name"]
                self._changed[name] = change.number
            if change.body.get("all") or (
                change.kind != "book" and (revalues(change) or relabels(change))
            ):
                self._changed[None] = change.number

    def work_off(
        self, valuer: Valuer, number: int, shown: Collection[str], deadline: float
    ) -> bool:
        """Value what is due at the change `number`. True once nothing is.

        The book that it states gets its unpublished days even if a later change follows, unless
        readers were `shown` figures that must be published first.
        """
        kept, wanted, due = valuer.books, defaultdict(list), []
        for name in kept.holdings:
            last = max(self._changed.get(each, 0) for each in (None, *kept.sources(name)))
            purpose = last, last == number
            if last != number and (name != self._stated.get(number) or name in shown):
                continue
            if name not in self._left or self._left[name][0] != purpose:
                self._left[name] = purpose, _survey(kept, name, restating=last == number)
                if time.perf_counter() > deadline:
                    return False
            due.append(name)
            for date in self._left[name][1]:
                wanted[date].append(name)
        if wanted:
            valuer.work_off(wanted, deadline)
        for name in due:
            purpose, dates = self._left[name]
            self._left[name] = purpose, [date for date in dates if date in wanted]
        if not wanted:
            self._stated.pop(number, None)
        return not wanted


def _survey(kept: StoredBooks, name: str, *, restating: bool) -> list[dt.date]:
    """The closes at which a book is unpublished, and if `restating` those that are outdated."""
    with kept.connect() as connection:
        published = published_days.taken(connection, kept.model, name)
        span = kept.model, kept.revision, NO_DATE, dt.date.max
        rows = books.days(connection, *span, name=name) if restating else ()
    stored = {(row.date, row.stamp) for row in rows}
    return [
        date
        for date in kept.closes_of(name)
        if date not in published or (restating and (date, kept.stamp(name, date)) not in stored)
    ]
