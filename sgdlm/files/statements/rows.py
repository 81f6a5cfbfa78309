"""Reads each row of a table as a line of text and numbers, and accounts for every other row."""

import re

import numpy as np

from sgdlm.errors import InputError
from sgdlm.files.statements.columns import AMOUNTS, NUMBERS, Columns, find_columns
from sgdlm.files.statements.decimals import decimal_mark
from sgdlm.files.statements.headings import NAMING
from sgdlm.files.statements.instruments import is_cash_label, is_class
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.currencies import (
    currency_code,
    currency_in_name,
    currency_or_sign,
    known_currency,
)
from sgdlm.files.tables.grid import as_cells
from sgdlm.files.tables.numbers import is_missing, is_number, read_numbers
from sgdlm.files.tables.vocabulary import is_ticker
from sgdlm.market.spelling import tidied
from sgdlm.wording import listed, quoted

_LARGEST = 1e15
_SCALES = {1e3: "000 1000 k thousands tsd", 1e6: "m mm mn mio million millions", 1e9: "bn billions"}
_SHORT = re.compile(r"(?i)short|s|sell|sold|shrt|leer|verkauf")
_LONG = re.compile(r"(?i)long|l|buy|b|bought|kauf|cash|margin|financing|")
_SHORT_HEADING = re.compile(r"(?i)shorts?( (open )?(positions?|stocks?|equities|book))?:?")


def read_lines(
    table: PositionTable, page: Page, marks: set[str], options: PositionOptions
) -> list[Lot]:
    """`marks` are the decimal marks that the page's numbers show. Remarks join its asides."""
    columns = find_columns(table, page.origin, options)
    header, places = table.header.cells, columns.places
    rows, shorts, short = [], [], bool(_SHORT_HEADING.fullmatch(table.title))
    for row in table.rows:
        if _is_line(row, table, columns, page):
            rows.append(row)
            shorts.append(short)
        elif len(row.filled) == 1:
            short = bool(_SHORT_HEADING.fullmatch(row.filled[0]))
    lines = [_texts(row, columns, page, short) for row, short in zip(rows, shorts, strict=True)]

    read = {
        what: read_numbers(as_cells(row.cells[places[what]] for row in rows))
        for what in NUMBERS
        if what in places
    }
    for what, numbers in read.items():
        name, cells = header[places[what]], [row.cells[places[what]] for row in rows]

        def cite(at: int, name: str = name, cells: list[str] = cells) -> str:
            return f"{lines[at].place}: {quoted(cells[at])} under {quoted(name)}"

        values = numbers.values(decimal_mark(what, read, cells, marks, page.origin, cite, options))
        bad = numbers.unreadable | (np.abs(values) > _LARGEST)
        if what in AMOUNTS and (bad := bad | (numbers.percent & (what != "weight"))).any():
            raise InputError(
                f"{cite(int(bad.argmax()))} is not a {what.split('_')[-1]}. Correct it."
            )
        values = values * _scale(name, what)
        signs = dict(zip(numbers.signed.tolist(), numbers.signs.to_pylist(), strict=True))
        named = currency_in_name(name) or ("$" if "$" in name else None)
        if what == "weight":
            named = "percent" if re.search(r"(?i)%|percent|pct", name) else None
            named = "%" if _scale(name, what) != 1 else named
        for at in np.flatnonzero(~np.isnan(values) & ~bad).tolist():
            lines[at].numbers[what] = float(values[at])
            if unit := "%" if numbers.percent[at] else currency_or_sign(signs.get(at, "")) or named:
                lines[at].units[what] = unit
    for line in lines:
        if "short_quantity" in line.numbers:
            sold = abs(line.numbers.pop("short_quantity"))
            line.numbers["quantity"] = line.numbers.get("quantity", 0) - sold
            line.short |= line.numbers["quantity"] < 0
    return lines


