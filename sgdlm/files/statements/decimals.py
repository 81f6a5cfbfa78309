"""Settles whether 1,234 shares are about one, or over a thousand."""

from collections.abc import Callable

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.numbers import MARKS, Numbers


def decimal_mark(
    what: str,
    columns: dict[str, Numbers],
    cells: list[str],
    elsewhere: set[str],
    origin: Origin,
    cite: Callable[[int], str],
    options: PositionOptions,
) -> str:
    """Each column is settled by itself first, since some brokers mix both marks in one row."""
    numbers, given = columns[what], options.decimal
    marks, doubtful = numbers.marks(), np.flatnonzero(numbers.ambiguous)
    # Typed cells, as in a workbook, are written with a point whatever was asked.
    if given and marks - {given} and len(doubtful) and origin.unit == "line":
        raise InputError(
            f"{cite(int(doubtful[0]))} stands among numbers that have no decimal {given}."
        )
    if given or not len(doubtful):
        return given or "point"
    for found in (marks, _by_product(columns), elsewhere, _by_form(cells, doubtful, origin)):
        if len(found) == 1:
            return min(found)
        if found is marks and found:
            break
    raise numbers.ambiguity(cite)


def _by_product(columns: dict[str, Numbers]) -> set[str]:
    """The marks under which quantity times price gives the value on the most rows."""
    if not {"quantity", "price", "value"} <= columns.keys():
        return set()
    fits = {}
    for mark in MARKS:
        quantity, price, value = (columns[n].values(mark) for n in ("quantity", "price", "value"))
        fits[mark] = int(np.isclose(quantity * price, value, rtol=0.01).sum())
    return {mark for mark, count in fits.items() if count == max(fits.values())}


def _by_form(cells: list[str], doubtful: np.ndarray, origin: Origin) -> set[str]:
    """Beside a plain 50, the zeros of 1,000 are no decimals. Between commas, a point is one."""
    texts, found = [cells[at] for at in doubtful], set()
    dotted = {"." in text for text in texts}
    if any(cell.lstrip("-").isdecimal() for cell in cells) and any(t[-1] == "0" for t in texts):
        found |= {"comma" if each else "point" for each in dotted}
    if origin.prefers_point and dotted == {True}:
        found.add("point")
    return found
