"""All the portfolios of one model, by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.kernels.fusion import fused
from sgdlm.market import Move, Universe
from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.checks import check_definition, check_holdable, check_holdings, check_views
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.portfolio.state import PortfolioState
from sgdlm.portfolio.views import Views

_STATE = "book"  # as the first format named it


@dataclass
class Ledger:
    """A portfolio has no allocation from when it is changed until `decide` is next called."""

    parameters: PortfolioParameters = field(default_factory=PortfolioParameters.of)
    states: dict[str, PortfolioState] = field(default_factory=dict)
    allocations: dict[str, Allocation] = field(default_factory=dict)
    closes: Matrix | None = None
    """Two rows: on how many closes each series had a return, and on how many it was shut."""
    books: dict[str, Vector] = field(default_factory=dict)
    """The weights of the books that portfolios may track."""

    @property
    def definitions(self) -> dict[str, Definition]:
        return {name: state.definition for name, state in self.states.items()}

    @property
    def settled(self) -> bool:
        """Whether every portfolio has its allocation."""
        return len(self.allocations) == len(self.states)

    def drift(self, move: Move, outlook: Outlook) -> None:
        """Carry every portfolio from its last allocation to a new close."""
        before = np.zeros((2, len(move.spans))) if self.closes is None else self.closes
        self.closes, days = _counted(before, move, outlook.shut)
        for name, state in self.states.items():
            state.drift(self.allocations.pop(name), days, outlook)
        growths = {name: 1 + book @ (outlook.growth - 1) for name, book in self.books.items()}
        self.books = {
            name: self.books[name] * outlook.growth / growth
            for name, growth in growths.items()
            if growth > self.parameters.ruin
        }

    def decide(self, outlook: Outlook) -> None:
        if self.books:
            outlook = replace(outlook, books=self.books)
        if self.closes is not None and np.count_nonzero(self.closes[1]):
            opened, shut = self.closes
            outlook = replace(outlook, shut_shares=shut / np.maximum(opened + shut, 1))
        self.allocations = {
            name: self.allocations.get(name) or state.decide(outlook)
            for name, state in self.states.items()
        }

    def define(
        self,
        name: str,
        definition: Definition,
        universe: Universe,
        currency: str | None = None,
    ) -> None:
        if not isinstance(definition, Definition):
            raise InputError(f"Portfolio {name!r} needs a sgdlm.Definition, not {definition!r}.")
        check_definition(definition, universe, currency=currency, books=self.books)
        if name not in self.states:
            size = len(universe.symbols)
            self.states[name] = PortfolioState.in_cash(definition, self.parameters, size)
        self._reopen(name).redefine(definition)

    def drop(self, name: str) -> None:
        self._reopen(name)
        del self.states[name]

    def set_holdings(
        self, name: str, weights: Mapping[str, float], universe: Universe, currency: str | None
    ) -> None:
        named = self.state(name).definition.symbols or ()
        benchmark = None if universe.benchmark in named else universe.benchmark
        check_holdings(weights, universe.symbols, benchmark)
        check_holdable([symbol for symbol in weights if weights[symbol]], universe, currency)
        state = self._reopen(name)
        state.held = np.array([weights.get(each, 0.0) for each in universe.symbols], dtype=float)
        state.exits = {}

    def set_views(self, name: str, views: Views, universe: Universe) -> None:
        check_views(views, self.state(name).definition, universe)
        self._reopen(name).views = views if views.expected_returns else None

    def set_book(self, name: str, weights: Mapping[str, float] | None, universe: Universe) -> None:
        if weights is None:
            self.books.pop(name, None)
        else:
            book = np.zeros(len(universe.symbols))
            book[universe.locate(weights)] = list(weights.values())
            if not np.isfinite(book).all():
                raise InputError(f"The weights of the book {name!r} must be finite numbers.")
            self.books[name] = book
        for portfolio, definition in self.definitions.items():
            if definition.track == name:
                self._reopen(portfolio)

    def relabel(
        self, before: Sequence[str], after: Sequence[str], names: Mapping[str, str]
    ) -> None:
        """Series keep their order, and newcomers come last."""
        for name in self.states:
            self._reopen(name).relabel(before, after, names)
        kept, added = [symbol in names for symbol in before], (0, len(after) - len(names))
        self.books = {name: np.pad(book[kept], added) for name, book in self.books.items()}
        if self.closes is not None:
            self.closes = np.pad(self.closes[:, kept], ((0, 0), added))

    def to_parts(self) -> dict[str, bytes]:
        """The ledger's share of a snapshot, less its parameters."""
        parts = {f"{_STATE}/{name}": each.to_bytes() for name, each in self.states.items()}
        parts |= {f"tracked/{k}": book.astype("<f8").tobytes() for k, book in self.books.items()}
        if self.closes is not None:
            parts["ledger/closes"] = self.closes.astype("<f8").tobytes()
        return parts | {f"allocation/{k}": each.to_bytes() for k, each in self.allocations.items()}

    @classmethod
    def from_parts(cls, parts: Mapping[str, bytes], parameters: PortfolioParameters) -> Self:
        """Parts of the snapshot that are not the ledger's are passed over."""
        ledger = cls(parameters)
        for key, data in parts.items():
            kind, _, name = key.partition("/")
            if kind == _STATE:
                ledger.states[name] = PortfolioState.from_bytes(data, parameters)
            elif kind == "allocation":
                ledger.allocations[name] = Allocation.from_bytes(data)
            elif kind == "tracked":
                ledger.books[name] = np.frombuffer(data, "<f8")
            elif kind == "ledger":
                ledger.closes = np.frombuffer(data, "<f8").reshape(2, -1)
        return ledger

    def state(self, name: str) -> PortfolioState:
        if name not in self.states:
            known = ", ".join(self.states) or "none"
            raise InputError(f"There is no portfolio {name!r}. This model has: {known}.")
        return self.states[name]

    def _reopen(self, name: str) -> PortfolioState:
        state = self.state(name)
        self.allocations.pop(name, None)
        return state


@fused
def _counted(closes: Matrix, move: Move, shut: Mask) -> tuple[Matrix, int]:
    """The `closes` with one more, and the days that it spans."""
    returned = ~np.isnan(move.log_returns)
    days = int(move.spans[returned].min()) if returned.any() else 1
    return np.array([closes[0] + returned, closes[1] + (shut & (closes[0] > 0))]), days
