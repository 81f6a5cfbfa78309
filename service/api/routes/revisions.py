"""A model's revisions, and rebuilding it under other settings."""

import datetime as dt
from functools import partial
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Body, Currency, ModelName, Wait
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake import rebuild
from sgdlm.service.store import revisions
from sgdlm.service.store.position import shown

router = APIRouter(prefix="/v1/models/{model}", tags=["models"])


class NewSettings(Body):
    preset: str | None = Field(None, examples=["default"])
    """The latest `default` if left out."""
    settings: dict[str, Any] | None = Field(None, examples=[{}])
    """Changes to the preset. The model's present settings are not carried over."""
    currency: Currency | None = Field(None, examples=[None])
    """Another base currency. It stays if left out."""
    adjusted: bool | None = Field(None, examples=[None])
    """True if the closes stored so far hide no split. False goes by what each upload said."""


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


@router.get("/revisions")
async def list_revisions(model: ModelName, service: Shared) -> Revisions:
    """The changes to the past so far. Reads take `?revision=` for what was published before one."""
    record = await service.heads.get(model)
    rows = await service.read(lambda connection: revisions.every(connection, record))
    corrections = [
        Correction.model_validate(row._asdict() | {"revision": row.number, "date": shown(row.date)})
        for row in rows
    ]
    return Revisions(revision=record.revision, corrections=corrections)


@router.post("/rebuild", responses=queued())
async def rebuild_model(
    model: ModelName,
    service: Shared,
    response: Response,
    body: NewSettings | None = None,
    wait: Wait = 0,
) -> Accepted:
    """Replay all stored closes and changes under other settings, as a new revision.

    Reads give the present revision until the replay has caught up with it, and closes that come
    meanwhile wait their turn. If the rebuild fails, the model goes on as it was.
    """
    body = body or NewSettings.model_validate({})
    start = partial(
        rebuild.start,
        name=body.preset or "default",
        overrides=body.settings or {},
        currency=body.currency,
        adjusted=body.adjusted,
    )
    return await settle(service, await service.write(model, start), wait, response)


@router.delete("/rebuild", responses=queued())
async def cancel_rebuild(
    model: ModelName, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Give up the rebuild that is under way. The model goes on as it was."""
    return await settle(service, await service.write(model, rebuild.cancel), wait, response)
