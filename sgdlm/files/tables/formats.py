"""Tells a file's format from its content, and opens it as grids."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgdlm.files.tables.batches import ARROW_FILE, ARROW_STREAM, PARQUET
from sgdlm.files.tables.budget import Budget, within_memory
from sgdlm.files.tables.columnar import read_columns
from sgdlm.files.tables.decoding import decode
from sgdlm.files.tables.delimited import split_text
from sgdlm.files.tables.documents import read_document
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Grid, Origin, as_cells, unpacked
from sgdlm.files.tables.options import FileOptions, ReadOptions
from sgdlm.files.tables.sources import File
from sgdlm.files.tables.vocabulary import Role, is_field, is_short_ticker, role
from sgdlm.files.tables.workbooks import read_sheets
from sgdlm.wording import listed, quoted

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grids(file: File, options: ReadOptions, budget: Budget) -> list[Grid]:
    """The grids that may hold prices."""
    grids = all_grids(file, options, budget, dated=True)
    return _likeliest(grids, options) if any(grid.origin.part for grid in grids) else grids


def all_grids(file: File, options: FileOptions, budget: Budget, *, dated: bool) -> list[Grid]:
    """Each sheet or table. `dated` says that their rows should each hold a date."""
    with within_memory():
        grids = _grids(file, options, budget, dated)
    for grid in grids:
        budget.check_shape(grid.origin, grid.height, grid.width)
        grid.shorten()
    return grids


def _grids(file: File, options: FileOptions, budget: Budget, dated: bool) -> list[Grid]:
    origin = Origin(file=file.name, name=file.stem)
    if file.data.startswith((PARQUET, ARROW_FILE, ARROW_STREAM)):
        return [read_columns(file.data, origin, budget)]
    if file.data.startswith(_WORKBOOKS):
        sheets = read_sheets(file.data, origin, options.sheet, budget)
        return [_divided(grid, dated, budget) for grid in sheets]
    text, guessed = decode(file.data, origin, options.encoding)
    origin = origin.but(guessed_encoding=guessed)
    if not (start := text[:2000].strip("\ufeff \t\r\n")) and not text.strip():
        raise NoTableError(f"{origin} is empty.")
    if re.match(r"<(!doctype|html|\?xml|table|head|body)", start, re.IGNORECASE):
        raise NoTableError(f"{origin} is a web page or XML. Download the table as CSV.")
    if re.match(r'\{\s*(["}\']|/[/*])|\[\s*[\[{\]]', start):
        if grids := read_document(text, origin, budget):
            return grids
        wanted = "dated prices" if dated else "list of records"
        raise NoTableError(f"{origin} is JSON with no {wanted}: {quoted(' '.join(start.split()))}.")
    return [_divided(split_text(text, origin, dated, budget), dated, budget)]


def _divided(grid: Grid, dated: bool, budget: Budget) -> Grid:
    """A spreadsheet that missed the delimiter keeps each whole line in one cell."""
    if grid.width != 1:
        return grid
    budget.check_cells(grid.origin, 0, last := int(grid.lines[-1]))
    lines = np.full(last, grid.height)
    lines[grid.lines - 1] = np.arange(grid.height)
    cells = pa.concat_arrays([grid.take(np.arange(grid.height), [0]), as_cells([""])]).take(lines)
    ended = pc.binary_join_element_wise(cells, *as_cells(["", "\n"]))
    return split_text(str(unpacked(ended)[0].data, "utf-8"), grid.origin, dated, budget, again=True)


def _likeliest(grids: list[Grid], options: ReadOptions) -> list[Grid]:
    """Of sheets or keys called Close, Adj Close, Volume and Dividends, keep the best price."""
    parts = {grid.origin.part for grid in grids}
    fields = (part for part in parts if is_field(part) and not is_short_ticker(part))
    roles = {part: role(part) or Role.ADJUSTED for part in fields}
    if not roles or (len(parts) == 1 and grids[0].origin.unit == "row"):
        return grids
    best = min(roles.values())
    if options.holds_returns and Role.RETURN in roles.values():
        best = Role.RETURN
    elif best >= Role.RETURN:
        best = Role.PRICE if parts - set(roles) else Role.RETURN
    if not (kept := [grid for grid in grids if roles.get(grid.origin.part, best) == best]):
        raise NoTableError(f"{grids[0].origin} holds no prices, to judge by its name.")
    if left := sorted(parts - {grid.origin.part for grid in kept}):
        kept[0].origin.notes.append(f"Left out {listed(left)}.")
    return kept
