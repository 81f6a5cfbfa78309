"""Showing how a price file would be read."""

import datetime as dt
import math
from functools import partial
from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Request
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.operations.models import SeriesFacts
from sgdlm.prices import ReadOptions
from sgdlm.service.access.guard import Reach
from sgdlm.service.api import files
from sgdlm.service.api.context import Shared
from sgdlm.service.documents import Document
from sgdlm.service.store import models
from sgdlm.service.store.universes import Facts, UniverseHistory
from sgdlm.tables import BySymbol
from sgdlm.units import NAME

router = APIRouter(prefix="/v1", tags=["closes"])

_EDGE_ROWS = 3


class PreviewOptions(ReadOptions):
    model: str | None = Field(
        None, pattern=NAME, description="Read the file as this model would, knowing its series."
    )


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
    series: BySymbol[SeriesFacts] = Field(examples=[{}])
    """What the file says of its series."""
    adjusted: bool | None
    """Whether the file holds no splits, by its own account. Null if it does not say."""
    notes: list[str]


@router.post("/prices/preview", openapi_extra=files.PRICE_FILE)
async def preview_prices(
    options: Annotated[PreviewOptions, Query()], request: Request, service: Shared, reach: Reach
) -> Preview:
    """Show how a file would be read. Nothing is stored."""
    known = None
    if options.model:
        reach.check(options.model)
        known = await service.read(partial(_facts, name=options.model))
    prices = await files.prices_in(request, service, options, known)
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
        series=prices.attrs["series"],
        adjusted=prices.attrs["adjusted"],
        notes=prices.attrs["notes"],
    )


def _facts(connection: Connection, name: str) -> dict[str, Facts]:
    universes = UniverseHistory(connection, models.find(connection, name))
    return universes.series(universes.current)
