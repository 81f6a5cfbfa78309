"""Reads the words in each row of a table, and sets aside the rows that are no part of it."""

import bisect
import re
from functools import lru_cache

from sgdlm.errors import InputError
from sgdlm.files.statements.columns import AMOUNTS, NUMBERS, Columns
from sgdlm.files.statements.headings import NAMING, meaning
from sgdlm.files.statements.labels import (
    LONG,
    SHORT,
    TOTAL,
    currency_named,
    is_cash_label,
    is_unit,
    words_of,
)
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.samples import without_pieces
from sgdlm.files.statements.tables import Page, PositionTable, Row
from sgdlm.files.tables.currencies import currency_code, currency_or_sign
from sgdlm.files.tables.numbers import is_missing, is_number
from sgdlm.files.tables.vocabulary import fact_name, is_ticker
from sgdlm.market.spelling import tidied
from sgdlm.wording import quoted

ISIN = re.compile(r"\b[A-Z]{2}[A-Z\d]{9}\d\b")
# West Inc (NYSE:WST), or a Japanese share's number before its name.
_TICKER_IN_NAME = re.compile(r"\(([A-Z]{3,6}:[A-Z\d.]{1,8})\)$|^(\d{3}[\dA-Z]) [^\x00-\u2fff]")
_BARE = frozenset(NUMBERS) - {"strike"}  # which is also a part of an option's name
_UNDIVIDED = re.compile(r"[^\s,;|]+([,;|\t])(.*\1)?\W?\d[\d.,]*(\1|$)")


def read_rows(table: PositionTable, columns: Columns, page: Page) -> list[tuple[Lot, Row | None]]:
    """Each line with the row that has its numbers. A heading has none, and is an aside too."""
    places = columns.places
    amounts = [places[what] for what in (*AMOUNTS, "notional", "bought", "sold") if what in places]
    naming = [places[what] for what in NAMING if what in places]
    named = (at for at, name in enumerate(columns.names) if name)
    width = max(*places.values(), *columns.units.values(), *named) + 1
    lines: list[tuple[Lot, Row | None]] = []
    for row in table.rows:
        if not (filled := row.filled):
            continue
        sizes = [row.cells[at] for at in amounts if _text(row.cells[at])]
        stated = bool(sizes) and _is_line(filled[0], sizes, any(row.cells[at] for at in naming))
        # A short footer has its label in the first column, even if that is one of numbers.
        footer = stated and sizes == filled[:1] and 2 * len(filled) < width
        if (footer and not any(map(str.isdigit, filled[0]))) or (stated and _is_title(filled)):
            page.asides.append(row)
            continue
        if stated:
            _check_width(row, table.header, width, page)
        elif len(filled) == 1 and _UNDIVIDED.match(filled[0][:200]):
            raise InputError(
                f"{page.origin.at(row.line)} is not divided into columns as the others are. Give "
                "it the header's delimiter."
            )
        else:
            page.asides.append(row)
        if stated or len(filled) == 1 or not filled[0].startswith("#"):
            line = _words(row, filled, columns, page, stated)
            line.priced = "price" in places and not stated and is_number(row.cells[places["price"]])
            line.part = bisect.bisect(table.breaks, row.line)
            lines.append((line, _without_label(row, amounts) if stated else None))
    return lines


def _is_line(first: str, sizes: list[str], named: bool) -> bool:
    """A sentence below the table may spill into the columns of amounts."""
    if first.startswith("#") and not first[1:2].isdecimal():
        return False
    if named and len(first.split(maxsplit=3)) < 4:
        return True
    counts = any(is_number(without_pieces(size)) for size in sizes)
    return counts or (named and any(re.match(r"\W?\d[\d.,]* ?\S*$", size) for size in sizes))


def _is_title(filled: list[str]) -> bool:
    """Such as Account,12345 above the next table."""
    if len(filled) != 2 or is_ticker(filled[0]):
        return False
    label = fact_name(filled[0]) or meaning(filled[0])[0]
    return label in ("account", "date", "currency", "base_currency")


def _without_label(row: Row, amounts: list[int]) -> Row:
    """Total or Cash stands in the first column, even if that is one of numbers."""
    at = row.cells.index(label := row.filled[0])
    if at in amounts and (TOTAL.search(words_of(label)) or is_cash_label(label)):
        return Row(row.line, [*row.cells[:at], "", *row.cells[at + 1 :]])
    return row


