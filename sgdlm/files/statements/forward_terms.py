"""Currency forwards, from one row each or from a row for each leg."""

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

from sgdlm.files.statements.due_dates import UNCLEAR, DueDates
from sgdlm.files.statements.forward_names import Deal, deal_in
from sgdlm.files.statements.labels import currency_named
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.money import is_plausible, rough_rate
from sgdlm.files.statements.statement import Holding
from sgdlm.files.tables.currencies import currency_code, iso_currency
from sgdlm.market.contracts import ForwardTerms
from sgdlm.market.currencies import major
from sgdlm.market.fields import LARGEST_AMOUNT

Amounts = dict[str, float]
"""By currency, what is received, or less than 0 what is paid."""

_LONE = "one leg of a currency forward, whose other leg is not certain"
_UNSIZED = "a currency forward that does not state two currencies and their amounts"
_GAIN = 0.3  # a value above this share of an amount is that of a whole leg
# The market quotes a pair per unit of the one that comes first here.
_QUOTED_FIRST = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")


class _Leg(NamedTuple):
    line: Lot
    currency: str
    amount: float
    worth: float | None
    """Its signed value."""
    valued_in: str | None
    whole: bool
    """Whether that is the value of all its amount, and not its gain."""


def forwards_of(
    rows: dict[Lot, Holding], dates: DueDates, base: str | None
) -> dict[Lot, Holding | None]:
    """Each row's holding. The second leg of a pair has none."""
    found: dict[Lot, Holding | None] = {}
    legs: dict[tuple[dt.date, str, Hashable], list[_Leg]] = defaultdict(list)
    deals = {line: deal_in(line, dates.order_in_names) for line in rows}
    as_legs = {line: _leg(line, each, deals[line], base) for line, each in rows.items()}
    # Both legs may bear the name of the whole contract.
    named: dict[tuple[str, str], set[str]] = defaultdict(set)
    for line, leg in as_legs.items():
        named[line.description or line.symbol, line.due] |= {leg.currency} if leg else set()
    for line, each in rows.items():
        deal, leg = deals[line], as_legs[line]
        day, amounts = _settles(line, deal, dates), _amounts(line, each, deal)
        twin = len(named[line.description or line.symbol, line.due]) > 1
        if isinstance(day, str):
            found[line] = replace(each, reason=day)
        elif leg and (twin or len(amounts) < 2):
            found[line] = replace(each, reason=_UNSIZED if amounts else _LONE)
            pair = frozenset(deal.currencies) if len(deal.currencies) > 1 else None
            legs[day, line.account, (line.said.get("counterparty"), pair)].append(leg)
        else:
            found[line] = _forward(each, amounts, day)
    for (day, *_), group in legs.items():
        for one, other in _pairs(group):
            joined = _joined(rows[one.line], rows[other.line], one, other)
            each = _forward(joined, {leg.currency: leg.amount for leg in (one, other)}, day)
            if each.forward:
                found[one.line], found[other.line] = each, None
    return found


def _settles(line: Lot, deal: Deal, dates: DueDates) -> dt.date | str:
    days = dates.of(line, deal.days, line.due)
    if days is None:
        return "a currency forward whose name and columns give different days"
    if len(days) > 1 and len(days := tuple(day for day in days if day.weekday() < 5)) != 1:
        return f"a currency forward whose date {UNCLEAR}"
    if not days:
        return "a forward with no stated day of settlement"
    return "a currency forward that has settled" if dates.is_past(days[0]) else days[0]


def _forward(each: Holding, amounts: Amounts, day: dt.date) -> Holding:
    if len(amounts) != 2 or not all(0 < abs(size) <= LARGEST_AMOUNT for size in amounts.values()):
        return replace(each, reason=_UNSIZED)
    (sold, paid), (bought, received) = sorted(amounts.items(), key=lambda leg: leg[1])
    if major(bought)[0] != bought or major(sold)[0] != sold or not paid < 0 < received:
        return replace(each, reason=_UNSIZED)
    if is_plausible(-paid / received, bought, sold) is False:
        return replace(each, reason="a currency forward whose amounts are at no likely rate")
    terms = ForwardTerms(buy={bought: received}, sell={sold: -paid}, settles=day)
    name = each.name if re.search(r"\d", each.name) else f"Buy {bought} sell {sold} {day}"
    # The symbol of a currency or a pair would lead to that series.
    return replace(
        each,
        name=name,
        identifiers=(name,),
        forward=terms,
        price=None,
        listed_in=None,
        multiplier=1,
    )


