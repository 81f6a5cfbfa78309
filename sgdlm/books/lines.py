"""From stated positions to instruments, each on a line of the book."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from sgdlm.books.bonds import fitted_bonds, fitted_forward
from sgdlm.books.flags import Flags
from sgdlm.books.history import Marks, Past
from sgdlm.books.levels import exchange_rate
from sgdlm.books.matched import MatchedHoldings
from sgdlm.books.options import OptionFitter
from sgdlm.books.positions import Holdings, Position
from sgdlm.books.quotes import Fitted, Quote, Quoting, UnfitError
from sgdlm.books.results import Match, Unmodelled
from sgdlm.errors import InputError
from sgdlm.instruments import Asset, Bond, Cash, Future, Share
from sgdlm.market.currencies import currency_of, major
from sgdlm.market.fields import LARGEST_AMOUNT
from sgdlm.units import BASIS_POINTS
from sgdlm.wording import listed

NOMINAL_VALUE = 1_000_000.0
"""Of a book that is given in weights alone."""


class Line(NamedTuple):
    asset: Asset
    multiplier: float = 1.0
    name: str | None = None
    """If it does not go by its series' symbol."""
    tags: Mapping[str, str] = {}
    stated_value: float | None = None
    assumptions: Sequence[str] = ()
    joint: str | None = None
    """What the legs of one position have in common, apart from their name."""
    is_latent: bool = False
    """Whether it is only there for what an option may deliver, and so is not shown while empty."""

    @property
    def series(self) -> int | None:
        """The one that prices it."""
        return self.asset.priced_by


def cash_line(currency: str | None, amount: float) -> Line:
    return Line(Cash(currency, (), amount))


