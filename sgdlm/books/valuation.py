"""Lines carried from close to close through splits and dividends, and their worth at each."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.books.history import Marks, Past, Places
from sgdlm.books.lines import NO_SERIES, Line, exchange_rate, price_in
from sgdlm.books.results import Held, Unmodelled
from sgdlm.risk.currencies import major


class Account:
    """Lines that are held from the close of `start`, with one line of cash in each currency."""

    def __init__(
        self,
        past: Past,
        lines: Iterable[Line],
        start: dt.date,
        currency: str | None,
        unmodelled: Mapping[str, Unmodelled] = {},
        warnings: Sequence[str] = (),
    ) -> None:
        self.past, self.start, self.currency = past, start, currency
        self.unmodelled, self.warnings = unmodelled, warnings
        self.lines = _merged(lines)
        self.currencies = list(dict.fromkeys(line.currency for line in self.lines))
        self.in_currency = np.array([self.currencies.index(each.currency) for each in self.lines])
        self.series = np.array([line.series for line in self.lines])
        self.is_cash = self.series == NO_SERIES
        self._blanks = np.where(self.is_cash, 0.0, np.nan)
        facts = [past.facts(line.series) for line in self.lines]
        self.is_bond = np.array([each.kind == "rate" for each in facts])
        self._holders: dict[int, list[int]] = {}
        for index, line in enumerate(self.lines):
            self._holders.setdefault(line.series, []).append(index)
        self._purses = {self.lines[index].currency: index for index in self._holders[NO_SERIES]}
        self._leavers = self._holders.keys() & past.leavers.keys()
        self._layout: tuple[Places, Indices] | None = None
        self._rewind()

    def places(self, places: Places) -> Indices:
        """Each line's place in a day's vectors, or −1."""
        if self._layout is None or self._layout[0] is not places:
            self._layout = places, np.array([places.get(each.series, -1) for each in self.lines])
        return self._layout[1]

    def purse_of(self, index: int) -> str | None:
        """The currency of the cash that a line pays into: pounds, for a price in pence."""
        return _purse(self.lines[index].currency)[0]

    def on(self, date: dt.date, marks: Marks) -> "Valuation":
        self._carry(date)
        places = self.places(marks.places)
        prices = np.where(places < 0, self._blanks, marks.prices[places])
        modelled = ~np.isnan(prices)
        for series in self._leavers:
            modelled[self._holders[series]] &= date < self.past.leavers[series]
        rates = [exchange_rate(self.past, marks, each, self.currency) for each in self.currencies]
        return Valuation(
            self, date, self.units, self.offsets, prices, np.array(rates), modelled, marks
        )

    def _rewind(self) -> None:
        self._date = self.start
        self.units = np.array([line.units for line in self.lines], float)
        self.offsets = np.array([line.offset for line in self.lines], float)

    def _carry(self, date: dt.date) -> None:
        if date < self._date:
            self._rewind()
        actions, self._date = self.past.actions_between(self._date, date), date
        if ours := [each for each in actions if each.series in self._holders]:
            # Earlier valuations share the arrays.
            self.units, self.offsets = self.units.copy(), self.offsets.copy()
        for action in ours:
            for index in self._holders[action.series]:
                self.units[index] *= action.ratio
                if not (line := self.lines[index]).future:
                    code, size = _purse(line.currency)
                    self.offsets[self._purses[code]] += self.units[index] * action.dividend * size


@dataclass(frozen=True, eq=False)
class Valuation:
    """What a book holds at one close, and its worth in the book's currency."""

    account: Account
    date: dt.date
    units: Vector
    offsets: Vector
    prices: Vector
    rates: Vector
    """The worth of each of the account's currencies."""
    modelled: Mask
    marks: Marks

    @property
    def currency(self) -> str | None:
        """The book's."""
        return self.account.currency

    @cached_property
    def value(self) -> float:
        """Of the positions and the cash, without what is unmodelled."""
        return float(self.values.sum())

    @property
    def cash(self) -> float:
        """All the cash, in whichever currency it is held."""
        return float(self.values[self.account.is_cash].sum())

    @property
    def quantities(self) -> dict[str, float]:
        """The shares of each symbol, without futures and bonds."""
        futures = np.array([line.future for line in self.account.lines])
        return self._by_symbol(np.where(futures, 0.0, self.units))

    @property
    def weights(self) -> dict[str, float]:
        """Each symbol's exposure as a fraction of the value, futures included and bonds not."""
        return self._by_symbol(self.exposures / self.value) if self.value > 0 else {}

    @property
    def held(self) -> Held:
        account = self.account
        lines = np.flatnonzero(self.modelled & ~account.is_cash).tolist()
        purses = np.flatnonzero(account.is_cash & (self.offsets != 0)).tolist()
        cash = {account.lines[index].currency or "": self.offsets[index] for index in purses}
        return Held(
            positions={self.names[index]: self.quantity(index) for index in lines},
            cash=cash if cash.keys() - {self.currency or ""} else sum(cash.values()),
            currency=self.currency,
            unmodelled=self.unmodelled,
        )

    @cached_property
    def unmodelled(self) -> dict[str, Unmodelled]:
        """The holdings that no total includes."""
        account, found = self.account, dict(self.account.unmodelled)
        for index in np.flatnonzero(~self.modelled).tolist():
            line, value = account.lines[index], account.lines[index].stated_value
            reason = f"It had no price on {self.date}."
            if (left := account.past.leavers.get(line.series, dt.date.max)) <= self.date:
                reason = "It was removed from the model."
                last = account.past.close_by(left)
                price = price_in(account.past.marks_on(last), line.series) if last else np.nan
                if not np.isnan(price):
                    local = self.units[index] * price + self.offsets[index]
                    value = float(local * self.exchange[index])
            found[self.names[index]] = Unmodelled(
                quantity=self.quantity(index), value=value, currency=self.currency, reason=reason
            )
        return found

    @cached_property
    def drivers(self) -> list[int]:
        """The series on which its value depends: those that it holds, and exchange rates."""
        account, past = self.account, self.account.past
        held = account.series[self.modelled & ~account.is_cash].tolist()
        chains = (past.conversion(code, self.currency).powers for code in account.currencies)
        rates = [past.identities[symbol] for chain in chains for symbol, _ in chain]
        return list(dict.fromkeys(held + rates))

    @cached_property
    def exchange(self) -> Vector:
        return np.asarray(self.rates[self.account.in_currency])

    @cached_property
    def worths(self) -> Vector:
        """NaN where there is no price."""
        return (self.units * self.prices + self.offsets) * self.exchange

    @cached_property
    def values(self) -> Vector:
        return np.where(self.modelled, self.worths, 0.0)

    @cached_property
    def exposures(self) -> Vector:
        """The profit from a return of 1, or from a rise of one point in a rate."""
        sizes = self.units * np.where(self.account.is_bond, 1.0, self.prices) * self.exchange
        return np.where(self.modelled, sizes, 0.0)

    @cached_property
    def names(self) -> list[str]:
        names: dict[str, None] = {}
        for line in self.account.lines:
            name = line.name or self.account.past.symbols.get(line.series)
            name = name or f"{line.currency or ''} cash".strip()
            while name in names or name in self.account.unmodelled:
                name += " (future)" if line.future else " (other)"
            names[name] = None
        return list(names)

    def quantity(self, index: int) -> float | None:
        account = self.account
        if account.is_bond[index]:
            return None
        amounts = self.offsets if account.is_cash[index] else self.units
        return float(amounts[index] / account.lines[index].multiplier)

    def _by_symbol(self, amounts: Vector) -> dict[str, float]:
        account, found = self.account, dict[str, float]()
        for index in np.flatnonzero(self.modelled & ~account.is_bond & (amounts != 0)):
            symbol = account.past.symbols[account.series[index]]
            found[symbol] = found.get(symbol, 0.0) + float(amounts[index])
        return found

    def profits(self, later: Self) -> Vector:
        """Each line's, up to another valuation of the same account."""
        return np.where(self.modelled & ~np.isnan(later.worths), later.worths - self.worths, 0.0)

    def adding(self, lines: Iterable[Line]) -> "Valuation":
        """The same close with more lines."""
        account = self.account
        amounts = zip(account.lines, self.units.tolist(), self.offsets.tolist(), strict=True)
        held = [line._replace(units=units, offset=offset) for line, units, offset in amounts]
        every = [*held, *lines]
        joint = Account(
            account.past, every, self.date, self.currency, account.unmodelled, account.warnings
        )
        return joint.on(self.date, self.marks)


def _purse(currency: str | None) -> tuple[str | None, float]:
    return major(currency) if currency else (None, 1.0)


def _merged(lines: Iterable[Line]) -> list[Line]:
    """Like lines become one, and cash comes last."""
    held: dict[tuple[object, ...], Line] = {}
    cash: dict[str | None, float] = {}
    for line in lines:
        code, size = _purse(line.currency)
        cash[code] = cash.get(code, 0.0) + (line.offset * size if line.series == NO_SERIES else 0)
        if line.series == NO_SERIES:
            continue
        key = line.series, line.currency, line.multiplier, line.name, line.future
        if first := held.get(key):
            values = first.stated_value, line.stated_value
            line = first._replace(
                units=first.units + line.units,
                offset=first.offset + line.offset,
                stated_value=None if None in values else sum(filter(None, values)),
            )
        held[key] = line
    return [*held.values(), *(Line(NO_SERIES, code, 0, amount) for code, amount in cash.items())]
