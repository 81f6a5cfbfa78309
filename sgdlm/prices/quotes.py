"""Reads the chosen columns of a table as dated prices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.prices.dates import NO_DATE, read_dates
from sgdlm.prices.decimals import decimal_mark
from sgdlm.prices.errors import AmbiguityError, NoTableError
from sgdlm.prices.grid import Origin, distinct
from sgdlm.prices.layout import Layout, stated_symbol
from sgdlm.prices.numbers import Numbers, read_numbers
from sgdlm.prices.options import ReadOptions
from sgdlm.prices.returns import as_growth, check_not_returns
from sgdlm.prices.rows import check_undated, short_rows
from sgdlm.prices.vocabulary import is_field, is_ticker, key
from sgdlm.wording import quoted

# In these fields a minus sign marks the middle of the bid and the ask on a day with no trade.
_SIGNED = ("prc", "dlyprc")


@dataclass(frozen=True)
class Quotes:
    """One entry for each price that a table holds."""

    origin: Origin
    symbols: list[str]
    series: Indices  # into symbols
    moments: Indices  # seconds since 1970
    values: Vector  # prices, or the growth of 1 where the file holds returns
    lines: Indices


def read_quotes(layouts: list[Layout], options: ReadOptions) -> list[Quotes]:
    """The tables of one grid share its order of day and month, so their dates are read at once."""
    grid, rows = layouts[0].table.grid, layouts[0].table.rows
    dates = grid.take(rows, [layout.table.date for layout in layouts])
    moments = read_dates(dates, np.repeat(grid.lines[rows], len(layouts)), grid.origin, options)
    by_table = moments.reshape(len(rows), len(layouts)).T
    return [_quotes(*each, options) for each in zip(layouts, by_table, strict=True)]


def _quotes(layout: Layout, moments: Indices, options: ReadOptions) -> Quotes:
    table, grid = layout.table, layout.table.grid
    columns = [pick.label.column for pick in layout.picks]
    dated = moments != NO_DATE
    check_undated(table, dated, columns)
    if not dated.any():
        raise NoTableError(f"{grid.origin} has no row with a date.")
    short = short_rows(table, dated)
    rows = table.rows[dated]
    symbols, series = _series(layout, rows, options)
    cells = grid.take(rows, columns)

    def cite(at: int) -> str:
        owner = f" for {symbols[series[at]]}" if symbols[series[at]] else ""
        return f"{grid.at(rows[at // len(columns)])}: {quoted(cells[at].as_py())}{owner}"

    numbers = read_numbers(cells)
    mark = decimal_mark(numbers, table, len(columns), cite, options.decimal)
    values = _adjusted(numbers.values(mark), layout, rows, mark)
    if options.holds_returns:
        values = as_growth(values, numbers.percent, cite, options)
    elif not options.values:
        check_not_returns(values, numbers.percent, series, cite)
    bad = numbers.unreadable | (values <= 0) | np.isinf(values)
    if bad.any():
        _refuse_or_drop(bad, numbers, cite, grid.origin, options)
    kept = ~bad & ~np.isnan(values)
    if "" in symbols and (nameless := kept & (series == symbols.index(""))).any():
        raise InputError(f"{cite(int(nameless.argmax()))} has no symbol beside it. Add one.")
    row_of = np.flatnonzero(kept) // len(columns)
    quotes = Quotes(
        grid.origin,
        symbols,
        series[kept],
        moments[dated][row_of],
        values[kept],
        grid.lines[rows][row_of],
    )
    if short[row_of].any() and not table.beside_others:
        _check_not_shifted(quotes, short[row_of])
    return quotes


def _series(layout: Layout, rows: Indices, options: ReadOptions) -> tuple[list[str], Indices]:
    """The symbols, and which of them each price cell belongs to."""
    origin = layout.table.grid.origin
    if layout.symbol_column is not None:
        symbols, series = distinct(layout.table.grid.take(rows, [layout.symbol_column]))
        return [" ".join(symbol.split()) for symbol in symbols], series
    symbols = [" ".join(pick.label.symbol.split()) for pick in layout.picks]
    if symbols == [""]:
        field = layout.picks[0].label.field
        own = field if is_ticker(field) and not is_field(field) and not field.isdecimal() else ""
        symbols = [options.symbol or stated_symbol(layout.table) or own or origin.name]
        if layout.table.beside_others:
            raise InputError(
                f"{layout.table.heading}: the tables side by side have no symbols above them."
            )
        if not symbols[0]:
            raise AmbiguityError(f"{origin} holds one series, and does not name it.", "symbol")
    return symbols, np.tile(np.arange(len(symbols)), len(rows))


def _adjusted(values: Vector, layout: Layout, rows: Indices, mark: str) -> Vector:
    grid = layout.table.grid
    by_column = values.reshape(len(rows), -1).T
    for column, (label, factor) in zip(by_column, layout.picks, strict=True):
        if key(label.field) in _SIGNED and (column < 0).any():
            np.abs(column, out=column)
            grid.origin.notes.append(
                f"Took negative {quoted(label.field)} as quotes with no trade."
            )
        if factor is not None:
            factors = read_numbers(grid.take(rows, [factor])).values(mark)
            column /= np.where(factors > 0, factors, np.nan)
            grid.origin.notes.append("Divided prices by the file's cumulative factor for splits.")
    return values


def _refuse_or_drop(
    bad: Mask, numbers: Numbers, cite: Callable[[int], str], origin: Origin, options: ReadOptions
) -> None:
    first, count = int(bad.argmax()), int(bad.sum())
    if options.bad_prices:
        origin.notes.append(f"Took {count} bad price(s) as missing, the first at {cite(first)}.")
        return
    what = "a possible return" if options.holds_returns else "a positive price"
    others = f", nor are {count - 1} more" if count > 1 else ""
    cause = f"{cite(first)} is not {'a number' if numbers.unreadable[first] else what}{others}."
    raise AmbiguityError(f"{cause} Correct it, or leave such cells out:", "bad_prices", ["missing"])


def _check_not_shifted(quotes: Quotes, short: Mask) -> None:
    """A short row is taken to lack its last cells, unless its prices sit in the wrong columns."""
    logs = pd.Series(np.log(quotes.values)).groupby(quotes.series)
    jumps = np.fmin(logs.diff().abs().to_numpy(), logs.diff(-1).abs().to_numpy())
    if (shifted := short & (jumps > np.log(1.3))).any():
        raise InputError(
            f"{quotes.origin.at(quotes.lines[shifted.argmax()])} has fewer cells than the header, "
            "and its prices seem to have slipped sideways. Leave an empty cell for a missing price."
        )
    count = len(np.unique(quotes.lines[short]))
    quotes.origin.notes.append(f"Took the last cells of {count} short row(s) as missing.")
