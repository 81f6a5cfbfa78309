"""Statements of many sections, in which each row begins with its section and its kind.

Interactive Brokers writes these. Only the open positions and the closing cash are holdings.
"""

import itertools
import re
from collections import defaultdict

from sgdlm.errors import InputError
from sgdlm.files.statements.labels import class_of
from sgdlm.files.statements.tables import MOST_TABLES, Page, PositionTable, Row
from sgdlm.files.tables.currencies import currency_code
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.vocabulary import key
from sgdlm.wording import listed

_POSITIONS = re.compile(
    r"(long|short)?(open)?positions|offenepositionen|positionsouvertes|posicionesabiertas"
)
_CLOSING_CASH = ("endingcash", "endbarsaldo")
_OPENING = ("statement", "accountinformation", "kontoinformation")


def has_sections(rows: list[Row]) -> bool:
    kinds = [row.cells[1].title() for row in rows if len(row.cells) > 2]
    return "Header" in kinds and 2 * sum(kind in ("Header", "Data") for kind in kinds) > len(rows)


def read_sections(rows: list[Row], origin: Origin) -> Page:
    sections: dict[str, list[PositionTable]] = defaultdict(list)
    names, count = dict[str, str](), 0
    for line, (written, kind, *cells) in rows:
        name = names.setdefault(key(written), written)
        if not any(cells) or key(kind) in ("total", "subtotal", "notes"):
            continue
        if kind.title() == "Header":
            sections[name].append(PositionTable(Row(line, cells)))
            if (count := count + 1) > MOST_TABLES:
                raise InputError(f"{origin} holds more than the limit of {MOST_TABLES} tables.")
        elif sections[name]:
            sections[name][-1].rows.append(Row(line, cells))
        elif _POSITIONS.fullmatch(key(name)):
            raise InputError(f"{origin.at(line)} has no header above it. Export the file again.")
    page, cash, unused = Page(origin), [], []
    for name, tables in sections.items():
        data = [row for table in tables for row in table.rows]
        if _POSITIONS.fullmatch(key(name)):
            page.tables += tables
        elif closing := [row for row in data if key(row.cells[0]) in _CLOSING_CASH]:
            cash += closing
        elif key(name) in _OPENING:
            page.asides += data
        elif key(name) == "netassetvalue":
            page.asides += _net_assets(tables)
        elif key(name) != "financialinstrumentinformation" and data:
            unused.append(name)
    if not page.tables:
        raise InputError(f"{origin} has no section of open positions. Export it with that section.")
    _add_identifiers(page.tables, sections.get("Financial Instrument Information", []))
    if cash:
        page.tables.append(_cash(cash))
    else:
        origin.notes.append("The statement has no cash report, so its cash is not known.")
    if unused:
        origin.notes.append(f"Passed over the section(s) {listed(unused)}.")
    return page


def _cash(closing: list[Row]) -> PositionTable:
    """The summary in the base currency repeats the other rows, unless it is the only one."""
    each = [row for row in closing if currency_code(row.cells[1])]
    rows = [
        Row(line, ["Cash", cells[1] if each else "", "".join(cells[2:3])])
        for line, cells in each or closing
    ]
    # Each statement in the file names a currency once.
    breaks, seen = [], set[str]()
    for line, (_, currency, _) in rows:
        if currency in seen:
            breaks.append(line)
            seen.clear()
        seen.add(currency)
    return PositionTable(Row(0, ["Description", "Currency", "Value"]), rows, breaks=breaks)


def _net_assets(tables: list[PositionTable]) -> list[Row]:
    return [
        Row(row.line, ["Net asset value", cell])
        for table in tables
        for row in table.rows
        for name, cell in zip(table.header.cells, row.cells, strict=True)
        if key(row.cells[0]) == "total" and key(name) == "currenttotal"
    ]


def _add_identifiers(tables: list[PositionTable], instruments: list[PositionTable]) -> None:
    """Symbols name no exchange, so the ISIN from the list of instruments is the surer name.

    That list also has a bill's maturity and an option's underlying.
    """
    columns: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for table in instruments:
        for row in table.rows:
            fields = dict(zip(table.header.cells, row.cells, strict=True))
            symbol, kind = fields.get("Symbol", ""), class_of(fields.get("Asset Category", ""))
            columns["Security ID"][symbol].add(fields.get("Security ID", ""))
            if kind == "bond":
                columns["Description"][symbol].add(fields.get("Description", ""))
            elif kind == "option":  # whose positions go by its description
                for name in (symbol, fields.get("Description", "")):
                    columns["Underlying"][name].add(fields.get("Underlying", ""))
    for table, (column, cells) in itertools.product(tables, columns.items()):
        known = column in table.header.cells and column != "Security ID"
        if "Symbol" in table.header.cells and not known:
            at = table.header.cells.index("Symbol")
            for row in table.rows:
                found = cells.get(row.cells[at], set())
                row.cells.insert(0, min(found) if len(found) == 1 else "")
            table.header.cells.insert(0, column)
