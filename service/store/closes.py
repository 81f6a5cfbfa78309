"""The stored closes, one packed row a day."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, select, update

from sgdlm.archive import pack, reader, unpack
from sgdlm.errors import NewerFormatError, SnapshotError
from sgdlm.market import Close
from sgdlm.service.store import edits, models
from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.store.database import Now
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.schema import closes

BY_SYMBOL = "splits", "dividends", "treatments", "adjusted_series"
"""The fields of a close that are mappings."""
_DATES_AT_ONCE = 400


class CloseRow(NamedTuple):
    date: dt.date
    announced: bool
    data: bytes

    def open(self) -> Close:
        try:
            with reader("close"):
                facts, arrays = unpack("close", self.data)
                predictors = arrays.get("predictors")
                return Close(self.date, arrays["prices"], predictors=predictors, **facts)
        except SnapshotError as error:
            raise type(error)(f"The close of {self.date} cannot be read. {error}") from error

    def salvage(self) -> Close | None:
        """A damaged close must not stand in the way of its own correction."""
        try:
            return self.open()
        except NewerFormatError:
            raise
        except SnapshotError:
            return None


_CLOSES = select(closes.c.date, closes.c.announced, closes.c.data).where(
    closes.c.model_id == bindparam("model")
)
_ON = _CLOSES.where(closes.c.date == bindparam("date"))
_AFTER = (
    _CLOSES.where(closes.c.date > bindparam("date"))
    .order_by(closes.c.date)
    .limit(bindparam("limit"))
)


def on(connection: Connection, model: ModelRow, date: dt.date) -> CloseRow | None:
    row = connection.execute(_ON, {"model": model.id, "date": date}).first()
    return row and CloseRow(*row)


def after(
    connection: Connection, model: ModelRow, date: dt.date, limit: int = 2**30
) -> list[CloseRow]:
    rows = connection.execute(_AFTER, {"model": model.id, "date": date, "limit": limit})
    return [CloseRow(*row) for row in rows]


def among(connection: Connection, model: ModelRow, wanted: Collection[dt.date]) -> list[CloseRow]:
    """Those of the dates that have a close, in order."""
    queries = (_CLOSES.where(closes.c.date.in_(page)) for page in _pages(wanted))
    rows = (row for query in queries for row in connection.execute(query, {"model": model.id}))
    return sorted(CloseRow(*row) for row in rows)


def latest(
    connection: Connection, model: ModelRow, count: int, by: dt.date = dt.date.max
) -> list[CloseRow]:
    query = _CLOSES.where(closes.c.date <= by).order_by(closes.c.date.desc()).limit(count)
    return [CloseRow(*row) for row in connection.execute(query, {"model": model.id})][::-1]


def dates(connection: Connection, model: ModelRow) -> list[dt.date]:
    query = select(closes.c.date).where(closes.c.model_id == model.id).order_by(closes.c.date)
    return list(connection.scalars(query))


def count_after(connection: Connection, model: ModelRow, date: dt.date) -> int:
    query = select(func.count()).where(closes.c.model_id == model.id, closes.c.date > date)
    return connection.execute(query).scalar_one()


def date_before(connection: Connection, model: ModelRow, date: dt.date) -> dt.date:
    earlier = closes.c.model_id == model.id, closes.c.date < date
    found: dt.date | None = connection.scalar(select(func.max(closes.c.date)).where(*earlier))
    return found or NO_DATE


def date_after(connection: Connection, model: ModelRow, date: dt.date) -> dt.date:
    later = closes.c.model_id == model.id, closes.c.date > date
    return connection.scalar(select(func.min(closes.c.date)).where(*later)) or NO_DATE


def first_date(connection: Connection, model: ModelRow) -> dt.date:
    return date_after(connection, model, NO_DATE)


def uploads(connection: Connection, model: ModelRow, date: dt.date) -> list[list[dt.date]]:
    """The dates of each upload, or single close, that reaches past `date`."""
    ours = closes.c.model_id == model.id
    ended = select(func.max(closes.c.date)).where(ours, closes.c.announced, closes.c.date <= date)
    later = closes.c.date > (connection.scalar(ended) or NO_DATE)
    query = select(closes.c.date, closes.c.announced).where(ours, later).order_by(closes.c.date)
    found: list[list[dt.date]] = [[]]
    for day, is_last in connection.execute(query):
        found[-1].append(day)
        if is_last:
            found.append([])
    return [each for each in found if each]


def append(connection: Connection, model: ModelRow, days: Sequence[Close]) -> ModelRow:
    """Put closes at the end of a locked model's log. Only the last announces its forecast."""
    _insert(connection, model, [(day, day is days[-1]) for day in days])
    pending = model.pending + len(days)
    return models.enqueue(
        connection, model, last_date=days[-1].date, pending=pending, received_at=Now()
    )


def insert_past(
    connection: Connection, model: ModelRow, days: Sequence[Close], *, announced: bool = True
) -> None:
    """Store closes for dates that have none. The caller must start a revision."""
    _insert(connection, model, [(day, announced) for day in days])


def rewrite(connection: Connection, model: ModelRow, days: Iterable[Close]) -> None:
    """Change stored closes. The caller must start a revision."""
    if rows := {day.date: {"day": day.date, "packed": packed(day)} for day in days}:
        _keep_originals(connection, model, rows)
        same = closes.c.model_id == model.id, closes.c.date == bindparam("day")
        rewriting = update(closes).where(*same).values(data=bindparam("packed"))
        connection.execute(rewriting, list(rows.values()))


def date_from_end(connection: Connection, model: ModelRow, count: int) -> dt.date:
    """The date of the close that the last `count` follow."""
    every = select(closes.c.date).where(closes.c.model_id == model.id)
    return connection.scalar(every.order_by(closes.c.date.desc()).offset(count).limit(1)) or NO_DATE


def erase(connection: Connection, model: ModelRow, days: Collection[dt.date]) -> None:
    """The caller must start a revision."""
    _keep_originals(connection, model, days)
    ours = closes.c.model_id == model.id
    for page in _pages(days):
        connection.execute(delete(closes).where(ours, closes.c.date.in_(page)))
    if days and max(days) > (last := date_before(connection, model, dt.date.max)):
        # Or else the next close would pass for the end of the upload that was cut short.
        connection.execute(update(closes).where(ours, closes.c.date == last).values(announced=True))


def packed(close: Close) -> bytes:
    facts = {name: dict(getattr(close, name)) for name in BY_SYMBOL}
    arrays = {"prices": close.prices}
    if close.predictors is not None:
        arrays["predictors"] = close.predictors
    return pack("close", {**facts, "adjusted": close.adjusted}, arrays)


def _insert(connection: Connection, model: ModelRow, days: Sequence[tuple[Close, bool]]) -> None:
    if kept := edits.originals(connection):
        for close, _ in days:
            kept.closes.setdefault(close.date, None)
    rows = [
        {"model_id": model.id, "date": close.date, "announced": announced, "data": packed(close)}
        for close, announced in days
    ]
    insert_rows(connection, closes, rows)


def _keep_originals(connection: Connection, model: ModelRow, days: Iterable[dt.date]) -> None:
    if kept := edits.originals(connection):
        unseen = [date for date in days if date not in kept.closes]
        kept.closes |= {row.date: row for row in among(connection, model, unseen)}


def _pages(days: Iterable[dt.date]) -> Iterator[list[dt.date]]:
    ordered = sorted(days)
    return (ordered[at : at + _DATES_AT_ONCE] for at in range(0, len(ordered), _DATES_AT_ONCE))
