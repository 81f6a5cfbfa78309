"""Reads the chosen columns of a table as dated prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.errors import InputError
from sgdlm.files.prices.actions import Actions, read_actions
from sgdlm.files.prices.body import PriceBody
from sgdlm.files.prices.decimals import decimal_mark
from sgdlm.files.prices.facts import Fact, stated_facts
from sgdlm.files.prices.layout import Layout, stated_symbol
from sgdlm.files.prices.rates import doubts_on_units, evident_rates, marks_no_rate
from sgdlm.files.prices.returns import as_growth, check_not_returns
from sgdlm.files.prices.rows import check_undated, short_rows
from sgdlm.files.prices.shapes import Shapes
from sgdlm.files.prices.stamps import closing_moments
from sgdlm.files.prices.symbols import Declared
from sgdlm.files.tables.budget import MOST_SYMBOLS, check_count
from sgdlm.files.tables.dates import NO_DATE, read_dates
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.grid import Origin, distinct
from sgdlm.files.tables.numbers import Numbers, read_numbers
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.plain import read_plain, read_typed
from sgdlm.files.tables.vocabulary import is_field, is_ticker, key
from sgdlm.wording import listed, quoted

# In these fields a minus sign marks the middle of the bid and the ask on a day with no trade.
_SIGNED = ("prc", "dlyprc")


@dataclass(frozen=True)
class Quotes:
    """The prices that a table holds."""

    origin: Origin
    symbols: list[str]
    values: Vector  # prices, or the growth of 1 where the file holds returns
    series: Indices  # for each value, into symbols
    rows: Indices  # for each value, into moments and lines
    moments: Indices  # seconds since 1970, for each row that has a price
    lines: Indices
    rates: set[str]
    facts: list[Fact]
    actions: Actions


def read_quotes(layouts: list[Layout], options: ReadOptions, declared: Declared) -> list[Quotes]:
    """The tables of one grid share its order of day and month, so their dates are read at once."""
    grid, rows = layouts[0].table.grid, layouts[0].table.rows
    dates = grid.take(rows, [layout.table.date for layout in layouts])
    moments = read_dates(dates, np.repeat(grid.lines[rows], len(layouts)), grid.origin, options)
    by_table = moments.reshape(len(rows), len(layouts)).T
    return [_quotes(*each, options, declared) for each in zip(layouts, by_table, strict=True)]


def _quotes(layout: Layout, moments: Indices, options: ReadOptions, declared: Declared) -> Quotes:
    table, grid = layout.table, layout.table.grid
    columns = [pick.label.column for pick in layout.picks]
    dated = moments != NO_DATE
    check_undated(table, dated, columns)
    if not dated.any():
        raise NoTableError(f"{grid.origin} has no row with a date.")
    short = short_rows(table, dated)
    rows, moments = table.rows[dated], closing_moments(table, moments[dated])
    symbols, series = _series(layout, rows, options)
    body = PriceBody(layout, rows, moments, symbols, series)

    cells, floats = grid.take_apart(rows, columns)
    if floats is not None:
        numbers = read_typed(cells, floats)
    else:
        numbers = (None if options.decimal else read_plain(cells)) or read_numbers(cells)
    mark = decimal_mark(numbers, body, options.decimal)
    values = _adjusted(numbers.values(mark), layout, rows, mark)
    shapes, rates = Shapes(values, body), np.zeros(len(symbols), dtype=np.bool_)
    if options.holds_returns:
        values = as_growth(values, numbers.percent, body, options)
    else:
        rates = _rates(body, numbers.percent, shapes, options, declared)
    prices = np.where(rates[series], np.nan, values) if rates.any() else values
    if not options.values:
        shapes = Shapes(prices, body) if rates.any() else shapes
        check_not_returns(prices, numbers.percent, shapes, body)
    bad = numbers.unreadable | (prices <= 0) | np.isinf(values)
    if rates.any():
        bad |= marks_no_rate(values) & rates[series]
    if bad.any():
        _refuse_or_drop(bad, numbers, prices, body, options)
    kept = ~bad & ~np.isnan(values)
    if "" in symbols and (nameless := kept & (series == symbols.index(""))).any():
        raise InputError(f"{body.cite(int(nameless.argmax()))} has no symbol beside it. Add one.")
    counts = np.count_nonzero(kept.reshape(len(rows), -1), axis=1)
    priced, every = counts > 0, kept.all()
    quotes = Quotes(
        grid.origin,
        symbols,
        values if every else values[kept],
        series if every else series[kept],
        np.repeat(np.arange(priced.sum()), counts[priced]),
        moments[priced],
        grid.lines[rows[priced]],
        {symbols[at] for at in np.flatnonzero(rates)},
        stated_facts(body, numbers),
        Actions(adjusted=True) if options.holds_returns else read_actions(body, prices, mark),
    )
    if short[priced].any() and not table.beside_others:
        _check_not_shifted(quotes, short[priced])
    return quotes


def _series(layout: Layout, rows: Indices, options: ReadOptions) -> tuple[list[str], Indices]:
    """The symbols, and which of them each price cell belongs to."""
    origin = layout.table.grid.origin
    if layout.symbol_column is not None:
        symbols, series = distinct(layout.table.grid.take(rows, [layout.symbol_column]))
        check_count(origin, len(symbols), MOST_SYMBOLS, "series")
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


def _rates(
    body: PriceBody, percent: Mask, shapes: Shapes, options: ReadOptions, declared: Declared
) -> Mask:
    """Which series are rates. A series' own kind comes first, then the file's, then evidence."""
    layout, origin = body.layout, body.layout.table.grid.origin
    named = [options.symbol or symbol for symbol in body.symbols]
    asked = dict.fromkeys(options.named_rates, "rate")
    kinds = [
        declared.of(name).get("kind")
        or asked.get(name.casefold(), options.kind)
        or origin.series.get(name, {}).get("kind")
        for name in named
    ]
    rates = np.array([kind == "rate" for kind in kinds])
    if not options.values and not all(kinds):
        fields = [pick.label.field for pick in layout.picks]
        fields = fields if layout.symbol_column is None else fields * len(named)
        evident = evident_rates(named, fields, percent, body.series, shapes)
        evident &= [kind is None for kind in kinds]
        if evident.any():
            origin.notes.append(
                f"Took {listed(named[at] for at in np.flatnonzero(evident))} as rates in percent, "
                "whose changes are forecast. If they are prices, give the kind as price."
            )
        rates |= evident
    if rates.any():
        origin.notes.extend(doubts_on_units(named, rates, shapes))
    return rates


def _adjusted(values: Vector, layout: Layout, rows: Indices, mark: str) -> Vector:
    grid = layout.table.grid
    by_column = values.reshape(len(rows), -1).T
    for column, (label, factor, *_) in zip(by_column, layout.picks, strict=True):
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
    bad: Mask, numbers: Numbers, prices: Vector, body: PriceBody, options: ReadOptions
) -> None:
    first, count = int(bad.argmax()), int(bad.sum())
    cell, notes = body.cite(first), body.layout.table.grid.origin.notes
    if options.bad_prices:
        notes.append(f"Took {count} bad price(s) as missing, the first at {cell}.")
        return
    what = "a possible return" if options.holds_returns else "a positive price"
    what = "a possible rate" if np.isnan(prices[first]) else what
    others = f", nor are {count - 1} more" if count > 1 else ""
    cause = f"{cell} is not {'a number' if numbers.unreadable[first] else what}{others}."
    if prices[first] <= 0 and not options.holds_returns:
        cause += " If it is a yield or a spread, give its kind as rate. List it among the rates."
    if prices[first] < 0 and not options.holds_returns:
        cause += (
            " A future that trades below zero has no return on that day: leaving the price out "
            "counts the move from the close before to the close after, and hides the dip."
        )
    raise AmbiguityError(f"{cause} Correct it, or leave such cells out:", "bad_prices", ["missing"])


def _check_not_shifted(quotes: Quotes, short: Mask) -> None:
    """A short row is taken to lack its last cells, unless its prices sit in the wrong columns."""
    # A rate's change of half a point stands out as a price's change of 30% does.
    rate = np.array([symbol in quotes.rates for symbol in quotes.symbols])[quotes.series]
    scaled = np.log(quotes.values, out=quotes.values / 2, where=~rate)
    logs = pd.Series(scaled).groupby(quotes.series)
    jumps = np.fmin(logs.diff().abs().to_numpy(), logs.diff(-1).abs().to_numpy())
    if len(shifted := quotes.rows[short[quotes.rows] & (jumps > np.log(1.3))]):
        raise InputError(
            f"{quotes.origin.at(quotes.lines[shifted[0]])} has fewer cells than the header, "
            "and its prices seem to have slipped sideways. Leave an empty cell for a missing price."
        )
    count = len(np.unique(quotes.lines[short]))
    quotes.origin.notes.append(f"Took the last cells of {count} short row(s) as missing.")
