"""A table, a page or a section as one thing, so that it can be compared with the others."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from sgdlm.files.statements.labels import any_of, words_of
from sgdlm.files.statements.lot import Lot

_LOOKS_THROUGH = any_of(
    """look_through lookthrough underlying indirect durchschau transparence transparisé 穿透
    ルックスルー"""
)
_LARGEST = any_of(
    """top top10 topholdings largest biggest principales principali größte* mayores maiores grootste
    största крупнейшие 前十 上位 상위"""
)
_SUMMARY = any_of(
    """summary overview consolidated combined all_accounts zusammenfassung übersicht résumé resumen
    riepilogo"""
)
_IN_FULL = any_of("detail* lot lots all full complete holdings positions by einzel* détail* page")
SIZES = ("quantity", "value", "weight")

Key = tuple[str, str, str, bool]


@dataclass(eq=False)
class RowBlock:
    """The lines of one account in one table, on one page or under one heading."""

    title: str
    lines: list[Lot] = field(default_factory=list)

    def __post_init__(self) -> None:
        words = words_of(self.title)
        self.looks_through = bool(_LOOKS_THROUGH.search(words))
        self.largest = bool(_LARGEST.search(words))
        self.excerpt = self.largest or bool(_SUMMARY.search(words))
        self.explained = self.looks_through or self.excerpt or bool(_IN_FULL.search(words))

    def total(self, what: str) -> float:
        return math.fsum(line.amount(what) or 0 for line in self.lines)

    @cached_property
    def is_whole(self) -> bool:
        return any(math.isclose(self.total("weight"), whole, rel_tol=0.02) for whole in (1, 100))

    @cached_property
    def is_cash(self) -> bool:
        return all(line.kind == "cash" for line in self.lines)

    @cached_property
    def is_counted(self) -> bool:
        return any("quantity" in line.numbers for line in self.lines)

    @cached_property
    def holdings(self) -> dict[Key, list[Lot]]:
        """Without its cash, unless it has nothing else."""
        found = defaultdict(list)
        for line in [line for line in self.lines if line.kind != "cash"] or self.lines:
            found[_keys(line)[0]].append(line)
        return found


def _keys(line: Lot) -> list[Key]:
    """A holding under each of its names, since one table may give fewer than another."""
    names = filter(None, (line.symbol, *line.identifiers, line.description))
    terms = f"{line.terms} {line.expiry} {line.currency * (line.kind == 'cash')}"
    kind = line.kind if line.kind in ("option", "cash") else ""
    short = (line.amount("quantity") or line.amount("value") or 0) < 0 and line.kind != "cash"
    return [(name, terms, kind, short) for name in dict.fromkeys(map(str.casefold, names))]


@dataclass
class KeptRows:
    """What the blocks that were kept hold."""

    sums: dict[Key, dict[str, float]] = field(default_factory=dict)
    sources: dict[Key, tuple[RowBlock, Lot]] = field(default_factory=dict)
    first: RowBlock | None = None
    whole: RowBlock | None = None
    value: float = 0.0
    cash: float = 0.0  # that which stands among other holdings

    def add(self, block: RowBlock, lines: list[Lot]) -> None:
        self.first = self.first or block
        self.whole = self.whole or (block if block.is_whole else None)
        for line in lines:
            self.value += (value := line.amount("base_value") or 0)
            self.cash += value * (line.kind == "cash" and not block.is_cash)
            for key in _keys(line):
                self.sources.setdefault(key, (block, line))
                sums = self.sums.setdefault(key, {})
                for what in line.numbers.keys() & SIZES:
                    sums[what] = sums.get(what, 0) + (line.amount(what) or 0)

    def find(self, line: Lot) -> Key | None:
        known = (key for key in _keys(line) if key in self.sums)
        return next((key for key in known if not _are_two(line, self.sources[key][1])), None)

    def has(self, key: Key, lines: list[Lot]) -> bool:
        """Whether it holds just this amount already."""
        for what in SIZES:
            if what in self.sums[key] and what in lines[0].numbers:
                size = math.fsum(line.amount(what) or 0 for line in lines)
                slack = {"quantity": 1e-3, "value": 0.5, "weight": 0.05}[what]
                return abs(size - self.sums[key][what]) <= min(slack, 0.02 * abs(size))
        return False


def _are_two(one: Lot, other: Lot) -> bool:
    """Two classes of share have one description, and two companies may have one ticker."""
    if one.identifiers and other.identifiers:
        return {*one.identifiers}.isdisjoint(other.identifiers)
    pairs = ((one.symbol, other.symbol), (one.currency, other.currency))
    return any(a and b and a.casefold() != b.casefold() for a, b in pairs)
