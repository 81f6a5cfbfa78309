"""From the quotes of any number of tables to one frame of dates × symbols."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgdlm.arrays import Indices
from sgdlm.errors import InputError
from sgdlm.files.prices.quotes import Quotes
from sgdlm.files.prices.symbols import Declared, one_case, one_spelling
from sgdlm.files.tables.budget import MOST_SYMBOLS, Budget, check_count
from sgdlm.files.tables.dates import DAY
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.wording import quoted

_LONGEST_SYMBOL = 500


def merge(
    tables: list[Quotes], keep: str | None, declared: Declared, budget: Budget, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The frame, and the name in it of each symbol as it was written."""
    moments = np.concatenate([table.moments for table in tables])
    values = _joined([table.values for table in tables])
    if not len(values):
        raise NoTableError(f"{tables[0].origin} has dates, but every price is missing.")
    starts = np.cumsum([0, *(len(table.moments) for table in tables[:-1])])
    rows = _joined(
        [table.rows + at if at else table.rows for table, at in zip(tables, starts, strict=True)]
    )
    day_of, days = pd.factorize(moments // DAY, sort=True)
    row = day_of[rows]
    written = list(dict.fromkeys(symbol for table in tables for symbol in table.symbols if symbol))
    check_count("The data", len(written), MOST_SYMBOLS, "series")
    if len(longest := max(written, key=len, default="")) > _LONGEST_SYMBOL:
        raise InputError(
            f"The name {quoted(longest)} is over the limit of {_LONGEST_SYMBOL} characters. Give "
            "the series a symbol."
        )
    names = one_spelling(written, declared, notes)
    symbols, column = _columns(tables, names)
    if cased := one_case(symbols, column, row, notes):
        names = {old: cased.get(name, name) for old, name in names.items()}
        symbols, column = _columns(tables, names)
    budget.check_table(len(days) * len(symbols))

    slot = row
    slot *= len(symbols)
    slot += column
    closes = np.full(len(days) * len(symbols), np.nan)
    closes[slot] = values
    if np.count_nonzero(~np.isnan(closes)) < len(values):  # some dates have several prices
        order = np.argsort(moments[rows], kind="stable")
        repeated = pd.Index(slot[order]).duplicated("last" if keep == "last" else "first")
        kept, dropped = order[~repeated], order[repeated]
        closes[slot[kept]] = values[kept]
        differing = dropped[~np.isclose(values[dropped], closes[slot[dropped]], rtol=1e-12, atol=0)]
        if len(differing) and not keep:
            second = int(differing[0])
            first = int(kept[slot[kept] == slot[second]][0])
            raise _conflict(tables, symbols[column[second]], first, second)
        if len(differing):
            notes.append(
                f"Kept the {keep} of differing prices for one date, dropping {len(differing)}."
            )
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"), name="date").as_unit("ns")
    return pd.DataFrame(closes.reshape(len(days), -1), dates, symbols, copy=False), names


def _columns(tables: list[Quotes], names: dict[str, str]) -> tuple[list[str], Indices]:
    """The symbols of the frame, and the column of each price."""
    places = {symbol: at for at, symbol in enumerate(dict.fromkeys(names.values()))}
    columns = [
        np.array([places[names[name]] if name else 0 for name in table.symbols])[table.series]
        for table in tables
    ]
    return list(places), _joined(columns)


def _joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _conflict(tables: list[Quotes], symbol: str, first: int, second: int) -> AmbiguityError:
    ends = np.cumsum([len(table.values) for table in tables])
    prices, origins = [], []
    for at in (first, second):
        table = tables[number := int(np.searchsorted(ends, at, side="right"))]
        within = at - ends[number] + len(table.values)
        row = table.rows[within]
        prices.append(f"{table.values[within]:.15g} ({table.origin.at(table.lines[row])})")
        origins.append(table.origin)
        date = np.datetime64(int(table.moments[row] // DAY), "D")
    cause = f"{symbol} has two prices for {date}: {prices[0]} and {prices[1]}."
    one, other = origins
    if one.file == other.file and one.part != other.part and one.unit == "row":
        return AmbiguityError(cause, "sheet", (one.part, other.part))
    if one.file != other.file:
        cause += " Downloads that are adjusted differently must be pushed one after the other."
    return AmbiguityError(cause, "duplicates", ("first", "last"))
