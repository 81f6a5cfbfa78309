"""Which series a model had when. Stored vectors are in the order of their day's universe.

Three keys of the setup restate the logged changes, and revisions set them. The facts given
up to the change `described` hold from the day on which each series joins. `backdated` lets a series
join before the change that added it, and gives it a `described` of its own. The changes in `void`
have been undone: they keep their places in the log, and do nothing.
"""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Connection

from sgdlm.market.pricing_facts import UNDERLYING, Fault, faults, following
from sgdlm.market.universe import Kind
from sgdlm.service.store import changes
from sgdlm.service.store.changes import Change, Setup
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition

Facts = dict[str, Any]
_NO_CHANGE: dict[str, Any] = {"remove": [], "rename": {}, "add": []}


class Join(NamedTuple):
    """A backfill's series join before the first close from `date` on, or before the change of
    symbols numbered `before` if that comes sooner."""

    before: int
    date: dt.date

    def has_come(self, position: LogPosition) -> bool:
        return position.change >= self.before or position.date >= self.date


@dataclass(frozen=True, eq=False)
class DatedUniverse:
    """The symbols of the closes after `date`, each with an identity that outlives renaming."""

    date: dt.date
    start: Join
    begun: dict[str, int]
    """The symbols that it has and the universe `before` did not: of newcomers, or new names."""
    benchmark: str | None
    ended: dict[str, int] = field(default_factory=dict)
    before: "DatedUniverse | None" = field(default=None, repr=False)

    @cached_property
    def identities(self) -> dict[str, int]:
        """Few universes are asked, so each keeps only how it differs until it is."""
        chain = [self]
        while (earlier := chain[-1].before) and "identities" not in vars(earlier):
            chain.append(earlier)
        if earlier and not any(each.begun or each.ended for each in chain):
            return earlier.identities
        symbols = {v: k for k, v in earlier.identities.items()} if earlier else {}
        for each in reversed(chain):
            for identity in {*each.ended.values()}.difference(each.begun.values()):
                del symbols[identity]
            symbols.update(zip(each.begun.values(), each.begun, strict=True))
        return dict(zip(symbols.values(), symbols, strict=True))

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

    def __init__(
        self, connection: Connection, model: ModelRow, revision: int | None = None
    ) -> None:
        stored = changes.setup_of(connection, model, revision)
        first = _NO_CHANGE | {"add": stored["symbols"], "series": stored.get("series", {})}
        self.changes = _as_dated_in(connection, model, revision or model.last_revision)
        """The logged changes of symbols, void or not."""
        log = [Change(0, NO_DATE, "symbols", first), *self.changes]
        self.void = frozenset[int](stored.get("void", ()))
        self._unborn: dict[int, str] = {}
        self._facts: dict[int, Facts] = defaultdict(dict)
        self._underlyings: dict[int, int | None] = {}
        self._bodies: dict[int, dict[str, Any]] = {}
        self.every: list[DatedUniverse] = []
        self.joins: dict[Join, Change] = {}
        """The additions that backfills have made, in order. They are not in the log."""
        logged = {Join(change.number, dt.date.max): change for change in log}
        joining, early, later = self._survey(logged, stored)
        identities: dict[str, int] = {}
        benchmark, universe = stored["benchmark"], None
        for start in sorted(logged.keys() | joining.keys()):
            newcomers = joining[start]
            series = {symbol: early[each] for symbol, each in newcomers.items() if early.get(each)}
            body = {"add": [*newcomers], "series": series | later[start]}
            if change := logged.get(start):
                kept = _NO_CHANGE if change.number in self.void else change.body
                self._bodies[change.number] = kept | body
            else:
                eve, kept = start.date - dt.timedelta(days=1), _NO_CHANGE
                change = self.joins[start] = Change(start.before, eve, "symbols", kept | body)
            begun, ended = _change(identities, kept, newcomers)
            benchmark = kept["rename"].get(benchmark, benchmark)
            universe = DatedUniverse(change.date, start, begun, benchmark, ended, universe)
            self.every.append(universe)
        self.setup: Setup = stored | {
            "symbols": self._bodies[0]["add"],
            "series": self._bodies[0]["series"],
        }

    def _survey(
        self, logged: Mapping[Join, Change], setup: Setup
    ) -> tuple[dict[Join, dict[str, int]], dict[int, Facts], dict[Join, dict[str, Facts]]]:
        """Who joins where, the facts with which each joins, and those that come later."""
        fresh, backdated = itertools.count(), setup.get("backdated", {})
        joining: dict[Join, dict[str, int]] = defaultdict(dict)
        later: dict[Join, dict[str, Facts]] = defaultdict(dict)
        identities: dict[str, int] = {}
        early: dict[int, Facts] = {}
        for start, change in logged.items():
            added = {symbol: next(fresh) for symbol in change.body["add"]}
            if change.number in self.void:
                # Its identities stay taken, so that no other series' changes.
                self._unborn |= {each: symbol for symbol, each in added.items()}
                continue
            _change(identities, change.body, added)
            for symbol, each in added.items():
                own = backdated.get(str(each))
                join = Join(own["before"], dt.date.fromisoformat(own["date"])) if own else start
                joining[join][symbol] = each
            for symbol, fields in change.body.get("series", {}).items():
                if symbol not in identities:
                    # An undo has brought it back since this revision.
                    continue
                each = identities[symbol]
                self._facts[each] = self._facts[each] | fields
                if UNDERLYING in fields:
                    self._underlyings[each] = identities.get(fields[UNDERLYING])
                own = backdated.get(str(each), {})
                if change.number <= max(setup.get("described", 0), own.get("described", 0)):
                    early[each] = self._facts[each]
                else:
                    later[start][symbol] = fields
        return joining, early, later

    def restated(self, change: Change) -> Change:
        """A change as this revision applies it."""
        if change.number in self.void:
            return replace(change, kind="void", body={})
        return replace(change, body=self._bodies.get(change.number, change.body))

    @property
    def outline(self) -> object:
        """Equal for two histories that lay out and read each close alike."""
        return [
            (each.date, each.ended, [(*pair, self.kind(pair[1])) for pair in each.begun.items()])
            for each in self.every
        ]

    @property
    def is_in_order(self) -> bool:
        """Whether each series that joins early does so after the changes that are ahead of it."""
        pairs = itertools.pairwise(self.every)
        return all(was.date <= now.date for was, now in pairs if now.start in self.joins)

    @property
    def first(self) -> DatedUniverse:
        return self.every[0]

    @property
    def current(self) -> DatedUniverse:
        return self.every[-1]

    def on(self, date: dt.date) -> DatedUniverse:
        """The universe of that day's close."""
        return next(each for each in reversed(self.every) if each.date < date)

    def at(self, position: LogPosition) -> DatedUniverse:
        """The universe of a row of results."""
        return next(each for each in reversed(self.every) if each.start.has_come(position))

    def series(self, universe: DatedUniverse) -> dict[str, Facts]:
        """The latest facts about those of a universe's series that have any."""
        symbols = {each: symbol for symbol, each in universe.identities.items()}
        every = ((symbol, self.facts(each, symbols)) for each, symbol in symbols.items())
        return {symbol: facts for symbol, facts in every if facts}

    def facts(self, identity: int, symbols: Mapping[int, str]) -> Facts:
        """The latest about a series. A volatility's underlying goes by its name in `symbols`."""
        facts = self._facts.get(identity, {})
        if not facts.get(UNDERLYING):
            return facts
        underlying = self._underlyings[identity]
        return following(facts, None if underlying is None else symbols.get(underlying))

    def has_lost_underlying(self, symbol: str) -> bool:
        """Whether a series is the volatility of one that was removed, as only books still see."""
        underlying = self._underlyings.get(self.current.identities.get(symbol, -1))
        return underlying is not None and underlying not in self.current.places

    def faults(self) -> list[Fault]:
        """What makes no sense in the facts about the present series."""
        now = self.current
        return list(faults(self.series(now), now.identities, self.setup.get("currency")))

    def kind(self, identity: int) -> Kind:
        """A series has one kind for all its life, since a change of kind restates its past."""
        kind: Kind = self._facts.get(identity, {}).get("kind", "price")
        return kind

    def kinds(self, universe: DatedUniverse) -> list[Kind]:
        return [self.kind(identity) for identity in universe.places]

    def retired(self) -> set[str]:
        """Symbols that the model once had, of series that have been removed."""
        present = set(self.current.identities.values())
        pairs = (pair for universe in self.every for pair in universe.ended.items())
        return {symbol for symbol, each in pairs if each not in present} - {*self.current.symbols}

    @property
    def every_symbol(self) -> set[str]:
        """Those that any series has ever had."""
        return {symbol for each in self.every for symbol in each.begun}

    def identity(self, symbol: str) -> int | None:
        """Of the series that has the symbol, or else of the last that had it."""
        holders = (each.begun.get(symbol) for each in reversed(self.every))
        return next((identity for identity in holders if identity is not None), None)

    def symbol(self, identity: int) -> str:
        """The last symbol that a series had."""
        return self._last_symbols[identity]

    @cached_property
    def _last_symbols(self) -> dict[int, str]:
        return self._unborn | {v: k for each in self.every for k, v in each.begun.items()}

    def free_after(self, identity: int) -> dt.date:
        """The close after which a series could have joined: once no other had its first symbol."""
        joined = next(each for each in self.every if identity in each.begun.values())
        symbol = joined.symbols[joined.places[identity]]
        while joined.before and symbol not in joined.ended:
            joined = joined.before
        return joined.date

    def backdating(self, dates: Mapping[int, dt.date], described: int) -> Setup:
        """The amendment by which series, given by identity, join at earlier closes."""
        logged = [each for each in self.every if each.start not in self.joins]
        return {
            "backdated": {
                str(identity): {
                    "before": next(each.start.before for each in logged if each.date >= date),
                    "date": date.isoformat(),
                    "described": described,
                }
                for identity, date in dates.items()
            }
        }


def _as_dated_in(connection: Connection, model: ModelRow, revision: int) -> list[Change]:
    """The changes of symbols, each after the close that it followed in that revision."""
    logged, dates = changes.of_kinds(connection, model, "symbols"), dict[str, str]()
    if logged and revision < model.last_revision:
        for row in changes.revisions_after(connection, model, revision):
            dates = (row.moved or {}) | dates
    moved = {int(number): dt.date.fromisoformat(date) for number, date in dates.items()}
    return [replace(e, date=moved[e.number]) if e.number in moved else e for e in logged]


def _change(
    identities: dict[str, int], body: Mapping[str, Any], newcomers: dict[str, int]
) -> tuple[dict[str, int], dict[str, int]]:
    """Amend `identities`, which keep no order. Returns the symbols that begin, and that end."""
    left = {old: identities.pop(old) for old in body["remove"] if old in identities}
    names = body["rename"]
    renamed = {old: identities.pop(old) for old in names if old in identities}
    begun = {names[old]: each for old, each in renamed.items()} | newcomers
    identities |= begun
    return begun, left | renamed