def _scale(name: str, what: str) -> float:
    """A heading may end in ($000), (EUR m) or (bps). Basis points become percent."""
    words = set(re.findall(r"[a-z]+|\d+", name.casefold().partition("(")[2]))
    if what == "weight":
        return 0.01 if words & {"bp", "bps", "basis"} else 1
    words = {word for word in words - {"in", "of", "s"} if not known_currency(word)}
    scales = (scale for scale, names in _SCALES.items() if words and words <= set(names.split()))
    return next(scales, 1)


def _is_line(row: Row, table: PositionTable, columns: Columns, page: Page) -> bool:
    place, header = page.origin.at(row.line), table.header.cells
    amounts = [row.cells[columns.places[what]] for what in AMOUNTS if what in columns.places]
    naming = [columns.places.get(what) for what in NAMING]
    name = next((row.cells[at] for at in naming if at is not None and row.cells[at]), "")
    first, stated = row.filled[0], not all(map(is_missing, amounts))
    remark = first.startswith("#") or (len(first.split()) > 3 and not any(map(is_number, amounts)))
    if (
        stated
        and not (remark and not first[1:2].isdecimal())
        and (name or any(map(is_number, amounts)))
    ):
        width = max(at for at in (*columns.places.values(), *np.flatnonzero(header))) + 1
        if any(row.cells[width:]) and not all(map(is_missing, row.cells[width:])):
            raise InputError(
                f"{place} has more cells than the header. Put quotes around any number or name "
                "that holds a comma."
            )
        return True
    if re.match(r"\S+?([,;|\t])(.*\1)?\W?\d[\d.,]*(\1|$)", first) and len(row.filled) == 1:
        raise InputError(f"{place} is not divided into columns as the others are.")
    heading = is_class(name) or is_cash_label(name) or _SHORT_HEADING.fullmatch(name)
    priced = "price" in columns.places and is_number(row.cells[columns.places["price"]])
    held = is_ticker(name) or re.fullmatch(r"[A-Z]{2}\w{9}\d", name) or (name and priced)
    if held and not heading and name.upper() not in ("TOTAL", "TOTALS", "END", "LONG"):
        raise InputError(
            f"{place}: {listed([name])} has no quantity, value or weight. Give one, or remove it."
        )
    page.asides.append(row)
    return False


def _texts(row: Row, columns: Columns, page: Page, under_short_heading: bool) -> Lot:
    def text(at: int | None) -> str:
        cell = "" if at is None else row.cells[at]
        # NA is National Bank of Canada.
        return "" if is_missing(cell) and cell not in ("NA", "NAN", "ND") else tidied(cell)

    said = {what: text(at) for what, at in columns.places.items() if what not in NUMBERS}
    place, side = page.origin.at(row.line), said.get("side", "")
    if not (_SHORT.fullmatch(side) or _LONG.fullmatch(side)):
        raise InputError(f"{place}: {quoted(side)} is neither long nor short. Correct it.")
    tags = {name: text(at) for name, at in columns.tags.items()}
    tags["asset_class"] = tags.get("asset_class") or said.get("type", "")
    tags["market_currency"] = said.get("market_currency", "")
    currency = said.get("currency", "")
    if currency and not (currency_code(currency) or currency_or_sign(currency)):
        raise InputError(f"{place}: {quoted(currency)} is not a currency. Write it as USD or EUR.")
    if not any(said.get(what) for what in NAMING) and is_cash_label(row.filled[0]):
        said["description"] = row.filled[0]
    accounts = list(filter(None, map(text, columns.accounts)))
    return Lot(
        place=place,
        row=row.line,
        label=row.filled[0],
        symbol=said.get("symbol", ""),
        identifiers=list(filter(None, map(text, columns.identifiers))),
        description=said.get("description", ""),
        accounts=accounts,
        date=said.get("date", ""),
        currency=currency_code(currency) or currency,
        terms=" ".join(filter(None, (said.get("strike", "").lstrip("0."), said.get("right")))),
        short=under_short_heading or bool(_SHORT.fullmatch(side)),
        lot=said.get("detail", "").casefold() == "lot",
        tags={name: each[:128] for name, each in tags.items() if each},
    )
