"""Posting, reading, correcting and withdrawing single closes."""

import datetime as dt
import math
from functools import partial

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.operations.models import (
    CloseCorrection,
    CloseQuestion,
    CloseWithdrawal,
    DaysWithdrawal,
    NewClose,
    PriceCorrection,
)
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import check_order
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.documents import Document
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import days
from sgdlm.service.store import closes, models
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory

router = APIRouter(tags=["closes"])


class StoredClose(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    closes: dict[str, float | None] = Field(examples=[{"SPX": 5460.48, "KO": 63.65}])
    splits: dict[str, float] = Field(examples=[{}])
    dividends: dict[str, float] = Field(examples=[{}])


@serves(router)
async def post_close(write: Writing, asked: NewClose) -> Accepted:
    return await write(partial(days.take, date=asked.date, quotes=asked))


@serves(router)
async def read_close(service: Service, model: ModelRow, asked: CloseQuestion) -> StoredClose:
    def read(connection: Connection) -> StoredClose:
        record, date = models.find(connection, model.name), asked.date
        stored = closes.on(connection, record, date)
        if stored is None:
            raise MissingError(f"The model {model.name!r} has no close on {date}.")
        close, symbols = stored.open(), UniverseHistory(connection, record).on(date).symbols
        prices = [None if math.isnan(price) else price for price in close.prices.tolist()]
        return StoredClose(
            date=date,
            closes=dict(zip(symbols, prices, strict=True)),
            splits=dict(close.splits),
            dividends=dict(close.dividends),
        )

    return await service.read(read)


@serves(router)
async def correct_close(write: Writing, asked: CloseCorrection) -> Accepted:
    return await write(partial(days.correct, date=asked.date, quotes=asked), asked.date)


@serves(router)
async def correct_prices(write: Writing, asked: PriceCorrection) -> Accepted:
    return await write(partial(days.amend, date=asked.date, quotes=asked), asked.date)


@serves(router)
async def withdraw_close(write: Writing, asked: CloseWithdrawal) -> Accepted:
    return await write(partial(days.withdraw, start=asked.date, end=asked.date), asked.date)


@serves(router)
async def withdraw_days(write: Writing, asked: DaysWithdrawal) -> Accepted:
    check_order(asked.start, asked.end)
    return await write(partial(days.withdraw, start=asked.start, end=asked.end or dt.date.max))
