"""Divides a file's rows into tables of positions and whatever stands around them."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from sgdlm.errors import InputError
from sgdlm.files.statements.headings import NAMING, SIZING, meaning
from sgdlm.files.statements.labels import TOTAL, words_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.grid import Grid, Origin
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.vocabulary import fact_name, key

MOST_TABLES, _MOST_WORDS, _MOST_COLUMNS, _MOST_WARNINGS = 500, 100_000, 1000, 20
_OF_CASH = ("balance", "cashbalance", "cash", "saldo", "solde")
_DIGIT = re.compile(r"\d")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


@dataclass
class PositionTable:
    header: Row
    rows: list[Row] = field(default_factory=list)
    title: str = ""  # the text just above the header, which may name an account
    breaks: list[int] = field(default_factory=list)  # the lines that repeat the header


@dataclass
class Page:
    """One sheet or file."""

    origin: Origin
    tables: list[PositionTable] = field(default_factory=list)
    asides: list[Row] = field(default_factory=list)  # titles, footers, and labels with one value
    others: list[PositionTable] = field(default_factory=list)  # of balances, sectors and the like
    trades: list[PositionTable] = field(default_factory=list)
    widths: dict[int, int] = field(default_factory=dict)  # the cells on each line of a text file
    warnings: list[str] = field(default_factory=list)

    def warn(self, note: str) -> None:
        """Note something that puts the figures in doubt."""
        if len(self.warnings) < _MOST_WARNINGS and note not in self.warnings:
            self.origin.notes.append(note)
            self.warnings.append(note)


def rows_of(grid: Grid) -> list[Row]:
    """All as long as the longest, less any margin of empty columns on the left."""
    cells, width = grid.take(range(grid.height), range(grid.width)).to_pylist(), grid.width
    margin = next((at for at in range(width) if any(cells[at::width])), 0)
    return [
        Row(int(line), cells[at * width + margin : (at + 1) * width])
        for at, line in enumerate(grid.lines)
    ]


def divide(rows: list[Row], origin: Origin, options: PositionOptions) -> Page:
    page, title, words = Page(origin), "", 0
    table: PositionTable | None = None
    least = 0 if asked_columns(options) else 1  # a column with no name may be asked for
    for row in rows:
        filled, found = row.filled, set[str]()
        worded = not any(map(is_number, filter(_DIGIT.search, filled)))
        if worded and len(filled) > least:
            if page.tables and table is page.tables[-1] and table.header.cells == row.cells:
                if not title:
                    table.breaks.append(row.line)
                    continue
            elif (words := words + len(filled)) > _MOST_WORDS:
                raise InputError(
                    f"{origin} has more than the limit of {_MOST_WORDS:,} cells in rows that hold "
                    "no number. Remove what is not a position."
                )
            found = meanings(row, options)
        if _heads_positions(row, found):
            page.tables.append(table := PositionTable(row, title=title))
        elif worded and len(filled) > 1 and _heads_another_table(filled, found):
            page.others.append(table := PositionTable(row, title=title))
        else:
            (table.rows if table else page.asides).append(row)
        if len(page.tables) + len(page.others) > MOST_TABLES:
            raise InputError(f"{origin} holds more than the limit of {MOST_TABLES} tables.")
        title = filled[0] if len(filled) == 1 else ""
    return page


def column_labels(header: Row) -> list[str]:
    """A name of its own for each column: Value (2) is the second Value, and column 4 has none."""
    every, seen, labels = Counter(header.cells), Counter[str](), []
    for at, name in enumerate(header.cells, 1):
        seen[name] += 1
        repeated = f"{name} ({seen[name]})" if every[name] > 1 else name
        labels.append(repeated if name else f"column {at}")
    return labels


def asked_columns(options: PositionOptions) -> dict[str, str]:
    """The name that the user gave for each meaning."""
    meanings = ("symbol", "quantity", "value", "weight")
    return {what: name for what in meanings if (name := getattr(options, f"{what}_column"))}


def columns_called(name: str, header: Row) -> list[int]:
    """By its label, its name, or else its name in any case and with any currency."""
    exact = (column_labels(header), header.cells)
    found = ([at for at, each in enumerate(names) if each == name] for names in exact)
    alike = [at for at, each in enumerate(header.cells) if key(each) == key(name) != ""]
    return next(filter(None, found), alike)


def meanings(row: Row, options: PositionOptions) -> set[str]:
    """What the cells would mean as the names of columns."""
    if len(row.filled) > _MOST_COLUMNS:
        return set()
    asked = {
        at: what
        for what, name in asked_columns(options).items()
        for at in columns_called(name, row)
    }
    found = [
        asked.get(at) or (cell and (meaning(cell)[0] or fact_name(cell)))
        for at, cell in enumerate(row.cells)
    ]
    # These may be the name beside an amount, or the amount beside a name.
    words = set(map(key, row.filled))
    if "valor" in words and sum(each in NAMING for each in found) > 1:
        found.append("value")
    if words & {"holding", "holdings", "position"} and sum(each in SIZING for each in found) > 1:
        found.append("description")
    return set(filter(None, found))


def is_dated(header: Row) -> bool:
    dating = (meaning(name)[0] in ("date", "acquired") for name in header.filled)
    return any(dating) or any(re.search("date|time|datum", key(name)) for name in header.filled)


def is_of_cash(header: Row) -> bool:
    """Such as Currency,Balance."""
    names = header.filled
    return "currency" in map(fact_name, names) and any(key(name) in _OF_CASH for name in names)


def has_legs(found: Container[str]) -> bool:
    """Whether columns of these meanings give currency forwards, which need no name."""
    telling = "settles" in found or "expiry" in found or "sell_currency" in found
    return "bought" in found and "sold" in found and telling


def _heads_positions(row: Row, found: set[str]) -> bool:
    named = not found.isdisjoint(NAMING) or {"underlying", "strike"} <= found
    return has_legs(found) or (not found.isdisjoint(SIZING) and (named or is_of_cash(row)))


def _heads_another_table(names: list[str], found: set[str]) -> bool:
    if len(found) > 1 and (len(names) > 2 or not found.isdisjoint(("value", "weight"))):
        return True
    return all(TOTAL.search(words_of(name)) for name in names)
