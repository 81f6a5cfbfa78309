"""Books that hold books: which they hold at a close, and that none holds itself."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol, TypeVar

from sgdlm.books.positions import Position
from sgdlm.books.valuation import Account, Part
from sgdlm.errors import InputError

DEEPEST = 10

Key = TypeVar("Key")


class Accounts(Protocol):
    """A book from close to close."""

    def account(self, date: dt.date, base: str | None = None, depth: int = 0) -> Account | None: ...


Finder = Callable[[str], Accounts | None]


def parts_of(
    positions: Mapping[str, Position], date: dt.date, books: Finder, depth: int = 0
) -> list[Part]:
    """`depth` is the number of books that hold the one with these positions."""
    if positions and depth >= DEEPEST:
        raise InputError(f"Books lie more than {DEEPEST} deep within each other.")
    found = []
    for name, each in positions.items():
        assert each.book is not None
        try:
            account = (book := books(each.book)) and book.account(date, depth=depth + 1)
        except InputError as error:
            cause = f"The book {each.book!r} cannot be valued. {error}"
            raise InputError(str(error) if depth else cause) from None
        found.append(Part(name, each.book, each.times, each.tags, account or None))
    return found


def reached(
    first: Iterable[Key], following: Callable[[Key], Iterable[Key]]
) -> dict[Key, Key | None]:
    """Those and all that follow from them, each with the one that it was reached from."""
    found: dict[Key, Key | None] = dict.fromkeys(first)
    waiting = list(found)
    for book in waiting:
        for other in (each for each in following(book) if each not in found):
            found[other] = book
            waiting.append(other)
    return found


def check_no_cycle(
    book: Key,
    held: Iterable[Key],
    holds: Callable[[Key], Iterable[Key]],
    name: Callable[[Key], str],
) -> None:
    """`holds` gives the books that one holds on any date."""
    if book not in (holders := reached(held, holds)):
        return
    path = [book]
    while (holder := holders[path[-1]]) is not None:
        path.append(holder)
    chain = ", which holds ".join(map(name, reversed(path)))
    raise InputError(f"A book cannot hold itself, and {name(book)} would hold {chain}.")
