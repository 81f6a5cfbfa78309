"""What a column's name says, by which the price reader also knows to refuse a position file."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sgdlm.files.statements.column_names import NAMES
from sgdlm.files.statements.labels import any_of, currency_named, words_of
from sgdlm.files.tables.currencies import SHARED_SIGNS, currency_in_name, currency_or_sign
from sgdlm.files.tables.errors import NoTableError
from sgdlm.files.tables.grid import Grid, distinct, matches
from sgdlm.files.tables.spellings import numbered_date, spelled_date
from sgdlm.files.tables.vocabulary import Role, is_price, is_short_ticker, key, plain, role
from sgdlm.wording import quoted

NAMING = ("symbol", "identifier", "description")
SIZING = ("quantity", "weight", "size", "value")

_MEANINGS = {key(name): meaning for meaning, names in NAMES.items() for name in names.split()}
_RANKS = {name: rank for rank, name in enumerate(_MEANINGS)}
_QUALIFIER = re.compile(r"(?i)\b(in )?(lo[ck]al\w*|base|basis)\b( (currency|ccy))?")
_NOT_TODAYS = any_of("prev* prior change chg cost gain loss target vortag average avg")
_SCALES = {
    1e3: any_of("000 000s 1000 k thousand* tsd teur tchf milliers miles migliaia tys тыс 千 천"),
    1e4: any_of("万 萬"),
    1e6: any_of("m mm mn mio mln million* millones milioni milhões млн 百万 백만"),
    1e8: any_of("亿 億 억"),
    1e9: any_of("bn billion* mrd млрд"),
}
_IN_PERCENT = ("weight", "coupon", "price", "dirty_price", "volatility")
_HEAD = 60
_AS_A_BOOK = "Load it as a book."


@lru_cache(maxsize=4096)
def meaning(name: str) -> tuple[str, int]:
    """What a column holds, or "" if that is unknown; and its rank, which is lower for the best."""
    for step, word in enumerate(_forms(name)):
        if found := _MEANINGS.get(word):
            if "%" in plain(name) and found not in _IN_PERCENT:
                return ("weight", len(_RANKS)) if found in ("value", "size", "account") else ("", 0)
            return found, _RANKS[word] + step * len(_RANKS)
    return ("weight", len(_RANKS)) if name == "%" else ("", 0)


def is_among(name: str, names: str) -> bool:
    """Whether a column's meaning comes from one of these names."""
    return next((word for word in _forms(name) if word in _MEANINGS), "") in _keys(names)


@lru_cache(maxsize=32)
def _keys(names: str) -> frozenset[str]:
    return frozenset(map(key, names.split()))


def _forms(name: str) -> Iterator[str]:
    """Less and less of a name such as "Qty (Quantity)", "Symbol/ISIN" or "Local value"."""
    written, name = name[:120], plain(name[:120]).replace("_", " ")
    yield key(name)
    if name.isalnum():
        return
    head, *aside = re.split(r"[(\[]", name, maxsplit=1)
    if aside and _NOT_TODAYS.search(words_of(aside[0])):
        return
    yield key(head.strip())
    first, _, second = head.partition("/")
    # Price/Earnings is no price.
    ratio = _MEANINGS.get(key(first.strip())) in ("price", "value")
    yield "" if ratio and key(second.strip()) not in ("share", "unit") else key(first.strip())
    yield key(_QUALIFIER.sub("", head).strip())
    bare = (word for word in written.split() if not (currency_named(word) or _is_scale(word)))
    yield key(re.sub(r"(?i) (in|en|em|i|w|в)$", "", " ".join(bare)))


def _is_scale(word: str) -> bool:
    return any(terms.fullmatch(words_of(word)) for terms in _SCALES.values())


@lru_cache(maxsize=4096)
def unit_in_name(name: str) -> str:
    """The currency or sign in "Value in EUR", "USD Value", "Price (pence)" or "評価額[円]"."""
    words = re.findall(r"[A-Z]{0,2}\$|[€£¥￥円元원]|(?:(?![円元원])[^\W\d_])+", name[:120])
    named = (currency_named(word) or currency_or_sign(word) for word in words if word != "p")
    units = {*filter(None, named), *(word[1:] for word in words if word in ("TEUR", "TCHF"))}
    found = units - SHARED_SIGNS or units
    return currency_in_name(name) or (found.pop() if len(found) == 1 else "")


def scale_in_name(name: str) -> float:
    """A heading may end in ($000), (EUR m), in Tsd. or (万元)."""
    words = "" if key(name) in _MEANINGS else words_of(name.replace("'", ""))  # M.V. has none
    return max((scale for scale, terms in _SCALES.items() if terms.search(words)), default=1)


def check_not_positions(grid: Grid) -> None:
    """Prices may stand beside volumes and share counts too, but then a symbol has many dates."""
    for at in range(min(grid.height, _HEAD) if grid.width < 200 else 0):
        row = grid.row(at)
        if row[:2] == ["Statement", "Header"]:
            raise NoTableError(f"{grid.origin} is a broker's statement, not prices. {_AS_A_BOOK}")
        found = {meaning(name)[0]: column for column, name in reversed(list(enumerate(row)))}
        own = [found[each] for each in NAMING if each in found]
        sizes = [row[found[each]] for each in SIZING if each in found]
        if not own or not sizes:
            if any(re.match(r"[-$]?\d+[.,]\d+$", cell) for cell in row) and sum(map(bool, row)) > 2:
                return
            continue
        if _are_positions(grid, at, own, found):
            raise NoTableError(
                f"{grid.at(at)}: the column {quoted(sizes[0])} shows that these are positions, "
                f"not prices. {_AS_A_BOOK} If they are prices, name their column as price_column."
            )
        return


def _are_positions(grid: Grid, at: int, own: list[int], found: dict[str, int]) -> bool:
    header, body = grid.row(at), np.arange(at + 1, grid.height)
    names, _ = distinct(grid.take(body, own[:1]))
    # SYM is a ticker too, but then it stands above prices.
    named = r"\d{4,}|.*\pL{2}.*|\pL" if is_short_ticker(header[own[0]]) else r"\d+|.*\pL.*"
    if not matches(grid.take(body[:_HEAD], own), named).any():
        return False
    dates = [
        column
        for column, (name, cell) in enumerate(zip(header, grid.row(at + 1), strict=True))
        if role(name) is Role.DATE or spelled_date(cell) or (not column and numbered_date(cell))
        if column not in own
    ]
    if not dates:
        return not any(spelled_date(name) or numbered_date(name) for name in header)
    words = {key(name) for name in header}
    if not any(map(is_price, header)) and "price" not in found:
        return "quantity" in found or "weight" in found
    if {"high", "low"} <= words and "cost" not in found:
        return False
    held = "quantity" in found and (
        not found.keys().isdisjoint(("value", "cost", "account")) or "shares" not in words
    )
    history = len(distinct(grid.take(body, dates[:1]))[0]) > 1 and len(body) > 1.5 * len(names)
    return held and not history
