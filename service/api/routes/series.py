"""One series: its parents, and its past returns inside their forecast bands."""

import datetime as dt
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Row

from sgdlm.market.universe import Kind
from sgdlm.model.results import Stage
from sgdlm.model.tails import Margins
from sgdlm.operations.forecasts import ParentsQuestion, ReturnsQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import published, published_range
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated, Document
from sgdlm.service.errors import MissingError
from sgdlm.service.packing import unpack_band
from sgdlm.service.store import revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.universes import UniverseHistory

router = APIRouter(tags=["forecasts"])

# A day's row holds every series, so years of a wide model are read in parts of 16 MB.
_SERIES_DAYS_AT_ONCE = 1_000_000
# A day's date, and what `unpack_band` gives.
_Figures = tuple[dt.date, list[float], Margins]


class ParentAnswer(Document):
    symbol: str = Field(examples=["PEP"])
    stage: Stage
    coefficient: float = Field(examples=[0.31])
    standard_error: float = Field(examples=[0.05])


class Parents(Dated):
    symbol: str = Field(examples=["KO"])
    parents: list[ParentAnswer]
    """Largest coefficient first."""


class Band(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    log_return: float | None = Field(examples=[-0.0041])
    """Null on a day with no usable close, and for a rate."""
    change: float | None = Field(examples=[None])
    """A rate's change, in percentage points. Null for the other kinds."""
    mean: float = Field(examples=[0.0003])
    """As forecast at the close before. After a gap, scaled to the days that the return spans."""
    volatility: float = Field(examples=[0.0091])
    lower: float = Field(examples=[-0.0178])
    upper: float = Field(examples=[0.0184])


class Bands(Document):
    symbol: str = Field(examples=["KO"])
    kind: Kind
    revision: int = Field(examples=[1])
    coverage: float = Field(examples=[0.95])
    points: list[Band]


@serves(router)
async def read_parents(service: Service, model: ModelRow, asked: ParentsQuestion) -> Parents:
    day = await published(service, model, asked)
    if asked.symbol not in day.forecast.symbols:
        raise no_symbol(model, asked.symbol)
    parents = [
        ParentAnswer.model_validate(parent, from_attributes=True)
        for parent in day.forecast.parents(asked.symbol)
    ]
    return Parents(**day.dated, symbol=asked.symbol, parents=parents)


@serves(router, kept=True)
async def read_returns(service: Service, model: ModelRow, asked: ReturnsQuestion) -> Bands:
    symbol, coverage, until = asked.symbol, asked.coverage, asked.end
    number = await service.read(partial(revisions.readable, model=model, asked=asked.revision))
    universes = await service.read(lambda connection: UniverseHistory(connection, model, number))
    if (identity := universes.identity(symbol)) is None:
        raise no_symbol(model, symbol)
    page = max(_SERIES_DAYS_AT_ONCE // len(universes.current.symbols), 1)
    figures: list[_Figures] = []
    for wanted in range(asked.days + 1, 0, -page):
        _, rows = await published_range(
            service, model, None, until, number, "bands", last=min(wanted, page)
        )
        figures[:0] = await service.compute(partial(_figures, rows, universes, identity))
        if len(rows) < page:
            break
        until = rows[0].date - dt.timedelta(days=1)
    kind = universes.kind(identity)
    points = await service.compute(lambda: list(_bands(figures, kind == "rate", coverage)))
    return Bands(symbol=symbol, kind=kind, revision=number, coverage=coverage, points=points)


def _figures(rows: Sequence[Row[Any]], universes: UniverseHistory, identity: int) -> list[_Figures]:
    days = []
    for row in rows:
        place = universes.at(LogPosition(row.date, row.change)).places.get(identity)
        if place is not None:
            days.append((row.date, *unpack_band(row.bands, place)))
    return days


def _bands(days: Sequence[_Figures], is_rate: bool, coverage: float) -> Iterator[Band]:
    levels = (1 - coverage) / 2, (1 + coverage) / 2
    for before, (date, (value, span, *_), _) in itertools.pairwise(days):
        _, (*_, mean, volatility), margins = before
        if not span:
            # Its market was shut, so the day was no day of risk.
            continue
        mean, volatility = mean * span, volatility * math.sqrt(span)
        move = None if math.isnan(value) else value
        lower, upper = mean + volatility * margins.quantiles(levels)[:, 0]
        yield Band(
            date=date,
            log_return=None if is_rate else move,
            change=move if is_rate else None,
            mean=mean,
            volatility=volatility,
            lower=lower,
            upper=upper,
        )


def no_symbol(model: ModelRow, symbol: str) -> MissingError:
    return MissingError(f"The model {model.name!r} has no series {symbol!r}. Check the spelling.")
