"""One table under a row of names, as views, predictors, interventions and covariances come."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sgdlm.arrays import Indices, Mask, Matrix
from sgdlm.errors import InputError
from sgdlm.files.tables.dates import NO_DATE, read_dates
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.formats import all_grids
from sgdlm.files.tables.grid import Cells, Grid, is_empty, matches
from sgdlm.files.tables.kinds import Kind, are_numbers, kinds
from sgdlm.files.tables.numbers import Numbers, is_missing, read_numbers
from sgdlm.files.tables.options import DatedOptions
from sgdlm.files.tables.sources import Budget, Source, open_files
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.vocabulary import Role, is_short_ticker, key, rank, role
from sgdlm.market.spelling import respelt, tidied
from sgdlm.wording import listed, quoted

_HEAD = 30  # the rows in which the header must stand
_NAMELESS = re.compile(r"unnamed: ?\d+|index|level_0", re.IGNORECASE)
_OTHER_DATES = re.compile("fiscal|period|quarter|updated|lastyear")


class HeadedTable:
    """`names` has the columns by their place, less those that are empty or only count the rows."""

    def __init__(self, grid: Grid, start: int, options: DatedOptions) -> None:
        self._grid, self._options, self.origin = grid, options, grid.origin
        header = grid.row(start)
        self._rows = _body(grid, start, header)
        self.names: dict[int, str] = {}
        for place, name in enumerate(header):
            if place == 0 and _NAMELESS.fullmatch(name) and name != "INDEX":
                name = ""
            if name or not is_empty(self.cells(place)).all():
                self.names[place] = name
        if self.names.get(0) == "" and _counts_rows(self.cells(0)):
            del self.names[0]

    @classmethod
    def open(
        cls,
        source: Source,
        options: DatedOptions,
        budget: Budget,
        what: str,
        form: str,
        dated: bool = True,
    ) -> Self:
        """The one table in a file. Messages call its rows `what`, and end with the `form`."""
        grids = [
            grid
            for file in open_files(source, budget)
            for grid in all_grids(file, options, budget, dated=dated)
        ]
        headed = [(grid, start) for grid in grids if (start := _header(grid)) is not None]
        tables = [cls(grid, start, options) for grid, start in headed]
        tables = [table for table in tables if len(table)]
        if len(tables) > 1:  # a workbook may have a cover
            tables = [table for table in tables if table.holding_dates()] or tables
        if not tables:
            where = grids[0].origin if grids else "The file"
            raise InputError(f"{where} holds no {what} under a row of names. {form}.")
        if len(tables) > 1:
            cause = f"The {what} must be one table, and there are {len(tables)}."
            if all(table.origin.unit == "row" and table.origin.part for table in tables):
                raise AmbiguityError(cause, "sheet", [table.origin.part for table in tables])
            raise InputError(f"{cause} {form}.")
        return tables[0]

    def __len__(self) -> int:
        return len(self._rows)

    def at(self, row: int) -> str:
        return self._grid.at(self._rows[row])

    def keep(self, rows: Mask) -> None:
        """Leave the other rows unread, whatever faults they have."""
        self._rows = self._rows[rows]

    def cells(self, place: int) -> Cells:
        return self._grid.take(self._rows, [place])

    def check_names(self, names: Mapping[int, str]) -> None:
        seen = {""}
        for place, name in names.items():
            if name in seen:
                row = int(is_empty(self.cells(place)).argmin())
                where = self.origin if name else self.at(row)
                raise InputError(f"{where}: column {place + 1} needs a name of its own.")
            seen.add(name)

    def find(self, name: str, option: str, among: Sequence[int]) -> int:
        """The place of the column that an option names."""
        for spelling in (str, key):
            found = [at for at in among if spelling(self.names[at]) == spelling(name)]
            if len(found) == 1:
                return found[0]
        cause = f"{self.origin} has no single column called {quoted(name)}."
        raise AmbiguityError(cause, option, [self.names[at] for at in among])

    def holding_dates(self) -> list[int]:
        places = list(self.names)
        cells = self._grid.take(self._rows[:_HEAD], places).to_pylist()
        found = []
        for at, place in enumerate(places):
            texts, name = cells[at :: len(places)], self.names[place]
            named = _is_named(name, Role.DATE) or "date" in key(name) or not (name or place)
            if any(map(spelled_date, texts)) or (named and any(map(numbered_date, texts))):
                found.append(place)
        return found

    def holding_text(self) -> list[int]:
        """The columns that begin with words, and have no number anywhere."""
        places = list(self.names)
        worded = (kinds(self._grid, self._rows[:_HEAD], places) == Kind.TEXT).any(axis=0)
        return [at for at in compress(places, worded) if not are_numbers(self.cells(at)).any()]

    def date_place(self, form: str) -> int:
        if asked := self._options.date_column:
            return self.find(asked, "date_column", list(self.names))
        found = self.holding_dates()
        found = [at for at in found if not _OTHER_DATES.search(key(self.names[at]))] or found
        found = found or [at for at, name in self.names.items() if _is_named(name, Role.DATE)][:1]
        if not found:
            raise InputError(f"{self.origin} has no column of dates, such as 2024-01-31. {form}.")
        if not all(self.cells(other).equals(self.cells(found[0])) for other in found[1:]):
            cause = f"{self.origin} has more than one column of dates."
            raise AmbiguityError(cause, "date_column", [self.names[at] for at in found])
        return found[0]

    def symbol_place(self) -> int | None:
        found = [at for at, name in self.names.items() if _is_named(name, Role.SYMBOL)]
        return min(found, key=lambda at: rank(self.names[at]), default=None)

    def filled(self, place: int, what: str) -> list[str]:
        cells = self.cells(place)
        self.refuse(is_empty(cells), [place], f"is no {what}")
        return list(cells.to_pylist())

    def moments(self, place: int, needed: Mask | None = None) -> Indices:
        """As `read_dates` gives them. Only the rows that are `needed` must have a date."""
        lines = self._grid.lines[self._rows]
        seconds = read_dates(self.cells(place), lines, self.origin, self._options)
        self.refuse((seconds == NO_DATE) & (needed is None or needed), [place], "is no date")
        return seconds

    def numbers(
        self, places: Sequence[int], what: str, *, small: bool = False, unit: str = ""
    ) -> Matrix:
        """Rows by places, with NaN for what is missing, and 5% as 0.05.

        Numbers that are `small` never reach a thousand, so a lone mark is a decimal one. `unit` is
        a pattern for what may follow them.
        """
        cells, floats = self._grid.take_apart(self._rows, places)
        numbers = read_numbers(pc.replace_substring_regex(cells, f"{unit}$", "") if unit else cells)
        self.refuse(numbers.unreadable, places, f"is no {what}")
        if small:
            either = np.fmin(np.abs(numbers.with_point), np.abs(numbers.with_comma))
            values = np.copysign(either, numbers.values("point"))
        else:
            values = numbers.values(self._decimal_mark(numbers, places))
        values = values / np.where(numbers.percent, 100, 1)
        values = values if floats is None else np.where(np.isnan(floats), values, floats)
        self.refuse(np.isinf(values), places, f"is no {what}")
        return values.reshape(len(self), len(places))

    def placed(self, values: Matrix, cells: Indices, shape: tuple[int, ...]) -> Matrix:
        """An array with the rows' `values` at these flat `cells`. A value may be repeated."""
        placed, given = np.full(shape, np.nan).ravel(), ~np.isnan(values)
        placed[cells[given][::-1]] = values[given][::-1]
        if (differing := (given & (placed[cells] != values)).any(axis=1)).any():
            where = self.at(int(differing.argmax()))
            raise InputError(f"{where} gives a second value for its date and symbol. Keep one.")
        return placed.reshape(shape)

    def refuse(self, bad: Mask, places: Sequence[int], complaint: str) -> None:
        """If any of the cells at these places, row after row, is `bad`."""
        if bad.any():
            raise InputError(f"{self._cite(int(bad.argmax()), places)} {complaint}.")

    def _cite(self, cell: int, places: Sequence[int]) -> str:
        row, across = divmod(cell, len(places))
        text = self._grid.take([self._rows[row]], [places[across]])[0].as_py()
        return f"{self.at(row)}: {quoted(text)}"

    def _decimal_mark(self, numbers: Numbers, places: Sequence[int]) -> str:
        marks, doubtful = numbers.marks(), numbers.ambiguous
        if given := self._options.decimal:
            asked = numbers.with_comma if given == "comma" else numbers.with_point
            # Typed cells, as in a workbook, are written with a point whatever was asked.
            if self.origin.unit == "line":
                contrary = np.isnan(asked) & ~np.isnan(numbers.values(given))
                self.refuse(contrary, places, f"cannot be read with a decimal {given}")
            return given
        if len(marks) == 1 or not doubtful.any():
            return max(marks, default="point")
        dotted = np.abs(numbers.with_point[doubtful]) < np.abs(numbers.with_comma[doubtful])
        if not marks and dotted.all() and self.origin.prefers_point:
            return "point"
        raise numbers.ambiguity(lambda cell: self._cite(cell, places))

    def note_unread(self, places: Sequence[int]) -> None:
        if places:
            names = listed(self.names[at] or f"column {at + 1}" for at in places)
            self.origin.notes.append(f"Left out the column(s) {names}.")


