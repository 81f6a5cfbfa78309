"""Reads the numbers of every table of a page, each with its unit and scale."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.column_names import FACE, MARKET_PRICE, NOMINAL
from sgdlm.files.statements.columns import (
    AMOUNTS,
    NUMBERS,
    SMALL_TERMS,
    TERMS,
    Columns,
    find_columns,
)
from sgdlm.files.statements.decimals import decimal_mark
from sgdlm.files.statements.headings import is_among, scale_in_name, unit_in_name
from sgdlm.files.statements.labels import as_decimals, currency_named
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.rows import read_rows
from sgdlm.files.statements.samples import without_pieces
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.currencies import currency_code, currency_or_sign
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.numbers import Numbers, read_numbers
from sgdlm.wording import quoted

_SMALLEST, _LARGEST = 1e-30, 1e15  # so that no product or ratio of them overflows
_WITNESS_CELLS = 20_000
_NEEDED = (*AMOUNTS, "bought", "sold")
_IN_32NDS = re.compile(r"(\d{2,3})[-':]([0-2]\d|3[01])([+0-7]?)")


class _TableLines(NamedTuple):
    columns: Columns
    lines: list[Lot]  # those that have numbers
    rows: list[Row]
    cells: dict[str, list[str]]  # by meaning


def marks_of(page: Page) -> set[str]:
    """The decimal marks that the page's numbers show."""
    cells = (cell for table in page.tables for row in table.rows for cell in row.filled)
    return read_numbers(as_cells(itertools.islice(cells, _WITNESS_CELLS))).marks()


def read_lines(
    tables: list[PositionTable], page: Page, marks: set[str], options: PositionOptions
) -> list[Lot]:
    """The lines and headings of these tables. Remarks among their rows join the page's asides."""
    every: list[Lot] = []
    bodies = []
    for index, table in enumerate(tables):
        columns = find_columns(table, page.origin, options)
        read = read_rows(table, columns, page)
        for line, _ in read:
            line.table = index
            every.append(line)
        rows = [row for _, row in read if row]
        places = {what: columns.places[what] for what in NUMBERS if what in columns.places}
        cells = {what: [without_pieces(r.cells[at]) for r in rows] for what, at in places.items()}
        bodies.append(_TableLines(columns, [line for line, row in read if row], rows, cells))
    numbers = _read_together([cells for body in bodies for cells in body.cells.values()])
    for body in bodies:
        by_meaning = {what: next(numbers) for what in body.cells}
        for what in by_meaning:
            _fill(body, what, by_meaning, marks, page, options)
        _settle_quantities(body)
    return every


def _read_together(columns: list[list[str]]) -> Iterator[Numbers]:
    """Each call compiles patterns, which would be slow over hundreds of small tables."""
    every, end = read_numbers(as_cells(itertools.chain.from_iterable(columns))), 0
    for cells in columns:
        start, end = end, end + len(cells)
        first, last = np.searchsorted(every.signed, [start, end]).tolist()
        yield Numbers(
            every.with_point[start:end],
            every.with_comma[start:end],
            every.percent[start:end],
            every.unreadable[start:end],
            every.signed[first:last] - start,
            every.signs[first:last],
        )


def _fill(
    body: _TableLines,
    what: str,
    read: dict[str, Numbers],
    marks: set[str],
    page: Page,
    options: PositionOptions,
) -> None:
    columns, lines, rows, _ = body
    name, cells, numbers = columns.names[columns.places[what]], body.cells[what], read[what]

    def cite(at: int) -> str:
        return f"{lines[at].place}: {quoted(cells[at])} under {quoted(name)}"

    if what == "rate" or what in SMALL_TERMS:  # which never run into thousands
        values = np.fmin(numbers.with_point, numbers.with_comma)
    else:
        try:
            mark = decimal_mark(what, read, cells, marks, page.origin, cite, options)
            values = numbers.values(mark)
        except AmbiguityError:
            if what not in TERMS:  # without which a row can still be listed
                raise
            values = np.where(numbers.ambiguous, np.nan, numbers.values("point"))
    values = np.where(np.abs(values) < _SMALLEST, 0, values)
    bad = numbers.unreadable | (np.abs(values) > _LARGEST)
    for at in np.flatnonzero(numbers.unreadable).tolist() if what in ("price", "coupon") else ():
        if (size := _with_fraction(cells[at])) is not None:
            values[at], bad[at] = size, False
    if what in _NEEDED and (bad := bad | (numbers.percent & (what != "weight"))).any():
        kind = what.split("_")[-1] if what in AMOUNTS else "number"
        raise InputError(f"{cite(int(bad.argmax()))} is not a {kind}. Correct it.")
    scale, named = scale_in_name(name), unit_in_name(name)
    if what == "weight":  # basis points become percent
        scale = 0.01 if re.search(r"(?i)\b(bps?|basis)\b", name) else 1
        named = "%" if scale != 1 else "percent" * bool(re.search(r"(?i)%|percent|pct", name))
    elif what == "price" and "%" in name:
        named = "%"
    signs = dict(zip(numbers.signed.tolist(), numbers.signs.to_pylist(), strict=True))
    signs |= dict.fromkeys(np.flatnonzero(numbers.percent).tolist(), "%")
    beside, sizes = columns.units.get(what), (values * scale).tolist()
    for at in np.flatnonzero(~np.isnan(values) & ~bad).tolist():
        line = lines[at]
        line.numbers[what] = sizes[at]
        own = signs.get(at) or ("" if beside is None else rows[at].cells[beside])
        if unit := (own and _unit(own, what)) or named:
            line.units[what] = named if own == "$" and len(named) == 3 else unit
        if what == "value" and scale != 1:
            line.rounding *= scale


