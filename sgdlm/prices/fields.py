"""Tells columns that are one security's fields (open, close, volume) from columns of symbols."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.prices.errors import AmbiguityError, listed, quoted
from sgdlm.prices.header import Header, Row, is_units
from sgdlm.prices.numbers import read_numbers
from sgdlm.prices.vocabulary import Role, is_field, is_price, is_ticker, key, role

# These are names of fields, and also tickers.
_TICKERS = {"BID", "LOW", "MID", "NAV", "OPEN", "PRC", "PX", "RET", "VAR", "VOL"}
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_WORD = re.compile(r"[^\s._\-/:|,()\[\]'\"]+")
_SEPARATORS = " _-/:|,()[]'\""
_OR_WIDE = "If each column is a symbol, give the layout as wide. If not:"


class Label(NamedTuple):
    column: int
    symbol: str  # empty where the table holds one series, or has a column of symbols
    field: str  # empty where a column is a symbol's only one


def label_columns(header: Header, asked: str | None) -> list[Label]:
    """Label the columns of a table that has no column of symbols."""
    names = header.over_numbers(header.main)
    if not header.rows:
        return as_fields(header, header.numeric)
    if (lettered := _lettered(header, header.numeric)) and not asked:
        return lettered
    if compound := _compound(header, asked):
        return compound
    for row in reversed(header.rows):
        if _names_fields(header.over_numbers(header.filled(row)), row is header.main, asked):
            symbols, fields = _symbols(header, row), header.filled(row)
            return [Label(at, symbols[at] if symbols else "", fields[at]) for at in header.numeric]
    if asked:
        raise AmbiguityError(
            f"{header.table.heading}: no column is called {quoted(asked)}.", "price_column", names
        )
    if doubtful := [name for name in names if is_price(name) and not is_ticker(name)] or _bars(
        header
    ):
        cause = f"{header.table.heading}: {listed(doubtful)} may belong to one security's prices."
        raise AmbiguityError(f"{cause} {_OR_WIDE}", "price_column", names)
    return [
        Label(at, "", name) if is_field(name) and name not in _TICKERS else Label(at, name, "")
        for at, name in zip(header.numeric, names, strict=True)
    ]


def as_fields(header: Header, columns: list[int]) -> list[Label]:
    rows = [row for row in header.rows if any(is_price(row[at]) for at in columns)]
    row = rows[-1] if rows else header.main
    return _lettered(header, columns) or [Label(at, "", row[at]) for at in columns]


def _names_fields(names: list[str], is_main: bool, asked: str | None) -> bool:
    if asked:
        return key(asked) in map(key, names)
    known = [name for name in names if is_field(name)]
    if _TICKERS.issuperset(known):
        return len(set(names)) == 1 and is_price(names[0]) and names[0] != "PX"
    closes = any(role(name) in (Role.ADJUSTED, Role.CLOSE) for name in set(known) - _TICKERS)
    return 2 * len(known) > len(names) or (is_main and closes)


def _symbols(header: Header, fields: Row) -> Row | None:
    """The other row of the header that says whose each column is, if there is one."""
    names = header.over_numbers(header.filled(fields))
    repeats = len(set(names)) < len(names)
    rows = []
    for row in header.rows:
        symbols = header.over_numbers(header.filled(row))
        if row is fields or _names_fields(symbols, False, None) or not all(symbols):
            continue
        distinct = len(set(zip(symbols, names, strict=True))) == len(names)
        unlabelled = role(header.label(row)) is Role.DATE or not header.label(row)
        ticker = is_ticker(symbols[0].split()[0]) and not is_units(symbols)
        evident = repeats or header.lists_symbols(row) or header.table.beside_others
        if distinct and (evident or (unlabelled and ticker)):
            rows.append(row)
    return header.filled(header.best(rows)) if rows else None


def _lettered(header: Header, columns: list[int]) -> list[Label]:
    """O, H, L and C are four tickers too, unless the close lies between the low and the high."""
    places = {header.main[at].lower(): at for at in columns}
    if not all(letter in places for letter in "ohlc"):
        return []
    low, close, high = _sampled(header, [places[letter] for letter in "lch"]).T
    if np.mean((close < low) | (close > high) | (high > 2 * low)) > 0.05:
        return []
    return [Label(at, "", _LETTERS.get(name, name)) for name, at in places.items()]


def _compound(header: Header, asked: str | None) -> list[Label]:
    """Names such as AAPL.Close, "Adj Close_AAPL" and ('Close', 'AAPL')."""
    names = header.over_numbers(header.main)

    def known(name: str) -> bool:
        return is_field(name) or (asked is not None and key(name) == key(asked))

    if 2 * sum(map(known, names)) > len(names):
        return []
    ways = [[_split(name, known, field_first) for name in names] for field_first in (False, True)]
    splits = max(ways, key=lambda way: sum(1 + is_price(field) for _, field in way if field))
    shared = Counter(symbol for symbol, _ in splits)
    stems = {symbol for symbol, field in splits if field}
    labels = []
    for at, name, (symbol, field) in zip(header.numeric, names, splits, strict=True):
        if field and (shared[symbol] > 1 or len(stems) > 1 or len(names) == 1):
            labels.append(Label(at, symbol, field))
        elif known(name) and name not in _TICKERS:
            labels.append(Label(at, "", name))
        else:
            labels.append(Label(at, name, ""))
    labels = _claimed(labels, {label.symbol for label in labels if label.field} - {""})
    split = [label for label in labels if label.symbol and label.field]
    if any(
        not label.symbol and known(label.field) and (asked or is_price(label.field))
        for label in labels
    ):
        return []
    if any(known(label.symbol) and label.symbol not in _TICKERS for label in split):
        return as_fields(header, header.numeric)
    if 2 * len(split) > len(labels):
        return labels
    # A few company names may end in "Price": among plain symbols, only a shared stem splits.
    kept = [
        label if not label.symbol or shared[label.symbol] > 1 else Label(label.column, name, "")
        for label, name in zip(labels, names, strict=True)
    ]
    return kept if any(label.symbol and label.field for label in kept) else []


def _claimed(labels: list[Label], stems: set[str]) -> list[Label]:
    """Beside AAPL_Close, AAPL_SMA20 is another of AAPL's fields and not a symbol."""
    claimed = []
    for label in labels:
        first, last = re.split("[ _.]", label.symbol)[0], re.split("[ _.]", label.symbol)[-1]
        owner = next((stem for stem in (first, last) if stem in stems), None)
        plain = (
            label.field or not owner or label.symbol in stems or len(label.symbol) < len(owner) + 3
        )
        claimed.append(label if plain or not owner else Label(label.column, owner, label.symbol))
    return claimed


