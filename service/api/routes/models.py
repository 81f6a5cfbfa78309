"""Creating, listing, changing and deleting models."""

import datetime as dt
from typing import Any, Literal

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.model import Settings, preset
from sgdlm.service import desks
from sgdlm.service.access.limits import MOST_SERIES, check_size
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Body, ModelName, Symbol, Wait
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake import changes
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, leases, models, results, revisions
from sgdlm.service.store.models import NAME, Record
from sgdlm.service.store.position import shown
from sgdlm.service.store.universes import UniverseHistory

router = APIRouter(prefix="/v1/models", tags=["models"])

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
    """Changes to the preset. The model keeps its settings for ever."""
    calendar: str | None = Field(None, examples=["XNYS"])
    """An exchange calendar, for the forecast's date and for warnings of skipped days."""


class SymbolChange(Body):
    """Applied after the last close, in the order remove, rename, add."""

    add: list[Symbol] = Field([], max_length=MOST_SERIES, examples=[["ARM"]])
    remove: list[Symbol] = Field([], examples=[["TWTR"]])
    rename: dict[Symbol, Symbol] = Field({}, examples=[{"FB": "META"}])


class ModelStatus(Document):
    name: str = Field(examples=["stocks"])
    symbols: list[str] = Field(examples=[["SPX", "KO", "MSFT"]])
    removed: list[str] = Field(examples=[[]])
    """Symbols of series that it once had. A history may still hold them."""
    benchmark: str | None = Field(examples=["SPX"])
    calendar: str | None = Field(examples=["XNYS"])
    settings: Settings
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
    warnings: list[str] = Field(examples=[[]])
    """Those of the close `as_of`."""
    device: str | None = Field(examples=["cpu"])


class Models(Document):
    models: list[ModelStatus]


class Correction(Document):
    revision: int = Field(examples=[2])
    date: dt.date = Field(examples=["2024-03-14"])
    action: revisions.Action
    created_at: dt.datetime
    published: bool
    """False while it is replayed, or if the next correction came before that had ended."""


class Revisions(Document):
    revision: int = Field(examples=[2])
    corrections: list[Correction]


@router.post("", status_code=201)
async def create_model(body: NewModel, service: Shared, response: Response) -> ModelStatus:
    def create() -> ModelStatus:
        settings = preset(body.preset or "default", **body.settings or {})
        check_size(len(body.symbols), settings)
        setup = desks.new_setup(body.symbols, body.benchmark, settings, body.calendar)
        desks.blank_desk(setup)
        with service.database.write() as connection:
            return _status(connection, models.create(connection, body.name, setup))

    response.headers["Location"] = f"{router.prefix}/{body.name}"
    return await service.compute(create)


@router.get("")
async def list_models(service: Shared) -> Models:
    def read(connection: Connection) -> Models:
        return Models(models=[_status(connection, each) for each in models.every(connection)])

    return await service.read(read)


@router.get("/{model}")
async def read_model(model: ModelName, service: Shared) -> ModelStatus:
    return await service.read(
        lambda connection: _status(connection, models.find(connection, model))
    )


@router.delete("/{model}", status_code=204)
async def delete_model(model: ModelName, service: Shared) -> None:
    """Delete the model with all its closes and results, and its keys in Redis."""
    await service.write(model, models.remove)


@router.patch("/{model}/symbols", responses=queued())
async def change_symbols(
    model: ModelName, body: SymbolChange, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Add, remove or rename series, with no refit."""
    if not (body.add or body.remove or body.rename):
        raise InputError("Nothing to change. Give at least one of add, remove and rename.")

    def change(connection: Connection, record: Record) -> Receipt:
        universes = UniverseHistory(connection, record)
        count = len(universes.current.symbols) + len(body.add) - len(body.remove)
        check_size(count, Settings.model_validate(universes.setup["settings"]))
        return changes.make(connection, record, "symbols", body.model_dump())

    return await settle(service, await service.write(model, change), wait, response)


@router.get("/{model}/revisions")
async def list_revisions(model: ModelName, service: Shared) -> Revisions:
    """The corrections so far. Reads take `?revision=` for what was published before one."""
    record = await service.heads.get(model)
    rows = await service.read(lambda connection: revisions.every(connection, record))
    corrections = [Correction.model_validate({"revision": r.number, **r._asdict()}) for r in rows]
    return Revisions(revision=record.revision, corrections=corrections)


def _status(connection: Connection, model: Record) -> ModelStatus:
    universes = UniverseHistory(connection, model)
    columns = "warnings", "next_date"
    head = results.between(connection, model, model.revision, None, None, *columns, last=1)
    return ModelStatus(
        name=model.name,
        symbols=universes.current.symbols,
        removed=sorted(universes.retired()),
        benchmark=universes.current.benchmark,
        calendar=universes.setup["calendar"],
        settings=universes.setup["settings"],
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
        warnings=head[0].warnings if head else [],
        device=model.device or next(iter(leases.live_devices(connection)), None),
    )


def _state(model: Record) -> State:
    if model.failure:
        return "failed"
    return "replaying" if model.replaying else "working" if model.pending else "ready"
