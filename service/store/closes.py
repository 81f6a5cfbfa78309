"""The stored closes, one packed row a day."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from sgdlm.archive import pack, reader, unpack
from sgdlm.errors import SnapshotError
from sgdlm.market import Close
from sgdlm.service.store import models
from sgdlm.service.store.database import Now
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.schema import closes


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
    connection.execute(insert(closes), [_row(model, day, day is days[-1]) for day in days])
    pending = model.pending + len(days)
    return models.enqueue(
        connection, model, last_date=days[-1].date, pending=pending, received_at=Now()
    )


def put(connection: Connection, model: ModelRow, close: Close) -> None:
    """Store a close in place of any of its date. The caller must start a revision."""
    erase(connection, model, close.date)
    connection.execute(insert(closes), _row(model, close, announced=True))


def rewrite(connection: Connection, model: ModelRow, days: Iterable[Close]) -> None:
    """Change stored closes. The caller must start a revision."""
    rows = [{"day": day.date, "packed": _packed(day)} for day in days]
    same = closes.c.model_id == model.id, closes.c.date == bindparam("day")
    connection.execute(update(closes).where(*same).values(data=bindparam("packed")), rows)


def date_from_end(connection: Connection, model: ModelRow, count: int) -> dt.date:
    """The date of the close that the last `count` follow."""
    dates = select(closes.c.date).where(closes.c.model_id == model.id)
    return connection.scalar(dates.order_by(closes.c.date.desc()).offset(count).limit(1)) or NO_DATE


def erase(connection: Connection, model: ModelRow, date: dt.date) -> None:
    connection.execute(delete(closes).where(closes.c.model_id == model.id, closes.c.date == date))


def _packed(close: Close) -> bytes:
    by_symbol = ("splits", "dividends", "treatments", "adjusted_series")
    facts = {name: dict(getattr(close, name)) for name in by_symbol}
    arrays = {"prices": close.prices}
    if close.predictors is not None:
        arrays["predictors"] = close.predictors
    return pack("close", {**facts, "adjusted": close.adjusted}, arrays)


def _row(model: ModelRow, close: Close, announced: bool) -> dict[str, object]:
    return {
        "model_id": model.id,
        "date": close.date,
        "announced": announced,
        "data": _packed(close),
    }
