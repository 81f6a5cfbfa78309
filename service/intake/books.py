"""Stating a book's holdings, and deleting them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from sgdlm.books.intake import Taken, rematch, take
from sgdlm.books.positions import Holdings
from sgdlm.errors import InputError
from sgdlm.service.access.limits import MOST_BOOKS
from sgdlm.service.books import StoredBooks
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import foreign, nesting, tracking
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import books, changes
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown


@dataclass(frozen=True, kw_only=True)
class BookReceipt(Receipt):
    taken: Taken


def state(
    connection: Connection,
    model: ModelRow,
    name: str,
    holdings: Holdings,
    date: dt.date | None,
    choices: Mapping[str, str | None],
) -> BookReceipt:
    """Store holdings that can be valued, and log a change so that the worker publishes them."""
    stored = StoredBooks.within(connection, model)
    if name not in stored.holdings and len(stored.holdings) >= MOST_BOOKS:
        raise InputError(f"A model has at most {MOST_BOOKS} books. Delete one first.")
    if holdings.benchmark in stored.holdings and holdings.benchmark not in stored.past.identities:
        holdings = holdings.model_copy(update={"benchmark_is_book": True})
    so_far: Mapping[dt.date, Holdings] = stored.holdings.get(name, {})
    nesting.check_holding(
        connection, model, name, [each.book or "" for each in holdings.books.values()]
    )
    last_close = shown(model.last_date)
    taken = take(stored.past, holdings, date, last_close, so_far, choices, stored.timeline)
    return _store(connection, model, name, [taken], [*foreign.of_holdings(stored, name, taken)])


def correct_matches(
    connection: Connection,
    model: ModelRow,
    name: str,
    date: dt.date | None,
    choices: Mapping[str, str | None],
    forget: Sequence[str],
) -> BookReceipt:
    """In the holdings that count at the close of `date`, and in all later ones."""
    stored = StoredBooks.within(connection, model)
    first = stored.stated_on(name, date)
    every = rematch(stored.past, stored.holdings[name], first, choices, forget, stored.timeline)
    return _store(connection, model, name, every, [])


def _store(
    connection: Connection, model: ModelRow, name: str, every: list[Taken], signs: list[str]
) -> BookReceipt:
    model = changes.append(connection, model, "book", {"name": name})
    for taken in every:
        body = taken.holdings.model_dump(mode="json", exclude_defaults=True)
        books.put(connection, model, name, taken.date, body)
    model, warnings = _followed(connection, model, name)
    said = [*every[0].warnings, *warnings]
    return BookReceipt(model, model.end, warnings=said, foreign=signs, taken=every[0])


def drop(connection: Connection, model: ModelRow, name: str, date: dt.date | None) -> Receipt:
    dates = StoredBooks.within(connection, model).dates_of(name)
    if date and date not in dates:
        raise MissingError(f"The book {name!r} has no holdings that were stated for {date}.")
    books.erase(connection, model, name, date)
    nesting.check(connection, model, name)
    model = changes.append(connection, model, "book", {"name": name})
    model, warnings = _followed(connection, model, name)
    return Receipt(model, model.end, warnings=warnings)


def _followed(connection: Connection, model: ModelRow, name: str) -> tuple[ModelRow, list[str]]:
    warnings: list[str] = []
    for each in books.with_holders(connection, model, name):
        model, said = tracking.follow(connection, model, each)
        warnings += said
    return model, warnings
