"""The outbox of alerts: what fired, and how far it has come on its way to each destination."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    and_,
    delete,
    exists,
    func,
    insert,
    select,
    update,
)

from sgdlm.service.store.database import Now, time_now
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import alert_log, workers

KEPT = 10_000
GIVE_UP_SECONDS = 7 * 86_400
_LONGEST_PAUSE_SECONDS = 300
_KEY = "model_id", "number", "destination"

_log, _earlier = alert_log.c, alert_log.alias("earlier").c
_pending = _log.due_at.is_not(None)
# An earlier row that has reached some recipients holds up only the others: see `overtaken`.
_waits_its_turn = exists().where(
    _earlier.due_at.is_not(None),
    _earlier.progress.is_(None),
    _earlier.model_id == _log.model_id,
    _earlier.destination == _log.destination,
    _earlier.queue == _log.queue,
    _earlier.number < _log.number,
)
_sender_alive = exists().where(workers.c.id == _log.worker_id, workers.c.alive_until > Now())


def add(
    connection: Connection,
    model: ModelRow,
    body: dict[str, Any],
    destinations: Sequence[str],
    queue: str,
) -> int:
    """Number and store an alert of a locked model. Returns its number."""
    ours = _log.model_id == model.id
    number = (connection.scalar(select(func.max(_log.number)).where(ours)) or 0) + 1
    row = {"model_id": model.id, "number": number, "queue": queue, "attempts": 0, "body": body}
    rows = [row | {"destination": name} for name in destinations]
    connection.execute(insert(alert_log).values(created_at=Now(), due_at=Now()), rows)
    connection.execute(delete(alert_log).where(ours, _log.number <= number - KEPT, ~_pending))
    return number


def latest(
    connection: Connection, model: ModelRow, most: int, before: int | None
) -> list[Row[Any]]:
    """The rows of the last `most` alerts whose numbers are below `before`, newest first."""
    ours = [_log.model_id == model.id, *([_log.number < before] if before else [])]
    numbers = select(_log.number).where(*ours).distinct().order_by(_log.number.desc()).limit(most)
    query = select(alert_log).where(*ours, _log.number.in_(numbers.correlate(None)))
    return list(connection.execute(query.order_by(_log.number.desc(), _log.destination)))


def count_pending(connection: Connection, model: ModelRow, queue: str) -> int:
    query = select(func.count()).where(_log.model_id == model.id, _pending, _log.queue == queue)
    return connection.execute(query).scalar_one()


def waiting_since(connection: Connection) -> dict[str, float]:
    """By model id, when the oldest alert fired that is not delivered yet."""
    query = select(_log.model_id, func.min(_log.created_at)).where(_pending).group_by(_log.model_id)
    return {row[0]: row[1] for row in connection.execute(query)}


def due_destinations(connection: Connection, worker: str) -> list[str]:
    return list(connection.scalars(select(_log.destination).where(_free(worker)).distinct()))


def claim(connection: Connection, worker: str, destination: str, seconds: float) -> Row[Any] | None:
    """Take a destination's most urgent row, for `seconds` or until the worker falls silent."""
    ours = _free(worker) & (_log.destination == destination)
    query = select(alert_log).where(ours).order_by(_log.due_at, _log.number).limit(1)
    while row := connection.execute(query).first():
        taken = {"worker_id": worker, "due_at": Now() + seconds, "attempts": row.attempts + 1}
        unmoved = _same(row), _pending, _log.attempts == row.attempts
        if connection.execute(update(alert_log).where(*unmoved).values(taken)).rowcount:
            return row
    return None


def overtaken(connection: Connection, row: Row[Any]) -> list[dict[str, Any]]:
    """The progress of each row that is before this one in its queue, and still pending."""
    same = (_log[name] == getattr(row, name) for name in ("model_id", "destination", "queue"))
    query = select(_log.progress).where(*same, _pending, _log.number < row.number)
    return [progress or {} for progress in connection.scalars(query)]


def delivered(connection: Connection, row: Row[Any]) -> None:
    done = {"due_at": None, "worker_id": None, "error": None, "progress": None}
    connection.execute(update(alert_log).where(_same(row)).values(**done, delivered_at=Now()))
    _wake(connection, row.destination)


def backoff(row: Row[Any]) -> float:
    """The seconds for which a claimed row rests if it fails: twice as long each time."""
    return min(2.0 ** min(row.attempts, 20), _LONGEST_PAUSE_SECONDS)


def failed(
    connection: Connection,
    row: Row[Any],
    error: str,
    *,
    again: bool,
    until: float | None = None,
    progress: dict[str, Any] | None = None,
    attempted: bool = True,
) -> None:
    """Put a claimed row off, `until` a time or by its backoff, or give it up."""
    now = time_now(connection)
    again = again and now - row.created_at < GIVE_UP_SECONDS
    outcome = {
        "due_at": (until or now + backoff(row)) if again else None,
        "worker_id": None,
        "error": error,
        "progress": progress or row.progress,
        "attempts": row.attempts + attempted,
    }
    ours = _same(row), _pending, _log.attempts == row.attempts + 1
    connection.execute(update(alert_log).where(*ours).values(outcome))
    if progress and not again:
        _wake(connection, row.destination)


def _wake(connection: Connection, destination: str) -> None:
    """The destination answers, so whatever else waits for it need wait no longer."""
    resting = _log.destination == destination, _log.due_at > Now(), _log.worker_id.is_(None)
    connection.execute(update(alert_log).where(*resting).values(due_at=Now()))


def _free(worker: str) -> ColumnElement[bool]:
    """A worker sends one row at a time to a destination, so one that it holds is left over."""
    dropped = _log.worker_id.is_not(None) & ((_log.worker_id == worker) | ~_sender_alive)
    return _pending & ((_log.due_at <= Now()) | dropped) & ~_waits_its_turn


def _same(row: Row[Any]) -> ColumnElement[bool]:
    return and_(*(_log[name] == getattr(row, name) for name in _KEY))
