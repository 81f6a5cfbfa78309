"""Books: stating what is held, as JSON or as a broker's file, and reading it back."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.books import Figures
from sgdlm.books.files import holdings_in
from sgdlm.books.positions import (
    LARGEST_AMOUNT,
    MOST_POSITIONS,
    Cash,
    Holdings,
    Name,
    Position,
    Sized,
    checked,
)
from sgdlm.books.results import Held
from sgdlm.positions import PositionOptions, read_positions
from sgdlm.service.api import files
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import Body, Currency, Date, IsoDate, ModelName, Wait
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.books import StoredBooks
from sgdlm.service.documents import Document
from sgdlm.service.intake import books
from sgdlm.service.store import revisions
from sgdlm.service.store.models import NAME, ModelRow
from sgdlm.service.store.position import shown

router = APIRouter(prefix="/v1/models/{model}/books", tags=["books"])

Value = TypeVar("Value")
BookName = Annotated[str, Path(pattern=NAME, examples=["main"])]

_MOST_FILE_BYTES = 32 * 2**20
_FILE = {
    "requestBody": {
        "description": "A broker's or fund's export as the raw body.",
        "required": True,
        "content": {
            "text/csv": {"schema": {"type": "string"}, "example": "Symbol,Quantity\nKO,100\n"},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    }
}


class Terms(Body):
    date: IsoDate | None = Field(None, examples=[None])
    """The close from which this is held. By default a file's own date, or else the last close."""
    benchmark: Name | None = Field(None, examples=["SPX"])
    """A symbol or another book. If it is left out, it stays as it was: at first the model's."""
    currency: Currency | None = Field(None, examples=[None])
    """In which to report. If it is left out, it stays as it was: at first the model's."""
    value: float | None = Field(None, gt=0, le=LARGEST_AMOUNT, examples=[None])
    """The book's whole value, if positions are given as weights."""


class NewBook(Terms):
    positions: dict[Name, Sized] = Field(
        max_length=MOST_POSITIONS, examples=[{"KO": 1000, "MSFT": -50}]
    )
    """By symbol, a number of shares or a position in full. A short one is negative."""
    cash: Cash | None = Field(None, examples=[25_000])
    """An amount in the book's currency, or amounts by currency."""


class FileTerms(PositionOptions, Terms):
    wait: Wait = 0


class Booked(Accepted, Held):
    """The holdings are stored, and count from the close `date`."""

    notes: list[str] = Field(examples=[[]])
    """How the file was read, and how its names and date were taken."""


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


class Books(Document):
    books: dict[str, Figures | None]
    """Each one at the close, or null if it was not held then."""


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
        ("stored", chosen, model.last_change),
        lambda: service.compute(lambda: StoredBooks(service.database.read, model, chosen).fresh()),
        lambda stored: 20_000 * len(stored.past.identities) + 10_000 * len(stored.past.unstored),
    )
    return await service.compute(lambda: action(stored.fresh()), heavy=heavy)


@router.get("")
async def list_books(model: ModelName, service: Shared, date: Date = None) -> Books:
    """Each book's value, profit and risk, as Redis has them."""

    def read(stored: StoredBooks) -> Books:
        close = stored.past.close_by(date or dt.date.max)
        return Books(books={name: close and stored.on(name, close) for name in stored.holdings})

    return await with_books(service, await service.heads.get(model), read)


@router.get("/{book}")
async def read_book(
    model: ModelName, book: BookName, service: Shared, date: Date = None
) -> BookAnswer:
    def read(stored: StoredBooks) -> BookAnswer:
        dates, timeline = stored.dates_of(book), stored.timeline(book)
        close = stored.past.close_by(dt.date.max)
        held = date or (timeline and close and timeline.stated_by(close))
        valuation = stored[book].valuation(date) if held else None
        stated = (timeline and valuation and timeline.stated_by(valuation.date)) or dates[0]
        holdings = stored.holdings[book][stated]
        return BookAnswer(
            **dict(valuation.held if valuation else holdings.held),
            name=book,
            as_of=valuation and valuation.date,
            date=shown(stated),
            benchmark=stored.past.symbols.get(holdings.benchmark_series, holdings.benchmark),  # type: ignore[arg-type]
            stated=holdings.positions,
            dates=[each for each in dates if shown(each)],
        )

    return await with_books(service, await service.heads.get(model), read)


@router.put("/{book}", responses=queued(Booked))
async def put_book(
    model: ModelName,
    book: BookName,
    body: NewBook,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Booked:
    """State all that the book holds from a close on, until the date of later holdings.

    A date in the past needs no refit: the record is worked out from the stored forecasts.
    """
    fields = {name: getattr(body, name) for name in body.model_fields_set - {"date"}}
    return await _state(service, model, book, fields, body.date, [], wait, response)


@router.post("/{book}/file", responses=queued(Booked), openapi_extra=_FILE)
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
    most = min(service.config.max_upload_bytes, _MOST_FILE_BYTES)
    async with service.file_reader:
        statement = await service.compute(lambda: read_positions(body, max_bytes=most, **options))
    given = terms.model_dump(include={"benchmark", "currency", "value"}, exclude_none=True)
    fields = await service.compute(lambda: holdings_in(statement) | given)
    notes = list(statement.notes)
    return await _state(service, model, book, fields, terms.date, notes, terms.wait, response)


@router.delete("/{book}", responses=queued())
async def delete_book(
    model: ModelName,
    book: BookName,
    service: Shared,
    response: Response,
    date: Annotated[IsoDate | None, Query(description="Only the holdings of this date.")] = None,
    wait: Wait = 0,
) -> Accepted:
    """Delete the book with its record, or take back the holdings of one date."""
    receipt = await service.write(model, partial(books.drop, name=book, date=date))
    return await settle(service, receipt, wait, response)


async def _state(
    service: Service,
    model: str,
    book: str,
    fields: dict[str, Any],
    date: dt.date | None,
    notes: list[str],
    wait: float,
    response: Response,
) -> Booked:
    holdings = await service.compute(lambda: checked(Holdings, **fields))
    state = partial(books.state, name=book, holdings=holdings, date=date)
    receipt, taken = await service.write(model, state)
    accepted = await settle(service, receipt, wait, response, shown(taken.date))
    answer = (
        dict(accepted) | {"warnings": taken.warnings} if accepted.status != "failed" else accepted
    )
    return Booked(**dict(answer), **dict(taken.held), notes=notes + taken.notes)
