"""What each write touched, and what that was before."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from sqlalchemy import Connection, select

from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import edits

if TYPE_CHECKING:
    import datetime as dt

    from sgdlm.service.store.alerts import StoredAlert
    from sgdlm.service.store.closes import CloseRow

# An undo restores the first seven. The others only say what a write relies on.
Kind = Literal[
    "close",
    "book",
    "limit",
    "alert",
    "change",
    "move",
    "setup",
    "series",
    "portfolio",
    "days",
    "intervention",
    "predictor",
]
_ORIGINALS = "sgdlm originals"


class Edit(NamedTuple):
    kind: Kind
    key: str
    parts: list[str] | None = None
    """None for the whole thing."""
    before: bytes | None = None
    """None if there was no such thing."""

    @classmethod
    def of(cls, kind: Kind, key: object, value: Any, parts: list[str] | None = None) -> "Edit":
        """For anything but a close."""
        data = None if value is None else zlib.compress(json.dumps(value).encode())
        return cls(kind, str(key), parts, data)

    @property
    def value(self) -> Any:
        return self.before and json.loads(zlib.decompress(self.before))


@dataclass
class Originals:
    """The rows that a transaction has written so far, as it found them. None stands for no row."""

    closes: "dict[dt.date, CloseRow | None]" = field(default_factory=dict)
    books: "dict[str, dict[dt.date, dict[str, Any] | None]]" = field(default_factory=dict)
    limits: dict[tuple[str, str], dict[str, Any] | None] = field(default_factory=dict)
    alerts: "dict[str, StoredAlert | None]" = field(default_factory=dict)


@contextmanager
def keeping_originals(connection: Connection) -> Iterator[Originals]:
    """The store's writers fill it in, so that no kind of write can forget to."""
    connection.info[_ORIGINALS] = kept = Originals()
    info = connection.info
    try:
        yield kept
    finally:
        info.pop(_ORIGINALS, None)


def originals(connection: Connection) -> Originals | None:
    kept: Originals | None = connection.info.get(_ORIGINALS)
    return kept


def add(connection: Connection, model: ModelRow, entry: int, made: Sequence[Edit]) -> None:
    owner = {"model_id": model.id, "entry": entry}
    insert_rows(connection, edits, [owner | edit._asdict() for edit in made])


def of_entry(connection: Connection, model: ModelRow, entry: int) -> list[Edit]:
    ours = edits.c.model_id == model.id, edits.c.entry == entry
    columns = edits.c.kind, edits.c.key, edits.c.parts, edits.c.before
    return [Edit(*row) for row in connection.execute(select(*columns).where(*ours))]


def overlapping(connection: Connection, model: ModelRow, entry: int) -> set[int]:
    """The later entries that touched any part of what this one did."""
    ours, theirs = edits.alias(), edits.alias()
    same = (ours.c[name] == theirs.c[name] for name in ("model_id", "kind", "key"))
    query = select(theirs.c.entry, ours.c.parts, theirs.c.parts).where(
        *same,
        ours.c.model_id == model.id,
        ours.c.entry == entry,
        theirs.c.entry > entry,
        ours.c.kind.not_in(["move", "days"]),
    )
    return {
        later
        for later, first, second in connection.execute(query)
        if first is None or second is None or not {*first}.isdisjoint(second)
    }


def touching(
    connection: Connection, model: ModelRow, kind: Kind, keys: Iterable[object] | None = None
) -> list[tuple[int, Edit]]:
    """The entries that touched things of one kind, oldest first, without what those were before."""
    query = select(edits.c.entry, edits.c.key, edits.c.parts).order_by(edits.c.entry)
    query = query.where(edits.c.model_id == model.id, edits.c.kind == kind)
    if keys is not None:
        query = query.where(edits.c.key.in_([str(key) for key in keys]))
    return [(entry, Edit(kind, key, parts)) for entry, key, parts in connection.execute(query)]
