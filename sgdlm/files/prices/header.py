"""What the rows above a table call its columns."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.errors import InputError
from sgdlm.files.tables.budget import check_count
from sgdlm.files.tables.grid import matches
from sgdlm.files.tables.kinds import Kind, are_numbers, kinds
from sgdlm.files.tables.numbers import is_number
from sgdlm.files.tables.table import Table
from sgdlm.files.tables.vocabulary import CURRENCIES, Role, is_ticker, key, rank, role
from sgdlm.wording import quoted

Row = list[str]

_SAMPLE = 200
_RUN = 500_000  # cells that are looked at in one go
_MOST_TEXTUAL = 20_000
_NAMELESS = re.compile(r"unnamed: ?\d+(_level_\d+)?|level_\d|[-=:]+", re.IGNORECASE)
_COUNTERS = {"", "index", "id", "no", "nr", "row", "rownumber", "sno", "srno", "x"}


class Label(NamedTuple):
    column: int
    symbol: str  # empty where the table holds one series, or has a column of symbols
    field: str  # empty where a column is a symbol's only one


class Header:
    """A table's columns of numbers and of text, and the rows that name them."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.sample = table.rows[:: max(1, len(table.rows) // _SAMPLE)]
        rows = [list(row) for row in table.header]
        for row, column in itertools.product(rows, (table.date, *table.columns)):
            if _NAMELESS.fullmatch(row[column]):
                row[column] = ""
        found = kinds(table.grid, self.sample, table.columns)
        self.numeric: list[int] = []
        self.textual: list[int] = []
        blank: list[int] = []
        columns, shown = np.array(table.columns, np.int64), (found == Kind.NUMBER).any(axis=0)
        self._with_numbers = {*columns[shown].tolist(), *self._numbers_among(columns[~shown])}
        for column, sampled in zip(table.columns, np.count_nonzero(found, axis=0), strict=True):
            names = [row[column] for row in rows if row[column]]
            if self.has_numbers(column):
                if not self._counts_rows(column, names):
                    self.numeric.append(column)
            else:
                (self.textual if sampled else blank).append(column)
        check_count(table.grid.origin, len(self.textual), _MOST_TEXTUAL, "columns of text")
        self.rows = [row for row in rows if any(self.over_numbers(row))]
        self._check_no_prices_above(rows)
        # The row that best tells the columns apart. With no header, they go by number.
        numbered = (str(column + 1) for column in range(table.grid.width))
        self.main = self.best(self.rows) if self.rows else list(numbered)
        if self.rows:
            self.numeric = sorted(self.numeric + [at for at in blank if self.main[at]])

    def has_numbers(self, column: int) -> bool:
        return column in self._with_numbers

    def _numbers_among(self, columns: Indices) -> Iterator[int]:
        """The columns that have a number in any row, and not just in the sample."""
        rows, step = self.table.rows, _RUN // len(self.table.rows) + 1
        for run in (columns[at : at + step] for at in range(0, len(columns), step)):
            cells, floats = self.table.grid.take_apart(rows, run)
            numeric = are_numbers(cells) | (floats is not None and ~np.isnan(floats))
            yield from run[numeric.reshape(len(rows), -1).any(axis=0)].tolist()

    def over_numbers(self, row: Row) -> list[str]:
        return [row[column] for column in self.numeric]

    def filled(self, row: Row) -> Row:
        """Above the lowest row, a name may be written once for a run of columns."""
        if row is self.rows[-1]:
            return row
        filled, last = list(row), ""
        for column in self.numeric:
            filled[column] = last = row[column] or last
        return filled

    def label(self, row: Row) -> str:
        """What a row says of itself, such as "Ticker" or "Currency"."""
        beside = (row[column] for column in (self.table.date, *self.textual))
        return next(filter(None, beside), "")

    def lists_symbols(self, row: Row) -> bool:
        label = self.label(row)
        return role(label) is Role.SYMBOL and rank(label) < rank("id") and not self.textual

    def best(self, rows: Sequence[Row]) -> Row:
        def merit(row: Row) -> tuple[bool, ...]:
            names = [name for name in self.over_numbers(row) if name]
            label = role(self.label(row))
            tickers = sum(is_ticker(name) and not name.isdecimal() for name in names)
            return (
                2 * len(names) > len(self.numeric),
                self.lists_symbols(row),
                not self.label(row) or label in (Role.DATE, Role.SYMBOL),
                label is Role.DATE or not is_units(names),
                len(set(names)) == len(names),
                2 * tickers > len(names),
                label is Role.DATE,
            )

        return max(reversed(rows), key=merit)

    def name(self, column: int) -> str:
        """A column's name in the main row or, failing that, just above the body."""
        return self.main[column] or "".join(row[column] for row in self.table.header[-1:])

    def _counts_rows(self, column: int, names: list[str]) -> bool:
        """Whether this is a program's row numbers, rather than a ticker such as X or ID."""
        name, before = "".join(names[-1:]), column < self.table.date
        # Several rows of names may have their labels above the row numbers.
        if key(name) not in _COUNTERS and not (before and column == 0 and len(names) > 1):
            return False
        cells = self.table.grid.take(self.sample, [column])
        if not matches(cells, r"\d{0,9}|\D*").all():
            return False
        steps = np.diff([int(cell) for cell in cells.to_pylist() if cell.isdecimal()])
        counting = len(steps) > 0 and (steps == max(1, len(self.table.rows) // _SAMPLE)).all()
        plainly = key(name) in _COUNTERS and not is_ticker(name)
        return bool((before and (plainly or counting)) or (name and plainly and counting))

    def _check_no_prices_above(self, rows: list[Row]) -> None:
        """A first row with a damaged date must not pass for part of the header."""
        if not self.rows:
            return
        row = self.rows[-1]
        date = row[self.table.date]
        numbers = [cell for cell in self.over_numbers(row) if is_number(cell)]
        fractional = any(not cell.isdecimal() for cell in numbers)
        garbled = len(self.rows) > 1 and re.search(r"\d", date) is not None
        if 2 * len(numbers) > np.count_nonzero(self.over_numbers(row)) and (fractional or garbled):
            place = self.table.grid.at(next(at for at, each in enumerate(rows) if each is row))
            raise InputError(f"{place} has prices, but {quoted(date)} is not a date. Correct it.")


def is_units(names: Sequence[str]) -> bool:
    units = sum(
        re.fullmatch(rf"{CURRENCIES}|u?s?\$|[€£¥%]", name, re.I) is not None for name in names
    )
    return 2 * units > len(names)
