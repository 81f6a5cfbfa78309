"""Rows of text cells: the one form that every format is brought to."""

import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.files.tables.budget import Budget

# Arrow holds millions of cells in a tenth of the memory that Python's strings would take.
Cells: TypeAlias = pa.LargeStringArray
Bytes: TypeAlias = NDArray[np.uint8]

# Either a number with three decimals or a whole number with a thousands mark.
TWO_FACED = r"[-+]?[1-9]\d{0,2}\.\d{3}"
_LONGEST_CELL = 2000  # characters; patterns may take the square of that in time
_LONG_RUN = 100  # neighbouring cells, which are quicker to copy at once than one by one
_PADDING = " \t\r\n\x00\x1a\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"


@dataclass(frozen=True)
class Origin:
    """Where a table came from, and what was said around it."""

    file: str = ""
    part: str = ""  # a sheet, or the key of a JSON document
    unit: str = "line"  # what messages call a row
    name: str = ""  # what to call a lone series that has no symbol
    symbol: str = ""
    timezone: str = ""
    currency: str = ""
    adjusted: bool | None = None  # as in a frame's attrs
    series: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Sizes by date and symbol, which a frame that was saved as Parquet keeps beside its table.
    splits: dict[dt.date, dict[str, float]] = field(default_factory=dict)
    dividends: dict[dt.date, dict[str, float]] = field(default_factory=dict)
    prefers_point: bool = False  # the format makes 1.234 a decimal, unless others say otherwise
    unfinished: bool = False  # the last line has no end
    guessed_encoding: bool = False
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        part = f"[{self.part}]" if self.part else ""
        return f"{self.file or 'The file'}{part}"

    def at(self, line: int) -> str:
        return f"{self}, {self.unit} {line}"

    def but(self, **changes: Any) -> Self:
        return replace(self, notes=list(self.notes), **changes)


class Grid:
    """Trimmed cells in rows of any length. Blank rows are left out, and lines keep their number."""

    def __init__(
        self,
        cells: Cells,
        widths: ArrayLike,
        origin: Origin,
        lines: ArrayLike | None = None,
        floats: Vector | None = None,
    ) -> None:
        """`floats` has the numbers of empty cells, which become text only if it is asked for."""
        sizes = np.asarray(widths, dtype=np.int64)
        ends = np.cumsum(sizes)
        self._cells, self._floats = _trimmed(cells), floats
        lengths = np.asarray(pc.binary_length(self._cells))
        self._longest, empty = lengths.max(initial=0), lengths == 0
        del lengths
        blank = np.flatnonzero(empty & (floats is None or np.isnan(floats)))
        kept = np.searchsorted(blank, ends) - np.searchsorted(blank, ends - sizes) < sizes
        self._starts: Indices = (ends - sizes)[kept]
        self.widths: Indices = sizes[kept]
        self.lines: Indices = np.flatnonzero(kept) + 1 if lines is None else np.asarray(lines)[kept]
        self.height, self.width = len(self.widths), int(self.widths.max(initial=0))
        self.origin = origin
        if self.height * self.width > 20 * len(cells) + 1_000_000:
            raise InputError(f"{self.at(int(self.widths.argmax()))} is far longer than the rest.")

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[object]], origin: Origin, budget: Budget) -> Self:
        widths = [len(row) for row in rows]
        budget.check_shape(origin, len(rows), max(widths, default=0))
        budget.spend_cells(origin, len(rows), sum(widths))
        texts = (as_text(value) for row in rows for value in row)
        return cls(as_cells(texts, budget.spend_text), widths, origin)

    def shorten(self) -> None:
        """Cut very long cells, which are remarks at best. An ellipsis keeps them from numbers."""
        if self._longest > _LONGEST_CELL:
            self._cells = pc.if_else(
                pc.greater(pc.utf8_length(self._cells), _LONGEST_CELL),
                pc.utf8_replace_slice(self._cells, _LONGEST_CELL, 2**40, "…"),
                self._cells,
            )

    def take(self, rows: ArrayLike, columns: ArrayLike) -> Cells:
        """The cells where these rows and columns cross, row after row; empty past a row's end."""
        cells, floats = self.take_apart(rows, columns)
        if floats is None or np.isnan(floats).all():
            return cells
        typed = ~np.isnan(floats)
        return pc.replace_with_mask(cells, pa.array(typed), typed_text(pa.array(floats[typed])))

    def take_apart(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Cells, Vector | None]:
        """As `take`, but a cell that is stored as a float is empty, and its number is beside it."""
        down, across = np.asarray(rows, np.int64)[:, None], np.asarray(columns, np.int64)
        run = len(across) >= _LONG_RUN and (np.diff(across) == 1).all()
        if run and len(down) and (self.widths[down] > across[-1]).all():
            starts = (self._starts[down[:, 0]] + across[0]).tolist()
            cells = pa.concat_arrays([self._cells.slice(start, len(across)) for start in starts])
            if self._floats is None:
                return cells, None
            return cells, np.concatenate([self._floats[at : at + len(across)] for at in starts])
        places, absent = (
            (self._starts[down] + across).ravel(),
            (across >= self.widths[down]).ravel(),
        )
        cells = self._cells.take(pa.array(places, mask=absent)).fill_null("")
        if self._floats is None:
            return cells, None
        return cells, np.where(absent, np.nan, self._floats.take(places, mode="clip"))

    def row(self, row: int) -> list[str]:
        return list(self.take([row], range(self.width)).to_pylist())

    def at(self, row: int) -> str:
        return self.origin.at(int(self.lines[row]))

    def transposed(self, first_row: int) -> "Grid":
        rows = np.arange(first_row, self.height)
        order = np.arange(len(rows) * self.width).reshape(-1, self.width).T.ravel()
        cells = self.take(rows, range(self.width)).take(order)
        origin = self.origin.but(unit="column", unfinished=False)
        return Grid(cells, np.full(self.width, len(rows)), origin)


