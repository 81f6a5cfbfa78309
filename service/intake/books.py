"""Stating a book's holdings, and deleting them."""

import datetime as dt
from dataclasses import dataclass

from sqlalchemy import Connection

from sgdlm.books.intake import Taken, take
from sgdlm.books.positions import Holdings
from sgdlm.errors import InputError
from sgdlm.service.access.limits import MOST_BOOKS
from sgdlm.service.books import StoredBooks
from sgdlm.service.errors import MissingError
from sgdlm.service.intake import foreign, tracking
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
) -> BookReceipt:
    """Store holdings that can be valued, and log a change so that the worker publishes them."""
    stored = StoredBooks.within(connection, model)
    if name not in stored.holdings and len(stored.holdings) >= MOST_BOOKS:
        raise InputError(f"A model has at most {MOST_BOOKS} books. Delete one first.")
    if holdings.benchmark in stored.holdings and holdings.benchmark not in stored.past.identities:
        holdings = holdings.model_copy(update={"benchmark_is_book": True})
    taken = take(stored.past, holdings, date, shown(model.last_date), stored.holdings.get(name, {}))
    signs = [*foreign.of_holdings(stored, name, taken)]
    model = changes.append(connection, model, "book", {"name": name})
    body = taken.holdings.model_dump(mode="json", exclude_defaults=True)
    books.put(connection, model, name, taken.date, body)
    model, warnings = tracking.follow(connection, model, name)
    said = [*taken.warnings, *warnings]
    return BookReceipt(model, model.end, warnings=said, foreign=signs, taken=taken)


def drop(connection: Connection, model: ModelRow, name: str, date: dt.date | None) -> Receipt:
    dates = StoredBooks.within(connection, model).dates_of(name)
    if date and date not in dates:
        raise MissingError(f"The book {name!r} has no holdings that were stated for {date}.")
    books.erase(connection, model, name, date)
    model = changes.append(connection, model, "book", {"name": name})
    model, warnings = tracking.follow(connection, model, name)
    return Receipt(model, model.end, warnings=[*warnings])