def coded(written: list[str], known: set[str] | None) -> tuple[Indices, list[str]]:
    """Each symbol's number, and the symbols in the model's own spelling."""
    codes, spellings = pd.factorize(np.array(written, object))
    tidy = [tidied(name) for name in spellings]
    ours = respelt(set(tidy).difference(known or ()), known or ())
    merged, names = pd.factorize(np.array([ours.get(name, name) for name in tidy], object))
    return merged[codes], list(names)


def _is_named(name: str, kind: Role) -> bool:
    return role(name) is kind and not is_short_ticker(name)


def _counts_rows(cells: Cells) -> bool:
    """A program's row numbers, which start lower than a spreadsheet's dates do."""
    return bool(matches(cells, r"\d{1,7}").all() and matches(cells, r"\d{1,4}").any())


def _header(grid: Grid) -> int | None:
    """The widest row with no date, and of those one that names a date or a symbol."""
    merits = {}
    for at in range(min(grid.height, _HEAD)):
        row = grid.row(at)
        if any(row[1:]) and not (numbered_date(row[0]) or any(map(spelled_date, row))):
            named = (any(_is_named(c, kind) for c in row) for kind in (Role.DATE, Role.SYMBOL))
            merits[at] = (*named, max(place for place, cell in enumerate(row) if cell))
    start = max(merits, key=merits.__getitem__, default=None)
    # Below dated rows, one with no names is a row whose date is damaged.
    if start and not any(merits[start][:2]) and spelled_date(grid.row(start - 1)[0]):
        return None
    return start


def _body(grid: Grid, start: int, header: list[str]) -> Indices:
    """The rows below the header, less repeats of it, and sentences at the foot."""
    end = grid.height
    while end > max(start + 1, grid.height - _HEAD):
        first, *rest = grid.row(end - 1)
        if any(rest) or spelled_date(first) or not (" " in first or is_missing(first)):
            break
        end -= 1
    if end < grid.height:
        grid.origin.notes.append(f"Left out the remarks from {grid.origin.unit} {grid.lines[end]}.")
    rows = np.arange(start + 1, end)
    alike = rows[np.asarray(pc.equal(grid.take(rows, [0]), header[0]), np.bool_)]
    for place, name in enumerate(header[1:3], 1):
        alike = alike[np.asarray(pc.equal(grid.take(alike, [place]), name), np.bool_)]
    return np.setdiff1d(rows, alike, assume_unique=True)
