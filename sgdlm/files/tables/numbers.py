"""Numbers as people write them: either decimal mark, thousands marks, currency signs."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Cells, as_cells, distinct, is_empty, matches
from sgdlm.files.tables.vocabulary import CURRENCIES

MARKS = ("point", "comma")

_MISSING = re.compile(
    r"[-–—.?*:\s]*|\$\s*-|null|none|nil|na[nt]?|<na>|n[/.]\s?[adv]\.?|nd|k\.\s?a\.|\\n|missing|"
    r"undefined|no data|\(blank\)|#[^\W\d_].*|\$\$er.*",
    re.IGNORECASE,
)
_CURRENCY = (
    rf"(?:{CURRENCIES}|[a-z]{{0,2}}\$|[€£¥￥₹₩₽₺₪฿₫¢]|kr\.?|zł|kč|ft|rs\.?|rp|s?fr\.?|руб\.?)"
)
# Both Python and Arrow run these patterns, so they keep to what the two have in common.
_NUMBER = (
    rf"(?i:(?P<before>[-+(]?) *(?P<currency>{_CURRENCY}|) *(?P<sign>[-+(]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<exponent>(?:e[-+]?[0-9]{1,3})?)"
    rf" *(?P<unit>%|{_CURRENCY}|(?-i:p)|) *(?P<after>[-)]?))"
)
# Groups of three, or India's groups of two before the last three.
_WHOLE = r"(?:\d*|[1-9]\d{0,2}(?:[G' ]\d{3})+|[1-9]\d?(?:[G]\d{2})+[G]\d{3})"
_STYLES = {mark: rf"{_WHOLE.replace('G', group)}(?:[{mark}]\d*)?" for mark, group in (".,", ",.")}
_TO_ASCII = dict(
    zip("−’\u00a0\u2009\u202f０１２３４５６７８９．，", "-'   0123456789.,", strict=True)
)
_TRANSLATION = str.maketrans(_TO_ASCII)


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def are_missing(cells: Cells) -> Mask:
    """Most text is ruled out at once, since a million different cells would take Python long."""
    missing = ~matches(cells, r"(?s)[^#$].*[0-9].*|[0-9].*|[A-Za-z].{9,}")
    texts, codes = distinct(cells.filter(missing))
    missing[missing] = np.array([is_missing(text) for text in texts], dtype=np.bool_)[codes]
    return missing


def may_be_numbers(cells: Cells) -> Mask:
    """True wherever `is_number` is, and for little else."""
    return matches(cells, _NUMBER) | ~np.asarray(pc.string_is_ascii(cells), dtype=np.bool_)


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    found = re.fullmatch(_NUMBER, text.translate(_TRANSLATION)) if len(text) < 60 else None
    return bool(found and any(re.fullmatch(style, found["digits"]) for style in _STYLES.values()))


@dataclass(frozen=True)
class Numbers:
    """Cells read under both decimal marks."""

    with_point: Vector
    with_comma: Vector
    percent: Mask
    unreadable: Mask  # neither a number nor a mark for a missing one
    signed: Indices  # the cells that carry a currency
    signs: Cells

    @property
    def ambiguous(self) -> Mask:
        return (self.with_point < self.with_comma) | (self.with_point > self.with_comma)

    def ambiguity(self, cite: Callable[[int], str]) -> AmbiguityError:
        """The refusal of the first cell that has two readings."""
        first = int(self.ambiguous.argmax())
        small, large = sorted((self.with_point[first], self.with_comma[first]), key=abs)
        cause = f"{cite(first)} may be {small:.3f} or {large:.0f}, and nothing else settles it."
        return AmbiguityError(cause, "decimal", MARKS)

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
        return first if np.isnan(second).all() else np.where(np.isnan(first), second, first)


def read_numbers(cells: Cells) -> Numbers:
    with_point, with_comma = np.full((2, len(cells)), np.nan)
    percent, unreadable = np.zeros((2, len(cells)), dtype=np.bool_)
    bare = matches(cells, r"[\d.,]*\d[\d.,]*")
    with_point[bare], with_comma[bare] = _both_ways(cells.filter(bare), None)

    rest = np.flatnonzero(~bare & ~is_empty(cells))
    # As programs write them. To take these apart would cost ten times as long.
    printed = matches(cells.take(rest), r"-[0-9]+\.[0-9]{4,}|-?[0-9]+\.[0-9]+e[-+][0-9]{2}")
    with_point[rest[printed]] = np.asarray(pc.cast(cells.take(rest[printed]), pa.float64()))
    dressed = cells.take(rest := rest[~printed])
    if not np.asarray(pc.string_is_ascii(dressed)).all():
        for character, plain in _TO_ASCII.items():
            dressed = pc.replace_substring(dressed, character, plain)
    numeric = matches(dressed, _NUMBER)
    parts = pc.extract_regex(dressed.filter(numeric), f"^{_NUMBER}$")
    signs = (matches(parts.field(name), "[-()]") for name in ("before", "sign", "after"))
    sign = np.where(np.logical_or.reduce(list(signs)), -1, 1)
    point, comma = _both_ways(parts.field("digits"), parts.field("exponent"))
    with_point[rest[numeric]], with_comma[rest[numeric]] = sign * point, sign * comma
    percent[rest[numeric]] = matches(parts.field("unit"), "%")

    unread = np.isnan(with_point) & np.isnan(with_comma)
    unreadable[unread] = ~are_missing(cells.filter(unread))
    units = pc.if_else(is_empty(parts.field("unit")), parts.field("currency"), parts.field("unit"))
    signed = ~is_empty(units) & ~percent[rest[numeric]]
    return Numbers(
        with_point, with_comma, percent, unreadable, rest[numeric][signed], units.filter(signed)
    )


def _both_ways(digits: Cells, exponents: Cells | None) -> list[Vector]:
    """The values if the decimal mark is a point, and if it is a comma; NaN where it cannot be."""
    readings = []
    for mark, style in _STYLES.items():
        valid = matches(digits, style)
        if exponents is not None:
            valid &= is_empty(exponents) | matches(digits, rf"\d*[{mark}]?\d*")
        text = digits.filter(valid)
        for grouping in ".,' ".replace(mark, ""):
            text = pc.replace_substring(text, grouping, "")
        text = pc.replace_substring(text, ",", ".")
        if exponents is not None:
            text = pc.binary_join_element_wise(text, exponents.filter(valid), as_cells([""])[0])
        values = np.full(len(digits), np.nan)
        values[valid] = np.asarray(pc.cast(text, pa.float64()))
        readings.append(values)
    return readings
