"""The network of parents: its edges, its churn, and a series' children and coefficients."""

import datetime as dt
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import Universe
from sgdlm.model import Forecast
from sgdlm.model.network import Edges, churn_between, groups_by, links_between
from sgdlm.model.results import Stage
from sgdlm.operations.network import (
    MOST_EDGES,
    ChildrenQuestion,
    ChurnQuestion,
    CoefficientsQuestion,
    GraphQuestion,
)
from sgdlm.service.api.context import Service
from sgdlm.service.api.past_forecasts import (
    PastForecasts,
    StoredForecast,
    first_kept,
    stored_forecast,
)
from sgdlm.service.api.published import Published, published
from sgdlm.service.api.routes.series import ParentAnswer, no_symbol
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated, Document
from sgdlm.service.store import results
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory

router = APIRouter(tags=["forecasts"])


class EdgeAnswer(Document):
    symbol: str = Field(examples=["KO"])
    """The child."""
    parent: str = Field(examples=["PEP"])
    stage: Stage
    coefficient: float = Field(examples=[0.31])
    standard_error: float = Field(examples=[0.05])
    strength: float = Field(examples=[0.29])
    """The size of the coefficient, with each series in units of its own volatility."""


class Node(Document):
    symbol: str = Field(examples=["KO"])
    group: str | None = Field(examples=["Consumer Staples"])
    """Its value of the tag `by`."""


class GroupLinkAnswer(Document):
    group: str = Field(examples=["Utilities"])
    parent_group: str = Field(examples=["Energy"])
    links: int = Field(examples=[48])
    """The core parents that the series of `group` have in `parent_group`."""
    expected: float = Field(examples=[40.0])
    """As many, if parents were drawn uniformly."""
    deviation: float | None = Field(examples=[0.2])
    """`links` over `expected`, less 1. Null where none is expected."""
    strength: float = Field(examples=[1.7])
    """The sum of those links' strengths."""
    strength_deviation: float | None = Field(examples=[-0.1])


class GraphAnswer(Dated):
    edges: list[EdgeAnswer]
    """By child and then largest coefficient first, or with `limit` or `offset` strongest first."""
    total: int = Field(examples=[8400])
    """How many edges match, whatever the `limit` and `offset`."""
    churn: float | None = Field(examples=[0.1])
    """The share of series whose core parents changed since the close before. Null at the first."""
    by: str | None = Field(examples=["sector"])
    groups: list[GroupLinkAnswer]
    """With `by`, a row for each pair of groups. It counts all core edges, whichever are shown."""
    nodes: list[Node]
    """Every series of that close."""


class ChildAnswer(ParentAnswer):
    strength: float = Field(examples=[0.29])


class Children(Dated):
    symbol: str = Field(examples=["KO"])
    children: list[ChildAnswer]
    """Strongest first. A coefficient is that of `symbol` in the child's regression."""


class OfCloses(Dated):
    closes: int = Field(examples=[250])
    """How many lie in the range, before any thinning."""


