"""Rules that tell people of a model's limits and troubles, and the log of what they said."""

import asyncio
import datetime as dt
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field
from sqlalchemy import Connection, Row

from sgdlm.service.alerts import review
from sgdlm.service.alerts.definition import define
from sgdlm.service.alerts.destinations import Destination
from sgdlm.service.alerts.kinds import When
from sgdlm.service.alerts.review import Alert
from sgdlm.service.alerts.rules import Condition, Rule, State
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import ModelName, Wait
from sgdlm.service.api.waiting import Writer
from sgdlm.service.documents import Document
from sgdlm.service.errors import OutageError
from sgdlm.service.store import alert_holds, alert_log, alerts, books, models
from sgdlm.service.store.models import ModelRow
from sgdlm.units import NAME

router = APIRouter(prefix="/v1/models/{model}", tags=["alerts"])

AlertName = Annotated[str, Path(pattern=NAME, examples=["pension-limit"])]


class AlertStatus(Document):
    name: str = Field(examples=["pension-limit"])
    when: When
    book: str | None = Field(examples=["pension"])
    above: float | None = Field(examples=[250000])
    notify: list[str] = Field(examples=[["risk"]])
    state: Condition
    """`firing` until it has recovered, and `unchecked` while its figure cannot be had."""
    date: dt.date | None = Field(examples=["2024-06-28"])
    """The close that `state` and `value` are about. Null until it has looked at one."""
    value: float | None = Field(examples=[212400.5])
    reason: str | None = Field(examples=[None])
    """Why it is firing or unchecked."""


class NamedDestination(Document):
    name: str = Field(examples=["risk"])
    kind: str = Field(examples=["Webhook"])
    state: Literal["ok", "paused", "disabled"]
    """It is `paused` while it has asked for fewer messages, and `disabled` after answering 410."""
    paused_until: dt.datetime | None


class Alerts(Document):
    alerts: list[AlertStatus]
    destinations: list[NamedDestination]
    """Those that a rule may name."""


class Delivery(Document):
    destination: str = Field(examples=["risk"])
    status: Literal["pending", "delivered", "failed"]
    """`failed`: it was refused for good, or given up after a week or, for a test, at once."""
    partial: bool
    """Whether some of its recipients, or some parts of the message, were served and others not."""
    attempts: int = Field(examples=[1])
    delivered_at: dt.datetime | None
    next_attempt_at: dt.datetime | None
    error: str | None = Field(examples=[None])
    """Why the last attempt failed, and which recipients were refused."""


class LoggedAlert(Document):
    """A webhook's body, and what became of it."""

    number: int = Field(examples=[12])
    """It counts up within the model."""
    id: str = Field(examples=["0b6c1f0e-5d1a-5c57-9a0e-3f1f6f2f7a41"])
    """The same for every destination and every attempt."""
    model: str = Field(examples=["stocks"])
    alert: str = Field(examples=["pension-limit"])
    when: When
    state: State
    book: str | None = Field(examples=["pension"])
    above: float | None = Field(examples=[250000])
    date: dt.date | None = Field(examples=["2024-06-28"])
    value: float | None = Field(examples=[263118.2])
    message: str
    fired_at: dt.datetime
    delivered: bool
    """Whether every destination has taken it."""
    deliveries: list[Delivery]


class AlertLog(Document):
    entries: list[LoggedAlert]
    """The newest first."""


@router.get("/alerts")
async def list_alerts(model: ModelName, service: Shared) -> Alerts:
    def read(connection: Connection) -> Alerts:
        record = models.find(connection, model)
        held = books.names(connection, record)
        return Alerts(
            alerts=[_status(Alert.of(each), held) for each in alerts.every(connection, record)],
            destinations=[_named(connection, *each) for each in service.destinations.items()],
        )

    return await service.read(read)


@router.put("/alerts/{alert}")
async def define_alert(write: Writer, alert: AlertName, body: Rule) -> AlertStatus:
    """Add a rule, or change one. It is in force at once, and looks at closes from the next on.

    A destination that is added while the rule is firing is told so now.
    """
    action = partial(define, name=alert, rule=body, destinations=write.service.destinations.keys())
    defined = (await write.commit(action)).value
    return _status(defined, [defined.rule.book])