def _split(name: str, known: Callable[[str], bool], field_first: bool) -> tuple[str, str]:
    """A name's symbol and its longest field; or the name itself and no field."""
    words = list(_WORD.finditer(name))
    symbol, field = name, ""
    for count in range(1, min(len(words), 6)):
        if field_first:
            cut = words[count - 1].end()
            head, rest = name[:cut], name[cut + 1 :]
        else:
            cut = words[-count].start()
            head, rest = name[cut:], name[: cut - 1]
        if known(head) and key(head) != key(field):
            symbol, field = rest.strip(_SEPARATORS), head.strip(_SEPARATORS)
    return symbol, field


def _bars(header: Header) -> list[str]:
    """Columns that move as a day's open, high, low and close do, whatever their language."""
    names = header.over_numbers(header.main)
    if not 4 <= len(names) <= 15 or all(map(is_ticker, names)):
        return []
    values = _sampled(header, header.numeric)
    for anchor in values.T:
        with np.errstate(all="ignore"):
            close_by = np.mean(np.abs(values / anchor[:, None] - 1) < 0.08, axis=0) > 0.8
        near = values[:, close_by][(values[:, close_by] > 0).all(axis=1)]
        if near.shape[1] < 4 or len(near) < 5:
            continue
        high, low = near.max(axis=1, keepdims=True), near.min(axis=1, keepdims=True)
        bounded = (near == high).all(axis=0).any() and (near == low).all(axis=0).any()
        if bounded and 0 < np.median(high - low) < 5 * np.median(np.abs(np.diff(near, axis=0))):
            return [name for name, kept in zip(names, close_by, strict=True) if kept]
    return []


def _sampled(header: Header, columns: list[int]) -> Matrix:
    numbers = read_numbers(header.table.grid.take(header.sample, columns))
    return numbers.values(min(numbers.marks(), default="point")).reshape(-1, len(columns))
