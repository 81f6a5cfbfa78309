"""Creating, listing, changing and deleting models."""

import datetime as dt
from functools import partial
from typing import Any, Literal

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import pricing_facts
from sgdlm.market.fields import Currency
from sgdlm.model import Settings, preset
from sgdlm.operations.models import FACTS, SeriesFacts, Symbol, SymbolChange
from sgdlm.operations.operation import Body
from sgdlm.service import desks
from sgdlm.service.access.guard import Reach
from sgdlm.service.access.limits import check_size
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import ModelName
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.documents import Document
from sgdlm.service.intake import symbols
from sgdlm.service.packing import periods_in
from sgdlm.service.store import activity, books, closes, leases, models, results, revisions
from sgdlm.service.store.changes import setup_of
from sgdlm.service.store.keys import Scope
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.tables import BySymbol
from sgdlm.units import MOST_SERIES, NAME

router = APIRouter(tags=["models"])

State = Literal["ready", "working", "replaying", "failed"]


class NewModel(Body):
    name: str = Field(pattern=NAME, examples=["stocks"])
    symbols: list[Symbol] = Field(
        min_length=2, max_length=MOST_SERIES, examples=[["SPX", "KO", "MSFT"]]
    )
    benchmark: Symbol | None = Field(None, examples=["SPX"])
    """One of the symbols: a market index, which portfolios do not hold."""
    preset: str | None = Field(None, examples=["default"])
    settings: dict[str, Any] | None = Field(None, examples=[{}])
    """Changes to the preset. The model keeps its settings until it is rebuilt."""
    calendar: str | None = Field(None, examples=["XNYS"])
    """An exchange calendar, for the forecast's date and for warnings of skipped days."""
    series: dict[Symbol, SeriesFacts] | None = Field(None, examples=[FACTS])
    """Facts about some of the symbols."""
    currency: Currency | None = Field(None, examples=["USD"])
    """The base currency of its books and portfolios."""


class Rebuild(Document):
    revision: int = Field(examples=[2])
    state: Literal["running", "done", "failed"]
    error: str | None = Field(examples=[None])


class ModelStatus(Document):
    name: str = Field(examples=["stocks"])
    symbols: list[str] = Field(examples=[["SPX", "KO", "MSFT"]])
    removed: list[str] = Field(examples=[[]])
    """Symbols of series that it once had. A history may still hold them."""
    benchmark: str | None = Field(examples=["SPX"])
    calendar: str | None = Field(examples=["XNYS"])
    currency: str | None = Field(examples=["USD"])
    series: BySymbol[SeriesFacts] = Field(examples=[FACTS])
    """The facts that were given, for the series that have any."""
    books: list[str] = Field(examples=[["main"]])
    settings: Settings
    """Those of the revision that reads give."""
    periods_per_year: int = Field(examples=[252])
    """The closes in a year, as the dates up to `as_of` show it. Annual figures use it."""
    as_of: dt.date | None = Field(examples=["2024-06-28"])
    """The last close whose results can be read."""
    next_date: dt.date | None = Field(examples=["2024-07-01"])
    last_close: dt.date | None = Field(examples=["2024-06-28"])
    """The last close that is stored."""
    received_at: dt.datetime | None
    """When that close came."""
    closes: int = Field(examples=[2957])
    """How many are stored."""
    pending: int = Field(examples=[0])
    """The closes and changes that wait for a worker. With `closes`, a load's progress."""
    revision: int = Field(examples=[1])
    """The revision that reads give. It moves when a correction has been replayed."""
    last_event: int = Field(examples=[8871])
    """The id of the latest event. It grows whenever results do, and a stream can resume from it."""
    state: State
    error: str | None = Field(examples=[None])
    """Why the model failed."""
    rebuild: Rebuild | None
    """Its latest rebuild, if it has had one."""
    warnings: list[str] = Field(examples=[[]])
    """Those of the close `as_of`."""
    device: str | None = Field(examples=["cpu"])
    first_close: dt.date | None = Field(examples=["2012-10-01"])
    adjusted_until: dt.date | None = Field(examples=[None])
    """The last of the closes that a rebuild has marked as hiding no split."""