def as_cells(texts: Iterable[str], spend: Callable[[int], None] | None = None) -> Cells:
    """Taken in batches, so that few of Python's strings are alive at once. `spend` is told each
    batch's length before it is copied."""
    rest, arrays = iter(texts), []
    while batch := list(itertools.islice(rest, 100_000)):
        if spend:
            spend(sum(map(len, batch)))
        arrays.append(pa.array(batch, pa.large_string()))
    return pa.concat_arrays(arrays or [pa.array([], pa.large_string())])


def as_text(value: object) -> str:
    """A typed value as a cell that can be read in only one way."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and re.fullmatch(TWO_FACED, text) else text
    if isinstance(value, dt.date):
        return value.isoformat()
    return "" if value is None else str(value)


def typed_text(column: pa.Array) -> Cells:
    """Arrow writes the shortest text that reads back exactly, and times on their own clock."""
    text = column.cast(pa.large_string()).fill_null("")
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        text = pc.replace_substring_regex(text, f"^({TWO_FACED})$", r"\10")
    return text


def unpacked(cells: Cells) -> tuple[Bytes, Indices]:
    """The bytes of all cells end to end, and where each cell begins and the last one ends."""
    _, offsets, data = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    content = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return content, bounds - bounds[0] if bounds[0] else bounds


def packed(content: Bytes | bytes, bounds: Indices, present: Mask | None = None) -> Cells:
    """The reverse of `unpacked`. Cells that are not `present` are null."""
    valid = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    buffers = pa.py_buffer(bounds), pa.py_buffer(content)
    return pa.LargeStringArray.from_buffers(len(bounds) - 1, *buffers, valid)


def _trimmed(cells: Cells) -> Cells:
    # As signed bytes, all that are not ASCII are below a space too.
    padded = len(cells) and unpacked(cells)[0].view(np.int8).min(initial=127) <= ord(" ")
    return pc.utf8_trim(cells, _PADDING) if padded else cells


def is_empty(cells: Cells) -> Mask:
    empty: Mask = np.asarray(pc.binary_length(cells)) == 0
    return empty


def matches(cells: Cells, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def distinct(cells: Cells) -> tuple[list[str], Indices]:
    """Each text once, in order of appearance, and which of them each cell holds."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)
