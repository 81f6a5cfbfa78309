"""Revisions: each change to the past starts one, which replaces all results from its date on."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Subquery,
    Table,
    case,
    delete,
    exists,
    func,
    insert,
    select,
    update,
)

from sgdlm.service.errors import MissingError
from sgdlm.service.store import closes, models, published_days
from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.store.changes import Setup
from sgdlm.service.store.database import Now
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.schema import BY_REVISION, changes, revisions

Action = Literal[
    "corrected",
    "inserted",
    "withdrawn",
    "rebuilt",
    "late",
    "backfilled",
    "described",
    "overruled",
    "undone",
    "intervened",
    "predictors",
]
FIRST = 1


def visible(table: Table, model: ModelRow, revision: int) -> ColumnElement[bool]:
    """Selects the model's results or snapshots that belong to a revision."""
    ours = table.c.model_id == model.id
    if revision == FIRST:
        return ours & (table.c.revision == FIRST)
    ends, following = cutoffs(model, revision), revisions.alias()
    # Only as the inner side of an outer join does SQLite index the cutoffs, and compute them once.
    replaced = (
        select(following.c.number)
        .outerjoin(ends, ends.c.revision == following.c.number - 1)
        .where(following.c.model_id == model.id, following.c.number == table.c.revision + 1)
        .where(func.coalesce(ends.c.date, dt.date.max) <= table.c.date)
        .exists()
    )
    return ours & (table.c.revision <= revision) & ~replaced


def add_rows(
    table: Table, connection: Connection, model: ModelRow, rows: Iterable[dict[str, Any]]
) -> None:
    """Store what a worker has made, under the model's last revision."""
    owner = {"model_id": model.id, "revision": model.last_revision}
    insert_rows(connection, table, (row | owner for row in rows))


def cutoffs(model: ModelRow, revision: int) -> Subquery:
    """For each earlier revision, the date from which its own rows are replaced in this one.

    Late prices make a revision each evening, so a row must not be compared with them all.
    """
    date = case((revisions.c.error.is_(None), revisions.c.date))
    earliest = func.min(date).over(order_by=revisions.c.number.desc())
    return (
        select((revisions.c.number - 1).label("revision"), earliest.label("date"))
        .where(revisions.c.model_id == model.id, revisions.c.number <= revision)
        .subquery()
    )


def start(
    connection: Connection,
    model: ModelRow,
    date: dt.date,
    action: Action,
    setup: Setup | None = None,
    moves: Mapping[int, dt.date] | None = None,
) -> ModelRow:
    """Send a locked model back to before `date`, whose close has just been changed.

    `setup` replaces keys of the model's setup, and must change nothing before `date`. `moves` has,
    by number, the close that each of some changes from `date` on is to follow instead.
    """
    last = select(func.max(revisions.c.number)).where(revisions.c.model_id == model.id)
    number = (connection.scalar(last) or FIRST) + 1
    ours = changes.c.model_id == model.id
    before = closes.date_before(connection, model, date)
    settled = select(func.max(changes.c.number)).where(ours, changes.c.date < date)
    done = min(model.done, LogPosition(before, connection.scalar(settled) or 0))
    moved = {}
    for change, day in (moves or {}).items():
        named = ours & (changes.c.number == change)
        moved[change] = str(connection.scalar(select(changes.c.date).where(named)))
        connection.execute(update(changes).where(named).values(date=day))
    published_days.drop_drafts(connection, model, date)
    row = {"model_id": model.id, "number": number, "date": date, "action": action, "setup": setup}
    connection.execute(
        insert(revisions).values(**row, moved=moved or None, created_at=Now(), published=False)
    )
    return _resume(connection, model, number, done)


def _resume(connection: Connection, model: ModelRow, revision: int, done: LogPosition) -> ModelRow:
    return models.enqueue(
        connection,
        model,
        last_date=closes.date_before(connection, model, dt.date.max),
        last_revision=revision,
        done_date=done.date,
        done_change=done.change,
        pending=closes.count_after(connection, model, done.date) + model.last_change - done.change,
        failure=None,
        crashes=0,
    )


