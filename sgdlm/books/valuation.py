"""Lines carried from close to close through splits and dividends, and their worth at each."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.books.history import DatedForecast, Marks, Past, Places
from sgdlm.books.lines import Line, Resolution, cash_line, exchange_rate
from sgdlm.books.results import Held, Unmodelled
from sgdlm.errors import InputError
from sgdlm.instruments import Basket
from sgdlm.market.currencies import major
from sgdlm.risk.legs import Legs
from sgdlm.risk.returns import Returns


class Account:
    """Lines that are held from the close of `start`, with one line of cash in each currency."""

    def __init__(
        self,
        past: Past,
        lines: Iterable[Line],
        start: dt.date,
        currency: str | None,
        stated: Resolution | None = None,
    ) -> None:
        """`stated` are the holdings that the lines come from."""
        self.past, self.start, self.currency, self.stated = past, start, currency, stated
        self.unmodelled: Mapping[str, Unmodelled] = stated.unmodelled if stated else {}
        self.lines = _merged(lines)
        self.currencies = list(dict.fromkeys(line.asset.currency for line in self.lines))
        self._holders: dict[int | None, list[int]] = {}
        for index, line in enumerate(self.lines):
            self._holders.setdefault(line.series, []).append(index)
        self._purses = {self.lines[index].asset.currency: index for index in self._holders[None]}
        self.is_cash = np.arange(len(self.lines)) >= len(self.lines) - len(self._purses)
        self._leavers = past.leavers.keys() & self._holders.keys()
        self._first = Basket((line.asset for line in self.lines), currency, past.conversion)
        self._date, self._basket = start, self._first
        self._layout: tuple[Places, Indices] | None = None

    @property
    def warnings(self) -> Sequence[str]:
        """What could not be reconciled."""
        return self.stated.warnings if self.stated else ()

    def places(self, places: Places) -> Indices:
        """The place of each of its series in a day's vectors, or −1."""
        if self._layout is None or self._layout[0] is not places:
            found = [places.get(series, -1) for series in self._first.series.tolist()]
            self._layout = places, np.array(found, int)
        return self._layout[1]

    def on(self, date: dt.date, marks: Marks) -> "Valuation":
        """Raises InputError if an exchange rate has no price."""
        self._carry(date)
        places = self.places(marks.places)
        levels = np.where(places < 0, np.nan, marks.prices[places])
        worths = self._basket.values(levels[:, None])[:, 0]
        if not (modelled := ~np.isnan(worths)).all():
            for code in self.currencies:
                exchange_rate(self.past, marks, code, self.currency)
        for series in self._leavers:
            modelled[self._holders[series]] &= date < self.past.leavers[series]
        return Valuation(self, date, self._basket, levels, worths, modelled, marks)

    def _carry(self, date: dt.date) -> None:
        if date < self._date:
            self._date, self._basket = self.start, self._first
        actions, self._date = self.past.actions_between(self._date, date), date
        if ours := [each for each in actions if each.series in self._holders]:
            assets = list(self._basket.assets)
            for action in ours:
                for index in self._holders[action.series]:
                    assets[index], paid = assets[index].after(action.ratio, action.dividend)
                    code, size = _purse(assets[index].currency)
                    purse = self._purses[code]
                    assets[purse] = assets[purse].plus(cash_line(code, paid * size).asset)
            self._basket = Basket(assets, self.currency, self.past.conversion)


