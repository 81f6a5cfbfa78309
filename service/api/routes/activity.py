"""Listing a model's writes, and taking one back."""

import datetime as dt
from functools import partial

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.operations.activity import ActivityQuestion, StatementsQuestion, Undo
from sgdlm.service.api.context import Service
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.books import StoredBooks
from sgdlm.service.documents import Document
from sgdlm.service.intake import undo
from sgdlm.service.store import activity, books, edits, models
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown

router = APIRouter(tags=["activity"])


class ActivityEntry(Document):
    id: int = Field(examples=[12])
    """It counts up within the model."""
    at: dt.datetime
    key: str | None = Field(examples=["evening-job"])
    """The name of the API key. Null if the service needed none."""
    action: activity.Action
    summary: str = Field(examples=["Replaced 58.73 with 68.73 for KO on 2024-06-27."])
    undone: bool
    undoable: bool
    """Whether it stands, and what it replaced was kept. A later write may still depend on it."""
    undoes: int | None = Field(examples=[None])
    """The entry that it took back."""
    key_id: str | None = Field(examples=["3fa1c2d9"])


class ActivityAnswer(Document):
    entries: list[ActivityEntry]
    """The newest first."""


class StatementAnswer(Document):
    date: dt.date | None = Field(examples=["2024-06-28"])
    """From which it counts. Null if it was stated before any close."""
    positions: int = Field(examples=[42])
    at: dt.datetime | None
    """When it was stored. This and the next two are null if an earlier release stored it."""
    key: str | None = Field(examples=["evening-job"])
    activity: int | None = Field(examples=[12])
    waiting: bool
    """Whether its date is after the last close, so that it does not count yet."""


class Statements(Document):
    statements: list[StatementAnswer]
    """The newest first."""


@serves(router)
async def list_activity(
    service: Service, model: ModelRow, asked: ActivityQuestion
) -> ActivityAnswer:
    def read(connection: Connection) -> ActivityAnswer:
        undone = activity.undone(connection, model)
        entries = [
            ActivityEntry(
                **entry._asdict(),
                at=entry.created_at,
                undone=entry.id in undone,
                undoable=entry.has_edits and entry.id not in undone,
            )
            for entry in activity.latest(connection, model, asked.limit, asked.before)
        ]
        return ActivityAnswer(entries=entries)

    return await service.read(read)


@serves(router)
async def undo_entry(write: Writing, asked: Undo) -> Accepted:
    return await write(partial(undo.undo, number=asked.id))


@serves(router, tags=["books"])
async def list_statements(
    service: Service, model: ModelRow, asked: StatementsQuestion
) -> Statements:
    def read(connection: Connection) -> Statements:
        now = models.find(connection, model.name)
        dates = StoredBooks.within(connection, now).dates_of(asked.book)
        undone = activity.undone(connection, now)
        cancelled = {*undone, *undone.values()}
        stating = {
            date: entry
            for entry, edit in edits.touching(connection, now, "book", [asked.book])
            if entry not in cancelled
            for date in edit.parts or ()
        }
        entries = activity.among(connection, now, stating.values())

        def statement(date: dt.date) -> StatementAnswer:
            entry = entries.get(stating.get(str(date), 0))
            return StatementAnswer(
                date=shown(date),
                positions=books.size_of(books.body(connection, now, asked.book, date) or {}),
                at=entry and entry.created_at,
                key=entry and entry.key,
                activity=entry and entry.id,
                waiting=date > now.last_date,
            )

        return Statements(statements=[statement(date) for date in reversed(dates)])

    return await service.read(read)
