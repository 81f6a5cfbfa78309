"""The list of a model's accepted writes. It only grows: an undo is an entry too."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, exists, func, insert, select

from sgdlm.service.errors import MissingError
from sgdlm.service.store.database import Now
from sgdlm.service.store.keys import Key
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import activity, edits

Action = Literal[
    "creation",
    "upload",
    "close",
    "correction",
    "withdrawal",
    "ruling",
    "series",
    "holdings",
    "limit",
    "portfolio",
    "alert",
    "intervention",
    "predictor",
    "rebuild",
    "pruning",
    "undo",
]


class Entry(NamedTuple):
    id: int
    created_at: float
    key: str | None
    key_id: str | None
    action: Action
    summary: str
    undoes: int | None
    has_edits: bool


def add(
    connection: Connection,
    model: ModelRow,
    action: Action,
    summary: str,
    key: Key | None,
    undoes: int | None = None,
) -> int:
    """List a write to a locked model, and return its id."""
    last = connection.scalar(select(func.max(activity.c.id)).where(activity.c.model_id == model.id))
    row = {"model_id": model.id, "id": (number := (last or 0) + 1), "undoes": undoes}
    row |= {"key": key and key.name, "key_id": key and key.id, "action": action, "summary": summary}
    connection.execute(insert(activity).values(**row, created_at=Now()))
    return number


def _entries(model: ModelRow) -> Select[*tuple[Any, ...]]:
    edited = exists().where(edits.c.model_id == model.id, edits.c.entry == activity.c.id)
    columns = (activity.c[name] for name in Entry._fields[:-1])
    return select(*columns, edited).where(activity.c.model_id == model.id)


def latest(connection: Connection, model: ModelRow, most: int, before: int | None) -> list[Entry]:
    query = _entries(model).order_by(activity.c.id.desc()).limit(most)
    rows = connection.execute(query.where(activity.c.id < before) if before else query)
    return [Entry(*row) for row in rows]


def among(connection: Connection, model: ModelRow, ids: Iterable[int]) -> dict[int, Entry]:
    wanted = {*ids}
    span = activity.c.id.between(min(wanted, default=0), max(wanted, default=0))
    rows = connection.execute(_entries(model).where(span))
    return {row.id: Entry(*row) for row in rows if row.id in wanted}


def find(connection: Connection, model: ModelRow, number: int) -> Entry:
    if entry := among(connection, model, [number]).get(number):
        return entry
    raise MissingError(f"The activity of {model.name!r} has no entry {number}.")


def undone(connection: Connection, model: ModelRow, after: int = 0) -> dict[int, int]:
    """Of the entries `after` one, each that is taken back now, and the entry that took it back."""
    query = select(activity.c.id, activity.c.undoes).order_by(activity.c.id.desc())
    found: dict[int, int] = {}
    for undo, entry in connection.execute(
        query.where(activity.c.model_id == model.id, activity.c.undoes > after)
    ):
        if undo not in found:
            found[entry] = undo
    return found
