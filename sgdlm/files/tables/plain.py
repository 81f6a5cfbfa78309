"""A short cut to `read_numbers`, for tables in which nearly every cell is a bare number."""

import numpy as np
import pyarrow as pa

from sgdlm.arrays import Mask, Vector
from sgdlm.files.tables.grid import Cells, packed, unpacked
from sgdlm.files.tables.numbers import Numbers, read_numbers

_WITNESSES = 2000  # the cells, from all over the table, that must show its decimal mark
_SWAPPED = bytes.maketrans(b".,", b",.")


def read_typed(cells: Cells, floats: Vector) -> Numbers:
    """From `Grid.take_apart`. As text, a fraction would have a point and a whole number none."""
    whole = np.where(floats == np.rint(floats), floats, np.nan)
    return _with_others(floats, whole, cells, np.diff(unpacked(cells)[1]) > 0)


def read_plain(cells: Cells) -> Numbers | None:
    """None unless the cells show one decimal mark. Bare numbers are read under that mark alone."""
    step = max(len(cells) // _WITNESSES, 1) | 1
    if len(marks := read_numbers(cells.take(np.arange(0, len(cells), step))).marks()) != 1:
        return None
    content, bounds = unpacked(cells)
    if marks == {"comma"}:
        content = np.frombuffer(content.tobytes().translate(_SWAPPED), np.uint8)
    # A point, a slash and the digits are neighbours in ASCII, and a slash fails the cast.
    odd = np.zeros(len(cells), dtype=np.bool_)
    if content.min() < ord(".") or content.max() > ord("9"):
        strange = np.flatnonzero((content < ord(".")) | (content > ord("9")))
        odd[np.searchsorted(bounds, strange, side="right") - 1] = True
    try:
        bare = packed(content, bounds, (bounds[1:] > bounds[:-1]) & ~odd).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    unread = np.full(len(cells), np.nan) if odd.any() else np.broadcast_to(np.nan, len(cells))
    readings = [bare.to_numpy(zero_copy_only=False, writable=True), unread]
    point, comma = readings if marks == {"point"} else readings[::-1]
    numbers = _with_others(point, comma, cells, odd)
    return numbers if not odd.any() or numbers.marks() == marks else None


def _with_others(point: Vector, comma: Vector, cells: Cells, others: Mask) -> Numbers:
    """Fill in the other cells, such as NA or $5, by the full rules."""
    places = np.flatnonzero(others)
    rest = read_numbers(cells.take(places))
    percent, unreadable = np.zeros((2, len(cells)), dtype=np.bool_)
    if len(places):
        point[places], comma[places] = rest.with_point, rest.with_comma
        percent[places], unreadable[places] = rest.percent, rest.unreadable
    return Numbers(point, comma, percent, unreadable, places[rest.signed], rest.signs)
