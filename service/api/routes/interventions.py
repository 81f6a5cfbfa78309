"""Interventions: putting and deleting them, taking a calendar, and reading how they turned out."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.files.tables.options import InterventionOptions
from sgdlm.interventions import read_interventions
from sgdlm.model.interventions import checked
from sgdlm.operations.interventions import (
    InterventionDeletion,
    InterventionQuestion,
    InterventionsQuestion,
    NewIntervention,
)
from sgdlm.service.access.limits import MOST_TABLE_BYTES
from sgdlm.service.api import files
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.outcomes import InterventionAnswer, InterventionRecord, InterventionsAnswer
from sgdlm.service.api.parameters import DryRun, ModelName, Wait
from sgdlm.service.api.published import check_order
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing, queued, settle
from sgdlm.service.intake import interventions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed

router = APIRouter(tags=["interventions"])

_FILE = files.described("A calendar", "date,symbol,volatility\n2024-07-23,KO,3\n")


class CalendarOptions(InterventionOptions):
    wait: Wait = 0
    dry_run: DryRun = False


class CalendarAnswer(Accepted):
    stored: int = Field(examples=[412])
    """The interventions that were new, or differed from those of their names."""
    notes: list[str] = Field(examples=[["Read 412 interventions."]])
    """How the file was read."""


@serves(router)
async def put_intervention(write: Writing, asked: NewIntervention) -> Accepted:
    given = checked(asked.model_dump(exclude={"name"}), asked.name)
    return await write(partial(interventions.put, given={asked.name: given}))


@serves(router)
async def delete_intervention(write: Writing, asked: InterventionDeletion) -> Accepted:
    return await write(partial(interventions.drop, name=asked.name))


@router.post(
    "/v1/models/{model}/interventions", responses=queued(CalendarAnswer), openapi_extra=_FILE
)
async def post_interventions(
    model: ModelName,
    options: Annotated[CalendarOptions, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> CalendarAnswer:
    """Take all of a calendar's interventions, with one replay for those on past days. Each replaces
    any of its name, and the others stay. Symbols that the model lacks are left out."""
    record = await service.heads.get(model)
    symbols = await service.read(lambda each: UniverseHistory(each, record).every_symbol)
    chosen = options.model_dump(include=set(InterventionOptions.model_fields))
    most = min(service.config.max_upload_bytes, 2 * MOST_TABLE_BYTES)
    reading = partial(read_interventions, symbols=symbols, max_bytes=most, **chosen)
    calendar = await files.contents_of(request, service, reading)
    if not calendar:
        raise InputError(
            f"The calendar has none of the model's symbols, but {listed(calendar.left_out)}. "
            "Check their spelling."
        )
    write = Writing(service, model, options.wait, options.dry_run, request, response)
    done = await write.commit(partial(interventions.put, given=calendar, lenient=True))
    accepted = await settle(write, done, done.value)
    left_out = f"Left out {listed(calendar.left_out)}, which the model lacks."
    if calendar.left_out:
        accepted.warnings.insert(0, left_out)
    notes = [note for note in calendar.notes if note != left_out]
    return CalendarAnswer(**dict(accepted), stored=done.value.stored, notes=notes)


@serves(router, kept=True)
async def list_interventions(
    service: Service, model: ModelRow, asked: InterventionsQuestion
) -> InterventionsAnswer:
    check_order(asked.start, asked.end)

    def read(connection: Connection) -> InterventionsAnswer:
        return InterventionRecord(connection, model, asked).listing(asked)

    return await service.read(read)


@serves(router, kept=True)
async def read_intervention(
    service: Service, model: ModelRow, asked: InterventionQuestion
) -> InterventionAnswer:
    return await service.read(lambda each: InterventionRecord(each, model, asked).one(asked.name))
