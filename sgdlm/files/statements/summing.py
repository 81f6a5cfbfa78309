"""Sums the lots and accounts of each holding, and keeps apart what only shares a ticker."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

from sgdlm.files.statements.labels import any_of, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.remarks import Remarks
from sgdlm.files.statements.statement import MEASURES, Holding
from sgdlm.market.spelling import look

_LEGAL = any_of("the inc incorporated corp corporation ltd limited plc com common stock shares new")
_SAME_PRICE = 0.03
_TWO_PRICES = (
    "The rows of {names} have different prices, {figures}, so they were not summed. They may be "
    "two companies or two days."
)

Entry = tuple[Holding, Lot]
Group = list[Entry]


def summed(holdings: list[Holding], lines: list[Lot], remarks: Remarks) -> tuple[Holding, ...]:
    alike: dict[Hashable, Group] = defaultdict(list)
    for each, line in zip(holdings, lines, strict=True):
        # Rows that are sized in different ways cannot be added.
        sized = (each.quantity is None, each.quantity is None and each.value is None)
        same = (look(each.name), each.kind, each.currency, each.listed_in, each.multiplier)
        # Nor can two contracts, and each forward is one.
        terms = each.kind != "security" and (_terms(each), line if line.forward else None)
        alike[same, sized, terms].append((each, line))
    groups = [part for group in alike.values() for part in _one_each(group, remarks)]
    order = {line: at for at, line in enumerate(lines)}
    groups.sort(key=lambda group: order[group[0][1]])
    for group in groups:
        if len(group) > 1:
            remarks.note("Summed the rows of {names}.", group[0][0].name)
    return _named([(_sum([each for each, _ in group]), group[0][1]) for group in groups])


def _terms(each: Holding) -> Hashable:
    option, bond = each.option, each.bond
    if option:
        return each.underlying, option.type, option.strike, option.expiry
    return (bond.coupon, bond.maturity) if bond else each.reason


def _one_each(group: Group, remarks: Remarks) -> list[Group]:
    """One ticker may be two companies, two listings or two of an issuer's bonds."""
    if len(group) == 1 or group[0][0].kind == "cash":
        return [group]
    identified = any(line.identifiers for _, line in group)
    facets: list[Callable[[Entry], Hashable]] = [
        lambda entry: entry[1].expiry,
        lambda entry: entry[1].numbers.get("coupon"),
        lambda entry: entry[0].tags.get("exchange", "").casefold(),
        lambda entry: entry[0].tags.get("country", "").casefold(),
        # An ISIN, a CUSIP, a SEDOL and a WKN differ in length.
        *(partial(_identifier, size) for size in (12, 9, 7, 6) if identified),
    ]
    groups = [group]
    for facet in facets:
        groups = [part for each in groups for part in _split(each, map(facet, each))]
    groups = [part for each in groups for part in _by_description(each)]
    return [part for each in groups for part in _by_price(each, remarks)]


def _identifier(size: int, entry: Entry) -> str:
    return next((each for each in entry[1].identifiers if len(each) == size), "")


def _split(group: Group, labels: Iterable[Hashable]) -> list[Group]:
    """A row that says nothing goes with the others, unless they differ among themselves."""
    if len({*filter(None, labels := list(labels))}) < 2:
        return [group]
    parts: dict[Hashable, Group] = defaultdict(list)
    for entry, label in zip(group, labels, strict=True):
        parts[label or None].append(entry)
    return list(parts.values())


def _by_description(group: Group) -> list[Group]:
    """APPLE INC and Apple Inc. COM are one company, as are any with one ISIN or one price."""
    if len(group) == 1 or all(line.identifiers for _, line in group):
        return [group]
    shares = group[0][0].kind == "security"
    prices = {each.price for each, _ in group}
    if shares and len(prices) == 1 and None not in prices:
        return [group]
    texts = [words_of(each.description) for each, _ in group]
    if not shares:
        return _split(group, texts)
    texts = [" ".join(_LEGAL.sub("", text).split()) for text in texts]
    # A name that was cut short goes with the longer one that follows it.
    longest, last = {"": ""}, ""
    for text in sorted(set(texts) - {""}, reverse=True):
        longest[text] = last = last if last.startswith(text) else text
    return _split(group, map(longest.get, texts))


def _by_price(group: Group, remarks: Remarks) -> list[Group]:
    if len(group) == 1 or group[0][0].kind in ("future", "other"):
        return [group]
    prices = [_price(each) for each, _ in group]
    lowest, last = {0.0: 0.0}, 0.0
    for price in sorted(set(prices) - {0}):
        lowest[price] = last = last if price <= last * (1 + _SAME_PRICE) else price
    if len(parts := _split(group, map(lowest.get, prices))) > 1:
        remarks.doubt(_TWO_PRICES, group[0][0].name, min(filter(None, prices)), max(prices))
    return parts


def _price(each: Holding) -> float:
    if each.price or not (each.quantity and each.value and abs(each.value) > 50):
        return abs(each.price or 0)
    return abs(each.value / each.quantity / each.multiplier)


def _sum(group: list[Holding]) -> Holding:
    if len(group) == 1:
        return group[0]
    totals: dict[str, Any] = {}
    for what in (*MEASURES, "notional"):
        sizes = [getattr(each, what) for each in group]
        totals[what] = None if None in sizes else math.fsum(sizes)
    tags: dict[str, set[str]] = defaultdict(set)
    for each in group:
        for tag, label in each.tags.items():
            tags[tag].add(label)
    return replace(
        group[0],
        identifiers=tuple(dict.fromkeys(name for each in group for name in each.identifiers))[:32],
        price=next((each.price for each in group if each.price), None),
        tags={tag: min(labels) for tag, labels in tags.items() if len(labels) == 1},
        **totals,
    )


def _named(entries: Group) -> tuple[Holding, ...]:
    """Those that share a name get what tells them apart, in brackets."""
    sharing: dict[str, list[int]] = defaultdict(list)
    for at, (each, _) in enumerate(entries):
        sharing[each.name].append(at)
    holdings, taken = [each for each, _ in entries], Counter[str](sharing.keys())
    for name, places in sharing.items():
        if len(places) == 1:
            continue
        marks = list(zip_longest(*(_marks(*entries[at]) for at in places), fillvalue=""))
        telling = max(marks, key=lambda each: len(set(each) - {""}))
        for at, mark in zip(places, telling, strict=True):
            own = f"{name} ({mark or holdings[at].kind})"
            taken[own] += 1
            holdings[at] = replace(holdings[at], name=f"{own} {taken[own]}".removesuffix(" 1"))
    return tuple(holdings)


def _marks(each: Holding, line: Lot) -> list[str]:
    where = (each.tags.get("exchange"), each.currency, each.kind, each.listed_in)
    what = (line.expiry, "".join(line.identifiers[:1]), each.description)
    if each.forward:
        return [line.said.get("reference", ""), f"{max(each.forward.buy.values()):,.0f}"]
    terms = each.option and f"{each.option.expiry} {each.option.type}"
    return [mark or "" for mark in (*where, *what, terms, each.price and f"at {each.price:g}")]
