"""Decides whether a table is wide, long or one series, and which columns to take."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sgdlm.files.prices.choosing import Pick, best_fields, pick_prices
from sgdlm.files.prices.fields import as_fields, label_columns
from sgdlm.files.prices.header import Header, Label
from sgdlm.files.prices.rows import check_mostly_dated, check_not_too_long
from sgdlm.files.tables.errors import AmbiguityError, NoTableError
from sgdlm.files.tables.grid import distinct, is_empty, matches
from sgdlm.files.tables.options import ReadOptions
from sgdlm.files.tables.table import Table
from sgdlm.files.tables.vocabulary import (
    Role,
    fact_name,
    is_field,
    is_price,
    is_short_ticker,
    key,
    rank,
    role,
)
from sgdlm.wording import listed, quoted

_MOST_FIELDS = 2000
_STATED_SYMBOL = re.compile(r"\W*(?:symbol|ticker)\s*[:=]\s*(\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    table: Table
    picks: list[Pick]
    symbol_column: int | None
    facts: dict[int, str]  # the columns that describe each row's series, and what they give
    adjusts_in_place: bool  # yfinance's columns: its lone Close may or may not be adjusted


def choose_layout(table: Table, options: ReadOptions) -> Layout:
    check_mostly_dated(table)
    check_not_too_long(table)
    header = Header(table)
    if not header.numeric:
        raise NoTableError(f"{table.grid.origin} has dates, but no column of numbers.")
    symbols = None
    if options.layout == "wide":
        labels = [Label(at, header.main[at], "") for at in header.numeric]
    else:
        if narrowed := _rows_of_one_field(header, options):
            header, options = Header(narrowed), options.model_copy(update={"price_column": None})
        symbols = _symbol_column(header, options.symbol_column)
        if symbols is None:
            labels = label_columns(header, options.price_column)
        else:
            labels = as_fields(header, [at for at in header.numeric if at != symbols])
    picks = pick_prices(header, labels, options)
    described = {at: fact_name(header.name(at)) for at in header.textual + header.numeric}
    textual = set(header.textual)
    facts = {
        at: name
        for at, name in described.items()
        if name and at != symbols and (not picks[0].label.symbol or at in textual)
    }
    if len(picks) > 1:
        facts = _of_every_series(header.table, facts)
    fields = {key(label.field) for label in labels}
    in_place = "stocksplits" in fields and "adjclose" not in fields
    layout = Layout(header.table, picks, symbols, facts, in_place)
    table.grid.origin.notes.extend(_notes(header, layout, labels))
    return layout


def _of_every_series(table: Table, facts: dict[int, str]) -> dict[int, str]:
    """An identifier cannot be that of several series, nor can two columns that disagree."""
    columns = defaultdict(list)
    for at, name in facts.items():
        columns[name].append(at)
    return {
        first: name
        for name, (first, *others) in columns.items()
        if name != "alias" and all(table.cells(at).equals(table.cells(first)) for at in others)
    }


def stated_symbol(table: Table) -> str:
    """The symbol that a title or a document's metadata gives to a lone series."""
    titles = (_STATED_SYMBOL.fullmatch(cell) for row in table.header for cell in row[:4])
    return next((found[1] for found in titles if found), table.grid.origin.symbol)


def _rows_of_one_field(header: Header, options: ReadOptions) -> Table | None:
    """A tidy table names the field of each row in a column: keep the rows of the best price."""
    table = header.table
    for column in header.textual:
        names, codes = distinct(table.cells(column))
        fields = [name for name in names if is_field(name)] if len(names) < _MOST_FIELDS else []
        if 2 * len(fields) <= len(names) or all(map(is_short_ticker, fields)):
            continue
        best = best_fields(names, options, table.heading)
        if not best and any(is_price(header.name(at)) for at in header.numeric) and len(names) < 2:
            continue
        if len(best) != 1:
            cause = f"{table.heading}: no one value of {quoted(header.name(column))} is the close."
            raise AmbiguityError(cause, "price_column", names)
        table.grid.origin.notes.append(f"Took the rows of {quoted(best[0])}.")
        columns = [at for at in table.columns if at != column]
        return replace(table, rows=table.rows[codes == names.index(best[0])], columns=columns)
    return None


