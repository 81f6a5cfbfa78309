"""A model's revisions, and rebuilding it under other settings."""

import datetime as dt

from fastapi import APIRouter
from pydantic import Field

from sgdlm.operations.models import NewSettings, RebuildCancellation
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import ModelName
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.documents import Document
from sgdlm.service.intake import rebuild
from sgdlm.service.store import revisions
from sgdlm.service.store.position import shown

router = APIRouter(tags=["models"])


class Correction(Document):
    revision: int = Field(examples=[2])
    date: dt.date | None = Field(examples=["2024-03-14"])
    """The first close that it restates. Null if the model had none."""
    action: revisions.Action
    created_at: dt.datetime
    published: bool
    """False while it is replayed, or if the next revision came before that had ended."""
    error: str | None = Field(examples=[None])
    """Why a rebuild was given up."""
    kept_from: dt.date | None = Field(examples=[None])
    """The first day that can still be read, if later backfills have made it drop its past."""


class Revisions(Document):
    revision: int = Field(examples=[2])
    corrections: list[Correction]


@router.get("/v1/models/{model}/revisions")
async def list_revisions(model: ModelName, service: Shared) -> Revisions:
    """The changes to the past so far. Reads take `?revision=` for what was published before one."""
    record = await service.heads.get(model)
    rows = await service.read(lambda connection: revisions.every(connection, record))
    corrections = [
        Correction.model_validate(row._asdict() | {"revision": row.number, "date": shown(row.date)})
        for row in rows
    ]
    return Revisions(revision=record.revision, corrections=corrections)


@serves(router)
async def rebuild_model(write: Writing, asked: NewSettings) -> Accepted:
    settings = asked.preset or "default", asked.settings or {}, asked.currency, asked.adjusted
    return await write(lambda connection, model: rebuild.start(connection, model, *settings))


@serves(router)
async def cancel_rebuild(write: Writing, asked: RebuildCancellation) -> Accepted:
    return await write(rebuild.cancel)
