"""A book that the library keeps in memory."""

import datetime as dt
from collections.abc import Container, Mapping, Sequence
from typing import Any
from weakref import WeakSet

from pydantic import BaseModel

from sgdlm.books.base import BaseBook, Day, day_of
from sgdlm.books.files import holdings_in
from sgdlm.books.history import History
from sgdlm.books.intake import rematch, take
from sgdlm.books.limit_intake import scheduled
from sgdlm.books.limit_terms import Limit, Schedule
from sgdlm.books.nesting import check_no_cycle, reached
from sgdlm.books.positions import Choices, Forgotten, Holdings, book_in, checked
from sgdlm.books.timeline import Timeline
from sgdlm.errors import InputError
from sgdlm.positions import Statement


class _Chosen(BaseModel):
    matches: Choices
    forget: Forgotten = []


class Book(BaseBook):
    """What a user holds, from close to close. It never trades by itself.

    Args:
        history: The model's closes and forecasts. The book follows it as it grows.
        positions: Its first holdings, as for `hold`.
        name: For its report. Other books on the history can also find it by this.
        **terms: The `cash`, `date`, `benchmark`, `currency`, `value` and `matches` of `hold`.
    """

    def __init__(
        self,
        history: History,
        positions: Mapping[str, Any] | Statement | None = None,
        *,
        name: str = "book",
        **terms: Any,
    ) -> None:
        self._history, self._others = history, dict[str, Book]()
        self._held_by = WeakSet[Book]()
        super().__init__(name, Timeline(history, {}, self._other))
        if positions is not None or terms:
            self.hold({} if positions is None else positions, **terms)
        if name != "book":
            history._books[name] = self

    def _find(self, name: str) -> "Book | None":
        """A name goes on meaning the book that it meant first."""
        if name not in self._others and name in self._history._books:
            self._others[name] = self._history._books[name]
        return self._others.get(name)

    def _other(self, name: str) -> Timeline | None:
        return other._timeline if (other := self._find(name)) else None

    def _restate(
        self, holdings: Mapping[dt.date, Holdings] = {}, limits: Mapping[str, Schedule] = {}
    ) -> None:
        old = self._timeline
        every = {**old.holdings, **holdings}
        self._timeline = Timeline(self._past, every, self._other, {**old.limits, **limits})

    def _books_in(self, *holdings: Holdings) -> list["Book"]:
        names = (each.book or "" for stated in holdings for each in stated.books.values())
        return [book for name in names if (book := self._find(name))]

    def _holders(self) -> Mapping[str, Timeline]:
        every = reached(self._held_by, lambda book: book._held_by)
        return {book.name: book._timeline for book in sorted(every, key=lambda book: book.name)}

    def _positions(self, given: Mapping[str, Any]) -> dict[str, Any]:
        found = dict(given.items())
        for name, each in found.items():
            if isinstance(each, Book):
                found[name] = {"book": self._register(each)}
            elif isinstance(book_in(each), Book):
                found[name] = {**each, "book": self._register(each["book"])}
        return found

    def hold(
        self,
        positions: Mapping[str, Any] | Statement,
        *,
        cash: float | Mapping[str, float] | None = None,
        date: Day = None,
        benchmark: "str | Book | None" = None,
        currency: str | None = None,
        value: float | None = None,
        matches: Mapping[str, str | None] | None = None,
    ) -> list[str]:
        """State all that the book holds from one close on, until the date of later holdings.

        Args:
            positions: By symbol, a number of shares, a `Position` or another `Book`; or a file's
                statement, as `read_positions` gives it.
            cash: An amount in the book's currency, or amounts by currency.
            date: By default the file's date, or else the latest close.
            benchmark: A symbol or another book. By default as before, or else the model's.
            currency: The ISO code in which to report. By default as before, or else the model's.
            value: The book's whole value, if positions are given as weights.
            matches: The symbols that some positions are, as for `match`.

        Returns:
            Notes and warnings, such as on positions that cannot be modelled.
        """
        if not isinstance(positions, Statement):
            fields: dict[str, Any] = {"positions": self._positions(positions)}
        elif cash is None:
            fields = holdings_in(positions)
        else:
            raise InputError("A file states its own cash. Leave `cash` out.")
        if isinstance(benchmark, Book):
            fields["benchmark_is_book"], benchmark = True, self._register(benchmark)
        given = {"cash": cash, "benchmark": benchmark, "currency": currency, "value": value}
        fields |= {key: each for key, each in given.items() if each is not None}
        past, held = self._past, self._timeline.holdings
        last_close = past.close_by(dt.date.max)
        holdings = checked(Holdings, **fields)
        choices = checked(_Chosen, matches=matches or {}).matches
        check_no_cycle(
            self,
            books := self._books_in(holdings),
            lambda book: book._books_in(*book._timeline.holdings.values()),
            lambda book: book.name,
        )
        taken = take(past, holdings, day_of(date), last_close, held, choices, self._other)
        self._restate({taken.date: taken.holdings})
        for book in books:
            book._held_by.add(self)
        return [*taken.notes, *taken.warnings]

    def match(
        self,
        matches: Mapping[str, str | None] = {},
        date: Day = None,
        *,
        forget: Sequence[str] = (),
    ) -> list[str]:
        """Say which series some positions are. The book remembers it for later holdings.

        Args:
            matches: By a position's name, a symbol of the model, or None to leave it out.
            date: A past close, to correct the holdings that count then and all later ones.
            forget: Names that are to be matched afresh, without your earlier choice.

        Returns:
            The warnings that remain.
        """
        asked, timeline = checked(_Chosen, matches=matches, forget=forget), self._timeline
        first = timeline.stated_by(self.valuation(date).date) or dt.date.min
        every = rematch(
            self._past, timeline.holdings, first, asked.matches, asked.forget, self._other
        )
        self._restate({each.date: each.holdings for each in every})
        return every[0].warnings

    def set_limit(self, limit: str, *, date: Day = None, **terms: Any) -> list[str]:
        """Bound one of its figures, in place of any limit of that name.

        Args:
            limit: Its name.
            date: The close from which it counts. The latest by default.
            **terms: The fields of a `Limit`. `relative_to` may be a `Book`.

        Returns:
            Warnings, such as on a bound that looks like a percentage.
        """
        if terms.get("relative_to") is not None:
            terms["relative_to"] = self._name_of(terms["relative_to"])
        self._schedule(limit, bound := checked(Limit, **terms), date)
        return bound.warnings

    def delete_limit(self, limit: str, *, date: Day = None) -> None:
        """End a limit. Earlier closes keep their checks.

        Args:
            limit: Its name.
            date: The first close without it. The latest by default.
        """
        self._schedule(limit, None, date)

    def _schedule(self, name: str, terms: Limit | None, date: Day) -> None:
        last_close = self._past.close_by(dt.date.max)
        self._restate({}, {name: scheduled(self._timeline, name, terms, day_of(date), last_close)})

    def _name_of(self, other: Any) -> str:
        is_book = isinstance(other, Book)
        return self._register(other, self._past.identities) if is_book else str(other)

    def _register(self, other: "Book", taken: Container[str] = ()) -> str:
        if other._past is not self._past:
            raise InputError(
                "A benchmark, or any other book that it uses, must be on the same history."
            )
        name = other.name
        while name in taken or self._others.setdefault(name, other) is not other:
            name += "'"
        return name
