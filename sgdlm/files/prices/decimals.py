"""Settles whether 1.234 is a little over one, or over a thousand."""

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.prices.body import PriceBody
from sgdlm.files.tables.grid import matches
from sgdlm.files.tables.numbers import Numbers, read_numbers

_WITNESS_ROWS = 2000


def decimal_mark(numbers: Numbers, body: PriceBody, given: str | None) -> str:
    """Other prices settle it; failing them, the rest of the file does."""
    table = body.layout.table
    grid, marks = table.grid, numbers.marks()
    # Typed cells, as in a workbook, are written with a point whatever was asked.
    if given and marks - {given} and grid.origin.unit == "line":
        asked = numbers.with_comma if given == "comma" else numbers.with_point
        first = int((np.isnan(asked) & ~np.isnan(numbers.values(given))).argmax())
        raise InputError(f"{body.cite(first)} cannot be read with a decimal {given}, as was asked.")
    if len(marks) != 1 and not given and numbers.ambiguous.any():
        others = grid.take(table.rows[:_WITNESS_ROWS], range(grid.width))
        marks = marks or read_numbers(others).marks()
        if not marks and _has_three_decimals(numbers, body):
            grid.origin.notes.append("Read points as decimal marks, not as thousands marks.")
        elif len(marks) != 1:
            raise numbers.ambiguity(body.cite)
    mark = given or ("comma" if marks == {"comma"} else "point")
    if mark == "comma":
        grid.origin.notes.append("Read commas as decimal marks.")
    return mark


def _has_three_decimals(numbers: Numbers, body: PriceBody) -> bool:
    """Points are decimal if commas divide the cells. So they are if every price has one, which
    leaves the returns the same either way. Dates such as 31.01.2024 speak against both, as does
    998 followed by 1.002."""
    table, doubtful = body.layout.table, numbers.ambiguous
    dotted = (np.abs(numbers.with_point[doubtful]) < np.abs(numbers.with_comma[doubtful])).all()
    every = (doubtful | np.isnan(numbers.with_point)).all()
    continental = matches(table.cells(table.date), r"\d\d?\.\d\d?\.\d+.*").any()
    by_row = numbers.with_point.reshape(len(body.rows), -1)
    with np.errstate(all="ignore"):
        leaps = (np.abs(np.abs(np.diff(np.log10(by_row), axis=0)) - 3) < 0.1).any()
    return bool(
        dotted and not leaps and not continental and (every or table.grid.origin.prefers_point)
    )
