"""The outbox: messages that are written with the results they tell of, and delivered later."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection, bindparam, delete, func, select

from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.store.database import Now, time_now
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import events

Topic = Literal["stress", "forecast", "weights", "revision", "books"]
Message = tuple[Topic, Mapping[str, Any]]

TOPICS: tuple[Topic, ...] = ("stress", "forecast", "weights", "revision", "books")
BULKY: tuple[Topic, ...] = ("forecast", "weights", "books")
BULKY_KEPT = 250
_BULKY_BYTES = 512 * 2**20
_GRACE_SECONDS = 3600


class Event(NamedTuple):
    id: int
    topic: Topic
    data: str


_AFTER = (
    select(events.c.id, events.c.topic, events.c.data)
    .where(events.c.model_id == bindparam("model"), events.c.id > bindparam("id"))
    .where(events.c.topic.in_(bindparam("topics", expanding=True)))
    .order_by(events.c.id)
    .limit(bindparam("limit"))
)


def add(connection: Connection, model: ModelRow, messages: Sequence[Message]) -> int:
    """Number and store a locked model's messages. Returns the last id."""
    now = time_now(connection) if messages else None
    rows = [
        {
            "model_id": model.id,
            "id": number,
            "topic": topic,
            "created_at": now,
            "data": to_json({"id": number, **body}).decode(),
        }
        for number, (topic, body) in enumerate(messages, model.last_event + 1)
    ]
    insert_rows(connection, events, rows)
    return model.last_event + len(rows)


def after(
    connection: Connection, model: ModelRow, last: int, topics: Sequence[Topic], limit: int
) -> list[Event]:
    arguments = {"model": model.id, "id": last, "topics": topics, "limit": limit}
    return [Event(*row) for row in connection.execute(_AFTER, arguments)]


def up_to(
    connection: Connection, model: ModelRow, end: int, topic: Topic, most: int
) -> list[Event]:
    """A topic's last events whose ids are at most `end`, in order."""
    query = (
        select(events.c.id, events.c.topic, events.c.data)
        .where(events.c.model_id == model.id, events.c.topic == topic, events.c.id <= end)
        .order_by(events.c.id.desc())
        .limit(most)
    )
    return [Event(*row) for row in connection.execute(query)][::-1]


def bulky_kept(size: int) -> int:
    """How many messages of that many bytes a topic keeps."""
    return max(min(BULKY_KEPT, _BULKY_BYTES // max(size, 1)), 1)


def prune(connection: Connection, model: ModelRow) -> None:
    """Bound the large messages, once the relay has had its time. Stress events stay for ever."""
    for topic in BULKY:
        ours = events.c.model_id == model.id, events.c.topic == topic
        newest = select(events.c.id).where(*ours).order_by(events.c.id.desc())
        size = connection.scalar(newest.with_only_columns(func.length(events.c.data)).limit(1))
        surplus = newest.offset(bulky_kept(size or 0))
        old = events.c.created_at < Now() - _GRACE_SECONDS
        connection.execute(delete(events).where(*ours, events.c.id.in_(surplus), old))
