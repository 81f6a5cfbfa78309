"""The limits that users have set on their books."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from sgdlm.service.store import edits
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import limits

Body = dict[str, Any]
"""By the date from which they count, a limit's terms, or None where it ended."""


def of_book(connection: Connection, model: ModelRow, book: str) -> dict[str, Body]:
    named = limits.c.model_id == model.id, limits.c.book == book
    return dict(connection.execute(select(limits.c.name, limits.c.body).where(*named)).all())


def put(
    connection: Connection, model: ModelRow, book: str, bodies: Mapping[str, Body | None]
) -> None:
    """Replace some limits of a locked model's book. An empty body leaves no row."""
    kept, stored = edits.originals(connection), of_book(connection, model, book)
    for name, body in bodies.items():
        if kept:
            kept.limits.setdefault((book, name), stored.get(name))
        key = {"model_id": model.id, "book": book, "name": name}
        connection.execute(delete(limits).filter_by(**key))
        if body:
            connection.execute(insert(limits), key | {"body": body})
