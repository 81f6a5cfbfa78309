"""A bond's row as a holding with terms, counted by its face amount and priced clean per 100."""

import datetime as dt
import math
import re
import statistics
from dataclasses import replace
from typing import Literal, NamedTuple

from sgdlm.files.statements.bond_names import Named, home_currency, named_by, pays_yearly
from sgdlm.files.statements.due_dates import UNCLEAR, DueDates
from sgdlm.files.statements.exotics import other_derivative, unusual_bond
from sgdlm.files.statements.labels import words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.money import is_plausible, major
from sgdlm.files.statements.statement import Holding
from sgdlm.market.contracts import BondTerms

Frequency = Literal[1, 2, 4, 12]

_FREQUENCIES: dict[Frequency, re.Pattern[str]] = {
    2: re.compile(r"2|2 0+|s|sa|s a|6 ?m\w*|semi.*|half.*|halbj.*|semest.*"),
    4: re.compile(r"4|4 0+|q|3 ?m\w*|quart.*|viertelj.*|trimest.*"),
    12: re.compile(r"12|12 0+|m|1 ?m\w*|month.*|monat.*|mensu.*"),
    1: re.compile(r"1|1 0+|a|y|1 ?y\w*|12 ?m\w*|ann?u.*|year.*|jahrl.*"),
}
# The face amount of one unit, by the range of that unit's price.
_UNITS = ((1.0, 0.02, 2.5), (100.0, 35.0, 200.0), (1000.0, 200.0, 2500.0))
_DEAREST = 250
_UNCERTAIN = "a bond whose face amount is not certain"
_NOT_ITS_PRICE = "a bond whose value is not its face amount at its price"


class _Size(NamedTuple):
    face: float | None
    price: float | None


