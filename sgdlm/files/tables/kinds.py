"""What each cell looks like, before any column's meaning is known."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from sgdlm.arrays import Indices
from sgdlm.files.tables.grid import Grid, distinct, matches
from sgdlm.files.tables.numbers import is_missing, is_number
from sgdlm.files.tables.spellings import spelled_date

_PLAIN_NUMBER = r"-?\d+([.,]\d+)?([eE][-+]?\d+)?"


class Kind(IntEnum):
    BLANK = 0
    NUMBER = 1
    DATE = 2
    TEXT = 3


def kinds(grid: Grid, rows: ArrayLike, columns: ArrayLike) -> Indices:
    cells, floats = grid.take_apart(rows, columns)
    found = np.full(len(cells), Kind.NUMBER, dtype=np.int64)
    rest = ~matches(cells, _PLAIN_NUMBER) & (floats is None or np.isnan(floats))
    texts, codes = distinct(cells.filter(rest))
    found[rest] = np.array([_kind(text) for text in texts], dtype=np.int64)[codes]
    return found.reshape(np.size(rows), np.size(columns))


def _kind(text: str) -> Kind:
    if spelled_date(text):
        return Kind.DATE
    return Kind.BLANK if is_missing(text) else Kind.NUMBER if is_number(text) else Kind.TEXT
