"""Each book's figures as they were first published. A row that readers can see never changes."""

import datetime as dt
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, delete, insert, select

from sgdlm.books.record import RecordDay
from sgdlm.books.results import Figures, RecordPoint, Unmodelled
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import published_days, unmodelled_lists

_DAYS = published_days.c
_LIST = TypeAdapter(dict[str, Unmodelled])
# Stands for the date in a reason, so that a list is the same from day to day.
_THAT_DAY = "{date}"


class BookDay(NamedTuple):
    """What the worker has made of a book at one close."""

    name: str
    stamp: str | None
    figures: Figures
    point: RecordPoint | None
    never_modelled: Mapping[str, Unmodelled]
    """The part of `unmodelled` that the holdings alone determine."""
    other_levels: Mapping[str, Mapping[str, Any]]
    """By level, the figures that differ there. They are stored, but not published."""


def add(connection: Connection, model: ModelRow, revision: int, days: Sequence[BookDay]) -> None:
    """Publish those of a locked model's days that are new. Each replaces any draft of itself."""
    if not days:
        return
    latest = {(day.name, day.figures.date): day for day in days}
    dates = [date for _, date in latest]
    within = _DAYS.model_id == model.id, _DAYS.date.between(min(dates), max(dates))
    theirs = _DAYS.name.in_({name for name, _ in latest})
    stored = select(_DAYS.name, _DAYS.date, _DAYS.revision).where(*within, theirs)
    for name, date, number in connection.execute(stored).all():
        if number <= model.revision:
            latest.pop((name, date), None)
        elif (name, date) in latest:
            draft = _DAYS.model_id == model.id, _DAYS.date == date, _DAYS.name == name
            connection.execute(delete(published_days).where(*draft))
    lists = _Lists(connection, model)
    rows = [
        {
            "model_id": model.id,
            "date": date,
            "name": name,
            "revision": revision,
            "point": day.point and day.point.model_dump_json(),
            "unmodelled": lists.digests_of(day),
            "figures": day.figures.model_dump_json(exclude={"unmodelled"}),
        }
        for (name, date), day in latest.items()
    ]
    if rows:
        connection.execute(insert(published_days), rows)


class _Lists:
    """Stores each list of unmodelled positions once, under the digest of its text."""

    def __init__(self, connection: Connection, model: ModelRow) -> None:
        self._connection, self._model = connection, model
        self._of_holdings: dict[int, str] = {}
        self._stored: set[str] = set()

    def digests_of(self, day: BookDay) -> list[str]:
        lasting, date = day.never_modelled, str(day.figures.date)
        if lasting and id(lasting) not in self._of_holdings:
            self._of_holdings[id(lasting)] = self._store(lasting)
        others = {k: v for k, v in day.figures.unmodelled.items() if k not in lasting}
        digests = [self._of_holdings[id(lasting)] if lasting else ""]
        digests.append(self._store(_reworded(others, date, _THAT_DAY)) if others else "")
        return digests if any(digests) else []

    def _store(self, positions: Mapping[str, Unmodelled]) -> str:
        text = _LIST.dump_json(dict(positions))
        digest = hashlib.sha256(text).hexdigest()[:32]
        if digest not in self._stored and not _list(self._connection, self._model, digest):
            row = {"model_id": self._model.id, "digest": digest, "positions": text.decode()}
            self._connection.execute(insert(unmodelled_lists), row)
        self._stored.add(digest)
        return digest


def _reworded(positions: Mapping[str, Unmodelled], old: str, new: str) -> dict[str, Unmodelled]:
    return {
        name: each.model_copy(update={"reason": each.reason.replace(old, new)})
        for name, each in positions.items()
    }


def _list(connection: Connection, model: ModelRow, digest: str) -> dict[str, Unmodelled]:
    named = unmodelled_lists.c.model_id == model.id, unmodelled_lists.c.digest == digest
    text = digest and connection.scalar(select(unmodelled_lists.c.positions).where(*named))
    return _LIST.validate_json(text) if text else {}


def drop_drafts(connection: Connection, model: ModelRow, since: dt.date = dt.date.min) -> None:
    drafts = _DAYS.model_id == model.id, _DAYS.revision > model.revision, _DAYS.date >= since
    connection.execute(delete(published_days).where(*drafts))


def _published(model: ModelRow) -> ColumnElement[bool]:
    return (_DAYS.model_id == model.id) & (_DAYS.revision <= model.revision)


def taken(connection: Connection, model: ModelRow, name: str) -> set[dt.date]:
    """The closes at which a book is published, or will be with the replay under way."""
    query = select(_DAYS.date).where(_DAYS.model_id == model.id, _DAYS.name == name)
    return set(connection.scalars(query))


def dates_of(connection: Connection, model: ModelRow, name: str) -> list[dt.date]:
    query = select(_DAYS.date).where(_published(model), _DAYS.name == name).order_by(_DAYS.date)
    return list(connection.scalars(query))


def on(
    connection: Connection, model: ModelRow, date: dt.date, name: str | None = None
) -> dict[str, Figures]:
    """Of every book that has any at a close, or of one."""
    query = select(_DAYS.name, _DAYS.figures, _DAYS.unmodelled)
    query = query.where(_published(model), _DAYS.date == date)
    found = {}
    for row in connection.execute(query.where(_DAYS.name == name) if name else query).all():
        lasting, others = (_list(connection, model, each) for each in row.unmodelled or ("", ""))
        unmodelled = lasting | _reworded(others, _THAT_DAY, str(date))
        figures = Figures.model_validate_json(row.figures)
        found[row.name] = figures.model_copy(update={"unmodelled": unmodelled})
    return found


def between(
    connection: Connection, model: ModelRow, name: str, start: dt.date, end: dt.date
) -> list[tuple[int, RecordDay]]:
    """A book's days without what they left unmodelled, each with the revision that had it first."""
    query = (
        select(_DAYS.revision, _DAYS.figures, _DAYS.point)
        .where(_published(model), _DAYS.date.between(start, end), _DAYS.name == name)
        .order_by(_DAYS.date)
    )
    return [(row.revision, _day(row)) for row in connection.execute(query)]


def _day(row: Any) -> RecordDay:
    point = RecordPoint.model_validate_json(row.point) if row.point else None
    return RecordDay(Figures.model_validate_json(row.figures), point)