class ChurnPoint(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    churn: float | None = Field(examples=[0.1])


class Churn(OfCloses):
    points: list[ChurnPoint]


class DatedCoefficient(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    name: str = Field(examples=["PEP"])
    """Over a range, a parent goes by its latest symbol."""
    kind: Literal["intercept", "predictor", "parent"]
    coefficient: float = Field(examples=[0.31])
    standard_error: float = Field(examples=[0.05])
    total_effect: float | None = Field(examples=[None])
    """For a predictor that all series share, what one unit of it adds to the forecast, together
    with its effect through the parents."""
    stage: Stage | None
    """A parent's."""


class Coefficients(OfCloses):
    symbol: str = Field(examples=["KO"])
    coefficients: list[DatedCoefficient]


@serves(router, kept=True)
async def read_graph(service: Service, model: ModelRow, asked: GraphQuestion) -> GraphAnswer:
    day = await published(service, model, asked)

    def surroundings(connection: Connection) -> tuple[float | None, Mapping[str, str] | None]:
        universes = UniverseHistory(connection, model, day.revision)
        today = StoredForecast(day.position.date, universes.at(day.position), day.forecast)
        kept_from, groups, churn = first_kept(connection, model, day.revision), None, None
        if asked.by is not None:
            facts = universes.series(today.universe)
            universe = Universe.of(today.universe.symbols, today.universe.benchmark, facts)
            groups = groups_by(universe, asked.by)
        eve = today.date - dt.timedelta(days=1)
        for row in results.between(connection, model, day.revision, kept_from, eve, "date", last=1):
            before = stored_forecast(connection, model, day.revision, universes, row[0])
            churn = _churn(before, today, universes)
        return churn, groups

    churn, groups = await service.read(surroundings)

    def answer() -> GraphAnswer:
        every = Edges.of(day.forecast)
        edges = _matching(every, day, asked)
        return GraphAnswer(
            **day.dated,
            edges=_page(edges, asked).records(),
            total=len(edges),
            churn=churn,
            by=asked.by,
            groups=links_between(every, groups) if groups else [],
            nodes=[Node(symbol=s, group=groups[s] if groups else None) for s in every.symbols],
        )

    return await service.compute(answer, service.arrays.of(model))


def _matching(edges: Edges, day: Published, asked: GraphQuestion) -> Edges:
    kept = edges.strengths >= (asked.min_strength or 0)
    if asked.stage:
        stages = ("core", "fixed") if asked.stage == "established" else (asked.stage,)
        kept &= np.isin(get_args(Stage), stages)[edges.stages]
    if asked.symbols:
        wanted = set(day.choose(asked.symbols))
        named = np.array([symbol in wanted for symbol in edges.symbols])
        kept &= named[edges.children] | named[edges.parents]
    if asked.without_benchmark and day.forecast.benchmark:
        kept &= edges.parents != edges.symbols.index(day.forecast.benchmark)
    return edges.only(kept)


def _page(edges: Edges, asked: GraphQuestion) -> Edges:
    if asked.limit is not None or asked.offset is not None:
        edges = edges.only(edges.strongest_first()[asked.offset :][: asked.limit])
    if len(edges) > MOST_EDGES:
        raise InputError(
            f"That is {len(edges):,} edges, and one answer holds up to {MOST_EDGES:,}. Choose some "
            "by symbols, stage or min_strength, or read them in pages with limit and offset."
        )
    return edges


def _churn(
    before: StoredForecast, after: StoredForecast, universes: UniverseHistory
) -> float | None:
    if universes.setup["settings"].get("family") == "wdlm":
        return None
    names = before.universe.translation(after.universe)
    return churn_between(before.forecast, after.forecast, names)


@serves(router, kept=True)
async def read_churn(service: Service, model: ModelRow, asked: ChurnQuestion) -> Churn:
    past = await service.read(lambda connection: PastForecasts.find(connection, model, asked))
    previous: StoredForecast | None = None

    def point(day: StoredForecast) -> ChurnPoint | None:
        nonlocal previous
        before, previous = previous, day
        if before and day.date in past.earlier:
            return ChurnPoint(date=day.date, churn=_churn(before, day, past.universes))
        return None

    points = await past.each(service, sorted({*past.earlier, *past.earlier.values()}), point)
    dated = {"as_of": past.as_of, "revision": past.revision, "closes": past.in_range}
    return Churn(**dated, points=[each for each in points if each])


@serves(router, kept=True)
async def read_children(service: Service, model: ModelRow, asked: ChildrenQuestion) -> Children:
    day = await published(service, model, asked)
    if asked.symbol not in day.forecast.symbols:
        raise no_symbol(model, asked.symbol)

    def answer() -> Children:
        edges = Edges.of(day.forecast)
        edges = edges.only(edges.parents == edges.symbols.index(asked.symbol))
        children = edges.only(edges.strongest_first()).records()
        return Children(**day.dated, symbol=asked.symbol, children=children)

    return await service.compute(answer)


@serves(router, kept=True)
async def read_coefficients(
    service: Service, model: ModelRow, asked: CoefficientsQuestion
) -> Coefficients:
    symbol = asked.symbol
    if not (asked.start or asked.end or asked.points):
        day = await published(service, model, asked)
        if symbol not in day.forecast.symbols:
            raise no_symbol(model, symbol)
        rows = _coefficients(day.position.date, day.forecast, symbol, {})
        return Coefficients(**day.dated, closes=1, symbol=symbol, coefficients=rows)

    past = await service.read(lambda connection: PastForecasts.find(connection, model, asked))
    if (identity := past.universes.identity(symbol)) is None:
        raise no_symbol(model, symbol)

    @lru_cache(maxsize=1)
    def latest_names(universe: DatedUniverse) -> dict[str, str]:
        return {old: _name(past.universes, each) for old, each in universe.identities.items()}

    def rows_of(day: StoredForecast) -> list[DatedCoefficient]:
        if (place := day.universe.places.get(identity)) is None:
            return []
        then = day.universe.symbols[place]
        return _coefficients(day.date, day.forecast, then, latest_names(day.universe))

    rows = [row for each in await past.each(service, past.chosen, rows_of) for row in each]
    dated = {"as_of": past.as_of, "revision": past.revision, "closes": past.in_range}
    return Coefficients(**dated, symbol=symbol, coefficients=rows)


def _name(universes: UniverseHistory, identity: int) -> str:
    """A series' last symbol, which is marked if another series has taken it since."""
    symbol = universes.symbol(identity)
    taken = universes.current.identities.get(symbol, identity) != identity
    return f"{symbol} (removed)" if taken else symbol


def _coefficients(
    date: dt.date, forecast: Forecast, symbol: str, names: Mapping[str, str]
) -> list[DatedCoefficient]:
    stages = {each.symbol: each.stage for each in forecast.parents(symbol)}
    rows = []
    for each in forecast.coefficients(symbol):
        row = vars(each) | {"date": date, "stage": None}
        if each.kind == "parent":
            row |= {"name": names.get(each.name, each.name), "stage": stages[each.name]}
        rows.append(DatedCoefficient(**row))
    return rows
