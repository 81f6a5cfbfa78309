"""Accounts for every row of a table's body that is not a plain row of prices."""

import re
from collections.abc import Iterator

import numpy as np

from sgdlm.arrays import Indices, Mask
from sgdlm.errors import InputError
from sgdlm.files.tables.grid import Grid, is_empty
from sgdlm.files.tables.kinds import Kind, kinds
from sgdlm.files.tables.numbers import are_missing, is_missing, is_number
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.table import Table
from sgdlm.files.tables.vocabulary import Role, role
from sgdlm.wording import listed, quoted

_MOST_UNDATED = 100_000
_SAMPLE, _RUN = 2000, 50_000
_ONE_EACH = "Give each its own file."
_SUMMARY = re.compile(
    r"\W*(grand |sub)?(total|sum|summe|gesamt|average|avg|mean|median|count|min|max|high|low|std)",
    re.IGNORECASE,
)


def check_undated(table: Table, dated: Mask, columns: list[int]) -> None:
    """Pass over remarks, repeated headers and a footer; refuse prices that have no date."""
    grid = table.grid
    rows = table.rows[~dated]
    last = table.rows[dated].max(initial=0)
    wanted = [table.date, *columns]
    headers = {tuple(row[at].casefold() for at in wanted) for row in table.header}
    skipped: list[str] = []
    for row, (date, *prices) in _not_missing(grid, rows, wanted):
        if tuple(cell.casefold() for cell in (date, *prices)) in headers:
            continue
        if len(skipped) == _MOST_UNDATED:
            raise _too_many_undated(grid, row, date)
        prices_absent = all(map(is_missing, prices))
        if row > last:
            harmless = not any(map(is_number, prices)) or _is_summary(grid, row, date)
        else:
            harmless = prices_absent or (date.startswith("#") and not is_missing(date.split()[0]))
            harmless = harmless or (role(date) is not Role.DATE and _is_prose(date, prices))
        if not harmless:
            raise InputError(_undated(grid, row, date))
        if row < last and re.fullmatch(r"(?i:symbol|ticker)\b.*|[A-Z][A-Z.]{0,7}", date):
            raise InputError(f"{grid.at(row)} starts a section for {quoted(date)}. {_ONE_EACH}")
        if _holds_a_lost_row(date):
            raise InputError(f"{grid.at(row)} is not divided into columns as the others are.")
        skipped.append(str(grid.lines[row]))
    if skipped:
        grid.origin.notes.append(f"Passed over {grid.origin.unit} {listed(skipped)}: no date.")


def check_mostly_dated(table: Table) -> None:
    """A sample spares reading millions of cells as dates, only to find that they are none."""
    if (step := len(table.rows) // _SAMPLE) * _SAMPLE < 2 * _MOST_UNDATED:
        return
    rows = table.rows[::step]
    names = {"", *(row[table.date] for row in table.header)}
    undated = [
        (row, text)
        for row, text in zip(rows, table.grid.take(rows, [table.date]).to_pylist(), strict=True)
        if not (text in names or spelled_date(text) or numbered_date(text) or is_missing(text))
    ]
    if len(undated) * step > 2 * _MOST_UNDATED:
        raise _too_many_undated(table.grid, *undated[0])


def _too_many_undated(grid: Grid, row: int, text: str) -> InputError:
    return InputError(
        f"{grid.at(row)}: {quoted(text)} is not a date, and such rows are over the limit of "
        f"{_MOST_UNDATED:,}. Correct the dates, or remove the rows."
    )


def _not_missing(grid: Grid, rows: Indices, columns: list[int]) -> Iterator[tuple[int, list[str]]]:
    """The rows that say anything, taken a few at a time since the first may be refused."""
    step = _RUN // len(columns) + 1
    for run in (rows[at : at + step] for at in range(0, len(rows), step)):
        run = run[~are_missing(grid.take(run, columns)).reshape(len(run), -1).all(axis=1)]
        cells = grid.take(run, columns).to_pylist()
        for at, row in enumerate(run.tolist()):
            yield row, cells[at * len(columns) : (at + 1) * len(columns)]


def _is_summary(grid: Grid, row: int, date: str) -> bool:
    if is_missing(date or "x"):
        return False
    return bool(re.fullmatch(r"\D+", date) or any(map(_SUMMARY.match, grid.row(row))))


def _is_prose(date: str, prices: list[str]) -> bool:
    return " " in date and not re.search(r"\d", date) and not any(map(is_number, prices))


def _holds_a_lost_row(cell: str) -> bool:
    """A line with another delimiter, or wholly in quotes, lands in one cell."""
    return re.match(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}\S*?[,;|\s]+\W?\d", cell[:200]) is not None


def _undated(grid: Grid, row: int, date: str) -> str:
    if role(date) is Role.DATE:
        return f"{grid.at(row)} starts another table with other columns. {_ONE_EACH}"
    cause = f"{quoted(date)} is not a date" if date else "no date"
    return f"{grid.at(row)} has prices, but {cause}. Correct the date, or remove them."


def check_not_too_long(table: Table) -> None:
    """A dated row that runs past the header has had a cell split in two."""
    grid, start = table.grid, len(table.header)
    declared = int(grid.widths[:start][-3:].max()) if start else _named_width(table)
    declared = max(declared, _named_width(table))
    long = table.rows[grid.widths[table.rows] > declared]
    long = long[np.isin(kinds(grid, long, [table.date])[:, 0], (Kind.DATE, Kind.NUMBER))]
    beyond = ~is_empty(grid.take(long, range(declared, grid.width)))
    if beyond.any():
        row = long[beyond.argmax() // (grid.width - declared)]
        raise InputError(
            f"{grid.at(row)} has {grid.widths[row]} cells where the header has {declared}. "
            "Put quotes around any number or date that holds a comma."
        )


def short_rows(table: Table, dated: Mask) -> Mask:
    """Which of the dated rows stop before the header does."""
    grid, rows = table.grid, table.rows[dated]
    short: Mask = grid.widths[rows] < _named_width(table)
    if grid.origin.unfinished and rows[-1] == grid.height - 1 and short[-1] and short.sum() == 1:
        raise InputError(f"{grid.at(rows[-1])} is cut short. Save or download the file again.")
    return short


def _named_width(table: Table) -> int:
    """How many columns the fullest row of the header covers."""
    if not table.header:
        return int(np.median(table.grid.widths))
    fullest = max(reversed(table.header), key=lambda row: sum(map(bool, row)))
    return int(np.flatnonzero([bool(name) for name in fullest])[-1]) + 1
