"""Decides which column of a table holds what."""

import re
from collections import defaultdict
from dataclasses import dataclass

from sgdlm.files.statements.headings import NAMING, meaning
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.tables import PositionTable, asked_columns, is_of_cash
from sgdlm.files.tables.currencies import currency_in_name, known_currency
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.numbers import is_missing, is_number
from sgdlm.files.tables.vocabulary import fact_name, key
from sgdlm.wording import listed, quoted

AMOUNTS = ("quantity", "short_quantity", "value", "base_value", "weight")
NUMBERS = (*AMOUNTS, "price", "notional", "multiplier")

_TAGS = {"strategy", "desk", "manager", "theme", "group", "category", "style", "sleeve", "tag"}
_SUBACCOUNTS = {"cash", "margin", "short", "financing"}
_SAMPLE = 200
_BY_DEFAULT = {"allocation": "weight"}
_BY_DEFAULT |= dict.fromkeys(("exposure", "balance", "cashbalance", "cash"), "value")
_BY_DEFAULT |= dict.fromkeys(("position", "positions", "pos", "holding", "holdings"), "quantity")


@dataclass(frozen=True)
class Columns:
    places: dict[str, int]  # by meaning
    identifiers: list[int]
    accounts: list[int]
    tags: dict[str, int]


def find_columns(table: PositionTable, origin: Origin, options: PositionOptions) -> Columns:
    header, place = table.header.cells, origin.at(table.header.line)
    ranked: dict[str, list[tuple[int, int]]] = defaultdict(list)
    asked = {key(name): what for what, name in asked_columns(options).items()}
    exact = {name: what for what, name in asked_columns(options).items() if name in header}
    tags: dict[str, int] = {}
    for at, name in enumerate(header):
        chosen = exact.get(name) or asked.get(key(name))
        if chosen and (name in exact or chosen not in exact.values()):
            what, rank = chosen, -1
        else:
            what, rank = _meaning(name, _sample(table, at))
        if what.startswith("#"):
            tags.setdefault(what[1:], at)
        elif what:
            ranked[what].append((rank, at))
    _settle_sizes(ranked, table, place)
    _part_values(ranked, table)
    places = {what: _best(what, each, table, place) for what, each in ranked.items() if each}
    if places.keys().isdisjoint(NAMING) and is_of_cash(table.header):
        places["symbol"] = places["currency"]
    if places.keys().isdisjoint(NAMING):
        raise AmbiguityError(f"{place}: no column names the holdings.", "symbol_column", header)
    identifiers, accounts = (
        [at for _, at in sorted(ranked[what])] for what in ("identifier", "account")
    )
    columns = Columns(places, identifiers, accounts, tags)
    if table.header.line:  # or else the header is of our own making
        origin.notes.extend(_notes(columns, header))
    return columns


def _sample(table: PositionTable, column: int) -> list[str]:
    cells = (row.cells[column] for row in table.rows[:_SAMPLE] if len(row.filled) > 1)
    return [cell for cell in cells if not is_missing(cell)]


def _meaning(name: str, cells: list[str]) -> tuple[str, int]:
    """A tag's meaning is its name after a #."""
    what, rank = meaning(name)
    word, fact = key(name), fact_name(name)
    numeric = 2 * sum(map(is_number, cells)) > len(cells)
    if word == "valor" and any(not cell.isdecimal() for cell in cells):
        return "value", rank  # in Switzerland it is a security's number
    if what == "size" and cells and not numeric:
        sides = all(cell.casefold() in ("long", "short") for cell in cells)
        named = word in ("holding", "holdings", "position")
        return ("side" if sides else "description" if named else what), rank
    if word == "type":
        lots = _SUBACCOUNTS.issuperset(cell.casefold() for cell in cells)
        sided = lots or {"long", "short"}.issuperset(cell.casefold() for cell in cells)
        return ("side", 10**6) if sided else ("type", 0)
    if what:
        return what, rank
    if fact == "currency" or word == "currencyprimary":
        return "currency", 0
    return (f"#{fact or word}", 0) if fact or word in _TAGS else ("", 0)


def _settle_sizes(
    ranked: dict[str, list[tuple[int, int]]], table: PositionTable, place: str
) -> None:
    """An Amount or a Position is whichever its cells show, or the table still lacks."""
    for rank, at in sorted(ranked.pop("size", [])):
        name, cells = table.header.cells[at], _sample(table, at)
        if any("%" in cell for cell in cells):
            what = "weight"
        elif currency_in_name(name) or any(re.search(r"[$€£¥]|[A-Z]{3}", c) for c in cells):
            what = "value"
        elif "$" in name or ranked["quantity"]:
            what = _BY_DEFAULT.get(key(name), "value")
        else:
            what = _BY_DEFAULT.get(key(name), "quantity" if ranked["value"] else "")
        if not what:
            cause = (
                f"{place}: {quoted(name)} may count shares or money. If it is money, name it as "
                "value_column. If it is shares:"
            )
            raise AmbiguityError(cause, "quantity_column", [name])
        if not ranked[what]:
            ranked[what].append((rank, at))


def _part_values(ranked: dict[str, list[tuple[int, int]]], table: PositionTable) -> None:
    """A value may be given twice: in the holding's own currency, and in the account's."""
    header = table.header.cells
    own: list[tuple[int, int]] = []
    base: list[tuple[int, int]] = []
    for rank, at in ranked["value"]:
        cells = _sample(table, at)
        # The currency may stand under the value's name, and the number in the next column.
        if cells and all(map(known_currency, cells)) and header[at + 1 : at + 2] == [""]:
            ranked["currency"].append((-1, at))
            header[at + 1], header[at], at = header[at], "", at + 1
        named = currency_in_name(header[at]) or re.search(r"(?i)base|basis", header[at])
        (base if named else own).append((rank, at))
    if own and base and min(base)[0] >= 0:
        ranked["value"], ranked["base_value"] = own, base
    else:
        ranked["value"] = own + base


def _best(what: str, ranked: list[tuple[int, int]], table: PositionTable, place: str) -> int:
    # A column that is wholly empty gives way.
    (rank, first), *others = sorted(ranked, key=lambda each: (not _sample(table, each[1]), each))
    tied = [at for other, at in others if other == rank and _sample(table, at)]
    if what in AMOUNTS and any(_sample(table, at) != _sample(table, first) for at in tied):
        what, names = what.split("_")[-1], [table.header.cells[at] for at in (first, *tied)]
        raise AmbiguityError(
            f"{place}: more than one column may be the {what}.", f"{what}_column", names
        )
    return first


def _notes(columns: Columns, header: list[str]) -> list[str]:
    shown = {"symbol": "symbols", "quantity": "quantities", "value": "values", "weight": "weights"}
    naming = next(columns.places[what] for what in NAMING if what in columns.places)
    places = {"symbol": naming} | columns.places
    taken = [
        f"{shown[what]} from {quoted(header[places[what]])}" for what in shown if what in places
    ]
    used = {*columns.places.values(), *columns.identifiers, *columns.accounts}
    used |= set(columns.tags.values())
    used -= {columns.places.get("cost")}
    left = [name for at, name in enumerate(header) if name and at not in used]
    return [f"Took {', '.join(taken)}."] + [f"Left out {listed(left, most=20)}."] * bool(left)
