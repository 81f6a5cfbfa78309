"""Questions put to a book: its risk, record, what-if, hedge, stress tests and report."""

from collections.abc import Callable, Hashable
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from sgdlm.books import BookRecord, BookRisk, Hedge, Replays, StressTest, WhatIf
from sgdlm.books.base import LONGEST_WINDOW, MOST_WINDOWS, BaseBook
from sgdlm.books.positions import MOST_POSITIONS, Amount, Name, Sized
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import (
    Body,
    Date,
    End,
    Horizon,
    IsoDate,
    ModelName,
    Revision,
    Start,
)
from sgdlm.service.api.routes.books import BookName, with_books
from sgdlm.service.api.routes.risk import Confidence, QueryHorizon, QueryLevel, Question
from sgdlm.units import LEVEL

router = APIRouter(prefix="/v1/models/{model}/books/{book}", tags=["books"])

By = Annotated[
    str | None,
    Query(max_length=128, description="A tag by which to group positions, or `currency`."),
]
_REPORTS = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class Trades(Question):
    trades: dict[Name, Sized] = Field(max_length=MOST_POSITIONS, examples=[{"KO": -500}])
    """By symbol, the shares to buy or a position in full. A sale is negative."""


class Instrument(Question):
    instrument: Name = Field(examples=["SPX"])
    """A symbol, such as that of an index, an exchange rate or a yield."""
    multiplier: float | None = Field(None, ge=1e-9, le=1e9, examples=[50])
    """The units of the series in one contract."""


class Shock(Body):
    """Give either `moves`, or `start` and `end`, or `crisis`."""

    moves: dict[Name, Amount | Name] | None = Field(
        None, max_length=MOST_POSITIONS, examples=[{"SPX": -0.1}]
    )
    """Simple returns; for a rate, percentage points. The other series follow."""
    start: IsoDate | None = Field(None, examples=[None])
    """Replay the moves from this close to that of `end`."""
    end: IsoDate | None = Field(None, examples=[None])
    crisis: Name | None = Field(None, examples=[None])
    """A name from `…/replays`, such as `lehman-2008`."""


async def _answer(
    service: Service,
    model: str,
    book: str,
    revision: int | None,
    ask: Callable[[BaseBook], BaseModel],
    question: Hashable = None,
    *,
    heavy: bool = False,
) -> Response:
    """With a `question`, the answer is kept until the model or its books change."""
    record = await service.heads.get(model)

    async def compute() -> BaseModel:
        return await with_books(
            service, record, lambda each: ask(each[book]), revision, heavy=heavy
        )

    if question:
        return await service.answer(record, (book, record.last_change, revision, question), compute)
    return Response((await compute()).model_dump_json(), media_type="application/json")


@router.get("/risk", response_model=BookRisk)
async def read_book_risk(
    model: ModelName,
    book: BookName,
    service: Shared,
    horizon: Horizon = 1,
    level: Confidence = LEVEL,
    by: By = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The book's value and risk in money, and where the risk comes from."""

    def ask(held: BaseBook) -> BookRisk:
        return held.risk(date, horizon=horizon, level=level, by=by)

    return await _answer(service, model, book, revision, ask, ("risk", horizon, level, by, date))


@router.get("/backtest", response_model=BookRecord)
async def read_book_record(
    model: ModelName,
    book: BookName,
    service: Shared,
    start: Start = None,
    end: End = None,
    level: Confidence = LEVEL,
    date: Annotated[IsoDate | None, Query(description="Stands in for `end`.")] = None,
    revision: Revision = None,
) -> Response:
    """Each day's profit against the value at risk that was forecast for it, with tests."""

    def ask(held: BaseBook) -> BookRecord:
        return held.backtest(start, end or date, level=level)

    question = "backtest", start, end or date, level
    return await _answer(service, model, book, revision, ask, question, heavy=level != LEVEL)


@router.post("/what-if", response_model=WhatIf)
async def ask_what_if(
    model: ModelName,
    book: BookName,
    body: Trades,
    service: Shared,
    horizon: QueryHorizon = None,
    level: QueryLevel = None,
    by: By = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The risk without and with some trades, which are paid from the cash. Nothing is stored."""
    asked = body.asking(horizon, level)

    def ask(held: BaseBook) -> WhatIf:
        return held.what_if(asked.trades, date, horizon=asked.horizon, level=asked.level, by=by)

    return await _answer(service, model, book, revision, ask)


@router.post("/hedge", response_model=Hedge)
async def ask_hedge(
    model: ModelName,
    book: BookName,
    body: Instrument,
    service: Shared,
    horizon: QueryHorizon = None,
    level: QueryLevel = None,
    by: By = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The trade in one instrument that leaves the least volatility. Nothing is stored."""
    asked = dict(body.asking(horizon, level))
    return await _answer(
        service, model, book, revision, lambda held: held.hedge(date=date, by=by, **asked)
    )


@router.post("/stress", response_model=StressTest)
async def ask_stress_test(
    model: ModelName,
    book: BookName,
    body: Shock,
    service: Shared,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The exact profit after given moves, or after those between two past closes."""
    return await _answer(
        service, model, book, revision, lambda held: held.stress(date=date, **dict(body))
    )


@router.get("/replays", response_model=Replays)
async def read_replays(
    model: ModelName,
    book: BookName,
    service: Shared,
    days: Annotated[int, Query(ge=1, le=LONGEST_WINDOW, description="In each window.")] = 10,
    count: Annotated[int, Query(ge=1, le=MOST_WINDOWS, description="Of the windows.")] = 5,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The book's profit in each named crisis, and in the past windows that would cost it most."""

    def ask(held: BaseBook) -> Replays:
        return held.replays(date, days=days, count=count)

    return await _answer(service, model, book, revision, ask, ("replays", days, count, date))


@router.get(
    "/report",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _REPORTS.values()}}},
)
async def read_report(
    model: ModelName,
    book: BookName,
    service: Shared,
    format: Literal["html", "xlsx"] = "html",
    horizon: Horizon = 1,
    level: Confidence = LEVEL,
    by: By = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """One page of HTML that needs no other file, or a workbook with every table in full."""

    def render(held: BaseBook) -> str | bytes:
        write = held.report if format == "html" else held.workbook
        return write(date, horizon=horizon, level=level, by=by)

    record = await service.heads.get(model)
    body = await with_books(service, record, lambda each: render(each[book]), revision, heavy=True)
    shown = "inline" if format == "html" else "attachment"
    headers = {
        "Content-Disposition": f'{shown}; filename="{book}.{format}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(body, media_type=_REPORTS[format], headers=headers)
