"""Rows of text cells: the one form that every format is brought to."""

import datetime as dt
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from sgdlm.arrays import Indices, Mask
from sgdlm.errors import InputError

# Arrow holds millions of cells in a tenth of the memory that Python's strings would take.
Cells: TypeAlias = pa.LargeStringArray

# Either a number with three decimals or a whole number with a thousands mark.
TWO_FACED = r"[-+]?[1-9]\d{0,2}\.\d{3}"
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
        self, cells: Cells, widths: ArrayLike, origin: Origin, lines: ArrayLike | None = None
    ) -> None:
        sizes = np.asarray(widths, dtype=np.int64)
        ends = np.cumsum(sizes)
        self._cells = pc.utf8_trim(cells, _PADDING)
        filled = np.cumsum(np.append(False, ~is_empty(self._cells)), dtype=np.int32)
        kept = filled[ends] > filled[ends - sizes]
        self._starts: Indices = (ends - sizes)[kept]
        self.widths: Indices = sizes[kept]
        self.lines: Indices = np.flatnonzero(kept) + 1 if lines is None else np.asarray(lines)[kept]
        self.height, self.width = len(self.widths), int(self.widths.max(initial=0))
        self.origin = origin
        if self.height * self.width > 20 * len(cells) + 1_000_000:
            raise InputError(f"{self.at(int(self.widths.argmax()))} is far longer than the rest.")

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[object]], origin: Origin) -> Self:
        cells = as_cells(as_text(value) for row in rows for value in row)
        return cls(cells, [len(row) for row in rows], origin)

    def take(self, rows: ArrayLike, columns: ArrayLike) -> Cells:
        """The cells where these rows and columns cross, row after row; empty past a row's end."""
        down, across = np.asarray(rows, np.int64)[:, None], np.asarray(columns, np.int64)
        places, absent = self._starts[down] + across, across >= self.widths[down]
        return self._cells.take(pa.array(places.ravel(), mask=absent.ravel())).fill_null("")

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


def as_cells(texts: Iterable[str]) -> Cells:
    """Taken in batches, so that few of Python's strings are alive at once."""
    rest = iter(texts)
    batches = iter(lambda: list(itertools.islice(rest, 100_000)), [])
    arrays = [pa.array(batch, pa.large_string()) for batch in batches]
    return pa.concat_arrays(arrays or [pa.array([], pa.large_string())])


def as_text(value: object) -> str:
    """A typed value as a cell that can be read in only one way."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and re.fullmatch(TWO_FACED, text) else text
    if isinstance(value, dt.date):
        return value.isoformat()
    return "" if value is None else str(value)


def is_empty(cells: Cells) -> Mask:
    return np.asarray(pc.equal(cells, ""))


def matches(cells: Cells, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def distinct(cells: Cells) -> tuple[list[str], Indices]:
    """Each text once, in order of appearance, and which of them each cell holds."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)
