"""Decides which column of a table holds what."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sgdlm.files.statements.column_names import FACE, MARKET_VALUE, NOMINAL, PERCENT
from sgdlm.files.statements.headings import NAMING, SIZING, is_among, meaning, unit_in_name
from sgdlm.files.statements.labels import LONG, SHORT, is_period, words_of
from sgdlm.files.statements.options import PositionOptions
from sgdlm.files.statements.samples import Sample, unit_columns
from sgdlm.files.statements.tables import (
    PositionTable,
    asked_columns,
    column_labels,
    columns_called,
    has_legs,
    is_of_cash,
)
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.grid import Origin
from sgdlm.files.tables.vocabulary import fact_name, key
from sgdlm.wording import listed, quoted

AMOUNTS = ("quantity", "short_quantity", "nominal", "value", "base_value", "weight")
SMALL_TERMS = ("coupon", "duration", "modified_duration", "volatility", "contract_rate")
TERMS = (*SMALL_TERMS, "strike", "accrued", "dirty_price")
NUMBERS = (*AMOUNTS, *TERMS, "price", "notional", "multiplier", "rate", "bought", "sold")

_TAGS = {"strategy", "desk", "manager", "theme", "group", "category", "style", "sleeve", "tag"}
_SUBACCOUNTS = {"cash", "margin", "short", "financing"}
_BY_DEFAULT = {"allocation": "weight"}
_BY_DEFAULT |= dict.fromkeys(("exposure", "balance", "cashbalance", "cash"), "value")
_BY_DEFAULT |= dict.fromkeys(("saldo", "solde"), "value")
_BY_DEFAULT |= dict.fromkeys(("position", "positions", "pos", "holding", "holdings"), "quantity")
_UNUSED = ("cost", "gain", "period", "event", "reference", "counterparty")
_ASKED = -1

Ranked = dict[str, list[tuple[int, int]]]
"""By meaning, the rank and the place of each column that may have it."""


@dataclass(frozen=True)
class Columns:
    names: list[str]
    places: dict[str, int]  # by meaning
    units: dict[str, int]  # where the unit of a number has a column of its own
    identifiers: list[int]
    accounts: list[int]
    classes: list[int]
    tags: dict[str, int]
    expiries: list[int]  # options may have one column, and bonds another


def find_columns(table: PositionTable, origin: Origin, options: PositionOptions) -> Columns:
    sample, place = Sample(table), origin.at(table.header.line)
    names, units = unit_columns(sample)
    numbers = {unit: number for number, unit in units.items()}
    asked = {
        numbers.get(at, at): what
        for what, name in asked_columns(options).items()
        for at in columns_called(name, table.header)
    }
    ranked: Ranked = defaultdict(list)
    for at, name in enumerate(names):
        if at in asked:
            ranked[asked[at]].append((_ASKED, at))
        elif name and at not in numbers:
            what, rank = _meaning(name, at, sample)
            ranked[what].append((rank, at))
    _settle_sizes(ranked, names, sample, place)
    _part_values(ranked, names, sample)
    _part_quantities(ranked, names)
    _drop_returns(ranked, names, sample)
    lists = [
        [at for _, at in sorted(ranked[what])] for what in ("identifier", "account", "#asset_class")
    ]
    lists[2] += [at for _, at in ranked.pop("type", [])]
    best = {
        what: _best(what, each, sample, place) for what, each in ranked.items() if what and each
    }
    tags = {what[1:]: at for what, at in best.items() if what[0] == "#"}
    places = {what: at for what, at in best.items() if what[0] != "#"}
    _choose_price(places, ranked["price"], sample)
    if places.keys().isdisjoint(NAMING) and is_of_cash(table.header) and "currency" in places:
        places["symbol"] = places["currency"]
    if places.keys().isdisjoint(NAMING) and "underlying" in places:
        places["symbol"] = places["underlying"]
    if (forwards := has_legs(places)) and places.keys().isdisjoint(AMOUNTS) and "gain" in places:
        places["value"] = places.pop("gain")  # nothing was paid for a forward
    if not forwards:
        places = {what: at for what, at in places.items() if what not in ("bought", "sold")}
    labels = column_labels(table.header)
    if places.keys().isdisjoint(NAMING) and not forwards:
        raise AmbiguityError(f"{place}: no column names the holdings.", "symbol_column", labels)
    if places.keys().isdisjoint(AMOUNTS) and not forwards:
        cause = f"{place}: no column is plainly a quantity, a value or a weight."
        raise AmbiguityError(cause, "quantity_column", labels)
    own = {what: units[at] for what, at in places.items() if at in units}
    expiries = [at for _, at in sorted(ranked["expiry"])]
    columns = Columns(names, places, own, lists[0], lists[1], lists[2], tags, expiries)
    if table.header.line:  # or else the header is of our own making
        origin.notes.extend(_notes(columns))
    return columns


def _meaning(name: str, at: int, sample: Sample) -> tuple[str, int]:
    """A tag's meaning is its name after a #."""
    what, rank = meaning(name)
    word, fact = key(name), fact_name(name)
    if word == "valor":
        return _valor(at, sample), rank
    if what == "size" and sample.cells(at) and not sample.is_numeric(at):
        sides = all(cell.casefold() in ("long", "short") for cell in sample.cells(at))
        named = word in ("holding", "holdings", "position")
        return ("side" if sides else "description" if named else what), rank
    if what == "type":
        cells = set(map(words_of, sample.cells(at)))
        sided = cells <= _SUBACCOUNTS or all(LONG.fullmatch(c) or SHORT.fullmatch(c) for c in cells)
        return ("side", 10**6) if sided else ("type", rank)
    if what == "right" and word in ("right", "cp", "pc"):  # which may be anything
        rights = all(cell.upper() in ("C", "P", "CALL", "PUT") for cell in sample.cells(at))
        return what * rights, rank
    if what:
        return what, rank
    if fact == "currency":
        return "currency", 0
    if fact or word in _TAGS:
        return f"#{fact or word}", 0
    if sample.cells(at) and all(map(is_period, sample.cells(at)[:5])):
        return "period", len(set(sample.cells(at))) < 2
    return "", 0