class BondReader:
    """Some units show only in all the bonds of a file together."""

    def __init__(self, lines: list[Lot], dates: DueDates) -> None:
        self._dates = dates
        # A workbook keeps 4% as 0.04. Only in yen are whole lists of coupons as low.
        coupons = [
            coupon
            for line in lines
            if (coupon := line.numbers.get("coupon")) and line.units.get("coupon") != "%"
        ]
        low = coupons and max(coupons) < 0.2 and statistics.median(coupons) < 0.095
        self._scale = 100 if low and all(line.priced_in != "JPY" for line in lines) else 1

    def read(self, each: Holding, line: Lot) -> Holding:
        if kind := other_derivative(line):
            return replace(each, reason=kind)
        duration = line.numbers.get("duration")
        each = replace(each, duration=duration if duration and abs(duration) < 200 else None)
        if kind := unusual_bond(line):
            return replace(each, reason=kind, duration=0.0 if duration == 0 else each.duration)
        if not each.currency and not each.listed_in:
            each = replace(each, currency=home_currency(line))
        terms = self._terms(each, line)
        size = terms if isinstance(terms, str) else self._size(each, line, terms)
        if isinstance(terms, str) or isinstance(size, str):
            return replace(each, reason=str(size))
        if each.duration and (today := self._dates.today):
            own = _duration(terms, today, size.price or 100)
            if abs(each.duration - own) > max(0.5, 0.2 * own):
                return replace(each, reason="a bond whose duration is not that of its maturity")
        value, price = each.value, size.price
        if price and line.numbers.get("dirty_price") == line.numbers.get("price"):
            # The book takes the interest out of a value that has no price beside it.
            if value is None and size.face and not each.listed_in:
                value = size.face * price / 100
            price = None
        elif size.face and value and line.numbers.get("accrued") and not (price or each.listed_in):
            price = 100 * value / size.face
        return replace(
            each, bond=terms, quantity=size.face, price=price, value=value, multiplier=0.01
        )

    def _terms(self, each: Holding, line: Lot) -> BondTerms | str:
        texts = [
            named_by(text, self._dates) for text in (line.symbol, line.description) if " " in text
        ]
        named = Named(
            next((each.coupon for each in texts if each.coupon is not None), None),
            min((each.days for each in texts if each.days), key=len, default=()),
        )
        # A name may give the day of a call.
        days = self._dates.of(line, named.days, line.expiry)
        days = self._dates.of(line, (), line.expiry) if days is None else days
        if not days:
            return f"a bond with no stated {'maturity' if each.duration else 'duration'}"
        if len(days) > 1:
            return f"a bond whose maturity {UNCLEAR}"
        if self._dates.is_past(days[0]):
            return "a bond whose maturity has passed"
        coupon = self._coupon(line, named.coupon)
        if coupon is None or not 0 <= coupon <= 100:
            return "a bond with no stated coupon"
        said = words_of(line.said.get("frequency", ""))
        stated = next((count for count, form in _FREQUENCIES.items() if form.fullmatch(said)), None)
        frequency = stated or (1 if pays_yearly(line, each.listed_in or each.currency) else 2)
        return BondTerms(coupon=coupon, maturity=days[0], frequency=frequency if coupon else 0)

    def _coupon(self, line: Lot, named: float | None) -> float | None:
        if (stated := line.numbers.get("coupon")) is None:
            return named
        # A column may round it, give it as a fraction, or give a bill's yield instead.
        if named == 0 or (named and any(abs(stated * s - named) < 0.011 for s in (1, 100))):
            return named
        return stated if line.units.get("coupon") == "%" else round(stated * self._scale, 8)

    def _size(self, each: Holding, line: Lot, terms: BondTerms) -> _Size | str:
        quantity, value, price = each.quantity, each.value, line.numbers.get("price")
        if price is not None and price <= 0:
            return _NOT_ITS_PRICE
        if not quantity:
            return _Size(quantity, price if price and 20 < price < _DEAREST else None)
        if each.listed_in and value:
            return self._abroad(each, line, terms, quantity, value)
        if not (price and value):
            unit = _unit_priced(value / quantity) if value else _unit_priced(price or 1)
            # With nothing to check it, a price near 100 is in percent.
            if not value and unit == 100 and (abs(quantity) >= 100 or line.nominal == "face"):
                return _Size(quantity, price)
            if not unit or unit == 100:
                return _UNCERTAIN
            return _Size(quantity * unit, price and price * (100 / unit))
        if not (unit := _unit_priced(price) if each.multiplier == 1 else 1):
            return _UNCERTAIN
        face, price = quantity * unit, price * (100 / unit if each.multiplier == 1 else 1)
        return _Size(face, price) if _is_worth(100 * value / face, price, terms) else _NOT_ITS_PRICE

    def _abroad(
        self, each: Holding, line: Lot, terms: BondTerms, face: float, value: float
    ) -> _Size | str:
        """Its value is in the account's currency. If its price may be too, the value is used."""
        price = line.numbers.get("price")
        worth, own = 100 * value / face, major(each.listed_in)
        if is_plausible(worth / 100, own, each.currency) is False and not (
            price and is_plausible(worth / price, own, each.currency)
        ):
            return _UNCERTAIN
        is_own = price and 2.5 < price < _DEAREST and not _is_worth(worth, price, terms)
        return _Size(face, price if is_own else None)


def _unit_priced(price: float) -> float | None:
    return next((unit for unit, low, high in _UNITS if low < price <= high), None)


def _is_worth(worth: float, price: float, terms: BondTerms) -> bool:
    """A value may hold interest, but neither a pool's factor nor an index's."""
    interest = terms.coupon / (terms.frequency or 1)
    return 0.99 * price <= worth <= 1.01 * price + interest


def _duration(terms: BondTerms, today: dt.date, price: float) -> float:
    """As if its coupon were paid continuously, which is near enough to tell one that is called."""
    years, rate = max((terms.maturity - today).days, 1) / 365, 0.03
    for _ in range(8):  # Newton's steps to its yield, on the logarithm of the price
        discount, annuity = math.exp(-rate * years), -math.expm1(-rate * years) / rate
        worth = terms.coupon * annuity + 100 * discount
        slope = terms.coupon * (annuity - years * discount) / rate + 100 * years * discount
        rate = min(max(rate + math.log(worth / price) * worth / slope, 1e-4), 1)
    return slope / worth
