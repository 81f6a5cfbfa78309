"""All the portfolios of one model, by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sgdlm.errors import InputError
from sgdlm.market import Move
from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.book import Book
from sgdlm.portfolio.checks import check_definition, check_holdings
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.outlook import Outlook


@dataclass
class Ledger:
    """A portfolio has no allocation from when it is changed until `decide` is next called."""

    books: dict[str, Book] = field(default_factory=dict)
    allocations: dict[str, Allocation] = field(default_factory=dict)

    def drift(self, move: Move, outlook: Outlook) -> None:
        """Carry every portfolio from its last allocation to a new close."""
        spans = move.spans[~np.isnan(move.log_returns)]
        days = int(spans.min()) if len(spans) else 1
        for name, book in self.books.items():
            book.drift(self.allocations.pop(name), move.growth, days, outlook)

    def decide(self, outlook: Outlook) -> None:
        self.allocations = {
            name: self.allocations.get(name) or book.decide(outlook)
            for name, book in self.books.items()
        }

    def define(
        self, name: str, definition: Definition, symbols: Sequence[str], benchmark: str | None
    ) -> None:
        if not isinstance(definition, Definition):
            raise InputError(f"Portfolio {name!r} needs a sgdlm.Definition, not {definition!r}.")
        check_definition(definition, symbols, benchmark)
        if name not in self.books:
            self.books[name] = Book.in_cash(definition, len(symbols))
        self._reopen(name).definition = definition

    def drop(self, name: str) -> None:
        self._reopen(name)
        del self.books[name]

    def set_holdings(
        self, name: str, weights: Mapping[str, float], symbols: Sequence[str], benchmark: str | None
    ) -> None:
        check_holdings(weights, symbols, benchmark)
        book = self._reopen(name)
        book.held = np.array([weights.get(symbol, 0.0) for symbol in symbols], dtype=float)
        book.exits = {}

    def relabel(
        self, before: Sequence[str], after: Sequence[str], names: Mapping[str, str]
    ) -> None:
        for name in self.books:
            self._reopen(name).relabel(before, after, names)

    def _reopen(self, name: str) -> Book:
        if name not in self.books:
            known = ", ".join(self.books) or "none"
            raise InputError(f"There is no portfolio {name!r}. This model has: {known}.")
        self.allocations.pop(name, None)
        return self.books[name]
