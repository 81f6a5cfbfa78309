"""Chooses the columns to take: the symbols, and each symbol's best price."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sgdlm.errors import InputError
from sgdlm.prices.errors import AmbiguityError, NoTableError, listed, quoted
from sgdlm.prices.fields import Label, as_fields, label_columns
from sgdlm.prices.grid import distinct, is_empty, matches
from sgdlm.prices.header import Header
from sgdlm.prices.options import ReadOptions
from sgdlm.prices.returns import RETURNS
from sgdlm.prices.table import Table
from sgdlm.prices.vocabulary import Role, is_field, is_price, is_ticker, key, rank, role

_STATED_SYMBOL = re.compile(r"\W*(?:symbol|ticker)\s*[:=]\s*(\S+)", re.IGNORECASE)


class Pick(NamedTuple):
    label: Label
    factor: int | None  # the column that adjusts this one for splits


@dataclass(frozen=True)
class Layout:
    table: Table
    picks: list[Pick]
    symbol_column: int | None


def choose_layout(table: Table, options: ReadOptions) -> Layout:
    header = Header(table)
    if not header.numeric:
        raise NoTableError(f"{table.grid.origin} has dates, but no column of numbers.")
    symbols = None
    if options.layout == "wide":
        labels = [Label(at, header.main[at], "") for at in header.numeric]
    else:
        if narrowed := _rows_of_one_field(header, options):
            table, options = narrowed, options.model_copy(update={"price_column": None})
            header = Header(table)
        symbols = _symbol_column(header, options.symbol_column)
        if symbols is None:
            labels = label_columns(header, options.price_column)
        else:
            labels = as_fields(header, [at for at in header.numeric if at != symbols])
    picks = _picks(header, labels, options, long=symbols is not None)
    _describe(header, picks, labels, symbols)
    return Layout(table, picks, symbols)


def stated_symbol(table: Table) -> str:
    """The symbol that a title or a document's metadata gives to a lone series."""
    titles = (_STATED_SYMBOL.fullmatch(cell) for row in table.header for cell in row[:4])
    return next((found[1] for found in titles if found), table.grid.origin.symbol)


def _rows_of_one_field(header: Header, options: ReadOptions) -> Table | None:
    """A tidy table names the field of each row in a column: keep the rows of the best price."""
    table = header.table
    for column in header.textual:
        names, codes = distinct(table.cells(column))
        fields = [
            name for name in names if is_field(name) and not (is_ticker(name) and len(name) < 5)
        ]
        if fields and 2 * sum(map(is_field, names)) > len(names):
            best = _best_fields(names, options, table.heading)
            if len(best) != 1:
                raise AmbiguityError(
                    f"{table.heading}: no one field is the price.", "price_column", names
                )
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

    named = sorted(
        (at for at in names if role(names[at]) is Role.SYMBOL), key=lambda at: rank(names[at])
    )
    named = [column for column in named if _holds_symbols(header, column)]
    if named:
        complete = (at for at in named if not is_empty(table.grid.take(header.sample, [at])).any())
        return next(complete, named[0])
    # Whatever its name, a column that tells apart the rows of one date holds the symbols.
    telling = [column for column in header.textual if _tells_rows_apart(table, column)]
    if len(telling) > 1:
        cause = f"{table.heading}: more than one column may hold the symbol."
        raise AmbiguityError(cause, "symbol_column", [names[column] for column in telling])
    return telling[0] if telling else None


def _holds_symbols(header: Header, column: int) -> bool:
    """SYM and ID are tickers too, and an "id" may only number the rows."""
    cells = header.table.grid.take(header.sample, [column])
    if column in header.textual or matches(cells, r".*[A-Za-z].*").mean() > 0.5:
        return column in header.textual or any(is_price(header.name(at)) for at in header.numeric)
    if not matches(cells, r"\d*|.*[A-Za-z].*").all() or is_empty(cells).all():
        return False
    name = header.name(column)
    if (
        is_ticker(name)
        and len(name) < 5
        and not any(is_price(header.name(at)) for at in header.numeric)
    ):
        return False
    counts = [len(distinct(header.table.cells(at))[0]) for at in (column, header.table.date)]
    return counts[0] < len(header.table.rows) or counts[1] == 1


def _tells_rows_apart(table: Table, column: int) -> bool:
    cells = table.cells(column)
    (names, codes), (dates, days) = distinct(cells), distinct(table.cells(table.date))
    times = matches(cells, r"\d\d?:\d\d.*|").mean() > 0.5
    return not times and len(np.unique(days * len(names) + codes)) > len(dates)