def abandon_rebuild(connection: Connection, model: ModelRow, error: str) -> ModelRow | None:
    """Put a locked model back on the revision that readers see. None if it is not being rebuilt.

    Closes that came meanwhile are then taken as usual, and corrections are started again.
    """
    unpublished = _unpublished(model)
    given_up = update(revisions).where(unpublished, revisions.c.action == "rebuilt")
    if not connection.execute(given_up.values(error=error)).rowcount:
        return None
    published_days.drop_drafts(connection, model)
    for table in BY_REVISION:
        drafts = table.c.model_id == model.id, table.c.revision > model.revision
        connection.execute(delete(table).where(*drafts))
    model = _resume(connection, model, model.revision, model.head)
    first = select(revisions).where(unpublished).order_by(revisions.c.date).limit(1)
    if not (correction := connection.execute(first).first()):
        return model
    # From a day earlier, since a withdrawal moves its day's changes there. The number is a new
    # one, so that no worker takes a state with the rebuild's settings for this revision's.
    date = closes.date_before(connection, model, correction.date)
    return start(connection, model, date, "corrected")


def publish(connection: Connection, model: ModelRow, as_of: dt.date) -> dt.date:
    """Mark the last revision as readable up to `as_of`, and return the first day it has changed."""
    last = revisions.c.model_id == model.id, revisions.c.number == model.last_revision
    until = min(model.as_of, as_of)
    connection.execute(update(revisions).where(*last).values(published=True, restated_until=until))
    earliest = select(func.min(revisions.c.date)).where(_unpublished(model))
    date: dt.date = connection.execute(earliest).scalar_one()
    return date


def _unpublished(model: ModelRow) -> ColumnElement[bool]:
    later = (revisions.c.model_id == model.id) & (revisions.c.number > model.revision)
    return later & revisions.c.error.is_(None)


def every(connection: Connection, model: ModelRow) -> Sequence[Row[Any]]:
    query = select(revisions).where(revisions.c.model_id == model.id).order_by(revisions.c.number)
    return connection.execute(query).all()


def one(connection: Connection, model: ModelRow, number: int) -> Row[Any] | None:
    query = select(revisions).where(revisions.c.model_id == model.id, revisions.c.number == number)
    return connection.execute(query).first()


def has_filled(connection: Connection, model: ModelRow, date: dt.date) -> bool:
    """Whether the close of `date` may have gained prices since it was posted."""
    fills = revisions.c.model_id == model.id, revisions.c.action.in_(["late", "backfilled"])
    return bool(connection.scalar(select(exists().where(*fills, revisions.c.date <= date))))


def last_rebuild(connection: Connection, model: ModelRow) -> Row[Any] | None:
    rebuilds = revisions.c.model_id == model.id, revisions.c.action == "rebuilt"
    query = select(revisions).where(*rebuilds).order_by(revisions.c.number.desc()).limit(1)
    return connection.execute(query).first()


def readable(
    connection: Connection, model: ModelRow, asked: int | None, since: dt.date | None = None
) -> int:
    """The revision to read: the current one, or the one asked for if it was ever published.

    `since` is the first day that will be read, if that is not the revision's last.
    """
    number = asked or model.revision
    # Even the current one may have been replaced and pruned since `model` was read.
    if number == FIRST or (number == model.revision and not since):
        return number
    if (row := one(connection, model, number)) is None or not row.published:
        raise MissingError(
            f"Revision {number} of {model.name!r} has not been published. The current one is "
            f"{model.revision}, and GET /v1/models/{model.name}/revisions lists the others."
        )
    if since and row.kept_from and since < row.kept_from:
        raise MissingError(
            f"Revision {number} of {model.name!r} is kept only from {row.kept_from} on, since its "
            "restated past has been pruned. Ask for those days, or another revision."
        )
    return number


def is_whole(connection: Connection, model: ModelRow, number: int) -> bool:
    """False once any of its days has been pruned."""
    row = one(connection, model, number) if number != FIRST else None
    return not (row and row.kept_from)