def _amounts(line: Lot, each: Holding, deal: Deal) -> Amounts:
    """Those of a row that is a whole contract."""
    numbers = line.numbers
    bought, sold = (
        _currency(line, "buy_currency", "bought"),
        _currency(line, "sell_currency", "sold"),
    )
    if bought and sold:
        legs = ((bought, numbers.get("bought")), (sold, numbers.get("sold")))
        stated = {code: abs(size) for code, size in legs if size}
        if len(stated) == 2:
            return {bought: stated[bought], sold: -stated[sold]}
        deal = deal._replace(currencies=(bought, sold), bought=bought, amounts=stated)
    if len(set(deal.currencies)) != 2 or _is_gross(line, each, deal):
        return {}
    sizes = dict(deal.amounts)
    quantity = numbers.get("quantity") or numbers.get("notional")
    own = next(iter(sizes), None) or (quantity and _counted_in(line, deal, quantity))
    if not own:
        return {}
    other = next(code for code in deal.currencies if code != own)
    sizes.setdefault(own, abs(quantity or 0))
    buys = own == deal.bought if deal.bought else not (line.short or (quantity or 0) < 0)
    if other not in sizes and (size := _counter(line, each, deal, own, sizes[own], buys)):
        sizes[other] = round(size, 6)
    return {code: size if (code == own) == buys else -size for code, size in sizes.items()}


def _currency(line: Lot, column: str, amount: str) -> str | None:
    text = line.said.get(column) or line.units.get(amount, "")
    return currency_named(text) or currency_code(text)


def _counted_in(line: Lot, deal: Deal, quantity: float) -> str | None:
    """The currency of a contract's one stated amount."""
    if (unit := line.units.get("quantity") or line.units.get("notional")) in deal.currencies:
        return unit
    if deal.bought and quantity < 0:
        return next(code for code in deal.currencies if code != deal.bought)
    own = line.tags.get("market_currency") or (line.converted and line.currency)
    return own if own in deal.currencies and own != line.valued_in else deal.currencies[0]


def _counter(
    line: Lot, each: Holding, deal: Deal, own: str, size: float, buys: bool
) -> float | None:
    """The other amount, from the agreed rate, or from today's and the contract's gain."""
    other, numbers = next(code for code in deal.currencies if code != own), line.numbers
    agreed = deal.rate or numbers.get("contract_rate") or numbers.get("strike")
    if not (rate := _per_unit(agreed or numbers.get("price"), own, other, deal)):
        return None
    if agreed or not each.value:
        return size * rate
    if each.currency not in (own, other, None):
        return None
    gain = each.value * (rate if each.currency == own else 1)
    return max(size * rate - (gain if buys else -gain), 0)


def _per_unit(rate: float | None, own: str, other: str, deal: Deal) -> float | None:
    """The rate for one unit of `own`, whichever way up it is quoted."""
    if not rate or rate < 0 or rate == 1:
        return None
    straight, inverse = (is_plausible(each, own, other) for each in (rate, 1 / rate))
    if straight != inverse or straight is False:
        return rate if straight else 1 / rate if inverse else None
    first = min((own, other), key=lambda c: (*_QUOTED_FIRST, c).index(c))
    if not deal.bought or deal.currencies[0] == first:
        return rate if own == deal.currencies[0] else 1 / rate
    # Against the market's habit, only a rate on the usual side of 1 is certain.
    usual = rough_rate(own, other)
    fits = usual and (usual - 1) * (rate - 1) > 0
    return rate if fits or (own == first and usual != 1) else None


