"""From stated positions to instruments, each on a line of the book."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from sgdlm.books.history import Marks, Past
from sgdlm.books.positions import Holdings, Position
from sgdlm.books.results import Unmodelled
from sgdlm.errors import InputError
from sgdlm.instruments import Asset, Bond, Cash, Future, Share
from sgdlm.market.currencies import currency_of, major
from sgdlm.units import BASIS_POINTS
from sgdlm.wording import listed

NOMINAL_VALUE = 1_000_000.0
"""Of a book that is given in weights alone."""
# A stated value further than this factor from the model's suggests another listing or unit.
_PRICE_GAP = 1.5
_SAME_LISTING = 0.03


class Line(NamedTuple):
    asset: Asset
    multiplier: float = 1.0
    name: str | None = None
    """If it does not go by its series' symbol."""
    tags: Mapping[str, str] = {}
    stated_value: float | None = None

    @property
    def series(self) -> int | None:
        """The one that prices it."""
        return self.asset.series[0] if self.asset.series else None


def cash_line(currency: str | None, amount: float) -> Line:
    return Line(Cash(currency, (), amount))


def exchange_rate(past: Past, marks: Marks, currency: str | None, base: str | None) -> float:
    """The worth of one unit of `currency` in `base`."""

    def price_of(series: int) -> float:
        if math.isnan(price := marks.price_of(series)):
            raise InputError(
                f"The exchange rate {past.symbols[series]}, which converts {currency} to {base}, "
                "has no price yet at that close. Load its earlier prices, or choose a later date."
            )
        return price

    return float(past.conversion(currency, base).rate(price_of))


def candidates(past: Past, name: str, position: Position) -> set[str]:
    names = [position.series] if position.series else [name, *position.aliases]
    return past.names.candidates(names, position.priced_in, exactly=position.unmodelled is not None)


def matches(past: Past, positions: Mapping[str, Position]) -> dict[str, int]:
    """The series of each position that has just one."""
    found = ((name, candidates(past, name, each)) for name, each in positions.items())
    return {name: past.identities[symbols.pop()] for name, symbols in found if len(symbols) == 1}