def _picks(header: Header, labels: list[Label], options: ReadOptions, *, long: bool) -> list[Pick]:
    table = header.table
    groups: dict[str, list[Label]] = defaultdict(list)
    for label in labels:
        if not label.symbol and not label.field and len(labels) > 1 and not long:
            if not any(each.field and is_price(each.field) for each in labels):
                raise InputError(
                    f"{table.heading}: column {label.column + 1} has numbers but no name. Name it."
                )
        else:
            groups[label.symbol].append(label)
    picks = []
    for symbol, group in groups.items():
        if len(group) > 1 or group[0].field:
            priced = (
                [
                    each
                    for each in group
                    if not is_price(each.field) or header.has_numbers(each.column)
                ]
                if _rivals(group)
                else group
            )
            group = priced if any(is_price(each.field) for each in priced) else group
            fields = [label.field or "close" for label in group]
            best = _best_fields(fields, options, table.heading)
            chosen = [label for label, field in zip(group, fields, strict=True) if field in best]
        else:
            chosen = group
        if not chosen and len(groups) > 1:
            continue
        first = chosen[0].column if chosen else None
        if first is None or any(
            not table.cells(each.column).equals(table.cells(first)) for each in chosen[1:]
        ):
            raise _no_one_price(table, symbol, chosen or group, options)
        factors = [label.column for label in group if role(label.field) is Role.FACTOR]
        unadjusted = role(chosen[0].field) is Role.CLOSE
        picks.append(Pick(chosen[0], factors[0] if factors and unadjusted else None))
    if not picks:
        raise _no_one_price(table, "", labels, options)
    return picks


def _rivals(group: list[Label]) -> bool:
    return sum(is_price(label.field) for label in group) > 1


def _best_fields(fields: list[str], options: ReadOptions, place: str) -> list[str]:
    """The fields with the best claim to be the price. More than one is an ambiguity."""
    if options.price_column:
        return [field for field in fields if key(field) == key(options.price_column)]
    roles = {field: role(field) for field in fields}
    tiers = [{Role.ADJUSTED}, {Role.CLOSE, Role.PRICE}, {Role.LAST}, {Role.VALUE}, {Role.RETURN}]
    if Role.CLOSE not in roles.values():
        tiers[1].add(Role.LAST)
    for tier in [{Role.RETURN}, *tiers] if options.holds_returns else tiers:
        if best := [field for field in roles if roles[field] in tier]:
            if tier == {Role.RETURN} and not options.values:
                raise AmbiguityError(
                    f"{place}: {quoted(best[0])} holds returns, not prices.", "values", RETURNS
                )
            return best
    return fields if len(fields) == 1 and not is_field(fields[0]) else []


def _no_one_price(
    table: Table, symbol: str, labels: list[Label], options: ReadOptions
) -> InputError:
    fields = list(dict.fromkeys(label.field for label in labels))
    if len(fields) == 1 and len(labels) > 1 and (is_price(fields[0]) or not is_field(fields[0])):
        return InputError(
            f"{table.heading}: {len(labels)} columns with different prices are called "
            f"{quoted(symbol or fields[0])}. Rename or remove all but one."
        )
    if options.price_column:
        cause = f"no column is called {quoted(options.price_column)}"
    elif not table.header:
        cause = "there is no header to say which column, by number, is the close"
    else:
        cause = (
            "more than one column may be the price"
            if any(map(is_price, fields))
            else "no column is plainly the close"
        )
    return AmbiguityError(f"{table.heading}: {cause}.", "price_column", list(filter(None, fields)))


def _describe(header: Header, picks: list[Pick], labels: list[Label], symbols: int | None) -> None:
    notes = header.table.grid.origin.notes
    taken = " and ".join(dict.fromkeys(quoted(label.field) for label, _ in picks if label.field))
    if symbols is not None:
        notes.append(f"Took prices from {taken} and symbols from {quoted(header.name(symbols))}.")
    elif taken:
        notes.append(f"Took prices from {taken}.")
    else:
        notes.append("Took each column as the prices of one symbol.")
    if symbols is None and any(pick.label.symbol for pick in picks):
        kept = {pick.label.symbol for pick in picks}
        left = [label.symbol or label.field for label in labels if label.symbol not in kept]
        if left := list(
            dict.fromkeys(filter(None, left + [header.name(at) for at in header.textual]))
        ):
            notes.append(f"Left out, as not prices: {listed(left)}.")
    elif unknown := [
        label.field
        for label in labels
        if is_ticker(label.field) and not role(label.field) and label != picks[0].label
    ]:
        notes.append(f"Left out {listed(unknown)}.")
