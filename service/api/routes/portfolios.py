"""Portfolios: their definitions, weights, holdings and performance."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection, Row

from sgdlm.books.results import LimitTrial
from sgdlm.operations import portfolios
from sgdlm.portfolio import Allocation, Definition, Views, performance
from sgdlm.portfolio.orders import Comparison
from sgdlm.service.api.context import Service
from sgdlm.service.api.parameters import PortfolioName
from sgdlm.service.api.published import Published, published, published_range
from sgdlm.service.api.routes.books import with_books
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writer, queued
from sgdlm.service.books import StoredBooks
from sgdlm.service.documents import Dated, Document, PortfolioFigures, Weights, weights_of
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import changes, tracking
from sgdlm.service.intake.outline import Outline
from sgdlm.service.packing import periods_in
from sgdlm.service.store.models import ModelRow
from sgdlm.tables import AsTable, ByName, BySymbol

router = APIRouter(tags=["portfolios"])

_PORTFOLIO = "/v1/models/{model}/portfolios/{portfolio}"


class Portfolios(Document):
    portfolios: ByName[Definition]


class HoldingsAnswer(Dated):
    weights: BySymbol[float] = Field(examples=[{"KO": 0.55, "MSFT": 0.4}])
    """What was held at the close, before its trades."""


class ExpectedReturn(Document):
    baseline: float = Field(examples=[0.031])
    """What is expected of it without views."""
    blend: float = Field(examples=[0.065])
    """With them. A series without a view follows those that it moves with."""


class ExpectedReturns(Dated):
    """Annual, above cash and in the base currency."""

    series: BySymbol[ExpectedReturn]


class OrdersAnswer(Dated):
    """Money is in the book's currency, at the prices of the close."""

    orders: Annotated[dict[str, int | float], AsTable("symbol", "quantity")] = Field(
        examples=[{"KO": -120, "MSFT": 15}]
    )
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
    positions: BySymbol[Comparison]
    """Each symbol that the book or the portfolio holds."""
    notes: list[str] = Field(examples=[[]])
    limits: ByName[LimitTrial]
    """Each of the book's as it would stand after the orders."""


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


@serves(router, kept=True)
async def read_weights(
    service: Service, model: ModelRow, asked: portfolios.WeightsQuestion
) -> Weights:
    day = await published(service, model, asked)
    return weights_of(_allocation(model, day, asked.portfolio), day.forecast, **day.dated)


@serves(router)
async def list_portfolios(
    service: Service, model: ModelRow, asked: portfolios.DefinitionsQuestion
) -> Portfolios:
    return Portfolios(portfolios=await _definitions(service, model, asked.date))


@serves(router)
async def read_portfolio(
    service: Service, model: ModelRow, asked: portfolios.DefinitionQuestion
) -> Definition:
    definitions = await _definitions(service, model, asked.date)
    if asked.portfolio not in definitions:
        raise changes.no_portfolio(model, asked.portfolio, list(definitions))
    return definitions[asked.portfolio]


@router.put(_PORTFOLIO, responses=queued())
async def define_portfolio(
    write: Writer, portfolio: PortfolioName, definition: Definition
) -> Accepted:
    """Start a portfolio at the last close, or give new rules to one that keeps its holdings."""
    body = definition.model_dump(mode="json")
    return await write(partial(tracking.define, name=portfolio, definition=body))


@serves(router)
async def drop_portfolio(write: Writer, asked: portfolios.PortfolioDeletion) -> Accepted:
    return await write(partial(changes.make, kind="drop", body={"name": asked.portfolio}))


@serves(router)
@serves(router, methods=["POST"], name="post_holdings")
async def put_holdings(write: Writer, asked: portfolios.NewHoldings) -> Accepted:
    body = {"name": asked.portfolio, "weights": asked.weights}
    return await write(partial(changes.make, kind="holdings", body=body))


@serves(router)
async def read_holdings(
    service: Service, model: ModelRow, asked: portfolios.HoldingsQuestion
) -> HoldingsAnswer:
    day = await published(service, model, asked)
    allocation = _allocation(model, day, asked.portfolio)
    held = zip(day.forecast.symbols, allocation.weights - allocation.trades, strict=True)
    weights = {symbol: weight for symbol, weight in held if weight}
    exits = {symbol: -trade for symbol, trade in allocation.exits.items()}
    return HoldingsAnswer(**day.dated, weights=weights | exits)


