"""What a write did to a model's inputs, found by comparing them before and after.

Every kind of write goes through here, and so gets its dry run, its entry and its undo.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy import Connection

from sgdlm.archive import Arrays, pack, unpack
from sgdlm.market import Close
from sgdlm.market.pricing_facts import UNDERLYING
from sgdlm.service.intake.layouts import by_identity, differing, rearranged
from sgdlm.service.store import alerts, books, changes, closes, limits, models
from sgdlm.service.store.changes import Change, Setup
from sgdlm.service.store.closes import CloseRow
from sgdlm.service.store.edits import Edit, Kind, Originals
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory

Body = dict[str, Any]
# The keys of a setup that follow from the log of changes.
_DERIVED = {"symbols", "series", "void"}


@dataclass(frozen=True, eq=False)
class Image:
    """All of a close, or the part that concerns some series."""

    close: Close
    universe: DatedUniverse
    announced: bool = True

    def of(self, universe: DatedUniverse) -> "Image":
        return Image(rearranged(self.close, self.universe, universe), universe, self.announced)

    def to_bytes(self) -> bytes:
        close = self.of(by_identity(self.universe.places)).close
        arrays: Arrays = {
            "identities": np.array([*self.universe.places], np.int32),
            "close": np.frombuffer(closes.packed(close), np.uint8),
        }
        return pack("image", {"announced": self.announced}, arrays)

    @classmethod
    def from_bytes(cls, date: dt.date, data: bytes) -> "Image":
        facts, arrays = unpack("image", data)
        row = CloseRow(date, facts["announced"], arrays["close"].tobytes())
        return cls(row.open(), by_identity(arrays["identities"].tolist()), row.announced)


class Difference:
    """Make it before a write, and call `find` after."""

    def __init__(self, connection: Connection, model: ModelRow) -> None:
        self.connection, self.before, self.after = connection, model, model
        self.old = self.new = UniverseHistory(connection, model)
        self.added: list[dt.date] = []
        self.withdrawn: dict[dt.date, Image] = {}
        self.altered: dict[dt.date, tuple[Image, Image]] = {}
        """Before and after, for the series that differ."""
        self.made: list[Change] = []
        self.voided: list[Change] = []
        self.books: dict[str, dict[dt.date, tuple[Body | None, Body | None]]] = {}
        self.limits: dict[tuple[str, str], tuple[Body | None, Body | None]] = {}
        """By book and name."""
        self.alerts: dict[str, tuple[alerts.StoredAlert | None, alerts.StoredAlert | None]] = {}
        self.revisions: list[Any] = []

    def find(self, originals: Originals) -> None:
        connection, before = self.connection, self.before
        self.after = model = models.find(connection, before.name)
        if (model.last_change, model.last_revision) != (before.last_change, before.last_revision):
            if model.last_revision != before.last_revision or changes.of_kinds(
                connection, model, "symbols", after=before.last_change
            ):
                self.new = UniverseHistory(connection, model)
            self.revisions = changes.revisions_after(connection, model, before.last_revision)
            self._find_changes()
        self._find_closes(originals.closes)
        for name, stated in originals.books.items():
            pairs = {d: (old, books.body(connection, model, name, d)) for d, old in stated.items()}
            if changed := {date: pair for date, pair in pairs.items() if pair[0] != pair[1]}:
                self.books[name] = changed
        for (book, name), before_it in originals.limits.items():
            if before_it != (now := limits.of_book(connection, model, book).get(name)):
                self.limits[book, name] = before_it, now
        if originals.alerts:
            rules = {each.name: each for each in alerts.every(connection, model)}
            for name, old in originals.alerts.items():
                if (old and old.rule) != ((new := rules.get(name)) and new.rule):
                    self.alerts[name] = old, new

    def _find_changes(self) -> None:
        old, new, last = self.old.void, self.new.void, self.before.last_change
        first = min(old ^ new, default=last + 1)
        for change in changes.after(self.connection, self.after, first - 1):
            if change.kind == "book":
                continue
            if change.number > last or change.number in old - new:
                self.made.append(change)
            elif change.number in new - old:
                self.voided.append(change)

    def _find_closes(self, originals: Mapping[dt.date, CloseRow | None]) -> None:
        # New days are most of what is ever written, and need not be read back.
        unknown = [date for date in originals if date <= self.before.last_date]
        stored = {row.date: row for row in closes.among(self.connection, self.after, unknown)}
        unions: dict[tuple[DatedUniverse, DatedUniverse], DatedUniverse] = {}
        for date, row in sorted(originals.items()):
            # A damaged close is as good as none.
            if not (row and (close := row.salvage())):
                self.added += [date] * (date in stored or date > self.before.last_date)
                continue
            old = Image(close, self.old.on(date), row.announced)
            if date not in stored:
                self.withdrawn[date] = old
                continue
            new = Image(stored[date].open(), self.new.on(date))
            if (pair := (old.universe, new.universe)) not in unions:
                unions[pair] = by_identity(old.universe.places | new.universe.places)
            old, new = old.of(union := unions[pair]), new.of(union)
            if len(places := differing(old.close, new.close, union.symbols)):
                part = by_identity(int(union.symbols[place]) for place in places)
                self.altered[date] = old.of(part), new.of(part)

    @cached_property
    def setup(self) -> Setup:
        """What each key that the write has set was before."""
        if self.new is self.old:
            return {}
        old, new = flat(self.old.setup), flat(self.new.setup)
        stated = {key for row in self.revisions for key in flat(row.setup or {})}
        keys = stated | {key for key in old | new if old.get(key) != new.get(key)}
        return {key: old.get(key) for key in keys}

    def edits(self, relied_on: tuple[dt.date, dt.date] | None) -> list[Edit]:
        """`relied_on` spans the stored days that an upload repeated."""
        found = [*self._of_closes(), *self._of_changes(), *self._of_books()]
        found += (Edit.of("setup", key, value) for key, value in self.setup.items())
        found += (Edit.of("limit", "/".join(key), old) for key, (old, _) in self.limits.items())
        found += (Edit.of("alert", name, old) for name, (old, _) in self.alerts.items())
        if found and relied_on:
            found.append(Edit("days", "/".join(map(str, relied_on))))
        return found

    def _of_closes(self) -> Iterator[Edit]:
        yield from (Edit("close", str(date)) for date in self.added)
        for date, old in self.withdrawn.items():
            yield Edit("close", str(date), None, old.to_bytes())
        for date, (old, _) in self.altered.items():
            yield Edit("close", str(date), old.universe.symbols, old.to_bytes())
        if self.withdrawn:
            moved = {k: v for row in self.revisions for k, v in (row.moved or {}).items()}
            yield Edit.of("move", self.before.last_change, moved)

    def _of_changes(self) -> Iterator[Edit]:
        yield from (Edit("change", str(change.number)) for change in self.made)
        yield from (Edit.of("change", change.number, True) for change in self.voided)
        touched: dict[tuple[Kind, str], set[str | None]] = defaultdict(set)
        for change in (*self.made, *self.voided):
            for kind, key, part in _touched(change):
                touched[kind, key].add(part)
        for (kind, key), parts in touched.items():
            yield Edit(kind, key, None if None in parts else sorted(map(str, parts)))

    def _of_books(self) -> Iterator[Edit]:
        kept = books.names(self.connection, self.after) if self.books else ()
        for name, stated in self.books.items():
            old = {str(date): pair[0] for date, pair in stated.items()}
            yield Edit.of("book", name, old, [*old] if name in kept else None)


def flat(setup: Setup) -> Setup:
    """Each series that joins early has a key of its own."""
    early = {f"backdated {key}": each for key, each in setup.get("backdated", {}).items()}
    return {k: v for k, v in setup.items() if k != "backdated" and k not in _DERIVED} | early


def nested(keys: Setup) -> Setup:
    """The amendment that sets keys as `flat` names them."""
    early = {key.split()[1]: each for key, each in keys.items() if " " in key}
    return {k: v for k, v in keys.items() if " " not in k} | ({"backdated": early} if early else {})


def _touched(change: Change) -> Iterator[tuple[Kind, str, str | None]]:
    body = change.body
    match change.kind:
        case "symbols":
            for symbol in (
                *body["add"],
                *body["remove"],
                *body["rename"],
                *body["rename"].values(),
            ):
                yield "series", symbol, None
            for symbol, facts in body.get("series", {}).items():
                yield from (("series", symbol, name) for name in facts)
                if underlying := facts.get(UNDERLYING):
                    # The symbol must go on meaning the series that it meant.
                    yield "series", underlying, f"volatility {symbol}"
        case "drop":
            yield "portfolio", body["name"], None
        case "define" | "views":
            yield "portfolio", body["name"], change.kind
        case "holdings":
            yield "portfolio", body["name"], f"holdings {change.date}"
        case "interventions":
            yield from (("intervention", name, None) for name in (*body["put"], *body["drop"]))
        case "predictor":
            yield from (("predictor", body["name"], date) for date in body["dates"] or [None])
