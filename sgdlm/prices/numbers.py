"""Numbers as people write them: either decimal mark, thousands marks, currency signs."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgdlm.arrays import Mask, Vector
from sgdlm.prices.grid import TWO_FACED, Cells, distinct, is_empty, matches
from sgdlm.prices.vocabulary import CURRENCIES

PLAIN = r"-?\d+(\.\d+)?([eE][-+]?\d+)?"

_MISSING = re.compile(
    r"[-–—.?*:\s]*|\$\s*-|null|none|nil|na[nt]?|<na>|n[/.]\s?[adv]\.?|nd|k\.\s?a\.|\\n|missing|"
    r"undefined|no data|\(blank\)|#[^\W\d_].*|\$\$er.*",
    re.IGNORECASE,
)
_CURRENCY = (
    rf"(?:{CURRENCIES}|[a-z]{{0,2}}\$|[€£¥￥₹₩₽₺₪฿₫¢]|kr\.?|zł|kč|ft|rs\.?|rp|s?fr\.?|руб\.?)"
)
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?)\s*{_CURRENCY}?\s*(?P<sign>[-+(]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?[.,]?)(?P<exponent>e[-+]?[0-9]+)?"
    rf"\s*(?:(?P<percent>%)|{_CURRENCY}|(?-i:p))?\s*(?P<after>[-)]?)",
    re.IGNORECASE,
)
_TO_ASCII = str.maketrans("−０１２３４５６７８９．，", "-0123456789.,")
# Groups of three, or India's groups of two before the last three.
_WHOLE = r"\d*|[1-9]\d{0,2}(?:[G'’\s]\d{3})+|[1-9]\d?(?:[G]\d{2})+[G]\d{3}"
_STYLES = [
    re.compile(rf"({_WHOLE.replace('G', group)})(?:[{mark}](\d*))?") for mark, group in (".,", ",.")
]


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[float, float, bool]:
    """The value if the decimal mark is a point, and if it is a comma; and whether it has a % sign.

    A value is NaN where the text cannot be read in that way.
    """
    found = _NUMBER.fullmatch(text.translate(_TO_ASCII)) if len(text) < 60 else None
    if not found:
        return math.nan, math.nan, False
    sign = "-" if set(found["before"] + found["sign"] + found["after"]) - {"+"} else ""
    values = [math.nan, math.nan]
    for at, style in enumerate(_STYLES):
        if parts := style.fullmatch(found["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            if not found["exponent"] or whole == parts[1]:
                values[at] = float(f"{sign}{whole}.{parts[2] or 0}{found['exponent'] or ''}")
    return values[0], values[1], bool(found["percent"])


def is_number(text: str) -> bool:
    with_point, with_comma, _ = readings(text)
    return not (math.isnan(with_point) and math.isnan(with_comma))


@dataclass(frozen=True)
class Numbers:
    """Cells read under both decimal marks."""

    with_point: Vector
    with_comma: Vector
    percent: Mask
    unreadable: Mask  # neither a number nor a mark for a missing one

    @property
    def ambiguous(self) -> Mask:
        return (self.with_point < self.with_comma) | (self.with_point > self.with_comma)

    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        point, comma = np.isnan(self.with_point), np.isnan(self.with_comma)
        needed = {"point": comma & ~point, "comma": point & ~comma}
        return {mark for mark, cells in needed.items() if cells.any()}

    def values(self, mark: str) -> Vector:
        """Each cell's only reading, or the one under `mark` where it has two."""
        first, second = self.with_point, self.with_comma
        if mark == "comma":
            first, second = second, first
        return np.where(np.isnan(first), second, first)


def read_numbers(cells: Cells) -> Numbers:
    """Plain numbers are read in bulk; only the rest, and each text once, in Python."""
    plain = matches(cells, PLAIN)
    with_point = np.full(len(cells), np.nan)
    with_point[plain] = np.asarray(pc.cast(cells.filter(plain), pa.float64()))
    point_at = np.asarray(pc.find_substring(cells, "."))
    with_comma = np.where(point_at < 0, with_point, np.nan)
    three = np.flatnonzero(plain & (point_at == np.asarray(pc.binary_length(cells)) - 4))
    three = three[matches(cells.take(three), TWO_FACED)]
    with_comma[three] = np.rint(with_point[three] * 1000)

    rest = np.flatnonzero(~plain & ~is_empty(cells))
    texts, codes = distinct(cells.take(rest))
    read = np.array([readings(text) for text in texts], dtype=np.float64).reshape(-1, 3)
    strange = np.isnan(read[:, 0]) & np.isnan(read[:, 1])
    strange[strange] = [not is_missing(texts[at]) for at in np.flatnonzero(strange)]
    percent, unreadable = np.zeros((2, len(cells)), dtype=np.bool_)
    with_point[rest], with_comma[rest], percent[rest] = read[codes].T
    unreadable[rest] = strange[codes]
    return Numbers(with_point, with_comma, percent, unreadable)