@router.put(f"{_PORTFOLIO}/views", responses=queued())
async def put_views(write: Writer, portfolio: PortfolioName, views: Views) -> Accepted:
    """Replace a mean-variance portfolio's expected returns, from the last close on."""
    body = {"name": portfolio, "views": views.model_dump(mode="json")}
    return await write(partial(changes.make, kind="views", body=body))


@serves(router)
async def read_views(service: Service, model: ModelRow, asked: portfolios.ViewsQuestion) -> Views:
    return await service.read(
        lambda each: changes.views_of(each, model, asked.portfolio, asked.date)
    )


@serves(router, kept=True)
async def read_expected_returns(
    service: Service, model: ModelRow, asked: portfolios.ExpectedReturnsQuestion
) -> ExpectedReturns:
    day = await published(service, model, asked)
    allocation, forecast = _allocation(model, day, asked.portfolio), day.forecast
    if allocation.baseline is None or allocation.blend is None:
        raise MissingError(
            f"The portfolio {asked.portfolio!r} has no expected returns as of {day.position.date}. "
            "Only the rule mean-variance has them, and earlier releases did not keep them."
        )
    rows = zip(forecast.symbols, forecast.kinds, allocation.baseline, allocation.blend, strict=True)
    series = {
        symbol: ExpectedReturn(baseline=baseline, blend=blend)
        for symbol, kind, baseline, blend in rows
        if kind != "rate"
    }
    return ExpectedReturns(**day.dated, series=series)


@serves(router)
async def read_orders(
    service: Service, model: ModelRow, asked: portfolios.OrdersQuestion
) -> OrdersAnswer:
    day = await published(service, model, asked)
    allocation = _allocation(model, day, asked.portfolio)
    terms = asked.model_dump(include={"lot", "min_trade"})
    terms["definition"] = (await _definitions(service, model, asked.date)).get(asked.portfolio)

    def plan(stored: StoredBooks) -> OrdersAnswer:
        found = stored[asked.book].orders(allocation, day.position.date, **terms)
        notes = [*found.notes, *filter(None, [allocation.note])]
        if model.pending and asked.date is None:
            notes.append("Closes or changes are still waiting, and these orders do not count them.")
        return OrdersAnswer(**day.dated, **vars(found) | {"notes": notes})

    return await with_books(service, model, plan, asked.revision, asked.date)


@serves(router, kept=True)
async def read_performance(
    service: Service, model: ModelRow, asked: portfolios.PerformanceQuestion
) -> PerformanceAnswer:
    number, rows = await published_range(
        service, model, asked.start, asked.end, asked.revision, "performance", "periods_per_year"
    )
    points = _last_record(rows, asked.portfolio)
    if not points:
        await read_portfolio(
            service, model, portfolios.DefinitionQuestion(portfolio=asked.portfolio)
        )
    periods = periods_in(rows[-1] if rows else None)
    returns, turnovers = ([each[k] for each in points[1:]] for k in ("net_return", "turnover"))
    summary = performance(returns, turnovers, periods)._asdict()
    document = {"revision": number, "periods_per_year": periods, "summary": summary}
    return await service.compute(lambda: PerformanceAnswer(**document, points=points))


def _last_record(rows: Sequence[Row[Any]], name: str) -> list[dict[str, Any]]:
    """Each change has a row, so one that lacks the name parts two portfolios that had it."""
    days: dict[dt.date, dict[str, Any]] = {}
    is_deleted = False
    for row in rows:
        if figures := row.performance.get(name):
            if is_deleted:
                days.clear()
            days[row.date] = figures
        else:
            days.pop(row.date, None)
        is_deleted = not figures
    return [{"date": date, **figures} for date, figures in days.items()]


async def _definitions(
    service: Service, model: ModelRow, date: dt.date | None
) -> dict[str, Definition]:
    def load(connection: Connection) -> dict[str, Definition]:
        return Outline(connection, model, date).checked().definitions

    return await service.cache.get(
        model,
        ("definitions", model.last_change, model.last_revision, date),
        lambda: service.read(load),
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
