"""Named predictors: taking their tables, listing, reading and deleting them."""

import datetime as dt
import math
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.files.predictors import read_predictor
from sgdlm.files.tables.options import PredictorOptions
from sgdlm.operations.predictors import PredictorDeletion, PredictorQuestion, PredictorsQuestion
from sgdlm.service.api import files
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import DryRun, ModelName, Wait
from sgdlm.service.api.published import check_order, identities_of
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake import predictors as intake
from sgdlm.service.store import predictors
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.predictors import SHARED, PredictorRows
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.tables import AsTable, ByName
from sgdlm.units import NAME

router = APIRouter(tags=["predictors"])

PredictorName = Annotated[str, Path(pattern=NAME, examples=["momentum"])]

_MOST_VALUES = 1_000_000
_FILE = files.described("A dated table", "date,KO,MSFT\n2024-06-27,0.02,-0.01\n")


class PredictorUpload(PredictorOptions):
    wait: Wait = 0
    dry_run: DryRun = False


class PredictorReceipt(Accepted):
    stored: int = Field(examples=[2957])
    """The dates that were new, or had other values."""
    notes: list[str] = Field(examples=[["Read 2 series on 1 date, 2024-06-27 to 2024-06-27."]])
    """How the file was read."""


class PredictorEntry(Document):
    shared: bool
    """Whether all series share one column. Otherwise each has its own."""
    first_date: dt.date = Field(examples=["2012-10-01"])
    last_date: dt.date = Field(examples=["2024-06-28"])
    rows: int = Field(examples=[2957])


class PredictorsAnswer(Document):
    predictors: ByName[PredictorEntry]
    """In the order of their coefficients."""


class PredictorAnswer(Document):
    name: str = Field(examples=["momentum"])
    shared: bool
    rows: Annotated[dict[dt.date, dict[str, float | None]], AsTable("date")] = Field(
        examples=[{"2024-06-27": {"KO": 0.02, "MSFT": -0.01}}]
    )
    """By date, each symbol's value. A shared predictor has the one column `value`."""
    warnings: list[str] = Field(examples=[[]])


@router.post(
    "/v1/models/{model}/predictors/{name}", responses=queued(PredictorReceipt), openapi_extra=_FILE
)
async def post_predictor(
    model: ModelName,
    name: PredictorName,
    options: Annotated[PredictorUpload, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> PredictorReceipt:
    """Store a predictor's rows, each of which is what was known at the close of its date. A later
    table adds rows, or changes the cells that it gives. A new name is replayed from the first
    close, and other rows for stored closes from their first date, as a new revision."""
    record = await service.heads.get(model)
    symbols = await service.read(lambda each: UniverseHistory(each, record).every_symbol)
    chosen = options.model_dump(include=set(PredictorOptions.model_fields))
    most = service.config.max_upload_bytes
    reading = partial(read_predictor, symbols=symbols, max_bytes=most, **chosen)
    table = await files.contents_of(request, service, reading)
    write = Writing(service, model, options.wait, options.dry_run, request, response)
    done = await write.commit(partial(intake.take, name=name, upload=table))
    accepted = await settle(write, done, done.value)
    return PredictorReceipt(**dict(accepted), stored=done.value.stored, notes=table.attrs["notes"])


@serves(router)
async def delete_predictor(write: Writing, asked: PredictorDeletion) -> Accepted:
    return await write(partial(intake.drop, name=asked.name))


@serves(router, kept=True)
async def list_predictors(
    service: Service, model: ModelRow, asked: PredictorsQuestion
) -> PredictorsAnswer:
    def read(connection: Connection) -> PredictorsAnswer:
        universes, found = UniverseHistory(connection, model), {}
        for name, each in predictors.named_in(universes.setup).items():
            first, last, rows = PredictorRows(connection, model, each, universes.void).span()
            entry = PredictorEntry(shared=each.shared, first_date=first, last_date=last, rows=rows)
            found[name] = entry
        return PredictorsAnswer(predictors=found)

    return await service.read(read)


@serves(router, kept=True)
async def read_predictor_rows(
    service: Service, model: ModelRow, asked: PredictorQuestion
) -> PredictorAnswer:
    check_order(asked.start, asked.end)

    def read(connection: Connection) -> PredictorAnswer:
        universes = UniverseHistory(connection, model)
        predictor = intake.find(model, universes.setup, asked.name)
        columns = identities_of(universes, asked.symbols or ()) or universes.current.identities
        columns = {"value": SHARED} if predictor.shared else columns
        stored = PredictorRows(connection, model, predictor, universes.void)
        most, start = max(_MOST_VALUES // len(columns), 1), asked.start or NO_DATE
        dates = [
            each for each in stored.latest(most + 1, asked.end or dt.date.max) if each >= start
        ]
        rows = stored.between(dates[-most:][0], dates[-1]) if dates else {}
        values = predictors.table_of(rows, list(columns.values())).to_numpy().tolist()
        cut = f"These are the latest {most:,} rows. Ask for earlier ones with an earlier end."
        return PredictorAnswer(
            name=asked.name,
            shared=predictor.shared,
            rows={
                date: {k: None if math.isnan(v) else v for k, v in zip(columns, row, strict=True)}
                for date, row in zip(rows, values, strict=True)
            },
            warnings=[cut] * (len(dates) > most),
        )

    return await service.read(read)