@router.get("/alerts/{alert}")
async def read_alert(model: ModelName, alert: AlertName, service: Shared) -> AlertStatus:
    def read(connection: Connection) -> AlertStatus:
        record = models.find(connection, model)
        stored = alerts.find(connection, record, alert)
        return _status(Alert.of(stored), books.names(connection, record))

    return await service.read(read)


@router.delete("/alerts/{alert}", status_code=204)
async def delete_alert(write: Writer, alert: AlertName) -> None:
    """What it has said stays in the log, and is still delivered."""

    def remove(connection: Connection, record: ModelRow) -> None:
        review.replace(connection, record, alerts.find(connection, record, alert).name, None)

    await write.commit(remove)


@router.post(
    "/alerts/{alert}/test", responses={202: {"model": LoggedAlert, "description": "On its way."}}
)
async def send_test_alert(
    model: ModelName, alert: AlertName, service: Shared, response: Response, wait: Wait = 0
) -> LoggedAlert:
    """Send a test message to the rule's destinations, once. 200 when all have been tried."""

    def send(connection: Connection, record: ModelRow) -> tuple[ModelRow, list[LoggedAlert]]:
        return record, _entries(
            connection, record, 1, review.send_test(connection, record, alert) + 1
        )

    record, (entry,) = await service.write(model, send)
    again = partial(_entries, model=record, most=1, before=entry.number + 1)
    with suppress(TimeoutError):
        async with asyncio.timeout(wait):
            while _is_pending(entry) and not service.pulse.stopped:
                await service.pulse.next.wait()
                with suppress(OutageError):
                    entry = next(iter(await service.read(again)), entry)
    response.status_code = 202 if _is_pending(entry) else 200
    return entry


@router.get("/alert-log")
async def read_alert_log(
    model: ModelName,
    service: Shared,
    limit: Annotated[int, Query(ge=1, le=alert_log.KEPT, description="The most entries.")] = 100,
    before: Annotated[
        int | None, Query(ge=1, lt=2**62, description="Only entries with a lower `number`.")
    ] = None,
) -> AlertLog:
    """What fired, and whether it was delivered."""

    def read(connection: Connection) -> AlertLog:
        return AlertLog(entries=_entries(connection, models.find(connection, model), limit, before))

    return await service.read(read)


def _status(alert: Alert, known_books: Collection[str | None]) -> AlertStatus:
    memory, book = alert.memory, alert.rule.book
    seen = {"state": memory.condition, "value": memory.value, "reason": review.trouble(alert)}
    # The rule itself learns of that only at the next close.
    if book and book not in known_books:
        seen = {"state": "unchecked", "value": None, "reason": f"The book {book} was deleted."}
    named = {"name": alert.name, "date": memory.date}
    return AlertStatus.model_validate(named | alert.rule.model_dump() | seen)


def _named(connection: Connection, name: str, destination: Destination) -> NamedDestination:
    until = alert_holds.held_until(connection, destination.url)
    state = "disabled" if until == alert_holds.FOR_GOOD else "paused" if until else "ok"
    hold = {"state": state, "paused_until": until if state == "paused" else None}
    return NamedDestination.model_validate({"name": name, "kind": destination.kind, **hold})


def _entries(
    connection: Connection, model: ModelRow, most: int, before: int | None
) -> list[LoggedAlert]:
    found = alert_log.latest(connection, model, most, before)
    return [_entry(list(rows)) for _, rows in groupby(found, lambda row: row.number)]


def _entry(rows: list[Row[Any]]) -> LoggedAlert:
    deliveries = [
        Delivery(
            destination=row.destination,
            status="delivered" if row.delivered_at else "pending" if row.due_at else "failed",
            partial=bool(row.progress and row.progress["taken"]),
            attempts=row.attempts,
            delivered_at=row.delivered_at,
            next_attempt_at=None if row.worker_id else row.due_at,
            error=row.error,
        )
        for row in rows
    ]
    return LoggedAlert(
        **rows[0].body,
        number=rows[0].number,
        fired_at=rows[0].created_at,
        delivered=all(row.delivered_at for row in rows),
        deliveries=deliveries,
    )


def _is_pending(entry: LoggedAlert) -> bool:
    return any(each.status == "pending" for each in entry.deliveries)
