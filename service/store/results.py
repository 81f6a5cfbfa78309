"""What the worker made of each entry of the log."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select

from sgdlm.service.errors import MissingError
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.revisions import visible
from sgdlm.service.store.schema import results


def one(
    connection: Connection, model: ModelRow, revision: int, date: dt.date | None, *columns: str
) -> Row[Any]:
    """The final result of that day, or of the latest day."""
    row = connection.execute(
        select(results.c.date, results.c.change, *(results.c[name] for name in columns))
        .where(visible(results, model, revision), results.c.date <= (date or dt.date.max))
        .order_by(results.c.date.desc(), results.c.change.desc())
        .limit(1)
    ).first()
    if row is not None and date in (None, row.date):
        return row
    if row is not None:
        advice = f"The last before that is as of {row.date}."
    elif date is not None and model.as_of != NO_DATE:
        advice = "That is before its first close."
    elif model.pending:
        advice = "Its closes are waiting to be processed: try again shortly."
    else:
        advice = "Post a close or a history first."
    when = f"as of {date}" if date else "yet"
    raise MissingError(f"The model {model.name!r} has no forecast {when}. {advice}")


def dates(connection: Connection, model: ModelRow, revision: int, until: dt.date) -> list[dt.date]:
    """The closes that have results."""
    ours = visible(results, model, revision), results.c.date <= until
    return sorted(set(connection.scalars(select(results.c.date).where(*ours))))


def positions(connection: Connection, model: ModelRow, revision: int) -> list[LogPosition]:
    query = select(results.c.date, results.c.change).where(visible(results, model, revision))
    return sorted(LogPosition(*row) for row in connection.execute(query))


def between(
    connection: Connection,
    model: ModelRow,
    revision: int,
    start: dt.date | None,
    end: dt.date | None,
    *columns: str,
    last: int | None = None,
) -> Sequence[Row[Any]]:
    """The results of a range of days in the log's order, or only the `last` of them.

    Rows that have nothing in the first of the columns are left out.
    """
    query = (
        select(results.c.date, results.c.change, *(results.c[name] for name in columns))
        .where(visible(results, model, revision))
        .where(results.c[columns[0]].is_not(None))
        .where(results.c.date.between(start or NO_DATE, end or dt.date.max))
        .order_by(results.c.date.desc(), results.c.change.desc())
        .limit(last)
    )
    return connection.execute(query).all()[::-1]
