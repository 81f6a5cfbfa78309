"""Saved states. They only save time: any of them can be rebuilt from the log."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, tuple_

from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.revisions import visible
from sgdlm.service.store.schema import snapshots

_RECENT = 5
_MONTHS = 24
_KEY = snapshots.c.date, snapshots.c.change, snapshots.c.revision


class SnapshotKey(NamedTuple):
    date: dt.date
    change: int
    revision: int

    @property
    def position(self) -> LogPosition:
        return LogPosition(self.date, self.change)


def keys(connection: Connection, model: ModelRow, revision: int) -> list[SnapshotKey]:
    """The snapshots of a revision, newest first."""
    rows = connection.execute(select(*_KEY).where(visible(snapshots, model, revision)))
    return sorted((SnapshotKey(*row) for row in rows), reverse=True)


def load(connection: Connection, model: ModelRow, key: SnapshotKey) -> bytes | None:
    same = (column == value for column, value in zip(_KEY, key, strict=True))
    query = select(snapshots.c.data).where(snapshots.c.model_id == model.id, *same)
    data: bytes | None = connection.scalar(query)
    return data


def save(connection: Connection, model: ModelRow, position: LogPosition, data: bytes) -> None:
    """Add a snapshot to the last revision, and drop those that are no longer worth keeping."""
    key = SnapshotKey(*position, model.last_revision)
    discard(connection, model, [key])
    connection.execute(insert(snapshots), key._asdict() | {"model_id": model.id, "data": data})
    kept = retained(keys(connection, model, model.last_revision))
    if model.replaying:
        # A rebuild may yet be given up.
        kept.update(keys(connection, model, model.revision))
    others = tuple_(*_KEY).not_in(kept)
    connection.execute(delete(snapshots).where(snapshots.c.model_id == model.id, others))


def discard(connection: Connection, model: ModelRow, unwanted: Sequence[SnapshotKey]) -> None:
    named = tuple_(*_KEY).in_(unwanted)
    connection.execute(delete(snapshots).where(snapshots.c.model_id == model.id, named))


def retained(newest_first: Sequence[SnapshotKey]) -> set[SnapshotKey]:
    """The most recent, the last of each recent month, and the last of each year."""
    oldest_first = newest_first[::-1]
    monthly = {(key.date.year, key.date.month): key for key in oldest_first}
    yearly = {key.date.year: key for key in oldest_first}
    return {*newest_first[:_RECENT], *list(monthly.values())[-_MONTHS:], *yearly.values()}
