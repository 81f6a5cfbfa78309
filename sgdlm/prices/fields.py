"""Tells columns that are one security's fields (open, close, volume) from columns of symbols."""

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.prices.compounds import split_names
from sgdlm.prices.errors import AmbiguityError
from sgdlm.prices.header import Header, Label, Row, is_units
from sgdlm.prices.numbers import is_number, read_numbers
from sgdlm.prices.vocabulary import ALSO_TICKERS, Role, is_field, is_price, is_ticker, key, role
from sgdlm.wording import listed, quoted

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}


def label_columns(header: Header, asked: str | None) -> list[Label]:
    """Label the columns of a table that has no column of symbols."""
    names, place = header.over_numbers(header.main), header.table.heading
    if not header.rows:
        return as_fields(header, header.numeric)
    if not asked and (lettered := _lettered(header, header.numeric)):
        return lettered
    if compound := split_names(dict(zip(header.numeric, names, strict=True)), asked):
        return compound
    for row in reversed(header.rows):
        fields = header.filled(row)
        if _names_fields(header.over_numbers(fields), row is header.main, asked):
            symbols = _symbols(header, row)
            return [Label(at, symbols[at] if symbols else "", fields[at]) for at in header.numeric]
    if asked:
        raise AmbiguityError(
            f"{place}: no column is called {quoted(asked)}.", "price_column", names
        )
    doubtful = [name for name in names if is_price(name) and name not in ALSO_TICKERS]
    if doubtful := doubtful or _bars(header):
        cause = (
            f"{place}: {listed(doubtful)} may belong to one security's prices. If each column is "
            "a symbol, give the layout as wide. If not:"
        )
        raise AmbiguityError(cause, "price_column", names)
    return [
        Label(at, name, "") if _may_be_symbol(name) else Label(at, "", name)
        for at, name in zip(header.numeric, names, strict=True)
    ]


def _may_be_symbol(name: str) -> bool:
    of_time = role(name) is Role.DATE and len(name) > 2 and not is_ticker(name)
    return name in ALSO_TICKERS or not (is_field(name) or of_time)


def as_fields(header: Header, columns: list[int]) -> list[Label]:
    rows = [row for row in header.rows if any(is_price(row[at]) for at in columns)]
    row = rows[-1] if rows else header.main
    return _lettered(header, columns) or [Label(at, "", row[at]) for at in columns]


def _names_fields(names: list[str], is_main: bool, asked: str | None) -> bool:
    if asked:
        return key(asked) in map(key, names)
    known = [name for name in names if is_field(name)]
    if ALSO_TICKERS.issuperset(known):
        return len(set(names)) == 1 and is_price(names[0]) and names[0] != "PX"
    closes = any(role(name) in (Role.ADJUSTED, Role.CLOSE) for name in set(known) - ALSO_TICKERS)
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
        ticker = not is_units(symbols) and all(
            is_ticker(symbol.split()[0]) and not is_number(symbol) for symbol in symbols
        )
        evident = repeats or header.lists_symbols(row) or header.table.beside_others
        if distinct and (evident or (unlabelled and ticker)):
            rows.append(row)
    return header.filled(header.best(rows)) if rows else None


def _lettered(header: Header, columns: list[int]) -> list[Label]:
    """O, H, L and C are four tickers too, unless the close lies between the low and the high."""
    places = {header.main[at].lower(): at for at in columns}
    if all(letter in places for letter in "ohlc"):
        low, close, high = _sampled(header, [places[letter] for letter in "lch"]).T
        if np.mean((close < low) | (close > high) | (high > 2 * low)) > 0.05:
            return []
    elif header.main[header.table.date] != "t" or "c" not in header.over_numbers(header.main):
        return []
    return [Label(at, "", _LETTERS.get(name, name)) for name, at in places.items()]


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