class Resolution:
    """Holdings in terms of a model's series, at the close from which they are held."""

    def __init__(
        self,
        past: Past,
        holdings: Holdings,
        start: dt.date,
        marks: Marks,
        *,
        priced: bool = True,
        looks_ahead: bool = False,
    ) -> None:
        """Unless they are `priced`, the marks are stand-ins, against which nothing is checked.

        Only if it `looks_ahead` are contracts fitted at a later close.
        """
        self._past, self.holdings, self.start, self._marks = past, holdings, start, marks
        self.counted = holdings.counted or start
        """The day of the stated quantities."""
        self._matching = MatchedHoldings(past, holdings, start, marks if priced else None)
        self.checked_on, self._matched = self._matching.checked_on, self._matching.matched
        self._series = {name: series for name, (series, _) in self._matched.items()}
        stated = holdings.currency or past.currency or holdings.account_currency
        self.currency = stated or self._only_currency()
        self._unit = holdings.currency or self._former_base() or self.currency
        self._rates: dict[str | None, float] = {}
        self.lines: list[Line] = []
        self.unmodelled: dict[str, Unmodelled] = {}
        self._warnings: list[str] = []
        # A split that has taken place may not be in the prices yet, and then it must count once.
        self._ahead = past.shares_ahead(start, holdings.counted)
        self.fitted: dict[str, Fitted] = {}
        self.senseless: dict[str, str] = {}
        """Of the `unmodelled`, why the terms of some contracts cannot be right."""
        self._quoting = Quoting(
            past, holdings, start, marks, self.checked_on, priced=priced, looks_ahead=looks_ahead
        )
        contracts = dict(self._contracts())
        for name, position in holdings.positions.items():
            if position.is_contract:
                self._take_contract(name, position, contracts[name])
            else:
                self._take(name, position)
        self.lines += self._cash()

    @cached_property
    def _flags(self) -> Flags:
        priced = {k: v for k, v in self._matched.items() if k not in self.unmodelled}
        is_due = self.checked_on is not None
        return Flags(self._matching.reconciler, priced, self.currency, self.fitted, is_due=is_due)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self._flags.warnings()]

    @property
    def matches(self) -> dict[str, Match]:
        return self._flags.table(self.unmodelled)

    def _former_base(self) -> str | None:
        """If no exchange rate leads from it, the rebuild only gave the prices another label."""
        with suppress(InputError):
            self._past.conversion(self.holdings.stated_in, self.currency)
            return self.holdings.stated_in
        return None

    def _only_currency(self) -> str | None:
        cash, positions = self.holdings.cash, self.holdings.positions
        found = {self._own_currency(name, each) for name, each in positions.items()}
        found |= {each.currency for name, each in positions.items() if name in self._series}
        found |= set(cash) if isinstance(cash, dict) else set()
        if not any(found):
            found = {each.currency for each in positions.values() if each.bond}
        if len(known := {major(each)[0] for each in found if each}) > 1:
            raise InputError(
                f"The book holds {listed(known)}, and the model has no base currency. "
                "Give the book a currency."
            )
        return next(iter(known), None)

    def _own_currency(self, name: str, position: Position) -> str | None:
        if name not in self._series:
            return None
        series, pricing = self._matched[name]
        own = currency_of(self._past.facts(series))
        if position.is_bond or position.bond:
            return position.currency or own
        if pricing.currency:
            return self._matching.reconciler.unit(position, series, pricing)
        return own or position.priced_in

    def _rate(self, currency: str | None) -> float:
        """Money that names no currency is in that of the book when it was stated."""
        if currency not in self._rates:
            code = currency or self._unit
            self._rates[currency] = exchange_rate(self._past, self._marks, code, self.currency)
        return self._rates[currency]

    @cached_property
    def _total(self) -> float:
        """What weights are fractions of. A fund's file tells it through its shares' weights."""
        if self.holdings.value:
            return self.holdings.value * self._rate(None)
        if (self.holdings.total or 0) > 0:
            return (self.holdings.total or 0) * self._rate(self.holdings.account_currency)
        value = weight = 0.0
        for name, each in self.holdings.positions.items():
            if (
                each.weight
                and each.quantity
                and not (each.is_contract or self._obstacle(name, each))
            ):
                currency = self._own_currency(name, each) or self._past.currency
                price = self._marks.price_of(self._series[name]) * self._rate(currency)
                value += each.quantity * each.multiplier * price
                weight += each.weight
        if weight and 0 < value / weight <= LARGEST_AMOUNT:
            return value / weight
        if any(_by_weight(each) for each in self.holdings.positions.values()):
            self._warnings.append(
                f"The weights are taken as fractions of {NOMINAL_VALUE:,.0f}. "
                "Give the book's value to have its risk in real money."
            )
        return NOMINAL_VALUE

    def _obstacle(self, name: str, position: Position) -> str | None:
        """Why a position cannot be modelled from the start."""
        if name not in self._series:
            return self._matching.why_unmatched(name)
        symbol = self._past.symbols[series := self._series[name]]
        if (self._past.facts(series).kind == "rate") != position.is_bond:
            advice = "is no rate" if position.is_bond else "is a rate: give a duration or a dv01"
            raise InputError(f"The position {listed([name])} is refused. {symbol} {advice}.")
        if math.isnan(self._marks.price_of(series)):
            return f"It had no price on {self.start}."
        return None

    def _take(self, name: str, position: Position) -> None:
        obstacle = self._obstacle(name, position)
        shares = position.quantity is not None and not position.is_bond
        # Shares need no price to be counted, and join the totals once they have one.
        if obstacle and not (name in self._series and shares and not position.future):
            self.unmodelled[name] = self._left_out(position, obstacle)
            return
        series, pricing = self._matched[name]
        try:
            value = self._stated_value(position)
        except InputError:
            if not shares:
                raise
            value = None
        multiplier = pricing.multiplier or position.multiplier
        currency = self._own_currency(name, position) or self._past.currency or self.currency
        price, rate = self._marks.price_of(series), self._rate(currency)
        asset: Asset
        if position.is_bond:
            worth = (value or 0) / rate
            dv01 = (position.dv01 or 0) * self._rate(position.currency) / rate
            units = -BASIS_POINTS * dv01 - worth * (position.duration or 0) / 100
            asset = Bond(currency, (series,), units, worth - units * price)
        else:
            units = (position.quantity or 0) * multiplier / self._ahead.get(series, 1)
            units = units * pricing.shares if shares else (value or 0) / (price * rate)
            terms = currency, (series,), units
            asset = Future(*terms, units * price) if position.future else Share(*terms)
        own_name = name if position.series else None
        self.lines.append(Line(asset, multiplier, own_name, position.tags, value))

    def _contracts(self) -> Iterator[tuple[str, Fitted | UnfitError]]:
        """Options and bonds are fitted together, which is much quicker."""
        options, bonds = {}, {}
        for name, position in self.holdings.positions.items():
            try:
                if position.option:
                    options[name] = self._quote(name, position)
                elif position.bond:
                    bonds[name] = self._quote(name, position)
                elif position.forward:
                    yield name, fitted_forward(self._quoting, name, self._quote(name, position))
            except UnfitError as unfit:
                yield name, unfit
        if options:
            yield from OptionFitter(self._quoting).fitted(options)
        yield from fitted_bonds(self._quoting, bonds)

    def _quote(self, name: str, position: Position) -> Quote:
        is_left = position.unmodelled or self.holdings.choices.get(name, 0) is None
        if is_left or ((position.option or position.series) and name not in self._series):
            raise UnfitError(self._matching.why_unmatched(name))
        currency = self._own_currency(name, position) or self._past.currency or self.currency
        if position.bond:
            curve = self._past.curves.get(position.bond.curve) if position.bond.curve else None
            own = self._past.facts(curve.series[0] if curve else self._series.get(name)).currency
            currency = position.listed_in or position.currency or own or self._unit
        try:
            if terms := position.forward:
                currency = self.currency
                for code in *terms.buy, *terms.sell:
                    self._rate(code)
            rate, value = self._rate(currency), position.value
            value = value and value * self._rate(position.currency or position.priced_in) / rate
        except InputError as error:
            raise UnfitError(str(error), senseless=True) from None
        return Quote(position, self._series.get(name), currency, value)

    def _take_contract(self, name: str, position: Position, fitted: Fitted | UnfitError) -> None:
        if isinstance(fitted, UnfitError):
            self.unmodelled[name] = self._left_out(position, fitted.reason)
            self.senseless |= {name: fitted.reason} if fitted.senseless else {}
            return
        value, size = self._left_out(position, "").value, position.quantity
        if size is None and not position.forward:
            (one,) = fitted.legs
            each = float(one.value(self._quoting.levels(one.series, self.start)))
            each *= self._rate(one.currency)
            if not each * LARGEST_AMOUNT > abs(value or 0):
                unfit = UnfitError("It is worth nothing, so give its quantity.", senseless=True)
                self._take_contract(name, position, unfit)
                return
            size = (value or 0) / each
        self.fitted[name], multiplier = fitted, position.multiplier if position.option else 1.0
        joint = repr(position.forward) if position.forward else None
        rest = position.tags, value, fitted.assumptions, joint
        for leg in fitted.legs:
            self.lines.append(Line(leg.times(1 if size is None else size), multiplier, name, *rest))

    @property
    def fitted_ahead(self) -> dict[str, float]:
        """What a replay could not work out."""
        found = {name: each.fit for name, each in self.fitted.items() if each.fit is not None}
        return found if self._quoting.close > self.start else {}

    def _stated_value(self, position: Position) -> float | None:
        if position.worth is not None:
            return position.worth * self._rate(position.currency)
        return None if position.weight is None else position.weight * self._total

    def _left_out(self, position: Position, reason: str) -> Unmodelled:
        try:
            value, currency = self._stated_value(position), self.currency
        except InputError:
            value, currency = position.worth, position.currency
        currency = currency or position.currency
        return Unmodelled(quantity=position.quantity, value=value, currency=currency, reason=reason)

    def _cash(self) -> Iterator[Line]:
        cash, positions = self.holdings.cash, self.holdings.positions.values()
        if isinstance(cash, dict):
            yield from (cash_line(code, amount) for code, amount in cash.items())
        weight = self.holdings.cash_weight
        if cash is None and not weight and positions and all(map(_by_weight, positions)):
            weight = round(
                1 - sum(each.weight or 0 for each in positions if not each.is_future), 12
            )
        own = self.holdings.own_cash + (0 if cash is None or isinstance(cash, dict) else cash)
        yield cash_line(self._unit, own + (weight and weight * self._total / self._rate(None)))


def _by_weight(position: Position) -> bool:
    return position.weight is not None and position.quantity is None and position.value is None
