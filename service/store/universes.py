"""Which symbols a model had when. Stored vectors are in the order of their day's universe."""

import datetime as dt
import itertools
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Connection

from sgdlm.service.store import changes
from sgdlm.service.store.models import Record
from sgdlm.service.store.position import Position


@dataclass(frozen=True, eq=False)
class DatedUniverse:
    """The symbols in force from `start`, each with an identity that outlives renaming."""

    start: Position
    identities: dict[str, int]
    benchmark: str | None

    @cached_property
    def symbols(self) -> list[str]:
        return list(self.identities)

    @cached_property
    def places(self) -> dict[int, int]:
        """Each identity's place in the day's vectors."""
        return {identity: place for place, identity in enumerate(self.identities.values())}

    def translation(self, other: "DatedUniverse") -> dict[str, str]:
        """This universe's symbols to the other's, for the series that are in both."""
        theirs = {identity: symbol for symbol, identity in other.identities.items()}
        return {ours: theirs[each] for ours, each in self.identities.items() if each in theirs}


class UniverseHistory:
    """A model's setup and all its universes."""

    def __init__(self, connection: Connection, model: Record) -> None:
        self.setup = changes.setup_of(connection, model)
        fresh = itertools.count()
        identities = {symbol: next(fresh) for symbol in self.setup["symbols"]}
        benchmark = self.setup["benchmark"]
        self._universes = [DatedUniverse(Position(), identities, benchmark)]
        for change in changes.of_kinds(connection, model, "symbols"):
            leaving, names = set(change.body["remove"]), change.body["rename"]
            identities = {
                names.get(old, old): each for old, each in identities.items() if old not in leaving
            } | {new: next(fresh) for new in change.body["add"]}
            benchmark = names.get(benchmark, benchmark)
            start = Position(change.date, change.number)
            self._universes.append(DatedUniverse(start, identities, benchmark))

    @property
    def current(self) -> DatedUniverse:
        return self._universes[-1]

    def on(self, date: dt.date) -> DatedUniverse:
        """The universe of that day's close."""
        return next(each for each in reversed(self._universes) if each.start.date < date)

    def after(self, change: int) -> DatedUniverse:
        return next(each for each in reversed(self._universes) if each.start.change <= change)

    def retired(self) -> set[str]:
        """Symbols that the model once had, of series that have been removed."""
        present = set(self.current.identities.values())
        pairs = (pair for universe in self._universes for pair in universe.identities.items())
        return {symbol for symbol, each in pairs if each not in present} - {*self.current.symbols}

    def identity(self, symbol: str) -> int | None:
        """Of the series that has the symbol, or else of the last that had it."""
        holders = (each.identities.get(symbol) for each in reversed(self._universes))
        return next((identity for identity in holders if identity is not None), None)
