"""Saved outlines, from which a write goes on. Like snapshots they only save time."""

import datetime as dt
import hashlib
import json
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select

from sgdlm.service.store.changes import Setup
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import changes, outlines

# Beside the latest two, one is kept in every so many changes, for undos and for past dates.
_SPACING = 64
_SAVED = outlines.c


def latest(
    connection: Connection, model: ModelRow, setup: Setup, until: dt.date | None = None
) -> Row[Any] | None:
    """The last that holds under this `setup`, and has no change after the close of `until`."""
    ours, digest = _SAVED.model_id == model.id, _digests(setup)
    query = select(_SAVED.number, _SAVED.digest).where(ours).order_by(_SAVED.number.desc())
    if until:
        same = changes.c.model_id == model.id, changes.c.number == _SAVED.number
        query = query.where(select(changes.c.date).where(*same).scalar_subquery() <= until)
    with connection.execute(query) as rows:
        number = next((row.number for row in rows if row.digest == digest(row.number)), None)
    return connection.execute(select(outlines).where(ours, _SAVED.number == number)).first()


def last_tracked(connection: Connection, model: ModelRow) -> tuple[int, list[str]]:
    """The number of the latest, and its `tracked`, which no revision changes."""
    query = select(_SAVED.number, _SAVED.tracked).where(_SAVED.model_id == model.id)
    row = connection.execute(query.order_by(_SAVED.number.desc()).limit(1)).first()
    return (row.number, row.tracked) if row else (0, [])


def save(connection: Connection, model: ModelRow, setup: Setup, start: int, **row: Any) -> None:
    """That of a locked model's last change, which was made from the one numbered `start`."""
    number = model.last_change
    needless = _SAVED.number >= start - start % _SPACING, _SAVED.number != start
    if number > start:
        connection.execute(delete(outlines).where(_SAVED.model_id == model.id, *needless))
        row |= {"model_id": model.id, "number": number, "digest": _digests(setup)(number)}
        connection.execute(insert(outlines), row)


def _digests(setup: Setup) -> Callable[[int], str]:
    """By a change's number, of all that restates the log up to it."""
    rest = {key: each for key, each in setup.items() if each and key != "void"}
    common = hashlib.sha256(json.dumps(rest, sort_keys=True).encode()).hexdigest()
    # The series and facts of the changes up to this one may have been carried back.
    described = max(e.get("described", 0) for e in (setup, *setup.get("backdated", {}).values()))

    def digest(number: int) -> str:
        void = [each for each in setup.get("void", ()) if each <= max(number, described)]
        return hashlib.sha256(f"{common}{void}".encode()).hexdigest()[:32]

    return digest
