"""A model's first setup, and the changes made since: to symbols, portfolios and the rest."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, bindparam, insert, select

from sgdlm.service.errors import MissingError
from sgdlm.service.store import models
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.schema import changes, closes, revisions, setups

Kind = Literal[
    "symbols",
    "define",
    "drop",
    "holdings",
    "views",
    "tracked",
    "book",
    "interventions",
    "predictor",
    "void",
]
Setup = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """It takes effect after the close of `date`, and after the changes with lower numbers."""

    number: int
    date: dt.date
    kind: Kind
    body: dict[str, Any]


def since(change: Change) -> dt.date:
    """The first day that a change of interventions or of a predictor bears on."""
    return dt.date.fromisoformat(change.body["since"])


_SETUP = select(setups.c.setup).where(setups.c.model_id == bindparam("model"))
_AMENDMENTS = (
    select(revisions.c.setup)
    .where(revisions.c.model_id == bindparam("model"), revisions.c.number <= bindparam("revision"))
    .where(revisions.c.setup.is_not(None), revisions.c.error.is_(None))
    .order_by(revisions.c.number)
)
_CHANGES = (
    select(changes.c.number, changes.c.date, changes.c.kind, changes.c.body)
    .where(changes.c.model_id == bindparam("model"))
    .order_by(changes.c.number)
)
_AFTER = _CHANGES.where(changes.c.number > bindparam("number")).limit(bindparam("limit"))
# In no order, which SQLite would take from the primary key rather than use the index of kinds.
_OF_KINDS = _CHANGES.order_by(None).where(
    changes.c.kind.in_(bindparam("kinds", expanding=True)), changes.c.number > bindparam("number")
)


def setup_of(connection: Connection, model: ModelRow, revision: int | None = None) -> Setup:
    """The setup in one revision: by default the last, which readers may not see yet."""
    setup: Setup | None = connection.scalar(_SETUP, {"model": model.id})
    if setup is None:
        raise MissingError(f"The model {model.name!r} has just been deleted.")
    if (revision := revision or model.last_revision) > 1:
        for amendment in connection.scalars(_AMENDMENTS, {"model": model.id, "revision": revision}):
            backdated = setup.get("backdated", {}) | amendment.get("backdated", {})
            setup |= amendment | {"backdated": {k: v for k, v in backdated.items() if v}}
            # An undo says with null that a key had no value.
            setup = {k: v for k, v in setup.items() if v is not None or k not in amendment}
    return setup


def revisions_after(connection: Connection, model: ModelRow, revision: int) -> list[Row[Any]]:
    """How each later revision has amended the setup and moved changes, unless it was given up."""
    later = revisions.c.model_id == model.id, revisions.c.number > revision
    query = select(revisions.c.date, revisions.c.setup, revisions.c.moved).order_by(
        revisions.c.number
    )
    return list(connection.execute(query.where(*later, revisions.c.error.is_(None))))


def after(connection: Connection, model: ModelRow, number: int, limit: int = 2**30) -> list[Change]:
    rows = connection.execute(_AFTER, {"model": model.id, "number": number, "limit": limit})
    return [Change(*row) for row in rows]


def of_kinds(connection: Connection, model: ModelRow, *kinds: Kind, after: int = 0) -> list[Change]:
    rows = connection.execute(_OF_KINDS, {"model": model.id, "kinds": kinds, "number": after})
    return sorted((Change(*row) for row in rows), key=lambda change: change.number)


def numbers(connection: Connection, model: ModelRow, kind: Kind) -> set[int]:
    ours = changes.c.model_id == model.id, changes.c.kind == kind
    return set(connection.scalars(select(changes.c.number).where(*ours)))


def append(connection: Connection, model: ModelRow, kind: Kind, body: dict[str, Any]) -> ModelRow:
    """Put a change at the end of a locked model's log."""
    number = model.last_change + 1
    row = {"model_id": model.id, "number": number, "date": model.last_date, "kind": kind}
    connection.execute(insert(changes), row | {"body": body})
    return models.enqueue(connection, model, last_change=number, pending=model.pending + 1)


def moves(
    connection: Connection, model: ModelRow, wanted: Mapping[int, dt.date] | None = None
) -> dict[int, dt.date]:
    """The changes that must follow another close, now that days have gone or come back.

    Each follows the last close by its date, or by a later one `wanted` for it, and keeps its turn.
    """
    days = select(closes.c.date).where(closes.c.model_id == model.id).order_by(closes.c.date)
    dates, earliest, found = [NO_DATE, *connection.scalars(days)], NO_DATE, {}
    logged = select(changes.c.number, changes.c.date).where(changes.c.model_id == model.id)
    for number, date in connection.execute(logged.order_by(changes.c.number)):
        by = max(date, (wanted or {}).get(number, date))
        earliest = max(earliest, dates[bisect_right(dates, by) - 1])
        if earliest != date:
            found[number] = earliest
    return found
