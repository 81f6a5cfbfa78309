"""Portfolios: their definitions, weights, holdings and performance."""

import datetime as dt
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from sgdlm.portfolio import Allocation, Definition, Views, performance
from sgdlm.portfolio.orders import LARGEST_LOT, Comparison
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import (
    Body,
    Date,
    End,
    ModelName,
    PortfolioName,
    Revision,
    Start,
    Wait,
)
from sgdlm.service.api.published import Published, published, published_range
from sgdlm.service.api.routes.books import with_books
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.books import StoredBooks
from sgdlm.service.documents import Dated, Document, PortfolioFigures, Weights, weights_of
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import changes, tracking
from sgdlm.service.intake.quotes import Number
from sgdlm.service.packing import periods_in
from sgdlm.service.store.models import NAME, ModelRow

router = APIRouter(prefix="/v1/models/{model}", tags=["portfolios"])


class Portfolios(Document):
    portfolios: dict[str, Definition]


class NewHoldings(Body):
    weights: dict[str, Number] = Field(examples=[{"KO": 0.55, "MSFT": 0.4}])
    """Fractions of the portfolio's value at the last close, before its trades. The rest is cash."""


class HoldingsAnswer(Dated):
    weights: dict[str, float] = Field(examples=[{"KO": 0.55, "MSFT": 0.4}])
    """What was held at the close, before its trades."""


class OrdersAnswer(Dated):
    """Money is in the book's currency, at the prices of the close."""

    orders: dict[str, int] = Field(examples=[{"KO": -120, "MSFT": 15}])
    """The shares to buy. Sales are negative, and come first."""
    cash_after: float = Field(examples=[412.5])
    """Before trading costs, which it is enough to pay."""
    cost: float = Field(examples=[14.2])
    """The trading costs that the portfolio's definition assumes."""
    tracking_error: float = Field(examples=[0.0008])
    """Annual, of the book after the orders against the portfolio."""
    tracking_error_before: float = Field(examples=[0.043])
    min_trade: float = Field(examples=[100])
    currency: str | None = Field(examples=["USD"])
    positions: dict[str, Comparison]
    """Each symbol that the book or the portfolio holds."""
    notes: list[str] = Field(examples=[[]])


class PerformancePoint(PortfolioFigures):
    date: dt.date = Field(examples=["2024-06-28"])


class Summary(Document):
    """Net of costs, without the first point, at which the portfolio may have been bought."""

    days: int = Field(examples=[252])
    annual_return: float | None = Field(examples=[0.08])
    annual_volatility: float | None = Field(examples=[0.09])
    sharpe: float | None = Field(examples=[0.89])
    sharpe_standard_error: float | None = Field(examples=[1.02])
    max_drawdown: float | None = Field(examples=[0.06])
    turnover: float | None = Field(examples=[0.013])
    """A day's, on average."""


class PerformanceAnswer(Document):
    revision: int = Field(examples=[1])
    periods_per_year: int = Field(examples=[252])
    """The closes in a year, which the annual figures use."""
    summary: Summary
    points: list[PerformancePoint]


