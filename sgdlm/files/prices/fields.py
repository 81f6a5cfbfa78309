"""Tells columns that are one security's fields (open, close, volume) from columns of symbols."""

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.files.prices.compounds import split_names
from sgdlm.files.prices.header import Header, Label, Row, is_units
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.numbers import is_number, read_numbers
from sgdlm.files.tables.vocabulary import (
    ALSO_TICKERS,
    Role,
    is_field,
    is_price,
    is_short_ticker,
    is_ticker,
    is_yield,
    key,
    role,
)
from sgdlm.wording import listed, quoted

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_BESIDE_LETTERS = {*_LETTERS, "vw", "n", "t", "oi"}
_MOST_FIELDS = 15  # more columns than this are taken for a list of symbols


def label_columns(header: Header, asked: str | None) -> list[Label]:
    """Label the columns of a table that has no column of symbols."""
    names, place = header.over_numbers(header.main), header.table.heading
    if not header.rows:
        return as_fields(header, header.numeric)
    if not asked and (lettered := _lettered(header, header.numeric)) and _one_security(header):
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
    tickers = _tickers_among(names)
    # LAST beside a few tickers may be a price beside its indicators.
    sure = {name for name in tickers if len(names) > _MOST_FIELDS or not name.isalpha()}
    sure |= ALSO_TICKERS
    doubtful = [name for name in names if is_price(name) and name not in sure]
    if doubtful := doubtful or _bars(header):
        raise _wide_or_not(header, doubtful)
    return [
        Label(at, name, "") if _may_be_symbol(header, at, tickers) else Label(at, "", name)
        for at, name in zip(header.numeric, names, strict=True)
    ]


def _wide_or_not(header: Header, doubtful: list[str]) -> AmbiguityError:
    cause = (
        f"{header.table.heading}: {listed(doubtful)} may belong to one security's prices. If each "
        "column is a symbol, give the layout as wide. If not:"
    )
    return AmbiguityError(cause, "price_column", header.over_numbers(header.main))


def _tickers_among(names: list[str]) -> set[str]:
    """The names of fields that are tickers here, as HIGH and BAS are beside AAPL and SAP."""
    fields = [name for name in names if is_field(name)]
    others = [name for name in names if not is_field(name) and is_ticker(name.upper())]
    tickers = {name for name in fields if name in ALSO_TICKERS or not name.isalpha()}
    if len(others) >= len(fields):
        tickers.update(fields)
    tickers = set(filter(is_short_ticker, tickers))
    if len(others) >= len(fields) and all(name.islower() for name in others):
        tickers |= {"low", "open"} & set(fields) if "high" not in fields else set()
    return tickers


def _may_be_symbol(header: Header, column: int, tickers: set[str]) -> bool:
    name = header.main[column]
    if name in ("YEAR", "WEEK") and (_sampled(header, [column]) % 1 == 0).all():
        return False
    of_time = role(name) is Role.DATE and len(name) > 2 and not is_ticker(name)
    return name in tickers or not (is_field(name) or of_time)


def as_fields(header: Header, columns: list[int]) -> list[Label]:
    rows = [row for row in header.rows if any(is_price(row[at]) for at in columns)]
    row = rows[-1] if rows else header.main
    return _lettered(header, columns) or [Label(at, "", row[at]) for at in columns]


def _names_fields(names: list[str], is_main: bool, asked: str | None) -> bool:
    if asked:
        return key(asked) in map(key, names)
    if any(map(is_yield, names)) and all(is_yield(name) or is_field(name) for name in names):
        return True
    known = [name for name in names if is_field(name)]
    tickers = _tickers_among(names)
    if tickers.issuperset(known):
        return len(set(names)) == 1 and is_price(names[0]) and names[0] != "PX"
    closes = any(role(name) in (Role.ADJUSTED, Role.CLOSE) for name in set(known) - tickers)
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
    return [Label(at, "", _LETTERS.get(header.main[at].lower(), header.main[at])) for at in columns]


def _one_security(header: Header) -> bool:
    """Whether O, H, L and C are bars. Four stocks may keep that order, but not so closely."""
    names = header.over_numbers(header.main)
    places = {name.lower(): at for name, at in zip(names, header.numeric, strict=True)}
    others = [
        name
        for name in names
        if name.lower() not in _BESIDE_LETTERS and is_ticker(name.upper()) and not is_field(name)
    ]
    if not all(letter in places for letter in "ohlc"):
        return not others or "vw" in places or "v" in places
    if not others and header.main[places["c"]] == "c":
        return True
    bars = _sampled(header, [places[letter] for letter in "ohlc"])
    opening, high, low, close = bars[(bars > 0).all(axis=1)].T
    if not len(close) or np.mean((opening < low) | (opening > high)) > 0.2:
        return False
    if len(close) >= 10:
        touching = np.mean((close == high) | (close == low)) > 0.5
        return bool(touching or np.mean(high - low) < 4 * np.mean(np.abs(np.diff(close))))
    narrow = bool(np.median(high / low) < 1.15) and len(names) <= _MOST_FIELDS
    if narrow and others:
        raise _wide_or_not(header, [header.main[places[letter]] for letter in "ohlc"])
    return narrow


def _bars(header: Header) -> list[str]:
    """Columns that move as a day's open, high, low and close do, whatever their language."""
    names = header.over_numbers(header.main)
    if not 4 <= len(names) <= _MOST_FIELDS or all(map(is_ticker, names)):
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
