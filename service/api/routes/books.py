"""Books: stating what is held, as JSON or as a broker's file, and reading it back."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field, TypeAdapter, ValidationError
from sqlalchemy import Connection

from sgdlm.books.files import holdings_in
from sgdlm.books.positions import (
    Choices,
    Holdings,
    Position,
    checked,
)
from sgdlm.books.results import Held, Match, Matches
from sgdlm.books.warnings import warnings_of
from sgdlm.errors import InputError
from sgdlm.operations.books import (
    BookDeletion,
    HeldQuestion,
    MatchCorrection,
    MatchesQuestion,
    NewBook,
    Terms,
)
from sgdlm.positions import PositionOptions, read_positions
from sgdlm.service.access.limits import MOST_TABLE_BYTES
from sgdlm.service.api import files
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import DryRun, ModelName, Wait
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing, queued, settle
from sgdlm.service.books import StoredBooks
from sgdlm.service.documents import Document
from sgdlm.service.intake import books
from sgdlm.service.store import revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown
from sgdlm.tables import ByName
from sgdlm.units import NAME

router = APIRouter(tags=["books"])

Value = TypeVar("Value")
BookName = Annotated[str, Path(pattern=NAME, examples=["main"])]

_LONGEST_MATCHES = 8000
_FILE = files.described("A broker's or fund's export", "Symbol,Quantity\nKO,100\n")


class FileTerms(PositionOptions, Terms):
    matches: str | None = Field(
        None,
        max_length=_LONGEST_MATCHES,
        description='As JSON, a symbol or null for each name: {"SAP": "SAP.DE"}.',
    )
    wait: Wait = 0
    dry_run: DryRun = False


class Booked(Accepted, Held):
    """The holdings are stored, and count from the close `date`."""

    notes: list[str] = Field(examples=[[]])
    """How the file was read, and how its names and date were taken."""
    matches: ByName[Match]
    """Which series each position is, and whether its figures agree with the model's."""


class BookAnswer(Document, Held):
    """What a book holds at a close, after splits, dividends and renamings."""

    name: str = Field(examples=["main"])
    as_of: dt.date | None = Field(examples=["2024-06-28"])
    """Null until the model has a close at which the book is held."""
    date: dt.date | None = Field(examples=["2024-06-03"])
    """That of the holdings that count then. Null if they were stated before any close."""
    benchmark: str | None = Field(examples=[None])
    """Null for the model's."""
    stated: dict[str, Position]
    """The positions as they were given."""
    dates: list[dt.date]
    """All those for which holdings were stated."""
    warnings: list[str] = Field([])
    """What could not be reconciled."""


async def with_books(
    service: Service,
    model: ModelRow,
    action: Callable[[StoredBooks], Value],
    revision: int | None = None,
    date: dt.date | None = None,
    *,
    heavy: bool = False,
) -> Value:
    """Run `action` in a thread, on the model's books."""

    def number(connection: Connection) -> int:
        return revisions.readable(connection, model, revision, date)

    chosen = await service.read(number) if revision else model.revision
    stored = await service.cache.get(
        model,
        ("stored", chosen, model.last_change, model.prunings),
        lambda: service.compute(lambda: StoredBooks(service.database.read, model, chosen).fresh()),
        lambda stored: 20_000 * len(stored.past.identities) + 10_000 * len(stored.past.unstored),
    )
    lane = service.records.of(model) if heavy else None
    return await service.compute(lambda: action(stored.fresh()), lane)


@serves(router)
async def read_book(service: Service, model: ModelRow, asked: HeldQuestion) -> BookAnswer:
    book, date = asked.book, asked.date

    def read(stored: StoredBooks) -> BookAnswer:
        dates, timeline = stored.dates_of(book), stored.timeline(book)
        close = stored.past.close_by(dt.date.max)
        held = date or (timeline and close and timeline.stated_by(close))
        valuation = stored[book].valuation(date) if held else None
        stated = stored.stated_on(book, date)
        holdings = stored.holdings[book][stated]
        return BookAnswer(
            **dict(valuation.held if valuation else holdings.held),
            name=book,
            as_of=valuation and valuation.date,
            date=shown(stated),
            benchmark=stored.past.symbols.get(holdings.benchmark_series, holdings.benchmark),  # type: ignore[arg-type]
            stated=holdings.positions | holdings.books,
            dates=[each for each in dates if shown(each)],
            warnings=warnings_of(valuation) if valuation else [],
        )

    return await with_books(service, model, read)


