"""What the cells of a column show where its name does not, such as that they are units."""

import re

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.files.statements.headings import meaning
from sgdlm.files.statements.labels import PIECES, currency_named, is_unit, names_forward
from sgdlm.files.statements.tables import PositionTable
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.numbers import MARKS, is_missing, is_number, read_numbers
from sgdlm.files.tables.vocabulary import fact_name, key

_ROWS = 200
_UNIT = {"unit", "einheit", "unité", "unidad", "単位", "单位", "단위"}
_ITS_CURRENCY = re.compile(r"(?i)(.+?)[ _-]*(?:currency|ccy|währung)|(?:währung|devise) (.+)")
_COUNTED = re.compile(rf"(?<=\d) ?{PIECES}$")


def without_pieces(cell: str) -> str:
    """100 from "100 Stk." or "100株"."""
    return cell if cell[-1:].isdecimal() else _COUNTED.sub("", cell)


class Sample:
    """The first rows of a table."""

    def __init__(self, table: PositionTable) -> None:
        self.table = table
        self._rows = [row.cells for row in table.rows[:_ROWS] if len(row.filled) > 1]
        self._cells: dict[int, list[str]] = {}

    def cells(self, at: int) -> list[str]:
        """Those that are not empty."""
        if at not in self._cells:
            filled = filter(None, (row[at] for row in self._rows))
            self._cells[at] = [cell for cell in filled if not is_missing(cell)]
        return self._cells[at]

    def is_numeric(self, at: int) -> bool:
        cells = self.cells(at)[:20]
        return 2 * sum(is_number(without_pieces(cell)) for cell in cells) > len(cells)

    @property
    def has_forwards(self) -> bool:
        cells = (cell for row in self._rows for cell in row[:40] if cell)
        return names_forward(self.table.title) or any(map(names_forward, cells))

    def counts_rows(self, at: int) -> bool:
        cells = self.cells(at)
        return len(cells) > 2 and cells == [str(each + 1) for each in range(len(cells))]

    def numbers(self, at: int) -> Matrix:
        """One row for each decimal mark."""
        return _read([row[at] for row in self._rows])

    def is_whole(self, at: int) -> bool:
        """Whether the whole column sums to 100%, which totals and subtotals may repeat."""
        sums = np.nansum(_read([row.cells[at] for row in self.table.rows]), axis=1)
        return bool(np.isclose(sums[:, None], [1, 2, 3, 100, 200, 300], rtol=0.005).any())


def _read(cells: list[str]) -> Matrix:
    numbers = read_numbers(as_cells(map(without_pieces, cells)))
    return np.array([numbers.values(mark) for mark in MARKS])


def unit_columns(sample: Sample) -> tuple[list[str], dict[int, int]]:
    """The names of the columns, and for each column of numbers the one that gives its unit."""
    names, units = list(sample.table.header.cells), {}
    places = {key(name): at for at, name in enumerate(names)}
    beside = [at for at, name in enumerate(names) if name and _is_currency(name)]
    # A lone Currency is that of the row, wherever it stands.
    beside = [at for at in beside if names.count(names[at]) > 1]
    before = any(at == 0 or not sample.is_numeric(at - 1) for at in beside[:1]) and all(
        at + 1 < len(names) and sample.is_numeric(at + 1) for at in beside
    )
    for at, name in enumerate(names):
        if (its := _ITS_CURRENCY.fullmatch(name[:120])) and key(its[1] or its[2]) in places:
            number = places[key(its[1] or its[2])]
            if meaning(names[number])[0] in ("value", "price", "cost", "notional"):
                units[number] = at
        elif at in beside and before:
            units[at + 1] = at
        elif at and (not name or at in beside or key(name) in _UNIT):
            money = meaning(names[at - 1])[0] in ("value", "price", "size")
            if _are_units(sample.cells(at)) and sample.is_numeric(at - 1):
                units[at - 1] = at
            # The currency may stand under the value's name, and the number in the next column.
            elif not name and _are_units(sample.cells(at - 1)) and sample.is_numeric(at) and money:
                names[at - 1], names[at], units[at] = "", names[at - 1], at - 1
    return names, units


def _is_currency(name: str) -> bool:
    return "currency" in (fact_name(name), meaning(name)[0])


def _are_units(cells: list[str]) -> bool:
    known = sum(bool(is_unit(cell) or currency_named(cell)) for cell in cells[:20])
    return 2 * known > len(cells[:20])
