"""Statements of holdings that the worker has yet to publish.

Readers get figures for a statement at once. If another write changes those before the worker has
come to them, this copy lets it still publish what was shown first.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select

from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.schema import books, new_holdings

_NEW = new_holdings.c


class Outdated(NamedTuple):
    """A book as readers saw it after the change `number`, and see it no longer."""

    number: int
    name: str
    revision: int
    as_of: dt.date


def add(connection: Connection, model: ModelRow, row: Mapping[str, Any]) -> None:
    """Copy a `row` that has just been put in `books`, with what readers see of the locked model."""
    if model.as_of != NO_DATE and row["date"] <= model.as_of:
        seen = {"revision": model.revision, "as_of": model.as_of}
        connection.execute(insert(new_holdings), {**row, **seen})


def outdated(connection: Connection, model: ModelRow) -> list[Outdated]:
    """Oldest first."""
    same_book = books.c.model_id == model.id, books.c.name == _NEW.name
    stands = select(books.c.date).where(*same_book, books.c.date == _NEW.date).exists()
    followed = select(books.c.date).where(*same_book, books.c.number > _NEW.number).exists()
    query = (
        select(_NEW.number, _NEW.name, _NEW.revision, _NEW.as_of)
        .where(_NEW.model_id == model.id)
        .where(~stands | followed | (_NEW.revision != model.last_revision))
        .distinct()
    )
    return sorted(Outdated(*row) for row in connection.execute(query))


def rows_of(connection: Connection, model: ModelRow, book: Outdated) -> Sequence[Any]:
    named = _NEW.model_id == model.id, _NEW.number == book.number, _NEW.name == book.name
    return connection.execute(select(new_holdings).where(*named)).all()


def oldest_revision(connection: Connection, model: ModelRow) -> int:
    """The first whose results the worker may still need."""
    oldest = select(func.min(_NEW.revision)).where(_NEW.model_id == model.id)
    return connection.scalar(oldest) or model.revision


def remove(connection: Connection, model: ModelRow, book: Outdated) -> None:
    named = _NEW.model_id == model.id, _NEW.number == book.number, _NEW.name == book.name
    connection.execute(delete(new_holdings).where(*named))


def remove_until(
    connection: Connection, model: ModelRow, change: int, spared: Sequence[Outdated]
) -> None:
    passed = _NEW.model_id == model.id, _NEW.number <= change
    others = _NEW.number.not_in([each.number for each in spared])
    connection.execute(delete(new_holdings).where(*passed, others))
