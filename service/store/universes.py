"""Which series a model had when. Stored vectors are in the order of their day's universe.

Two keys of the setup restate the logged changes, and revisions set them. `backdated` lets a series
join at an earlier change than the one that added it, 0 being the start. The facts that were given
up to the change `described` hold from the day on which each series joins.
"""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sqlalchemy import Connection

from sgdlm.market.universe import Kind
from sgdlm.service.store import changes
from sgdlm.service.store.changes import Change, Setup
from sgdlm.service.store.models import Record
from sgdlm.service.store.position import NO_DATE, Position

Facts = dict[str, Any]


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
    """A model's setup and all its universes, in one revision: by default the last."""

    def __init__(self, connection: Connection, model: Record, revision: int | None = None) -> None:
        stored = changes.setup_of(connection, model, revision)
        first = {"remove": [], "rename": {}, "add": stored["symbols"]}
        log = [
            Change(0, NO_DATE, "symbols", first | {"series": stored.get("series", {})}),
            *changes.of_kinds(connection, model, "symbols"),
        ]
        self._facts: dict[int, Facts] = defaultdict(dict)
        self._bodies: dict[int, dict[str, Any]] = {}
        self._universes: list[DatedUniverse] = []
        described = stored.get("described", 0)
        joining, early = self._survey(log, stored.get("backdated", {}), described)
        identities: dict[str, int] = {}
        benchmark = stored["benchmark"]
        for change in log:
            newcomers = joining[change.number]
            identities = _changed(identities, change, newcomers)
            benchmark = change.body["rename"].get(benchmark, benchmark)
            start = Position(change.date, change.number)
            self._universes.append(DatedUniverse(start, identities, benchmark))
            series = {symbol: early[each] for symbol, each in newcomers.items() if early.get(each)}
            if change.number > described:
                series = change.body.get("series", {})
            self._bodies[change.number] = change.body | {"add": [*newcomers], "series": series}
        self.setup: Setup = stored | {
            "symbols": self._bodies[0]["add"],
            "series": self._bodies[0]["series"],
        }

    def _survey(
        self, log: Iterable[Change], backdated: Mapping[str, int], described: int
    ) -> tuple[dict[int, dict[str, int]], dict[int, Facts]]:
        """The series that join at each change, and the facts with which each of them joins."""
        fresh = itertools.count()
        joining: dict[int, dict[str, int]] = defaultdict(dict)
        identities: dict[str, int] = {}
        early: dict[int, Facts] = {}
        for change in log:
            added = {symbol: next(fresh) for symbol in change.body["add"]}
            identities = _changed(identities, change, added)
            for symbol, each in added.items():
                joining[backdated.get(str(each), change.number)][symbol] = each
            for symbol, fields in change.body.get("series", {}).items():
                each = identities[symbol]
                self._facts[each] = self._facts[each] | fields
                if change.number <= described:
                    early[each] = self._facts[each]
        return joining, early

    def restated(self, change: Change) -> Change:
        """A change as this revision applies it."""
        return replace(change, body=self._bodies.get(change.number, change.body))

    @property
    def first(self) -> DatedUniverse:
        return self._universes[0]

    @property
    def current(self) -> DatedUniverse:
        return self._universes[-1]

    def on(self, date: dt.date) -> DatedUniverse:
        """The universe of that day's close."""
        return next(each for each in reversed(self._universes) if each.start.date < date)

    def after(self, change: int) -> DatedUniverse:
        return next(each for each in reversed(self._universes) if each.start.change <= change)

    def series(self, universe: DatedUniverse) -> dict[str, Facts]:
        """The latest facts about those of a universe's series that have any."""
        pairs = universe.identities.items()
        return {symbol: self._facts[each] for symbol, each in pairs if self._facts.get(each)}

    def kind(self, identity: int) -> Kind:
        """A series has one kind for all its life, since a change of kind restates its past."""
        kind: Kind = self._facts.get(identity, {}).get("kind", "price")
        return kind

    def kinds(self, universe: DatedUniverse) -> list[Kind]:
        return [self.kind(identity) for identity in universe.places]

    def retired(self) -> set[str]:
        """Symbols that the model once had, of series that have been removed."""
        present = set(self.current.identities.values())
        pairs = (pair for universe in self._universes for pair in universe.identities.items())
        return {symbol for symbol, each in pairs if each not in present} - {*self.current.symbols}

    def identity(self, symbol: str) -> int | None:
        """Of the series that has the symbol, or else of the last that had it."""
        holders = (each.identities.get(symbol) for each in reversed(self._universes))
        return next((identity for identity in holders if identity is not None), None)

    def symbol(self, identity: int) -> str:
        """The last symbol that a series had."""
        last = next(each for each in reversed(self._universes) if identity in each.places)
        return last.symbols[last.places[identity]]

    def earliest_start(self, identity: int) -> Position:
        """Where a series could join at the earliest: once no other had its first symbol."""
        joined = next(each for each in self._universes if identity in each.places)
        symbol, start = joined.symbols[joined.places[identity]], joined.start
        for universe in reversed(self._universes[: self._universes.index(joined)]):
            if symbol in universe.identities:
                break
            start = universe.start
        return start


def _changed(
    identities: Mapping[str, int], change: Change, newcomers: Mapping[str, int]
) -> dict[str, int]:
    leaving, names = set(change.body["remove"]), change.body["rename"]
    staying = {names.get(old, old): each for old, each in identities.items() if old not in leaving}
    return {**staying, **newcomers}
