"""Revisions: each correction starts one, which replaces all results from its date on."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, Table, exists, func, insert, select, update

from sgdlm.service.errors import NotFoundError
from sgdlm.service.store import closes, models
from sgdlm.service.store.database import Now
from sgdlm.service.store.models import Record
from sgdlm.service.store.position import Position
from sgdlm.service.store.schema import changes, revisions

Action = Literal["corrected", "inserted", "withdrawn"]
FIRST = 1


def visible(table: Table, model: Record, revision: int) -> ColumnElement[bool]:
    """Selects the model's results or snapshots that belong to a revision."""
    ours = table.c.model_id == model.id
    if revision == FIRST:
        return ours & (table.c.revision == FIRST)
    replaced = exists().where(
        revisions.c.model_id == model.id,
        revisions.c.number > table.c.revision,
        revisions.c.number <= revision,
        revisions.c.date <= table.c.date,
    )
    return ours & (table.c.revision <= revision) & ~replaced


def start(connection: Connection, model: Record, date: dt.date, action: Action) -> Record:
    """Send a locked model back to before `date`, whose close has just been changed."""
    number = model.last_revision + 1
    row = {"model_id": model.id, "number": number, "date": date, "action": action}
    connection.execute(insert(revisions).values(**row, created_at=Now(), published=False))
    ours = changes.c.model_id == model.id
    before = closes.date_before(connection, model, date)
    settled = select(func.max(changes.c.number)).where(ours, changes.c.date < date)
    done = min(model.done, Position(before, connection.scalar(settled) or 0))
    if action == "withdrawn":
        connection.execute(update(changes).where(ours, changes.c.date == date).values(date=before))
    return models.enqueue(
        connection,
        model,
        last_date=closes.date_before(connection, model, dt.date.max),
        last_revision=number,
        done_date=done.date,
        done_change=done.change,
        pending=closes.count_after(connection, model, done.date) + model.last_change - done.change,
        failure=None,
        crashes=0,
    )


def publish(connection: Connection, model: Record) -> dt.date:
    """Mark the last revision as readable, and return the first day that it has changed."""
    ours = revisions.c.model_id == model.id
    last = revisions.c.number == model.last_revision
    connection.execute(update(revisions).where(ours, last).values(published=True))
    earliest = select(func.min(revisions.c.date)).where(ours, revisions.c.number > model.revision)
    date: dt.date = connection.execute(earliest).scalar_one()
    return date


def every(connection: Connection, model: Record) -> Sequence[Row[Any]]:
    query = select(revisions).where(revisions.c.model_id == model.id).order_by(revisions.c.number)
    return connection.execute(query).all()


def readable(connection: Connection, model: Record, asked: int | None) -> int:
    """The revision to read: the current one, or the one asked for if it was ever published."""
    if asked is None or asked == model.revision:
        return model.revision
    if asked == FIRST or any(r.number == asked and r.published for r in every(connection, model)):
        return asked
    raise NotFoundError(
        f"Revision {asked} of {model.name!r} has not been published. The current one is "
        f"{model.revision}, and GET /v1/models/{model.name}/revisions lists the others."
    )
