"""What a table says of its series beside their prices: currencies, sectors and identifiers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.files.prices.body import PriceBody
from sgdlm.files.prices.layout import Layout
from sgdlm.files.tables.currencies import (
    currency_code,
    currency_in_name,
    currency_or_sign,
    iso_currency,
)
from sgdlm.files.tables.grid import Cells, distinct
from sgdlm.files.tables.numbers import Numbers, is_missing
from sgdlm.files.tables.vocabulary import fact_name


class Fact(NamedTuple):
    moment: int  # when it was last stated
    symbol: str
    name: str  # "currency", "alias" or a tag
    text: str


def stated_facts(body: PriceBody, numbers: Numbers) -> list[Fact]:
    layout, symbols, series, moments = body.layout, body.symbols, body.series, body.moments
    grid, width = layout.table.grid, len(layout.picks)
    facts = []
    for at, name, text in _in_header(layout):
        owners = symbols if layout.symbol_column is not None else [symbols[at]]
        facts += [Fact(int(moments.max()), symbol, name, text) for symbol in owners]

    def in_cells(name: str, cells: Cells, places: Indices) -> Iterator[Fact]:
        texts, codes = distinct(cells)
        pairs, which = np.unique(series[places] * len(texts) + codes, return_inverse=True)
        latest = np.full(len(pairs), moments.min())
        np.maximum.at(latest, which, moments[places // width])
        for pair, moment in zip(pairs.tolist(), latest.tolist(), strict=True):
            yield Fact(moment, symbols[pair // len(texts)], name, texts[pair % len(texts)])

    signs = in_cells("currency", numbers.signs, numbers.signed)
    stated: list[Fact] = []
    for column, name in layout.facts.items():
        for at in range(width):
            places = np.arange(at, len(series), width)
            stated += in_cells(name, grid.take(body.rows, [column]), places)
    facts += [fact for fact in stated if not is_missing(fact.text)]
    # A sign on a price says less than a column does: £ may stand on pence.
    named = {fact.symbol for fact in facts if fact.name == "currency"}
    facts += [fact for fact in signs if currency_or_sign(fact.text) and fact.symbol not in named]
    return [
        fact._replace(text=currency_code(fact.text) or fact.text)
        if fact.name == "currency"
        else fact
        for fact in facts
    ]


def _in_header(layout: Layout) -> Iterator[tuple[int, str, str]]:
    """For a price column's number: rows such as "Currency,USD,EUR", units, and "Close (EUR)"."""
    table = layout.table
    columns = [pick.label.column for pick in layout.picks]
    owners = [pick.label.symbol for pick in layout.picks]
    for row in table.header:
        cells = [row[column] for column in columns]
        name = fact_name(row[table.date]) or fact_name(row[0])
        if owners == [""] and name and sum(map(bool, row)) == 2:
            cells = [[cell for cell in row if cell][1]]
        if title := re.fullmatch(r"(?i:currency)(?: in|:) *(\S+)", row[0]):
            name, cells = "currency", [title[1]] * len(columns)
        if cells == owners:
            continue
        units = not name and _are_units([cell for cell in cells if cell])
        for at, cell in enumerate(cells if name or units else ()):
            if not is_missing(cell):
                yield at, name or "currency", cell
    for at, (label, *_) in enumerate(layout.picks):
        heading = label.field or label.symbol
        # A lone "Close (COP)" names its series, unless that is given another symbol.
        if owners == [label.symbol] and table.header[-1:]:
            heading = table.header[-1][label.column] if iso_currency(label.symbol) else heading
        if code := currency_in_name(heading) or table.grid.origin.currency:
            yield at, "currency", code


def _are_units(cells: list[str]) -> bool:
    """ALL and AMD may be tickers, but not beside USD, nor twice."""
    evident = any(map(currency_or_sign, cells)) or len(set(cells)) < len(cells)
    return evident and all(currency_or_sign(cell) or iso_currency(cell) for cell in cells)
