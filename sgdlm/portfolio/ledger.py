"""All the portfolios of one model, by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from sgdlm.errors import InputError
from sgdlm.market import Move
from sgdlm.portfolio.account import Account
from sgdlm.portfolio.allocation import Allocation
from sgdlm.portfolio.checks import check_definition, check_holdings
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import Parameters

_ACCOUNT = "book"  # as the first format named it


@dataclass
class Ledger:
    """A portfolio has no allocation from when it is changed until `decide` is next called."""

    parameters: Parameters = field(default_factory=Parameters)
    accounts: dict[str, Account] = field(default_factory=dict)
    allocations: dict[str, Allocation] = field(default_factory=dict)

    @property
    def definitions(self) -> dict[str, Definition]:
        return {name: account.definition for name, account in self.accounts.items()}

    @property
    def settled(self) -> bool:
        """Whether every portfolio has its allocation."""
        return len(self.allocations) == len(self.accounts)

    def drift(self, move: Move, outlook: Outlook) -> None:
        """Carry every portfolio from its last allocation to a new close."""
        spans = move.spans[~np.isnan(move.log_returns)]
        days = int(spans.min()) if len(spans) else 1
        for name, account in self.accounts.items():
            account.drift(self.allocations.pop(name), move.growth, days, outlook)

    def decide(self, outlook: Outlook) -> None:
        self.allocations = {
            name: self.allocations.get(name) or account.decide(outlook)
            for name, account in self.accounts.items()
        }

    def define(
        self, name: str, definition: Definition, symbols: Sequence[str], benchmark: str | None
    ) -> None:
        if not isinstance(definition, Definition):
            raise InputError(f"Portfolio {name!r} needs a sgdlm.Definition, not {definition!r}.")
        check_definition(definition, symbols, benchmark)
        if name not in self.accounts:
            self.accounts[name] = Account.in_cash(definition, self.parameters, len(symbols))
        self._reopen(name).definition = definition

    def drop(self, name: str) -> None:
        self._reopen(name)
        del self.accounts[name]

    def set_holdings(
        self, name: str, weights: Mapping[str, float], symbols: Sequence[str], benchmark: str | None
    ) -> None:
        check_holdings(weights, symbols, benchmark)
        account = self._reopen(name)
        account.held = np.array([weights.get(symbol, 0.0) for symbol in symbols], dtype=float)
        account.exits = {}

    def relabel(
        self, before: Sequence[str], after: Sequence[str], names: Mapping[str, str]
    ) -> None:
        for name in self.accounts:
            self._reopen(name).relabel(before, after, names)

    def to_parts(self) -> dict[str, bytes]:
        """The ledger's share of a snapshot, less its parameters."""
        parts = {f"{_ACCOUNT}/{name}": each.to_bytes() for name, each in self.accounts.items()}
        return parts | {f"allocation/{k}": each.to_bytes() for k, each in self.allocations.items()}

    @classmethod
    def from_parts(cls, parts: Mapping[str, bytes], parameters: Parameters) -> Self:
        """Parts of the snapshot that are not the ledger's are passed over."""
        ledger = cls(parameters)
        for key, data in parts.items():
            kind, _, name = key.partition("/")
            if kind == _ACCOUNT:
                ledger.accounts[name] = Account.from_bytes(data, parameters)
            elif kind == "allocation":
                ledger.allocations[name] = Allocation.from_bytes(data)
        return ledger

    def _reopen(self, name: str) -> Account:
        if name not in self.accounts:
            known = ", ".join(self.accounts) or "none"
            raise InputError(f"There is no portfolio {name!r}. This model has: {known}.")
        self.allocations.pop(name, None)
        return self.accounts[name]
