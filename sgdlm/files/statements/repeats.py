"""Leaves out a table or a section that lists again what another has listed."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

from sgdlm.errors import InputError
from sgdlm.files.statements.labels import any_of, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.tables import Page
from sgdlm.wording import listed, quoted

_LOOKS_THROUGH = any_of(
    """look_through lookthrough underlying indirect durchschau transparence transparisé 穿透
    ルックスルー"""
)
_EXCERPT = any_of(
    """top top10 topholdings largest biggest principal* größte* mayores maiores grootste största
    крупнейшие 前十 上位 상위 summary overview consolidated combined all_accounts zusammenfassung
    übersicht résumé resumen riepilogo"""
)
_IN_FULL = any_of("detail* lot lots all full complete holdings positions by einzel* détail* page")
_MEASURES = ("quantity", "value", "weight")

Key = tuple[str, str, str, bool]


@dataclass(eq=False)
class _Block:
    """The lines of one account in one table, on one page or under one heading."""

    title: str
    lines: list[Lot] = field(default_factory=list)

    def __post_init__(self) -> None:
        words = words_of(self.title)
        self.looks_through = bool(_LOOKS_THROUGH.search(words))
        self.excerpt = bool(_EXCERPT.search(words))
        self.explained = self.looks_through or self.excerpt or bool(_IN_FULL.search(words))

    def total(self, what: str) -> float:
        return math.fsum(line.amount(what) or 0 for line in self.lines)

    @cached_property
    def is_whole(self) -> bool:
        return any(math.isclose(self.total("weight"), whole, rel_tol=0.02) for whole in (1, 100))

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
class _Ledger:
    """What the blocks that were kept hold."""

    sums: dict[Key, dict[str, float]] = field(default_factory=dict)
    sources: dict[Key, tuple[_Block, Lot]] = field(default_factory=dict)
    first: _Block | None = None
    whole: _Block | None = None
    value: float = 0.0

    def add(self, block: _Block, lines: list[Lot]) -> None:
        self.first = self.first or block
        self.whole = self.whole or (block if block.is_whole else None)
        for line in lines:
            self.value += line.amount("base_value") or 0
            for key in _keys(line):
                self.sources.setdefault(key, (block, line))
                sums = self.sums.setdefault(key, {})
                for what in line.numbers.keys() & _MEASURES:
                    sums[what] = sums.get(what, 0) + (line.amount(what) or 0)

    def find(self, line: Lot) -> Key | None:
        known = (key for key in _keys(line) if key in self.sums)
        return next((key for key in known if not _are_two(line, self.sources[key][1])), None)

    def has(self, key: Key, lines: list[Lot]) -> bool:
        """Whether it holds just this amount already."""
        for what in _MEASURES:
            if what in self.sums[key] and what in lines[0].numbers:
                size = math.fsum(line.amount(what) or 0 for line in lines)
                slack = {"quantity": 1e-3, "value": 0.5, "weight": 0.05}[what]
                return abs(size - self.sums[key][what]) <= min(slack, 0.02 * abs(size))
        return False


def without_repeats(lines: list[Lot], page: Page) -> list[Lot]:
    """Tables are compared first, then the pages of each table, and then its sections."""
    levels: list[tuple[Callable[[Lot], Hashable], Callable[[Lot], str]]] = [
        (lambda line: line.table, lambda line: page.tables[line.table].title),
        (lambda line: line.part, lambda line: ""),
        (lambda line: line.section, lambda line: " ".join(line.section)),
    ]
    for depth, (place, title) in enumerate(levels):
        scopes: dict[int, dict[tuple[Hashable, str], _Block]] = defaultdict(dict)
        for line in lines:
            blocks, where = scopes[line.table if depth else 0], (place(line), line.account)
            if where not in blocks:
                blocks[where] = _Block(title(line))
            blocks[where].lines.append(line)
        several = (each for each in scopes.values() if len({at for at, _ in each}) > 1)
        gone = {line for each in several for line in _repeats(list(each.values()), depth, page)}
        lines = [line for line in lines if line not in gone]
    return _written_once(lines, page)


def _repeats(blocks: list[_Block], depth: int, page: Page) -> list[Lot]:
    def merit(block: _Block) -> tuple[bool, ...]:
        return block.looks_through, block.excerpt, not block.lines[0].account, not block.is_counted

    # The look-through of a fund is longer than its own list, and follows it.
    longest = sorted(blocks, key=lambda each: 0 if each.is_whole else -len(each.holdings))
    longest = blocks if all(each.is_whole for each in blocks) else longest
    ledgers: dict[str, _Ledger] = defaultdict(_Ledger)
    gone: list[Lot] = []
    for block in sorted(longest, key=lambda each: (*merit(each), not each.is_whole)):
        account = block.lines[0].account
        ledger, kept = ledgers[account], block.lines
        # A block that has an account of its own is still not added to its own look-through.
        against = ledgers[""] if block.looks_through else ledger
        if against.first and (why := _why_repeated(block, against, depth, page)):
            unit = page.origin.unit
            cause, sure = why
            note = f"Left out the rows from {unit} {kept[0].row} to {kept[-1].row}, which {cause}."
            if sure:
                page.origin.notes.append(note)
            else:
                page.warn(f"{note} If they are another account's, put its name above them.")
            own_cash = (line for line in kept if line.kind == "cash" and not ledger.find(line))
            kept = list(own_cash) if cause.startswith("repeat") else []
            gone += set(block.lines) - set(kept)
        for each in dict.fromkeys((account, "")):
            ledgers[each].add(block, kept)
    return gone


def _why_repeated(
    block: _Block, ledger: _Ledger, depth: int, page: Page
) -> tuple[str, bool] | None:
    """What makes it a repeat, and whether that is certain."""
    value, held = block.total("base_value"), block.holdings
    shared = {key: lines for lines in held.values() if (key := ledger.find(lines[0]))}
    other = ledger.sources[next(iter(shared))][0] if shared else ledger.whole or ledger.first
    assert other
    alike = words_of(block.title) == words_of(other.title)
    explained = block.explained or other.explained
    same = sum(ledger.has(key, lines) for key, lines in shared.items())
    # Two strategies, or two lots on two pages, may hold as much of one thing by chance.
    enough = (
        len(held) > (2 if depth == 2 else 1)
        or explained
        or not depth
        or (depth == 1 and len(other.holdings) == 1)
    )
    figures = f"{value:,.2f} against {ledger.value:,.2f}"
    divided = "divides the same total in another way"
    close = math.isclose(value, ledger.value, rel_tol=0.03)
    if (
        ledger.whole
        and block.is_whole
        and close
        and (block.looks_through or (alike and block.title))
    ):
        return f"are a table that {divided}", True
    if same == len(held) and enough:
        return "repeat others", explained or (alike and len(held) > 1)
    if block.looks_through and not other.looks_through:
        return f"look through the funds that are held ({figures})", close or block.is_whole
    if block.excerpt and 2 * len(shared) > len(held):
        return "are an excerpt or a summary of others", True
    if value and math.isclose(value, ledger.value, rel_tol=0.01):
        if ledger.whole and block.is_whole:
            return f"are a table that {divided} ({figures})", explained or (alike and not depth)
        if not depth and other.is_counted and not block.is_counted and len(block.lines) > 1:
            return f"are a table that {divided} ({figures})", abs(value - ledger.value) < 1
    if shared and depth < 2:
        _check_overlap(block, other, shared, ledger, depth, page)
    return None


def _check_overlap(
    block: _Block,
    other: _Block,
    shared: dict[Key, list[Lot]],
    ledger: _Ledger,
    depth: int,
    page: Page,
) -> None:
    """The same holdings in other amounts are another account's, or another day's."""
    pairs = [(lines[0], ledger.sources[key][1]) for key, lines in shared.items()]
    pairs = [(a, b) for a, b in pairs if a.kind == b.kind != "cash"]
    prices = [(_price(a), _price(b)) for a, b in pairs]
    moved = [not math.isclose(a, b, rel_tol=0.002) for a, b in prices if a and b]
    most = len(pairs) > 1 and 2 * len(pairs) >= min(len(block.holdings), len(other.holdings))
    titled = words_of(block.title) != words_of(other.title)
    if not pairs or (depth and not most) or (titled and moved and not any(moved)):
        return
    one, another = pairs[0]
    names = listed((line.name for line, _ in pairs), most=3)
    where = f"{one.place} lists {names} again, after {page.origin.unit} {another.row}"
    remedy = "Keep one table, or put a title such as Account 2 above each."
    if most and (any(moved) or not titled):
        raise InputError(f"{where}. The tables may be of two days or of two accounts. {remedy}")
    sizes = " and ".join(f"{_size(line):,.2f}" for line in (another, one))
    titles = f" under {quoted(other.title)} and {quoted(block.title)}" * titled
    page.warn(f"{where}{titles}, and {sizes} were both counted. {remedy}")


def _are_two(one: Lot, other: Lot) -> bool:
    """Two classes of share have one description, and two companies may have one ticker."""
    if one.identifiers and other.identifiers:
        return {*one.identifiers}.isdisjoint(other.identifiers)
    pairs = ((one.symbol, other.symbol), (one.currency, other.currency))
    return any(a and b and a.casefold() != b.casefold() for a, b in pairs)


def _size(line: Lot) -> float:
    return next((line.numbers[what] for what in _MEASURES if what in line.numbers), 0.0)


def _price(line: Lot) -> float:
    quantity = line.numbers.get("quantity")
    return line.numbers.get("price") or (line.numbers.get("value", 0) / quantity if quantity else 0)


def _written_once(lines: list[Lot], page: Page) -> list[Lot]:
    """Rows that were pasted again, without their header."""
    rows = [(line.accounts, line.section, line.cells) for line in lines]
    period = next((at for at, row in enumerate(rows) if at and row == rows[0]), 0)
    if period < 2 or len(rows) % period or rows[period:] != rows[:-period]:
        return lines
    page.warn(
        f"From {page.origin.unit} {lines[period].row} on, the first {period} rows are written "
        f"again. They were counted once, and not {len(rows) // period} times."
    )
    return lines[:period]
