"""Files: loading prices or facts into a model."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.files.prices.adjustment import notes_on_splits
from sgdlm.market.history import Conflicts
from sgdlm.operations.operation import Body
from sgdlm.prices import ReadOptions, read_series
from sgdlm.service.api import files
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import DryRun, ModelName, Wait
from sgdlm.service.api.waiting import Accepted, Writing, queued, settle
from sgdlm.service.intake.history import NewSymbols, take_history
from sgdlm.service.intake.symbols import take_table
from sgdlm.service.store.universes import Facts, UniverseHistory

router = APIRouter(prefix="/v1", tags=["closes"])

_FACTS = "symbol,sector,currency\nKO,Consumer Staples,USD\n"


class LoadOptions(ReadOptions):
    adjusted: bool | None = Field(
        None, description="True: the file holds no splits. By default it is inferred."
    )
    backfill: bool = Field(
        False,
        description="Also take prices for stored days on which a symbol has none, and the days "
        "before the first.",
    )
    new_symbols: NewSymbols = Field(
        "refuse", description="For symbols that the model lacks. `add` takes their past too."
    )
    conflicts: Conflicts = Field(
        "refuse",
        description="Where the file disagrees with stored closes: `replace` them, or `keep` them.",
    )
    replace_last: int | None = Field(
        None, ge=1, le=1_000_000, description="Replace only among this many latest closes."
    )
    wait: Wait = 0
    dry_run: DryRun = False


class TableOptions(Body):
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    encoding: str | None = Field(None, description="The text's encoding, such as cp1251.")
    wait: Wait = 0
    dry_run: DryRun = False


class Loaded(Accepted):
    stored: int = Field(examples=[2957])
    """The days that were new."""
    filled: int = Field(examples=[0])
    """The prices that were added to stored days."""
    notes: list[str] = Field(examples=[["Read as a wide table, with dates in the first column."]])
    """How the file was read."""


class Described(Accepted):
    notes: list[str] = Field(examples=[["Took the tags sector."]])
    """How the table was read."""


@router.post("/models/{model}/history", responses=queued(Loaded), openapi_extra=files.PRICE_FILE)
async def post_history(
    model: ModelName,
    options: Annotated[LoadOptions, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> Loaded:
    """Store all of a file's new days, or none. Days that are stored must agree with the file,
    apart from an adjustment of its past for splits and dividends, unless `conflicts` says
    otherwise. Prices that the latest five closes lack are taken, as a new revision."""
    record = await service.heads.get(model)

    def facts(connection: Connection) -> dict[str, Facts]:
        universes = UniverseHistory(connection, record)
        return universes.series(universes.current)

    prices = await files.prices_in(request, service, options, await service.read(facts))
    take = partial(
        take_history,
        upload=prices,
        compounded=options.holds_returns,
        adjusted=options.adjusted,
        backfill=options.backfill,
        new_symbols=options.new_symbols,
        conflicts=options.conflicts,
        replace_last=options.replace_last,
    )
    write = Writing(service, model, options.wait, options.dry_run, request, response)
    done = await write.commit(take)
    accepted = await settle(write, done, receipt := done.value)
    notes = [*prices.attrs["notes"], *notes_on_splits(prices, options.adjusted), *receipt.notes]
    return Loaded(**dict(accepted), stored=receipt.stored, filled=receipt.filled, notes=notes)


@router.post(
    "/models/{model}/series",
    tags=["models"],
    responses=queued(Described),
    openapi_extra=files.described("A table with a row for each symbol", _FACTS),
)
async def post_series(
    model: ModelName,
    options: Annotated[TableOptions, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> Described:
    """Take facts about series from a table. The columns `kind`, `currency`, `exchange_rate`,
    `calendar`, `implied_volatility_of`, `curve`, `tenor` and `aliases` fill those fields, and every
    other column is a tag."""
    await service.heads.get(model)
    body, reading = await files.body_of(request), options.model_dump(exclude={"wait", "dry_run"})
    table = await files.read(service, lambda: read_series(body, **reading))
    write = Writing(service, model, options.wait, options.dry_run, request, response)
    done = await write.commit(partial(take_table, table=table))
    accepted = await settle(write, done, receipt := done.value)
    return Described(**dict(accepted), notes=[*table.notes, *receipt.notes])