def _is_gross(line: Lot, each: Holding, deal: Deal) -> bool:
    """Whether its value is that of one leg, and not the gain on both."""
    named = (line.symbol, each.listed_in or "", *deal.currencies)
    own = next(code for code in named if code in deal.currencies)
    size = deal.amounts.get(own) or line.numbers.get("quantity")
    return bool(size) and _is_whole(each.value, each.currency, size or 0, own)


def _is_whole(value: float | None, valued_in: str | None, amount: float, currency: str) -> bool:
    rate = rough_rate(currency, valued_in or "USD") or 1
    return abs(value or 0) > _GAIN * abs(amount) * rate


def _leg(line: Lot, each: Holding, deal: Deal, base: str | None) -> _Leg | None:
    quantity, value = line.numbers.get("quantity"), each.value
    named = deal.currencies[0] if len(deal.currencies) == 1 else None
    codes = (line.units.get("quantity"), line.symbol, named, each.listed_in, line.currency)
    currency = next(filter(None, (iso_currency(code or "") for code in codes)), None)
    # A notional amount that equals the value is in the value's currency.
    notional = line.numbers.get("notional", 0)
    notional *= (
        abs(notional) != abs(value or 0) and line.units.get("notional", currency) == currency
    )
    amount = quantity or notional or (value if each.currency == currency else None)
    if not (currency and amount) or line.numbers.keys() & {"bought", "sold"}:
        return None
    if deal.currencies and currency not in deal.currencies:
        return None
    sold = deal.bought != currency if deal.bought else deal.sold == currency or deal.sold == ""
    worth, valued_in = (
        (value, each.currency) if each.base_value is None else (each.base_value, base)
    )
    if valued_in == currency and worth and abs(worth) != abs(amount):
        valued_in = base
    # A leg may be valued whole, and then perhaps with no sign, or else at its gain.
    whole = _is_whole(worth, valued_in, amount, currency)
    sign = -1 if amount < 0 or (whole and (worth or 0) < 0) or line.short or sold else 1
    worth = sign * abs(worth) if whole and worth else worth
    return _Leg(line, currency, sign * abs(amount), worth, valued_in, whole)


def _pairs(legs: list[_Leg]) -> Iterator[tuple[_Leg, _Leg]]:
    """By their reference, then as neighbours, and then by their worth. All settle on one day."""
    by_reference = defaultdict(list)
    for leg in legs:
        by_reference[leg.line.said.get("reference") or leg.line.said.get("event")].append(leg)
    rest = []
    for reference, group in by_reference.items():
        if reference and len(group) == 2 and _fit(*group):
            yield group[0], group[1]
        else:
            rest += group
    rest.sort(key=lambda leg: leg.line.row)
    orders = [list(zip(rest[::2], rest[1::2], strict=False))]
    if all(leg.whole for leg in rest):
        ranked = sorted(rest, key=lambda leg: leg.worth or 0)
        orders.append(list(zip(ranked[: len(ranked) // 2], ranked[::-1], strict=False)))
    for pairs in orders if len(rest) % 2 == 0 else ():
        if all(_fit(*pair) for pair in pairs):
            yield from pairs
            return


def _fit(one: _Leg, other: _Leg) -> bool:
    if one.currency == other.currency or one.amount * other.amount > 0:
        return False
    alike = one.whole and other.whole and one.valued_in == other.valued_in
    if alike and not math.isclose(one.worth or 0, -(other.worth or 0), rel_tol=_GAIN):
        return False
    return is_plausible(-other.amount / one.amount, one.currency, other.currency) is not False


def _joined(first: Holding, second: Holding, one: _Leg, other: _Leg) -> Holding:
    """With the sum of their values, and the amount that is bought as its quantity."""
    worths, weights = (one.worth, other.worth), (first.weight, second.weight)
    currencies = {one.valued_in, other.valued_in} - {None}
    valued = None not in worths and len(currencies) < 2
    return replace(
        first,
        name="",
        quantity=max(one.amount, other.amount),
        value=round(sum(filter(None, worths)), 6) if valued else None,
        currency=(one.valued_in or other.valued_in) if valued else None,
        base_value=None,
        weight=None if None in weights else sum(filter(None, weights)),
        tags={tag: label for tag, label in first.tags.items() if second.tags.get(tag) == label},
    )