class Resolution:
    """Holdings in terms of a model's series, at the close from which they are held."""

    def __init__(self, past: Past, holdings: Holdings, start: dt.date, marks: Marks) -> None:
        self._past, self._holdings, self._start, self._marks = past, holdings, start, marks
        # An undo may have taken a matched series out of the model altogether.
        matched = {k: v for k, v in holdings.matches.items() if v in past.symbols}
        unmatched = {k: v for k, v in holdings.positions.items() if k not in matched}
        self._series = matched | matches(past, unmatched)
        self._namesakes = self._other_listings()
        self._series = {k: v for k, v in self._series.items() if k not in self._namesakes}
        stated = holdings.currency or past.currency or holdings.account_currency
        self.currency = stated or self._only_currency()
        self._unit = holdings.currency or self._former_base() or self.currency
        self._rates: dict[str | None, float] = {}
        self.lines: list[Line] = []
        self.unmodelled: dict[str, Unmodelled] = {}
        self.warnings: list[str] = []
        # A split that has taken place may not be in the prices yet, and then it must count once.
        self._ahead: dict[int, float] = {}
        for each in past.splits_ahead(start, holdings.counted):
            self._ahead[each.series] = self._ahead.get(each.series, 1) * each.ratio
        self._total = self._total_value()
        gaps = [name for name, each in holdings.positions.items() if self._take(name, each)]
        if gaps:
            self.warnings.append(
                f"The stated value of {listed(gaps)} is far from the quantity times the model's "
                f"price on {start}. Check the listing, the currency, the multiplier, and whether "
                "the model's prices are adjusted for later splits. The quantity was used."
            )
        self.lines += self._cash()

    def _other_listings(self) -> dict[str, str]:
        """Of positions that match one series at different prices, all but the nearest to it."""
        listings: dict[int, dict[str, float]] = defaultdict(dict)
        for name, each in self._holdings.positions.items():
            if name in self._series and each.quantity and each.value and not each.series:
                listings[self._series[name]][name] = each.value / each.quantity / each.multiplier
        others: dict[str, str] = {}
        for series, prices in listings.items():
            if len(prices) > 1:
                own = self._marks.price_of(series)
                best = min(prices, key=lambda name: abs(prices[name] - own))
                far = (
                    k
                    for k, v in prices.items()
                    if not math.isclose(v, prices[best], rel_tol=_SAME_LISTING)
                )
                others |= dict.fromkeys(far, best)
        return others

    def _former_base(self) -> str | None:
        """If no exchange rate leads from it, the rebuild only gave the prices another label."""
        with suppress(InputError):
            self._past.conversion(self._holdings.stated_in, self.currency)
            return self._holdings.stated_in
        return None

    def _only_currency(self) -> str | None:
        cash, positions = self._holdings.cash, self._holdings.positions
        found = {self._own_currency(name, each) for name, each in positions.items()}
        found |= {each.currency for name, each in positions.items() if name in self._series}
        found |= set(cash) if isinstance(cash, dict) else set()
        if len(known := {major(each)[0] for each in found if each}) > 1:
            raise InputError(
                f"The book holds {listed(known)}, and the model has no base currency. "
                "Give the book a currency."
            )
        return next(iter(known), None)

    def _own_currency(self, name: str, position: Position) -> str | None:
        if name not in self._series:
            return None
        own = currency_of(self._past.facts(self._series[name]))
        if position.is_bond:
            return position.currency or own
        return own or position.priced_in

    def _rate(self, currency: str | None) -> float:
        """Money that names no currency is in that of the book when it was stated."""
        if currency not in self._rates:
            code = currency or self._unit
            self._rates[currency] = exchange_rate(self._past, self._marks, code, self.currency)
        return self._rates[currency]

    def _total_value(self) -> float:
        """What weights are fractions of. A fund's file tells it through its shares' weights."""
        if self._holdings.value:
            return self._holdings.value * self._rate(None)
        value = weight = 0.0
        for name, each in self._holdings.positions.items():
            if each.weight and each.quantity and not self._obstacle(name, each):
                currency = self._own_currency(name, each) or self._past.currency
                price = self._marks.price_of(self._series[name]) * self._rate(currency)
                value += each.quantity * each.multiplier * price
                weight += each.weight
        if weight and value / weight > 0:
            return value / weight
        if any(_by_weight(each) for each in self._holdings.positions.values()):
            self.warnings.append(
                f"The weights are taken as fractions of {NOMINAL_VALUE:,.0f}. "
                "Give the book's value to have its risk in real money."
            )
        return NOMINAL_VALUE

    def _obstacle(self, name: str, position: Position) -> str | None:
        """Why a position cannot be modelled from the start."""
        if name in self._namesakes:
            return f"Its price is not that of {self._namesakes[name]}, which has the same symbol."
        if name not in self._series:
            if position.unmodelled:
                return f"It is {position.unmodelled}."
            if found := candidates(self._past, name, position):
                return f"It could be {listed(found, 'or')}."
            if found := candidates(
                self._past, name, position.model_copy(update={"currency": None, "listed_in": None})
            ):
                return f"It is in {position.priced_in}, unlike the model's {listed(found)}."
            advice = " Give its underlying series this name as an alias." * position.future
            return f"The model has no such series.{advice}"
        symbol = self._past.symbols[series := self._series[name]]
        if (self._past.facts(series).kind == "rate") != position.is_bond:
            advice = "is no rate" if position.is_bond else "is a rate: give a duration or a dv01"
            raise InputError(f"The position {listed([name])} is refused. {symbol} {advice}.")
        if math.isnan(self._marks.price_of(series)):
            return f"It had no price on {self._start}."
        return None

    def _take(self, name: str, position: Position) -> bool:
        """Add a position's line. Returns whether its stated value disagrees with the model's."""
        obstacle = self._obstacle(name, position)
        shares = position.quantity is not None and not position.is_bond
        # Shares need no price to be counted, and join the totals once they have one.
        if obstacle and not (name in self._series and shares and not position.future):
            self.unmodelled[name] = self._left_out(position, obstacle)
            return False
        series, value = self._series[name], self._stated_value(position)
        currency = self._own_currency(name, position) or self._past.currency or self.currency
        price, rate = self._marks.price_of(series), self._rate(currency)
        asset: Asset
        if position.is_bond:
            worth = (value or 0) / rate
            dv01 = (position.dv01 or 0) * self._rate(position.currency) / rate
            units = -BASIS_POINTS * dv01 - worth * (position.duration or 0) / 100
            asset = Bond(currency, (series,), units, worth - units * price)
        else:
            units = (position.quantity or 0) * position.multiplier / self._ahead.get(series, 1)
            units = units if shares else (value or 0) / (price * rate)
            terms = currency, (series,), units
            asset = Future(*terms, units * price) if position.future else Share(*terms)
        own_name = name if position.series else None
        self.lines.append(Line(asset, position.multiplier, own_name, position.tags, value))
        if shares and position.value and value and not (position.future or obstacle):
            return not 1 / _PRICE_GAP < units * price * rate / value < _PRICE_GAP
        return False

    def _stated_value(self, position: Position) -> float | None:
        if position.value is not None:
            return position.value * self._rate(position.currency)
        return None if position.weight is None else position.weight * self._total

    def _left_out(self, position: Position, reason: str) -> Unmodelled:
        try:
            value, currency = self._stated_value(position), self.currency
        except InputError:
            value, currency = position.value, position.currency
        currency = currency or position.currency
        return Unmodelled(quantity=position.quantity, value=value, currency=currency, reason=reason)

    def _cash(self) -> Iterator[Line]:
        cash, positions = self._holdings.cash, self._holdings.positions.values()
        if isinstance(cash, dict):
            yield from (cash_line(code, amount) for code, amount in cash.items())
        weight = self._holdings.cash_weight
        if cash is None and not weight and positions and all(map(_by_weight, positions)):
            weight = round(1 - sum(each.weight or 0 for each in positions if not each.future), 12)
        own = self._holdings.own_cash + (0 if cash is None or isinstance(cash, dict) else cash)
        yield cash_line(self._unit, own + weight * self._total / self._rate(None))


def _by_weight(position: Position) -> bool:
    return position.weight is not None and position.quantity is None and position.value is None
