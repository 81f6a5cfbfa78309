"""Leaves out a table or a section that lists again what another has listed."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from sgdlm.errors import InputError
from sgdlm.files.statements.blocks import SIZES, KeptRows, Key, RowBlock
from sgdlm.files.statements.labels import words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.tables import Page
from sgdlm.wording import listed, quoted

_TABLES, _PAGES, _SECTIONS = range(3)
_SAME_TOTAL = "are a table that divides the same total in another way"


class _Repeat(NamedTuple):
    cause: str
    sure: bool
    own_cash: bool = False  # any cash that only it lists is still held


def without_repeats(lines: list[Lot], page: Page) -> list[Lot]:
    """Tables are compared first, then the pages of each table, and then its sections."""
    levels: list[tuple[Callable[[Lot], Hashable], Callable[[Lot], str]]] = [
        (lambda line: line.table, lambda line: page.tables[line.table].title),
        (lambda line: line.part, lambda line: ""),
        (lambda line: line.section, lambda line: " ".join(line.section)),
    ]
    for depth, (place, title) in enumerate(levels):
        scopes: dict[int, dict[tuple[Hashable, str], RowBlock]] = defaultdict(dict)
        for line in lines:
            blocks, where = scopes[line.table if depth else 0], (place(line), line.account)
            if where not in blocks:
                blocks[where] = RowBlock(title(line))
            blocks[where].lines.append(line)
        several = (each for each in scopes.values() if len({at for at, _ in each}) > 1)
        gone = {line for each in several for line in _repeats(list(each.values()), depth, page)}
        lines = [line for line in lines if line not in gone]
    return _written_once(lines, page)


def _repeats(blocks: list[RowBlock], depth: int, page: Page) -> list[Lot]:
    def merit(block: RowBlock) -> tuple[int, ...]:
        titled = (block.looks_through, block.excerpt, not block.lines[0].account)
        # The look-through of a fund is longer than its own list, but follows it.
        length = 0 if block.is_whole else len(block.holdings)
        return *titled, not block.is_counted, not block.is_whole, -length

    accounts: dict[str, KeptRows] = defaultdict(KeptRows)  # "" has them all
    gone: list[Lot] = []
    for block in sorted(blocks, key=merit):
        lines, account = block.lines, block.lines[0].account
        kept = accounts["" if block.looks_through else account]
        if kept.first and (repeat := _as_repeat(block, kept, kept.first, depth, page)):
            rows = f"{page.origin.unit} {lines[0].row} to {lines[-1].row}"
            note = f"Left out the rows from {rows}, which {repeat.cause}."
            if repeat.sure:
                page.origin.notes.append(note)
            else:
                page.warn(
                    f"{note} If they are another account's, give them its name as their title."
                )
            cash = (line for line in lines if line.kind == "cash" and not kept.find(line))
            lines = list(cash) if repeat.own_cash else []
            gone += set(block.lines) - set(lines)
        for each in dict.fromkeys((account, "")):
            accounts[each].add(block, lines)
    return gone


def _as_repeat(
    block: RowBlock, kept: KeptRows, first: RowBlock, depth: int, page: Page
) -> _Repeat | None:
    value, held = block.total("base_value"), block.holdings
    shared = {key: lines for lines in held.values() if (key := kept.find(lines[0]))}
    other = kept.sources[next(iter(shared))][0] if shared else kept.whole or first
    alike = words_of(block.title) == words_of(other.title)
    explained = block.explained or other.explained
    wholes, close = kept.whole and block.is_whole, math.isclose(value, kept.value, rel_tol=0.03)
    figures = f"({value:,.2f} against {kept.value:,.2f})"
    if wholes and close and (block.looks_through or (alike and block.title)):
        return _Repeat(_SAME_TOTAL, sure=True)
    # Two strategies, or two lots on two pages, may hold as much of one thing by chance.
    fewest = {_TABLES: 1, _PAGES: min(len(other.holdings), 2), _SECTIONS: 3}[depth]
    same = sum(kept.has(key, lines) for key, lines in shared.items()) == len(held)
    if same and (explained or len(held) >= fewest):
        sure = explained or (alike and (len(held) > 1 or bool(block.lines[0].account)))
        return _Repeat("repeat others", sure, own_cash=True)
    if block.looks_through and not other.looks_through:
        return _Repeat(f"look through the funds that are held {figures}", close or block.is_whole)
    of_whole = block.largest and bool(kept.whole)
    if of_whole or (block.excerpt and 2 * len(shared) > len(held)):
        cause = f"are an excerpt or a summary of others {figures}"
        return _Repeat(cause, of_whole or len(shared) == len(held), own_cash=True)
    if value and math.isclose(value, kept.value, rel_tol=0.01):
        if wholes:
            return _Repeat(f"{_SAME_TOTAL} {figures}", explained or (alike and depth == _TABLES))
        if depth == _TABLES and other.is_counted and not block.is_counted and len(block.lines) > 1:
            return _Repeat(f"{_SAME_TOTAL} {figures}", abs(value - kept.value) < 1)
    if depth == _TABLES and block.is_cash and kept.cash:
        if math.isclose(value, kept.cash):
            return _Repeat("divide the cash that is listed with the positions", sure=True)
        page.warn(_both_counted(block, "cash", value, kept.cash))
    elif depth == _TABLES and block.largest:
        page.warn(_both_counted(block, "the largest holdings", value, kept.value))
    elif shared and depth != _SECTIONS:
        _check_overlap(block, other, shared, kept, depth, page)
    return None


def _both_counted(block: RowBlock, what: str, own: float, other: float) -> str:
    return (
        f"{block.lines[0].place} lists {what}, and so may the positions. Both {own:,.2f} and "
        f"{other:,.2f} were counted. If one repeats the other, remove it."
    )


def _check_overlap(
    block: RowBlock,
    other: RowBlock,
    shared: dict[Key, list[Lot]],
    kept: KeptRows,
    depth: int,
    page: Page,
) -> None:
    """The same holdings in other amounts are another account's, or another day's."""
    pairs = [(lines[0], kept.sources[key][1]) for key, lines in shared.items()]
    pairs = [(a, b) for a, b in pairs if a.kind == b.kind != "cash"]
    prices = [(a.unit_price, b.unit_price) for a, b in pairs]
    moved = [not math.isclose(a, b, rel_tol=0.002) for a, b in prices if a and b]
    most = len(pairs) > 1 and 2 * len(pairs) >= min(len(block.holdings), len(other.holdings))
    titled = words_of(block.title) != words_of(other.title)
    if not pairs or (depth == _PAGES and not most) or (titled and moved and not any(moved)):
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


def _size(line: Lot) -> float:
    return next((line.numbers[what] for what in SIZES if what in line.numbers), 0.0)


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
