"""A model's revisions: listing and pruning them, and rebuilding it under other settings."""

import datetime as dt
from functools import partial
from typing import Literal

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.operations.models import NewSettings, RebuildCancellation
from sgdlm.operations.revisions import Pruning
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import ModelName
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.documents import Document
from sgdlm.service.intake import rebuild
from sgdlm.service.store import pruning, revisions
from sgdlm.service.store.position import shown
from sgdlm.wording import counted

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
    """The first day that can still be read, if its past has been pruned."""
    prunable: bool
    """Whether pruning it would free any results."""


class Revisions(Document):
    revision: int = Field(examples=[2])
    corrections: list[Correction]


class PruningAnswer(Document):
    revision: int = Field(examples=[2])
    freed: int = Field(examples=[1500])
    """The rows that have gone, or in a dry run would."""
    kept_from: dt.date | None = Field(examples=["2024-06-28"])
    """The first day of it that can still be read. Null if all can, or it was never published."""
    status: Literal["processed", "previewed"]
    activity: int | None = Field(examples=[12])
    """Its entry in the activity. Null if nothing has changed."""


@router.get("/v1/models/{model}/revisions")
async def list_revisions(model: ModelName, service: Shared) -> Revisions:
    """The changes to the past so far. Reads take `?revision=` for what was published before one."""
    record = await service.heads.get(model)

    def read(connection: Connection) -> list[Correction]:
        prunable = pruning.prunable(connection, record)
        return [
            Correction(
                **row._asdict() | {"date": shown(row.date)},
                revision=row.number,
                prunable=row.number in prunable,
            )
            for row in revisions.every(connection, record)
        ]

    return Revisions(revision=record.revision, corrections=await service.read(read))


@serves(router, responses={})
async def prune_revision(write: Writing, asked: Pruning) -> PruningAnswer:
    def summary(pruned: pruning.Pruned) -> str:
        told = f"Pruned revision {pruned.revision}, which freed {counted(pruned.freed, 'row')}."
        return told if pruned.freed else ""

    done = await write.commit(partial(pruning.prune, revision=asked.revision), summary)
    status = "previewed" if write.dry_run else "processed"
    return PruningAnswer(**done.value._asdict(), status=status, activity=done.entry)


@serves(router)
async def rebuild_model(write: Writing, asked: NewSettings) -> Accepted:
    settings = asked.preset or "default", asked.settings or {}, asked.currency, asked.adjusted
    return await write(lambda connection, model: rebuild.start(connection, model, *settings))


@serves(router)
async def cancel_rebuild(write: Writing, asked: RebuildCancellation) -> Accepted:
    return await write(rebuild.cancel)
