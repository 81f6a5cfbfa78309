"""Divides a file's rows into tables of positions and whatever stands around them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from sgdlm.errors import InputError
from sgdlm.files.statements.headings import NAMING, SIZING, meaning
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.grid import Grid, Origin
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.vocabulary import fact_name, key

_MOST_TABLES = 500
_OF_TRADES = re.compile(
    r"trans(action)?(type|code|id)?|action|proceeds|(order|trade|exec)id|settle(ment)?date|exectime"
)
_OF_CASH = ("balance", "cashbalance", "cash")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass
class PositionTable:
    header: Row
    rows: list[Row] = field(default_factory=list)
    title: str = ""  # the text just above the header, which may name an account


@dataclass
class Page:
    """One sheet or file."""

    origin: Origin
    tables: list[PositionTable] = field(default_factory=list)
    asides: list[Row] = field(default_factory=list)  # titles, footers, and labels with one value
    others: list[PositionTable] = field(default_factory=list)  # of trades, balances and the like


def rows_of(grid: Grid) -> list[Row]:
    """All as long as the longest, less any margin of empty columns on the left."""
    cells, width = grid.take(range(grid.height), range(grid.width)).to_pylist(), grid.width
    margin = next((at for at in range(width) if any(cells[at::width])), 0)
    return [
        Row(int(line), cells[at * width + margin : (at + 1) * width])
        for at, line in enumerate(grid.lines)
    ]


def divide(rows: list[Row], origin: Origin, options: PositionOptions) -> Page:
    page, body, title = Page(origin), None, ""
    for row in rows:
        found = _meanings(row, options)
        if _heads_positions(row, found) and not _lists_payments(row, found, page):
            again = page.tables[-1] if page.tables else None
            if again and body is again.rows and again.header.cells == row.cells and not title:
                continue  # a page break
            page.tables.append(PositionTable(row, title=title))
            body = page.tables[-1].rows
        elif len(found) > 1 and len(row.filled) > 2:
            page.others.append(PositionTable(row))
            body = None
        elif body is not None:
            body.append(row)
        else:
            page.asides.append(row)
            if page.others:
                page.others[-1].rows.append(row)
        title = row.filled[0] if len(row.filled) == 1 else ""
    if len(page.tables) > _MOST_TABLES:
        raise InputError(f"{origin} holds more than the limit of {_MOST_TABLES} tables.")
    return page


def asked_columns(options: PositionOptions) -> dict[str, str]:
    """The name that the user gave for each meaning."""
    meanings = ("symbol", "quantity", "value", "weight")
    return {what: name for what in meanings if (name := getattr(options, f"{what}_column"))}


def is_of_trades(header: Row) -> bool:
    return is_dated(header) and any(_OF_TRADES.fullmatch(key(name)) for name in header.filled)


def is_dated(header: Row) -> bool:
    return any(re.search("date|time|datum", key(name)) for name in header.filled)


def is_of_cash(header: Row) -> bool:
    """Such as Currency,Balance."""
    names = header.filled
    return "currency" in map(fact_name, names) and any(key(name) in _OF_CASH for name in names)


def _meanings(row: Row, options: PositionOptions) -> set[str]:
    """What the cells would mean as the names of columns."""
    if any(is_number(cell) for cell in row.filled):
        return set()
    asked = {key(name): what for what, name in asked_columns(options).items()}
    found = (asked.get(key(cell)) or meaning(cell)[0] or fact_name(cell) for cell in row.filled)
    return set(filter(None, found))


def _lists_payments(row: Row, found: set[str], page: Page) -> bool:
    """Dividends may follow the positions, with a symbol and an amount each."""
    other = bool(page.tables) and row.cells != page.tables[0].header.cells
    return other and is_dated(row) and found.isdisjoint(("value", "weight")) and "size" in found


def _heads_positions(row: Row, found: set[str]) -> bool:
    if found.isdisjoint(SIZING) or is_of_trades(row):
        return False
    # "Holding" and "Position" may be the name beside the amount.
    named = not found.isdisjoint(NAMING) or (
        sum(meaning(cell)[0] in SIZING for cell in row.filled) > 1
        and any(key(cell) in ("holding", "holdings", "position") for cell in row.filled)
    )
    return named or is_of_cash(row)