def _with_fraction(cell: str) -> float | None:
    """4 1/4, or a price in 32nds: 98-16, 98-16+, or 98-162, whose last digit counts eighths."""
    if parts := _IN_32NDS.fullmatch(cell):
        eighths = 4 if parts[3] == "+" else int(parts[3] or 0)
        return int(parts[1]) + (int(parts[2]) + eighths / 8) / 32
    plain = as_decimals(cell[:20]).rstrip(" %")
    return float(plain) if re.fullmatch(r"\d+\.\d+", plain) else None


def _unit(text: str, what: str) -> str:
    code = currency_code(text) if text.isupper() and what != "quantity" else None
    return text if text == "%" else currency_named(text) or currency_or_sign(text) or code or ""


def _names_currency(line: Lot) -> bool:
    legs = (("buy_currency", "bought"), ("sell_currency", "sold"))
    return any(line.said.get(column) or line.units.get(amount) for column, amount in legs)


def _settle_quantities(body: _TableLines) -> None:
    names = {what: body.columns.names[at] for what, at in body.columns.places.items()}
    counted = names.get("quantity", "")
    nominal = "face" if is_among(counted, FACE) else "nominal" * is_among(counted, NOMINAL)
    # Beside the day of purchase, with nothing to say otherwise, a plain Price is what was paid.
    paid = "acquired" in names and names.keys().isdisjoint(("value", "cost", "weight"))
    paid &= not is_among(names.get("price", ""), MARKET_PRICE)
    other = next(filter(None, (unit_in_name(name) for name in body.columns.names)), "")
    legs = "bought" in names
    for line in body.lines:
        numbers = line.numbers
        if "short_quantity" in numbers:
            numbers["quantity"] = numbers.get("quantity", 0) - abs(numbers.pop("short_quantity"))
            line.short |= numbers["quantity"] < 0
        line.nominal = "face" if len(line.units.get("quantity", "")) == 3 else nominal
        if "nominal" in numbers and not numbers.get("quantity"):
            numbers["quantity"], line.nominal = numbers.pop("nominal"), "face"
        elif "nominal" in numbers and is_among(names["nominal"], NOMINAL):
            numbers.setdefault("notional", numbers["nominal"])  # German has one word for both
        if "notional" in numbers and numbers.keys().isdisjoint(AMOUNTS):
            numbers["value"] = numbers["notional"]
        if (
            legs
            and (size := numbers.get("bought") or numbers.get("sold"))
            and _names_currency(line)
        ):
            line.forward, line.description = True, line.description or "Forward"
            if numbers.keys().isdisjoint(AMOUNTS):
                numbers["quantity"] = size
        if numbers.keys().isdisjoint(AMOUNTS):
            numbers.clear()
        # A little above the modified duration, a plain one is Macaulay's, and else the effective.
        modified = numbers.get("modified_duration")
        if modified and 1 <= (numbers.get("duration") or modified) / modified < 1.1:
            numbers["duration"] = modified
        if "dirty_price" in numbers:
            numbers.setdefault("price", numbers["dirty_price"])
        if (paid and line.units.get("price") != "%") or not numbers.get("price"):
            numbers.pop("price", None)
        if "cost" in names:
            line.units["cost"] = other