def _valor(at: int, sample: Sample) -> str:
    """In Spain it is a value or a security, and in Switzerland a security's number."""
    if not sample.is_numeric(at):
        return "description"
    others = {meaning(name)[0] for name in sample.table.header.filled if key(name) != "valor"}
    sized = "value" in others or ("symbol" not in others and not others.isdisjoint(SIZING))
    return "identifier" if sized and all(map(str.isdecimal, sample.cells(at))) else "value"


def _settle_sizes(ranked: Ranked, names: list[str], sample: Sample, place: str) -> None:
    """An Amount or a Position is whichever its cells show, or the table still lacks."""
    volumes = ranked.pop("volume", [])
    if not ranked["quantity"] and any(is_among(name, MARKET_VALUE) for name in names):
        traded = any(key(name) in ("high", "low") for name in names) or ranked["size"]
        ranked["quantity"] = [] if traded else volumes
    for rank, at in sorted(ranked.pop("size", [])):
        name, cells = names[at], sample.cells(at)
        if key(name) in ("pos", "position") and sample.counts_rows(at) and ranked["value"]:
            continue
        if any("%" in cell for cell in cells):
            what = "weight"
        elif unit_in_name(name) or any(re.search(r"[$€£¥]|[A-Z]{3}", cell) for cell in cells):
            what = "value"
        elif ranked["settles"] and not ranked["quantity"] and sample.has_forwards:
            what = "quantity"  # of a leg, in its own currency
        elif ranked["quantity"]:
            what = _BY_DEFAULT.get(key(name), "value")
        else:
            what = _BY_DEFAULT.get(key(name), "quantity" if ranked["value"] else "")
        if not what:
            cause = (
                f"{place}: {quoted(name)} may count shares or money. If it is money, name it as "
                "value_column. If it is shares:"
            )
            raise AmbiguityError(cause, "quantity_column", [column_labels(sample.table.header)[at]])
        what = "notional" if key(name) == "exposure" and ranked[what] else what
        if all(other == rank for other, _ in ranked[what]):
            ranked[what].append((rank, at))


