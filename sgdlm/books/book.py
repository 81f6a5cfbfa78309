"""A book that the library keeps in memory."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from sgdlm.books.base import BaseBook, Day, day_of
from sgdlm.books.files import holdings_in
from sgdlm.books.history import History
from sgdlm.books.intake import rematch, take
from sgdlm.books.positions import Choices, Forgotten, Holdings, checked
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
        name: For its report.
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
        self._benchmarks: dict[str, Book] = {}
        super().__init__(name, Timeline(history, {}, self._other))
        if positions is not None or terms:
            self.hold({} if positions is None else positions, **terms)

    def _other(self, name: str) -> Timeline:
        return self._benchmarks[name]._timeline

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
            positions: By symbol, a number of shares or a `Position`; or a file's statement, as
                `read_positions` gives it.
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
            fields: dict[str, Any] = {"positions": dict(positions.items())}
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
        taken = take(past, holdings, day_of(date), last_close, held, choices)
        self._timeline = Timeline(past, {**held, taken.date: taken.holdings}, self._other)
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
        every = rematch(self._past, timeline.holdings, first, asked.matches, asked.forget)
        changed = {each.date: each.holdings for each in every}
        self._timeline = Timeline(self._past, {**timeline.holdings, **changed}, self._other)
        return every[0].warnings

    def _register(self, other: "Book") -> str:
        if other._past is not self._past:
            raise InputError("A benchmark must be a book on the same history.")
        name = other.name
        while self._benchmarks.setdefault(name, other) is not other:
            name += "'"
        return name
