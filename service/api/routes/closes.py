"""Posting, reading, correcting and withdrawing single closes."""

import datetime as dt
import math
from functools import partial

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import IsoDate, ModelName, Wait
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import days
from sgdlm.service.intake.quotes import ClosingPrices
from sgdlm.service.store import closes, models
from sgdlm.service.store.universes import UniverseHistory

router = APIRouter(prefix="/v1/models/{model}/closes", tags=["closes"])


class NewClose(ClosingPrices):
    """A day's closing prices."""

    date: IsoDate = Field(examples=["2024-06-28"])


class StoredClose(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    closes: dict[str, float | None] = Field(examples=[{"SPX": 5460.48, "KO": 63.65}])
    splits: dict[str, float] = Field(examples=[{}])
    dividends: dict[str, float] = Field(examples=[{}])


@router.post("", responses=queued())
async def post_close(
    model: ModelName, body: NewClose, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Safe to repeat. Other prices for a stored date, or an earlier date, get 409."""
    receipt = await service.write(model, partial(days.take, date=body.date, quotes=body))
    return await settle(service, receipt, wait, response)


@router.get("/{date}")
async def read_close(model: ModelName, date: IsoDate, service: Shared) -> StoredClose:
    """The close as it is stored, under the symbols of its day."""

    def read(connection: Connection) -> StoredClose:
        record = models.find(connection, model)
        stored = closes.on(connection, record, date)
        if stored is None:
            raise MissingError(f"The model {model!r} has no close on {date}.")
        close, symbols = stored.open(), UniverseHistory(connection, record).on(date).symbols
        prices = [None if math.isnan(price) else price for price in close.prices.tolist()]
        return StoredClose(
            date=date,
            closes=dict(zip(symbols, prices, strict=True)),
            splits=dict(close.splits),
            dividends=dict(close.dividends),
        )

    return await service.read(read)


@router.put("/{date}", responses=queued())
async def correct_close(
    model: ModelName,
    date: IsoDate,
    body: ClosingPrices,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Accepted:
    """Replace all of a day's prices, or insert a day, and replay into a new revision."""
    receipt = await service.write(model, partial(days.correct, date=date, quotes=body))
    return await settle(service, receipt, wait, response, date)


@router.delete("/{date}", responses=queued())
async def withdraw_close(
    model: ModelName, date: IsoDate, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Take a day out, and replay into a new revision."""
    receipt = await service.write(model, partial(days.withdraw, date=date))
    return await settle(service, receipt, wait, response, date)