def _part_values(ranked: Ranked, names: list[str], sample: Sample) -> None:
    """A value may be given twice: in the holding's own currency, and in the account's."""
    own: list[tuple[int, int]] = []
    base: list[tuple[int, int]] = []
    for rank, at in ranked["value"]:
        named = unit_in_name(names[at]) or re.search(r"(?i)base|basis", names[at])
        (base if named else own).append((rank, at))
    local = [each for each in own if re.search(r"(?i)\blo[ck]al", names[each[1]])]
    if local and not base:
        own, base = local, [each for each in own if each not in local]
    base = [each for each in base if sample.cells(each[1])] if own else base
    if own and base and min(base)[0] != _ASKED and (len(base) == 1 or min(own)[0] != _ASKED):
        ranked["value"], ranked["base_value"] = own, base


def _part_quantities(ranked: Ranked, names: list[str]) -> None:
    """Shares may have one column, and face amounts another."""
    if len(ranked["quantity"]) > 1:
        best, *others = sorted(ranked["quantity"])
        faces = [
            e for e in others if e[0] != best[0] and is_among(names[e[1]], f"{NOMINAL} {FACE}")
        ]
        ranked["quantity"] = [best, *(each for each in others if each not in faces)]
        ranked["nominal"] = faces


def _drop_returns(ranked: Ranked, names: list[str], sample: Sample) -> None:
    """Beside other amounts, a bare % or a second Weight is a weight only if it sums to a whole."""
    if not (ranked["quantity"] or ranked["value"]):
        return
    ranks = [rank for rank, _ in ranked["weight"]]
    kept = []
    for rank, at in ranked["weight"]:
        vague = names[at] == "%" or is_among(names[at], PERCENT) or ranks.count(rank) > 1
        if rank == _ASKED or not vague or sample.is_whole(at):
            kept.append((rank, at))
    ranked["weight"] = kept if min(ranks, default=0) == _ASKED else sorted(kept)[:1]


def _best(what: str, ranked: list[tuple[int, int]], sample: Sample, place: str) -> int:
    if len(ranked) == 1:
        return ranked[0][1]
    # A column that is wholly empty gives way.
    (rank, first), *others = sorted(ranked, key=lambda each: (not sample.cells(each[1]), each))
    tied = [at for other, at in others if other == rank and sample.cells(at)]
    choice = what in ("quantity", "value", "base_value", "weight") or rank == _ASKED
    if choice and any(sample.cells(at) != sample.cells(first) for at in tied):
        what, labels = what.split("_")[-1], column_labels(sample.table.header)
        cause = f"{place}: more than one column may be the {what}."
        raise AmbiguityError(cause, f"{what}_column", [labels[at] for at in (first, *tied)])
    return first


def _choose_price(places: dict[str, int], prices: list[tuple[int, int]], sample: Sample) -> None:
    """Of several, the price is the one that gives the values. Two of one name may not be told."""
    prices = sorted(each for each in prices if sample.cells(each[1]))[:4]
    if len(prices) < 2:
        return
    if {"quantity", "value"} <= places.keys():
        quantities, values = (sample.numbers(places[what]) for what in ("quantity", "value"))

        def fits(at: int) -> int:
            close = np.isclose(abs(quantities * sample.numbers(at)), abs(values), rtol=1e-3)
            return int(close.sum(axis=1).max())

        places["price"] = max((at for _, at in prices), key=fits)
    elif prices[0][0] == prices[1][0] and sample.cells(prices[0][1]) != sample.cells(prices[1][1]):
        del places["price"]


def _notes(columns: Columns) -> list[str]:
    shown = {"symbol": "symbols", "quantity": "quantities", "value": "values", "weight": "weights"}
    naming = next(columns.places[what] for what in (*NAMING, "bought") if what in columns.places)
    places = {"symbol": naming} | columns.places
    names = {what: columns.names[at] or f"column {at + 1}" for what, at in places.items()}
    taken = [f"{shown[what]} from {quoted(names[what])}" for what in shown if what in places]
    used = {at for what, at in columns.places.items() if what not in _UNUSED}
    used |= {*columns.identifiers, *columns.accounts, *columns.classes, *columns.expiries}
    used |= {*columns.tags.values(), *columns.units.values()}
    left = [name for at, name in enumerate(columns.names) if name and at not in used]
    return [f"Took {', '.join(taken)}."] + [f"Left out {listed(left, most=20)}."] * bool(left)
