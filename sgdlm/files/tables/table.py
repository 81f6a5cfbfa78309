"""Finds the table in a grid: where it begins, and which of its columns hold dates."""

import re
from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.files.tables.budget import check_count
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.grid import Cells, Grid, is_empty
from sgdlm.files.tables.kinds import Kind, kinds
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.spellings import numbered_date
from sgdlm.files.tables.vocabulary import (
    Role,
    is_price,
    is_short_ticker,
    is_ticker,
    key,
    rank,
    role,
)
from sgdlm.wording import listed, quoted

_HEAD = 120  # the rows in which the table must begin
_MOST_ABOVE, _MOST_DATES = 1_000_000, 5000


@dataclass(frozen=True)
class Table:
    """One column of dates and the columns that go with it."""

    grid: Grid
    header: list[list[str]]  # every row above the body, titles too
    rows: Indices
    date: int
    columns: list[int]
    beside_others: bool = False

    def cells(self, column: int) -> Cells:
        return self.grid.take(self.rows, [column])

    @property
    def heading(self) -> str:
        """Where the header is, for a message."""
        return self.grid.at(max(len(self.header) - 1, 0))


def find_tables(grid: Grid, options: ReadOptions) -> list[Table]:
    """The table, or several where each security has its own column of dates."""
    head = _head(grid)
    if (across := _row_of_dates(head)) is not None:
        grid = grid.transposed(across)
        grid.origin.notes.append("Read the dates along a row, with a row for each series.")
        head = _head(grid)
    _mark_numbered_dates(grid, head, options.date_column)
    start = _first_row(grid, head)
    body = head[start:]
    dated = (body == Kind.DATE).sum(axis=0)
    dates = np.flatnonzero(dated > (body == Kind.NUMBER).sum(axis=0) / 2).tolist() or [
        dated.argmax()
    ]
    check_count(grid.origin, start * grid.width, _MOST_ABOVE, "cells above its table")
    # Each table that stands beside others looks through all that is above them.
    most = min(_MOST_DATES, 100 * _MOST_ABOVE // (max(start, 1) * grid.width))
    check_count(grid.origin, len(dates), most, "columns of dates under a header of its size")
    header = [grid.row(row) for row in range(start)]
    rows = np.arange(start, grid.height)
    header = _with_corner(grid, header, dates[0])

    names = {column: [row[column] for row in header if row[column]] for column in dates}
    if not options.date_column and _side_by_side(names, header, body):
        ends = [*dates[1:], grid.width]
        if before := [f"column {at + 1}" for at in range(dates[0]) if body[:, at].any()]:
            grid.origin.notes.append(f"Left out {listed(before)}, before the first dates.")
        return [
            Table(grid, _moved_right(header, date), rows, date, list(range(date + 1, end)), True)
            for date, end in zip(dates, ends, strict=True)
        ]
    date = _choose_date(grid, start, names, options.date_column)
    return [Table(grid, header, rows, date, [at for at in range(grid.width) if at not in names])]


def _head(grid: Grid) -> Indices:
    return kinds(grid, np.arange(min(grid.height, _HEAD)), np.arange(grid.width))


def _row_of_dates(head: Indices) -> int | None:
    """A row of dates with numbers beneath them, if the table runs that way."""
    for at, row in enumerate(head[:-1]):
        dates = row == Kind.DATE
        if (row == Kind.NUMBER).any() and dates.any():
            return None
        below = head[at + 1 :, dates]
        if dates.sum() > 1 and (below == Kind.NUMBER).sum() > (below == Kind.DATE).sum():
            beside = head[at + 1 :, ~dates] == Kind.DATE
            if not beside.any() or dates.sum() > 2:
                return at
    return None


def _mark_numbered_dates(grid: Grid, head: Indices, asked: str | None) -> None:
    """Numbers are dates under a date's name; or, for want of any others, in the first column."""
    numbers = head == Kind.NUMBER
    spelled = (head == Kind.DATE).sum(axis=0).max(initial=0) > numbers.sum(axis=0).max(
        initial=0
    ) / 2
    firsts = numbers.argmax(axis=0) if len(numbers) else np.zeros(0, np.int64)
    top = grid.take(np.arange(firsts.max(initial=0)), np.arange(grid.width)).to_pylist()
    for column in np.flatnonzero(numbers.any(axis=0)):
        above = top[column : firsts[column] * grid.width : grid.width]
        names = [
            name for name in above if role(name) is Role.DATE or (asked and key(name) == key(asked))
        ]
        if not names and (spelled or column):
            continue
        rows = np.flatnonzero(numbers[:, column])
        texts = grid.take(rows, [column]).to_pylist()
        # Five figures under T, DAY or some other name are more likely a price than a serial date.
        named = any(len(name) > 3 or not spelled for name in names)
        if named or len(texts[0].split(".")[0]) > 7 or not (spelled or any(above[-1:])):
            dates = np.array([numbered_date(text) is not None for text in texts])
            if dates.mean() > 0.5:
                head[rows[dates], column] = Kind.DATE


def _first_row(grid: Grid, head: Indices) -> int:
    """Where the run of dates with numbers beside them begins. A title may hold a date too."""
    dated = head == Kind.DATE
    if not dated.any():
        begins = f" It begins {quoted(' '.join(grid.row(0)).strip())}." if grid.height else ""
        raise NoTableError(f"{grid.origin} has no column of dates, such as 2024-01-31.{begins}")
    priced = dated & (head == Kind.NUMBER).any(axis=1, keepdims=True)
    marks = priced if priced.any() else dated
    counts = marks.sum(axis=0)
    columns = 2 * counts > counts.max()
    start = int(marks[:, columns].any(axis=1).argmax())
    while start and dated[start - 1, columns].any():
        start -= 1
    return start


def _with_corner(grid: Grid, header: list[list[str]], date: int) -> list[list[str]]:
    """R, and a printed frame, have no cell above the first column, so names are one place off."""
    start = len(header)
    # A printed frame has the name of its index on a line of its own.
    at = start - 1 - (start > 1 and grid.widths[start - 1] == 1)
    if at < 0 or not grid.widths[at] + 1 == grid.widths[start] == grid.width:
        return header
    names = header[at]
    named = role(names[date]) is Role.DATE and not is_short_ticker(names[date])
    last = grid.take(np.arange(start, grid.height), [grid.width - 1])
    if named or not names[0] or is_empty(last).all():
        return header
    # With a name of its own for the dates, the header is whole and the rows are too long.
    if date == 0 and not (is_ticker(names[0]) or role(names[0]) is not None or "." in names[0]):
        return header
    return [*header[:at], ["", *names[:-1]], *header[at + 1 :]]


def _side_by_side(names: dict[int, list[str]], header: list[list[str]], body: Indices) -> bool:
    dates = list(names)
    if len(dates) < 2 or (np.diff([*dates, body.shape[1]]) < 2).any():
        return False
    lowest = {re.sub(r"\d+$", "", key(above[-1])) if above else "" for above in names.values()}
    fields = any(is_price(name) and not is_ticker(name) for row in header[-1:] for name in row)
    return len(lowest) == 1 or not (fields or (body[:, np.add(dates, 1)] == Kind.TEXT).all(0).any())


def _moved_right(header: list[list[str]], date: int) -> list[list[str]]:
    """A security's name may stand above its dates rather than above its prices."""
    moved = []
    for row in header:
        if not row[date + 1] and (role(row[date]) is not Role.DATE or is_short_ticker(row[date])):
            row = [*row[:date], "", row[date], *row[date + 2 :]]
        moved.append(row)
    return moved


def _choose_date(grid: Grid, start: int, names: dict[int, list[str]], asked: str | None) -> int:
    shown = {column: above[-1] if above else str(column + 1) for column, above in names.items()}
    if asked:
        best = next((column for column, name in shown.items() if key(name) == key(asked)), None)
        if best is None:
            cause = f"{grid.origin} has no column of dates called {quoted(asked)}."
            raise AmbiguityError(cause, "date_column", list(shown.values()))
    else:
        best, *rest = sorted(shown, key=lambda column: rank(shown[column]))
        rows = np.arange(start, grid.height)
        tied = (column for column in rest if rank(shown[column]) == rank(shown[best]))
        if not all(grid.take(rows, [column]).equals(grid.take(rows, [best])) for column in tied):
            cause = f"{grid.at(max(start - 1, 0))}: more than one column holds dates."
            raise AmbiguityError(cause, "date_column", list(shown.values()))
    if others := [name for column, name in shown.items() if column != best]:
        took = f"Took dates from {quoted(shown[best])}, and left out {listed(others)}."
        grid.origin.notes.append(took)
    return best
