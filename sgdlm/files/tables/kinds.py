"""What each cell looks like, before any column's meaning is known."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from sgdlm.arrays import Indices, Mask
from sgdlm.files.tables.budget import check_count
from sgdlm.files.tables.grid import Cells, Grid, distinct, matches
from sgdlm.files.tables.numbers import is_missing, is_number, may_be_numbers
from sgdlm.files.tables.spellings import spelled_date

_MOST_TEXTS = 500_000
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
    if len(others := cells.filter(rest)) > _MOST_TEXTS:
        count = int(np.count_nonzero(~may_be_numbers(others.unique())))
        check_count(grid.origin, count, _MOST_TEXTS, "different texts in a sample of its rows")
    texts, codes = distinct(others)
    found[rest] = np.array([_kind(text) for text in texts], dtype=np.int64)[codes]
    return found.reshape(np.size(rows), np.size(columns))


def are_numbers(cells: Cells) -> Mask:
    """As `kinds` would say, but without a look at each of a million different texts."""
    encoded = cells.dictionary_encode()
    texts = encoded.dictionary
    numeric = matches(texts, _PLAIN_NUMBER)
    doubtful = may_be_numbers(texts) & ~numeric
    numeric[doubtful] = [_kind(text) is Kind.NUMBER for text in texts.filter(doubtful).to_pylist()]
    return numeric.take(np.asarray(encoded.indices))


def _kind(text: str) -> Kind:
    if spelled_date(text):
        return Kind.DATE
    return Kind.BLANK if is_missing(text) else Kind.NUMBER if is_number(text) else Kind.TEXT
