"""Keeping books that hold books whole, whichever write has changed one of them."""

from collections.abc import Iterable

from sqlalchemy import Connection

from sgdlm.books.nesting import check_no_cycle
from sgdlm.market import ConflictError
from sgdlm.service.store import books
from sgdlm.service.store.models import ModelRow
from sgdlm.wording import listed


def check_holding(connection: Connection, model: ModelRow, name: str, held: Iterable[str]) -> None:
    holders = books.holders(connection, model)
    check_no_cycle(name, held, lambda book: [k for k, v in holders.items() if book in v], str)


def check(connection: Connection, model: ModelRow, name: str) -> None:
    """After some of a book's holdings have been deleted or restored."""
    holders = books.holders(connection, model)
    check_holding(connection, model, name, [k for k, v in holders.items() if name in v])
    if name in holders and name not in books.names(connection, model):
        every = (books.index(connection, model, each) for each in sorted(holders[name]))
        latest = (max(rows, key=lambda row: row.date) for rows in every)
        if still := [row.name for row in latest if name in (row.holds or ())]:
            raise ConflictError(
                f"The book {name} is held by {listed(still)}. State that without it first."
            )
