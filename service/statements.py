"""What has been stated of one book: its holdings by date and its limits, read when wanted."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from sgdlm.books.base import day_of
from sgdlm.books.limit_terms import Schedule, reference_books
from sgdlm.books.positions import Holdings
from sgdlm.errors import NotHeldError
from sgdlm.service.past import Connect
from sgdlm.service.store import books, limits
from sgdlm.service.store.models import ModelRow

_BODIES_KEPT = 4
_SCHEDULES = TypeAdapter(dict[str, Schedule])


class StatementEntry(NamedTuple):
    """What is known of stated holdings without reading them."""

    number: int = 0
    benchmark: str | None = None
    counted: dt.date | None = None
    holds: Sequence[str] = ()


def indexed(rows: Iterable[Any]) -> dict[dt.date, StatementEntry]:
    return {
        row.date: StatementEntry(row.number, row.benchmark, day_of(row.counted), row.holds or ())
        for row in rows
    }


class StatedBook(Mapping[dt.date, Holdings]):
    """A book's holdings by date, which are read when they are wanted."""

    def __init__(
        self,
        connect: Connect,
        model: ModelRow,
        name: str,
        bodies: Mapping[dt.date, dict[str, Any]] | None = None,
    ) -> None:
        self._bodies = bodies or {}
        self._connect, self._model, self._name = connect, model, name
        self._read: dict[dt.date, Holdings] = {}

    @cached_property
    def index(self) -> Mapping[dt.date, StatementEntry]:
        """Empty if the book has just been deleted."""
        with self._connect() as connection:
            return indexed(books.index(connection, self._model, self._name))

    @cached_property
    def limits(self) -> Mapping[str, Schedule]:
        with self._connect() as connection:
            return _SCHEDULES.validate_python(limits.of_book(connection, self._model, self._name))

    @cached_property
    def references(self) -> set[str]:
        """The books that are ever its benchmark, or that of a limit."""
        benchmarks = filter(None, (each.benchmark for each in self.index.values()))
        return {*reference_books(self.limits), *benchmarks}

    @cached_property
    def held_books(self) -> set[str]:
        return {name for each in self.index.values() for name in each.holds}

    def __getitem__(self, date: dt.date) -> Holdings:
        if (holdings := self._read.get(date)) is None:
            with self._connect() as connection:
                body = self._bodies.get(date) or books.body(
                    connection, self._model, self._name, date
                )
            if body is None:
                raise NotHeldError(f"The book {self._name!r} has just been changed. Ask again.")
            holdings = Holdings.model_validate(body)
            self._read = dict([*self._read.items(), (date, holdings)][-_BODIES_KEPT:])
        return holdings

    def __contains__(self, date: object) -> bool:
        return date in self.index

    def __iter__(self) -> Iterator[dt.date]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)