@router.get("/weights/{portfolio}", response_model=Weights)
async def read_weights(
    model: ModelName,
    portfolio: PortfolioName,
    service: Shared,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """What to hold after the close, and the trades that lead there."""
    record = await service.heads.get(model)

    async def compute() -> Weights:
        day = await published(service, record, date, revision)
        return weights_of(_allocation(record, day, portfolio), day.forecast, **day.dated)

    return await service.answer(record, ("weights", portfolio, date, revision), compute)


@router.get("/portfolios")
async def list_portfolios(model: ModelName, service: Shared) -> Portfolios:
    return Portfolios(portfolios=await _definitions(service, await service.heads.get(model)))


@router.get("/portfolios/{portfolio}")
async def read_portfolio(model: ModelName, portfolio: PortfolioName, service: Shared) -> Definition:
    record = await service.heads.get(model)
    definitions = await _definitions(service, record)
    if portfolio not in definitions:
        raise changes.no_portfolio(record, portfolio, list(definitions))
    return definitions[portfolio]


@router.put("/portfolios/{portfolio}", responses=queued())
async def define_portfolio(
    model: ModelName,
    portfolio: PortfolioName,
    definition: Definition,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Accepted:
    """Start a portfolio at the last close, or give new rules to one that keeps its holdings."""
    body = definition.model_dump(mode="json")
    receipt = await service.write(model, partial(tracking.define, name=portfolio, definition=body))
    return await settle(service, receipt, wait, response)


@router.delete("/portfolios/{portfolio}", responses=queued())
async def drop_portfolio(
    model: ModelName, portfolio: PortfolioName, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Stop publishing the portfolio. Its earlier weights can still be read."""
    body = {"name": portfolio}
    receipt = await service.write(model, partial(changes.make, kind="drop", body=body))
    return await settle(service, receipt, wait, response)


@router.put("/portfolios/{portfolio}/holdings", responses=queued())
@router.post("/portfolios/{portfolio}/holdings", responses=queued(), name="post_holdings")
async def put_holdings(
    model: ModelName,
    portfolio: PortfolioName,
    holdings: NewHoldings,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Accepted:
    """State what is really held. The last close's weights and trades are then made from there."""
    body = {"name": portfolio, "weights": holdings.weights}
    receipt = await service.write(model, partial(changes.make, kind="holdings", body=body))
    return await settle(service, receipt, wait, response)


@router.get("/portfolios/{portfolio}/holdings")
async def read_holdings(
    model: ModelName,
    portfolio: PortfolioName,
    service: Shared,
    date: Date = None,
    revision: Revision = None,
) -> HoldingsAnswer:
    record = await service.heads.get(model)
    day = await published(service, record, date, revision)
    allocation = _allocation(record, day, portfolio)
    held = zip(day.forecast.symbols, allocation.weights - allocation.trades, strict=True)
    weights = {symbol: weight for symbol, weight in held if weight}
    exits = {symbol: -trade for symbol, trade in allocation.exits.items()}
    return HoldingsAnswer(**day.dated, weights=weights | exits)


@router.put("/portfolios/{portfolio}/views", responses=queued())
async def put_views(
    model: ModelName,
    portfolio: PortfolioName,
    views: Views,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Accepted:
    """Replace a mean-variance portfolio's expected returns, from the last close on."""
    body = {"name": portfolio, "views": views.model_dump(mode="json")}
    receipt = await service.write(model, partial(changes.make, kind="views", body=body))
    return await settle(service, receipt, wait, response)


@router.get("/portfolios/{portfolio}/views")
async def read_views(
    model: ModelName, portfolio: PortfolioName, service: Shared, date: Date = None
) -> Views:
    """The expected returns that were in force for the trades of a close."""
    record = await service.heads.get(model)
    return await service.read(partial(changes.views_of, model=record, name=portfolio, date=date))


@router.get("/portfolios/{portfolio}/orders")
async def read_orders(
    model: ModelName,
    portfolio: PortfolioName,
    book: Annotated[str, Query(pattern=NAME, examples=["main"], description="The book to trade.")],
    service: Shared,
    lot: Annotated[int, Query(ge=1, le=LARGEST_LOT, description="The shares in a lot.")] = 1,
    min_trade: Annotated[
        float | None, Query(ge=0, le=1e15, description="The least order, in money.")
    ] = None,
    date: Date = None,
    revision: Revision = None,
) -> OrdersAnswer:
    """Whole shares or lots that take a book to the portfolio's weights, within its cash."""
    record = await service.heads.get(model)
    day = await published(service, record, date, revision)
    allocation = _allocation(record, day, portfolio)
    definition = (await _definitions(service, record)).get(portfolio)

    def plan(stored: StoredBooks) -> OrdersAnswer:
        found = stored[book].orders(
            allocation, day.position.date, lot=lot, min_trade=min_trade, definition=definition
        )
        notes = [*found.notes, *filter(None, [allocation.note])]
        if record.pending and date is None:
            notes.append("Closes or changes are still waiting, and these orders do not count them.")
        return OrdersAnswer(**day.dated, **vars(found) | {"notes": notes})

    return await with_books(service, record, plan, revision, date)


@router.get("/portfolios/{portfolio}/performance", response_model=PerformanceAnswer)
async def read_performance(
    model: ModelName,
    portfolio: PortfolioName,
    service: Shared,
    start: Start = None,
    end: End = None,
    revision: Revision = None,
) -> Response:
    """The portfolio's value, costs, turnover and forecast risk at each close."""
    record = await service.heads.get(model)

    async def compute() -> PerformanceAnswer:
        number, rows = await published_range(
            service, record, start, end, revision, "performance", "periods_per_year"
        )
        days = {row.date: row.performance.get(portfolio) for row in rows}
        points = [{"date": date, **figures} for date, figures in days.items() if figures]
        if not points:
            await read_portfolio(model, portfolio, service)
        periods = periods_in(rows[-1] if rows else None)
        returns, turnovers = ([each[k] for each in points[1:]] for k in ("net_return", "turnover"))
        summary = performance(returns, turnovers, periods)._asdict()
        document = {
            "revision": number,
            "periods_per_year": periods,
            "summary": summary,
            "points": points,
        }
        return await service.compute(lambda: PerformanceAnswer.model_validate(document))

    return await service.answer(record, ("performance", portfolio, start, end, revision), compute)


async def _definitions(service: Service, model: ModelRow) -> dict[str, Definition]:
    return await service.cache.get(
        model,
        ("definitions", model.last_change),
        lambda: service.read(lambda connection: changes.outline(connection, model).definitions),
        lambda definitions: 10_000 * len(definitions),
    )


def _allocation(model: ModelRow, day: Published, name: str) -> Allocation:
    if name not in day.allocations:
        waiting = " Changes are still waiting to be processed." if model.pending else ""
        raise MissingError(
            f"The model {model.name!r} has no weights for {name!r} as of {day.position.date}. "
            f"It has: {', '.join(day.allocations) or 'none'}.{waiting}"
        )
    return day.allocations[name]