class Models(Document):
    models: list[ModelStatus]
    scope: Scope
    """What the caller may do."""


@router.post("/v1/models", status_code=201)
async def create_model(
    body: NewModel, service: Shared, reach: Reach, response: Response
) -> ModelStatus:
    reach.check(body.name)

    def create() -> ModelStatus:
        settings = preset(body.preset or "default", **body.settings or {})
        check_size(len(body.symbols), settings)
        setup = body.model_dump(mode="json", exclude={"name", "preset"})
        setup |= {"series": setup["series"] or {}} | desks.versioned_setup(setup, settings)
        pricing_facts.check(setup["series"], {*body.symbols}, body.currency)
        with service.database.write() as connection:
            model = models.create(connection, body.name, setup)
            summary = f"Created the model, with {len(body.symbols):,} series."
            activity.add(connection, model, "creation", summary, reach.key)
            return _status(connection, model)

    response.headers["Location"] = f"/v1/models/{body.name}"
    return await service.compute(create)


@router.get("/v1/models")
async def list_models(service: Shared, reach: Reach) -> Models:
    """The models that the caller's key holds for."""

    def read(connection: Connection) -> Models:
        ours = (each for each in models.every(connection) if reach.covers(each.name))
        scope = reach.key.scope if reach.key else "write"
        return Models(models=[_status(connection, each) for each in ours], scope=scope)

    return await service.read(read)


@router.get("/v1/models/{model}")
async def read_model(model: ModelName, service: Shared) -> ModelStatus:
    return await service.read(
        lambda connection: _status(connection, models.find(connection, model))
    )


@router.delete("/v1/models/{model}", status_code=204)
async def delete_model(model: ModelName, service: Shared) -> None:
    """Delete the model with all its closes and results, and its keys in Redis."""
    await service.write(model, models.remove)


@serves(router)
async def change_symbols(write: Writing, asked: SymbolChange) -> Accepted:
    if not (asked.add or asked.remove or asked.rename or asked.series):
        raise InputError("Nothing to change. Give at least one of add, remove, rename and series.")
    return await write(partial(symbols.change, body=asked.model_dump(mode="json")))


def _status(connection: Connection, model: ModelRow) -> ModelStatus:
    universes = UniverseHistory(connection, model)
    setup = setup_of(connection, model, model.revision)
    columns = "warnings", "next_date", "periods_per_year"
    head = results.between(connection, model, model.revision, None, None, *columns, last=1)
    return ModelStatus(
        name=model.name,
        symbols=universes.current.symbols,
        removed=sorted(universes.retired()),
        benchmark=universes.current.benchmark,
        calendar=setup["calendar"],
        currency=setup.get("currency"),
        series=universes.series(universes.current),
        books=books.names(connection, model),
        settings=desks.settings_of(setup),
        periods_per_year=periods_in(head[0] if head else None),
        as_of=shown(model.as_of),
        next_date=head[0].next_date if head else None,
        last_close=shown(model.last_date),
        received_at=model.received_at and dt.datetime.fromtimestamp(model.received_at, dt.UTC),
        closes=closes.count_after(connection, model, dt.date.min),
        pending=model.pending,
        revision=model.revision,
        last_event=model.last_event,
        state=_state(model),
        error=model.failure,
        rebuild=_rebuild(connection, model),
        warnings=head[0].warnings if head else [],
        device=model.device or next(iter(leases.live_devices(connection)), None),
        first_close=shown(closes.first_date(connection, model)),
        adjusted_until=setup.get("adjusted_until") or None,
    )


def _rebuild(connection: Connection, model: ModelRow) -> Rebuild | None:
    if (row := revisions.last_rebuild(connection, model)) is None:
        return None
    state = "failed" if row.error else "running" if row.number > model.revision else "done"
    return Rebuild(revision=row.number, state=state, error=row.error)


def _state(model: ModelRow) -> State:
    if model.failure:
        return "failed"
    return "replaying" if model.replaying else "working" if model.pending else "ready"