@dataclass(frozen=True, eq=False)
class Valuation:
    """What a book holds at one close, and its worth in the book's currency."""

    account: Account
    date: dt.date
    basket: Basket
    """With a position for each of the account's lines."""
    levels: Vector
    worths: Vector
    """NaN where there is no price."""
    modelled: Mask
    marks: Marks

    @property
    def currency(self) -> str | None:
        """The book's."""
        return self.account.currency

    @cached_property
    def values(self) -> Vector:
        return np.where(self.modelled, self.worths, 0.0)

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
        pairs = zip(self.basket.assets, self.modelled, strict=True)
        return self._by_symbol((a.series[0], a.shares) for a, kept in pairs if kept and a.shares)

    @property
    def weights(self) -> dict[str, float]:
        """Each symbol's exposure as a fraction of the value, futures included and bonds not."""
        positions, rows, amounts = self.basket.exposures(self.levels[:, None])
        kept = self.modelled[positions] & (amounts != 0) & (self.value > 0)
        series, shares = self.basket.series[rows[kept]].tolist(), amounts[kept] / self.value
        return self._by_symbol(zip(series, shares.tolist(), strict=True))

    def _by_symbol(self, amounts: Iterable[tuple[int, float]]) -> dict[str, float]:
        past, found = self.account.past, dict[str, float]()
        for series, amount in amounts:
            if past.facts(series).kind != "rate":
                found[past.symbols[series]] = found.get(past.symbols[series], 0.0) + amount
        return found

    @property
    def held(self) -> Held:
        account, assets = self.account, self.basket.assets
        lines = np.flatnonzero(self.modelled & ~account.is_cash).tolist()
        purses = (assets[index] for index in np.flatnonzero(account.is_cash).tolist())
        cash = {each.currency or "": each.quantity for each in purses if each.quantity}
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
            value, reason = account.lines[index].stated_value, f"It had no price on {self.date}."
            asset, past = self.basket.assets[index], account.past
            if (left := past.leavers.get(asset.series[0], dt.date.max)) <= self.date:
                reason = "It was removed from the model."
                then = past.marks_on(past.close_by(left) or self.date)
                if not np.isnan(local := asset.value(then.levels_of(asset))):
                    rate = exchange_rate(past, self.marks, asset.currency, self.currency)
                    value = float(local * rate)
            found[self.names[index]] = Unmodelled(
                quantity=self.quantity(index), value=value, currency=self.currency, reason=reason
            )
        return found

    @cached_property
    def net_asset_value(self) -> float:
        """Its value, with the stated values of what is unmodelled."""
        return self.value + sum(self._left_out)

    @property
    def whole(self) -> dict[str, float | None]:
        """The fields of an answer that set it against the whole fund."""
        whole, apart = self.net_asset_value, sum(map(abs, self._left_out))
        return {"net_asset_value": whole, "unmodelled_share": apart / whole if whole > 0 else None}

    @cached_property
    def _left_out(self) -> list[float]:
        """A future's stated value may be its notional, and nothing was paid for it."""
        stated = self.account.stated.holdings.positions if self.account.stated else {}
        return [
            each.value
            for name, each in self.unmodelled.items()
            if each.value and each.currency == self.currency
            if not (name in stated and stated[name].future and not stated[name].option)
        ]

    @cached_property
    def drivers(self) -> list[int]:
        """The series on which its value depends: those that it holds, and exchange rates."""
        basket, pairs = self.basket, zip(self.basket.assets, self.modelled.tolist(), strict=True)
        held = [series for asset, modelled in pairs if modelled for series in asset.series]
        return list(dict.fromkeys(held + basket.series[basket.chains.any(axis=1)].tolist()))

    def legs(self, day: DatedForecast) -> Legs:
        places = self.account.places(day.places)
        for series in self.basket.series[(places < 0) & self.basket.chains.any(axis=1)].tolist():
            symbol = self.account.past.symbols[series]
            raise InputError(f"The model did not have {symbol} yet at that close.")
        return Legs(self.basket, self.levels, places, self.modelled, Returns.of(day.forecast))

    @cached_property
    def names(self) -> list[str]:
        names: dict[str, None] = {}
        for line in self.account.lines:
            name = line.name or (line.series is not None and self.account.past.symbols[line.series])
            name = name or f"{line.asset.currency or ''} cash".strip()
            while name in names or name in self.account.unmodelled:
                name += f" ({line.asset.label})"
            names[name] = None
        return list(names)

    def quantity(self, index: int) -> float | None:
        units = self.basket.assets[index].quantity
        return units and units / self.account.lines[index].multiplier

    def profits(self, later: Self) -> Vector:
        """Each line's, up to another valuation of the same account."""
        return np.where(self.modelled & ~np.isnan(later.worths), later.worths - self.worths, 0.0)

    def adding(self, lines: Iterable[Line]) -> "Valuation":
        """The same close with more lines."""
        account = self.account
        pairs = zip(account.lines, self.basket.assets, strict=True)
        held = [line._replace(asset=asset) for line, asset in pairs]
        every = [*held, *lines]
        joint = Account(account.past, every, self.date, self.currency, account.stated)
        return joint.on(self.date, self.marks)


def _purse(currency: str | None) -> tuple[str | None, float]:
    return major(currency) if currency else (None, 1.0)


def _merged(lines: Iterable[Line]) -> list[Line]:
    """Like lines become one, and cash comes last."""
    held: dict[tuple[object, ...], Line] = {}
    cash: dict[str | None, float] = {}
    for line in lines:
        asset, is_cash = line.asset, line.series is None
        code, size = _purse(asset.currency)
        cash[code] = cash.get(code, 0.0) + (is_cash and (asset.quantity or 0) * size)
        if is_cash:
            continue
        if first := held.get(key := (asset.kind, asset.series, line.multiplier, line.name)):
            values = first.stated_value, line.stated_value
            stated = None if None in values else sum(filter(None, values))
            line = first._replace(asset=first.asset.plus(asset), stated_value=stated)
        held[key] = line
    return [*held.values(), *(cash_line(*each) for each in cash.items())]
