"""Price files: loading one into a model, and showing how one would be read."""

import datetime as dt
import math
from functools import partial
from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from sgdlm.errors import InputError
from sgdlm.prices import ReadOptions, read_prices
from sgdlm.service.api import memory
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import ModelName, Wait
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake.history import take_history

router = APIRouter(prefix="/v1", tags=["closes"])

_EDGE_ROWS = 3
_EXAMPLE = "date,SPX,KO\n2024-06-27,5482.87,63.91\n2024-06-28,5460.48,63.65\n"
_FILE = {
    "requestBody": {
        "description": "A price file as the raw body. Its form is found from its contents.",
        "required": True,
        "content": {
            "text/csv": {"schema": {"type": "string"}, "example": _EXAMPLE},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    }
}


class LoadOptions(ReadOptions):
    wait: Wait = 0


class Loaded(Accepted):
    stored: int = Field(examples=[2957])
    """The days that were new."""
    notes: list[str] = Field(examples=[["Read as a wide table, with dates in the first column."]])
    """How the file was read."""


class PreviewRow(Document):
    date: dt.date
    closes: list[float | None]


class Preview(Document):
    symbols: list[str] = Field(examples=[["SPX", "KO"]])
    start: dt.date
    end: dt.date
    days: int = Field(examples=[2957])
    missing: int = Field(examples=[0])
    """How many prices are absent from the table."""
    rows: list[PreviewRow]
    """The first and last few days."""
    notes: list[str]


@router.post("/models/{model}/history", responses=queued(Loaded), openapi_extra=_FILE)
async def post_history(
    model: ModelName,
    options: Annotated[LoadOptions, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> Loaded:
    """Store all of a file's new days, or none. Days that are stored must agree with the file,
    apart from an adjustment of its past for splits and dividends."""
    await service.heads.get(model)
    prices = await _read(request, service, options)
    take = partial(take_history, upload=prices, compounded=options.holds_returns)
    receipt = await service.write(model, take)
    accepted = await settle(service, receipt, options.wait, response)
    return Loaded(**dict(accepted), stored=receipt.stored, notes=prices.attrs["notes"])


@router.post("/prices/preview", openapi_extra=_FILE)
async def preview_prices(
    options: Annotated[ReadOptions, Query()], request: Request, service: Shared
) -> Preview:
    """Show how a file would be read. Nothing is stored."""
    prices = await _read(request, service, options)
    edges = prices.drop(prices.index[_EDGE_ROWS:-_EDGE_ROWS])
    rows = [
        PreviewRow(date=date, closes=[None if math.isnan(price) else price for price in row])
        for date, row in zip(pd.DatetimeIndex(edges.index).date, edges.to_numpy(), strict=True)
    ]
    return Preview(
        symbols=list(prices.columns),
        start=rows[0].date,
        end=rows[-1].date,
        days=len(prices),
        missing=int(prices.isna().to_numpy().sum()),
        rows=rows,
        notes=prices.attrs["notes"],
    )


async def _read(request: Request, service: Service, options: ReadOptions) -> pd.DataFrame:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("Send the file as the raw body, not as a form: curl --data-binary @FILE.")
    body = await request.body()
    if not body:
        raise InputError("The body is empty. Send the price file: curl --data-binary @FILE.")
    chosen = options.model_dump(include=set(ReadOptions.model_fields))
    most = service.config.max_upload_bytes

    def read() -> pd.DataFrame:
        try:
            return read_prices(body, max_bytes=most, **chosen)
        finally:
            memory.release()

    # One file at a time, since each takes many times its size in memory.
    async with service.file_reader:
        return await service.compute(read)