def _check_width(row: Row, header: Row, width: int, page: Page) -> None:
    """A delimiter inside a cell pushes the rest of the row to the right."""
    if not any(row.cells[width:]) or not page.widths:
        return
    extra = [cell for cell in row.cells[width:] if _text(cell) and not is_unit(cell)]
    longer = page.widths[row.line] > page.widths[header.line]
    if extra and (longer or (page.origin.prefers_point and re.match(r"\d{3}\b", extra[0]))):
        raise InputError(
            f"{page.origin.at(row.line)} has more cells than the header names. Put quotes around "
            "any number or name that holds the delimiter, or give every column a name."
        )


@lru_cache(maxsize=4096)
def _text(cell: str) -> str:
    # NA is National Bank of Canada.
    return "" if is_missing(cell) and cell not in ("NA", "NAN", "ND") else tidied(cell[:500])


def _words(row: Row, filled: list[str], columns: Columns, page: Page, stated: bool) -> Lot:
    def texts(places: list[int]) -> list[str]:
        return list(filter(None, (_text(row.cells[at]) for at in places)))

    said = {what: _text(row.cells[at]) for what, at in columns.places.items() if what not in _BARE}
    tags = {name: _text(row.cells[at]) for name, at in columns.tags.items()}
    classes = texts(columns.classes)
    tags["asset_class"] = "".join(classes[:1])
    tags["market_currency"] = said.get("market_currency", "")
    line = Lot(
        place=page.origin.at(row.line),
        row=row.line,
        cells=filled,
        symbol=said.get("symbol", ""),
        identifiers=texts(columns.identifiers),
        description=said.get("description", ""),
        accounts=texts(columns.accounts),
        date=said.get("date", ""),
        dating=columns.names[columns.places["date"]] if said.get("date") else "",
        period=said.get("period") or said.get("settles", ""),
        acquired=said.get("acquired", ""),
        terms=" ".join(filter(None, (said.get("strike", "").lstrip("0."), said.get("right")))),
        expiry="".join(texts(columns.expiries)[:1]) if "expiry" in said else "",
        said=said,
        classes=classes,
        lot=said.get("detail", "").casefold() == "lot",
        tags={name: each[:128] for name, each in tags.items() if each},
    )
    if stated and not line.name and is_cash_label(filled[0]):
        line.description = filled[0]
    _split_identifiers(line)
    if code := currency_code(said.get("base_currency", "")):
        line.units["account"] = code
    _read_codes(line, said.get("side", ""), said.get("currency", ""), stated)
    return line


def _split_identifiers(line: Lot) -> None:
    """One cell may hold several, as DE0008404005/840400 and Allianz (DE0008404005) do."""
    parts = [
        part
        for cell in line.identifiers
        for part in (re.findall(r"\b\w{5,}\b", cell) if ISIN.search(cell) else [cell])
    ]
    if len(line.symbol) > 12 and (found := ISIN.search(line.symbol)):
        rest = ISIN.sub("", line.symbol).strip(" /|,;()-")
        line.symbol, parts = rest, [found[0], *parts]
    if len(line.description) > 12 and not parts and not line.symbol:
        parts = ISIN.findall(line.description)[:1]
    if found := _TICKER_IN_NAME.search(text := line.symbol or line.description):
        line.symbol, line.description = found[1] or found[2], line.description or text
    line.identifiers = list(dict.fromkeys(parts))


def _read_codes(line: Lot, side: str, currency: str, stated: bool) -> None:
    """The side and the currency. A heading or a total may have its label in either column."""
    line.short = bool(side and SHORT.fullmatch(words_of(side)))
    code = currency and (currency_named(currency) or currency_code(currency))
    line.currency = code or (currency and currency_or_sign(currency)) or ""
    if currency == "%":
        line.units["price"] = "%"
    elif not stated:
        return
    elif currency and not line.currency and not TOTAL.search(words_of(currency)):
        raise InputError(
            f"{line.place}: {quoted(currency)} is not a currency. Write it as USD or EUR."
        )
    words = words_of(side)
    if side and not (line.short or LONG.fullmatch(words) or TOTAL.search(words)):
        raise InputError(f"{line.place}: {quoted(side)} is neither long nor short. Correct it.")
