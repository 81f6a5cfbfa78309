"""Setting a book's limits, and ending them."""

import datetime as dt

from pydantic import TypeAdapter
from sqlalchemy import Connection

from sgdlm.books.limit_intake import scheduled
from sgdlm.books.limit_terms import Limit, Schedule
from sgdlm.service.books import StoredBooks
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import changes, limits
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown

_SCHEDULE = TypeAdapter[Schedule](Schedule)


def amend(
    connection: Connection,
    model: ModelRow,
    book: str,
    name: str,
    terms: Limit | None,
    date: dt.date | None,
) -> Receipt:
    """Log a change of the book, so that the worker checks it again."""
    timeline = StoredBooks.within(connection, model).existing(book)
    schedule = scheduled(timeline, name, terms, date, shown(model.last_date))
    if schedule != timeline.limits.get(name):
        body = _SCHEDULE.dump_python(schedule, mode="json", exclude_defaults=True)
        limits.put(connection, model, book, {name: body})
        model = changes.append(connection, model, "book", {"name": book})
    return Receipt(model, model.end, warnings=terms.warnings if terms else [])