@serves(router)
async def read_matches(service: Service, model: ModelRow, asked: MatchesQuestion) -> Matches:
    return await with_books(service, model, lambda stored: stored[asked.book].matches(asked.date))


@serves(router)
async def patch_matches(write: Writing, asked: MatchCorrection) -> Booked:
    correct = partial(
        books.correct_matches,
        name=asked.book,
        date=asked.date,
        choices=asked.matches or {},
        forget=asked.forget or [],
    )
    return await _booked(write, correct, [])


@serves(router)
async def put_book(write: Writing, asked: NewBook) -> Booked:
    fields = {name: getattr(asked, name) for name in asked.model_fields_set - {"book", "date"}}
    # A program that rebalances its own book is told only if it asks.
    return await _state(write, asked.book, fields, asked.date, [], warn_if_foreign=write.dry_run)


@router.post("/v1/models/{model}/books/{book}/file", responses=queued(Booked), openapi_extra=_FILE)
async def post_book_file(
    model: ModelName,
    book: BookName,
    terms: Annotated[FileTerms, Query()],
    request: Request,
    service: Shared,
    response: Response,
) -> Booked:
    """State the holdings in a broker's or fund's file of shares, values or weights."""
    await service.heads.get(model)
    body = await files.body_of(request)
    options = terms.model_dump(include=set(PositionOptions.model_fields))
    most = min(service.config.max_upload_bytes, MOST_TABLE_BYTES)
    statement = await files.read(service, lambda: read_positions(body, max_bytes=most, **options))
    given = terms.model_dump(include={"benchmark", "currency", "value"}, exclude_none=True)
    fields = await service.compute(lambda: holdings_in(statement) | given)
    fields["matches"] = _choices_in(terms.matches)
    notes = [each for each in statement.notes if each not in statement.warnings]
    write = Writing(service, model, terms.wait, terms.dry_run, request, response)
    return await _state(write, book, fields, terms.date, notes, warn_if_foreign=True)


@serves(router)
async def delete_book(write: Writing, asked: BookDeletion) -> Accepted:
    return await write(partial(books.drop, name=asked.book, date=asked.date))


async def _state(
    write: Writing,
    book: str,
    fields: dict[str, Any],
    date: dt.date | None,
    notes: list[str],
    *,
    warn_if_foreign: bool,
) -> Booked:
    choices = fields.pop("matches", None) or {}
    holdings = await write.service.compute(lambda: checked(Holdings, **fields))
    state = partial(books.state, name=book, holdings=holdings, date=date, choices=choices)
    return await _booked(write, state, notes, warn_if_foreign=warn_if_foreign)


def _choices_in(text: str | None) -> dict[str, str | None]:
    try:
        return TypeAdapter(Choices).validate_json(text or "{}")
    except ValidationError:
        raise InputError(
            'Give matches as JSON, with a symbol or null for each name: {"SAP": "SAP.DE"}.'
        ) from None


async def _booked(
    write: Writing,
    change: Callable[..., books.BookReceipt],
    notes: list[str],
    *,
    warn_if_foreign: bool = False,
) -> Booked:
    done = await write.commit(change)
    receipt = done.value
    accepted = await settle(write, done, receipt, shown(receipt.taken.date))
    if accepted.status != "failed":
        accepted.warnings = [*receipt.foreign * warn_if_foreign, *receipt.taken.warnings]
    taken = receipt.taken
    return Booked(
        **dict(accepted), **dict(taken.held), notes=notes + taken.notes, matches=taken.matches
    )
