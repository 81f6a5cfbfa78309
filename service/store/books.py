"""Books: the holdings that users stated, and each close's figures, which the worker derives."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, bindparam, delete, func, insert, select, tuple_

from sgdlm.books.nesting import reached
from sgdlm.service.store import edits, limits, new_holdings
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.revisions import add_rows, visible
from sgdlm.service.store.schema import book_days, books

_KEYS_AT_ONCE = 400


def _names_query() -> Select[Any]:
    """It steps from name to name in the key. DISTINCT would read every statement of every book."""
    first = select(func.min(books.c.name).label("name")).where(books.c.model_id == bindparam("id"))
    found = first.cte(recursive=True)
    following = first.where(books.c.name > found.c.name).scalar_subquery()
    every = found.union_all(select(following).where(found.c.name.is_not(None)))
    return select(every.c.name).where(every.c.name.is_not(None))


_NAMES = _names_query()


def names(connection: Connection, model: ModelRow) -> list[str]:
    return sorted(connection.scalars(_NAMES, {"id": model.id}))


def index(connection: Connection, model: ModelRow, name: str | None = None) -> Sequence[Any]:
    """The statements of one book or of all, without their bodies."""
    columns = books.c.name, books.c.date, books.c.number, books.c.benchmark, books.c.counted
    query = select(*columns, books.c.holds).where(books.c.model_id == model.id)
    return connection.execute(query.where(books.c.name == name) if name else query).all()


def body(
    connection: Connection, model: ModelRow, name: str, date: dt.date
) -> dict[str, Any] | None:
    named = books.c.model_id == model.id, books.c.name == name, books.c.date == date
    found: dict[str, Any] | None = connection.scalar(select(books.c.body).where(*named))
    return found


def size_of(holdings: dict[str, Any]) -> int:
    """The number of positions in a `body`."""
    return len(holdings["positions"]) + len(holdings.get("books", ()))


def put(
    connection: Connection, model: ModelRow, name: str, date: dt.date, holdings: dict[str, Any]
) -> None:
    """Store a locked model's holdings, under the number of its last change."""
    _delete(connection, model, name, date)
    benchmark = holdings["benchmark"] if holdings.get("benchmark_is_book") else None
    row = {"model_id": model.id, "name": name, "date": date, "number": model.last_change}
    row |= {"benchmark": benchmark, "counted": holdings.get("counted"), "body": holdings}
    row["holds"] = sorted({each["book"] for each in holdings.get("books", {}).values()}) or None
    connection.execute(insert(books), row)
    new_holdings.add(connection, model, row)


def holders(connection: Connection, model: ModelRow) -> dict[str, set[str]]:
    """By book, those that hold it on any date."""
    query = select(books.c.name, books.c.holds).where(books.c.model_id == model.id)
    found: dict[str, set[str]] = {}
    for holder, held in connection.execute(query.where(books.c.holds.is_not(None))):
        for name in held:
            found.setdefault(name, set()).add(holder)
    return found


def with_holders(connection: Connection, model: ModelRow, name: str) -> list[str]:
    """A book, and then those that hold it at any depth."""
    every = holders(connection, model)
    return [*reached([name], lambda each: sorted(every.get(each, ())))]


def erase(connection: Connection, model: ModelRow, name: str, date: dt.date | None = None) -> None:
    """Forget the holdings of one date, or else the whole book."""
    _delete(connection, model, name, date)
    if name not in names(connection, model):
        ours = book_days.c.model_id == model.id, book_days.c.name == name
        connection.execute(delete(book_days).where(*ours))
        limits.put(connection, model, name, dict.fromkeys(limits.of_book(connection, model, name)))


def _delete(connection: Connection, model: ModelRow, name: str, date: dt.date | None) -> None:
    named = [books.c.model_id == model.id, books.c.name == name]
    named += [books.c.date == date] if date else []
    if kept := edits.originals(connection):
        found = dict(connection.execute(select(books.c.date, books.c.body).where(*named)).all())
        kept.books[name] = ({date: None} if date else {}) | found | kept.books.get(name, {})
    connection.execute(delete(books).where(*named))


def days(
    connection: Connection,
    model: ModelRow,
    revision: int,
    start: dt.date,
    end: dt.date,
    *columns: str,
    name: str | None = None,
) -> Sequence[Row[Any]]:
    """A book may have several rows for a day, of which those with its present stamp are true."""
    table = book_days.c
    query = (
        select(table.name, table.date, table.stamp, *(table[each] for each in columns))
        .where(visible(book_days, model, revision), table.date.between(start, end))
        .order_by(table.revision)
    )
    return connection.execute(query.where(table.name == name) if name else query).all()


def add_days(connection: Connection, model: ModelRow, rows: Sequence[dict[str, Any]]) -> None:
    """Store figures under a locked model's last revision, unless their book has been deleted."""
    kept = set(names(connection, model)) if rows else set()
    latest = {(row["date"], row["name"]): row for row in rows if row["name"] in kept}
    table, revision = book_days.c, model.last_revision
    ours = delete(book_days).where(table.model_id == model.id, table.revision == revision)
    old = [key for key in latest if key[0] <= model.done_date]
    for first in range(0, len(old), _KEYS_AT_ONCE):
        page = old[first : first + _KEYS_AT_ONCE]
        span = table.date.between(min(page)[0], max(page)[0]), table.name.in_({k for _, k in page})
        connection.execute(ours.where(*span, tuple_(table.date, table.name).in_(page)))
    add_rows(book_days, connection, model, list(latest.values()))