def _symbol_column(header: Header, asked: str | None) -> int | None:
    table = header.table
    names = {column: header.name(column) for column in table.columns}
    if asked:
        for column, name in names.items():
            if key(name) == key(asked):
                return column
        cause = f"{table.heading}: no column is called {quoted(asked)}."
        raise AmbiguityError(cause, "symbol_column", list(names.values()))

    named = [at for at in names if role(names[at]) is Role.SYMBOL and _holds_symbols(header, at)]
    if named:
        gaps = {at: is_empty(table.grid.take(header.sample, [at])).any() for at in named}
        return min(named, key=lambda at: (gaps[at], rank(names[at])))
    # Whatever its name, a column that tells apart the rows of one date holds the symbols.
    telling = [column for column in header.textual if _tells_rows_apart(table, column)]
    if len(telling) > 1:
        cause = f"{table.heading}: more than one column may hold the symbol."
        raise AmbiguityError(cause, "symbol_column", [names[column] for column in telling])
    return telling[0] if telling else None


def _holds_symbols(header: Header, column: int) -> bool:
    """Symbols may be numbers. But SYM and ID are tickers too, and an "id" may number the rows."""
    if column not in header.numeric:
        return column in header.textual
    table = header.table
    cells = table.grid.take(header.sample, [column])
    if is_empty(cells).all() or not matches(cells, r"\pN*|.*\pL.*").all():
        return False
    priced = any(is_price(header.name(at)) for at in header.numeric)
    if is_short_ticker(header.name(column)) and not priced:
        return False
    symbols, dates = (len(distinct(table.cells(at))[0]) for at in (column, table.date))
    repeats = symbols < len(table.rows) or dates == 1 < symbols
    return repeats or rank(header.name(column)) < rank("code")


def _tells_rows_apart(table: Table, column: int) -> bool:
    cells = table.cells(column)
    (names, codes), (dates, days) = distinct(cells), distinct(table.cells(table.date))
    times = matches(cells, r"\d\d?:\d\d.*|").mean() > 0.5
    return not times and len(np.unique(days * len(names) + codes)) > len(dates)


def _notes(header: Header, layout: Layout, labels: list[Label]) -> list[str]:
    """Which columns were taken, and the name of every other."""
    table, picks, symbols = layout.table, layout.picks, layout.symbol_column
    taken = " and ".join(dict.fromkeys(quoted(p.label.field) for p in picks if p.label.field))
    if symbols is not None:
        notes = [f"Took prices from {taken} and symbols from {quoted(header.name(symbols))}."]
    else:
        notes = [
            f"Took prices from {taken}." if taken else "Took each column as one symbol's prices."
        ]
    if layout.facts:
        notes.append(f"Described the series by {listed(map(header.name, layout.facts))}.")
    kept = {"", *(pick.label.symbol for pick in picks)}
    if lost := dict.fromkeys(each.symbol for each in labels if each.symbol not in kept):
        notes.append(f"Left out {listed(lost)}, for want of a column that is plainly the close.")
    used = {at for label, *others in picks for at in (label.column, *others)}
    used |= {symbols, *layout.facts, *(each.column for each in labels if each.symbol in lost)}
    fields = {label.column: label.field for label in labels}
    left = [
        fields.get(at) or header.name(at) or f"column {at + 1}"
        for at in table.columns
        if at not in used and (header.name(at) or not is_empty(table.cells(at)).all())
    ]
    if left:
        notes.append(f"Left out {listed(dict.fromkeys(left), most=20)}.")
    return notes
