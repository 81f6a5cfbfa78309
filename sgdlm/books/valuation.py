"""Lines carried from close to close through all that they pay, and their worth at each."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.books.carry import Carry, Paid, merged
from sgdlm.books.history import DatedForecast, Marks, Past, Places
from sgdlm.books.levels import derived_on, exchange_rate, levels_on
from sgdlm.books.lines import Line, Resolution
from sgdlm.books.results import Held, Unmodelled
from sgdlm.errors import InputError
from sgdlm.instruments import Basket
from sgdlm.instruments.instrument import GREEKS
from sgdlm.risk.derived import DerivedMoves, Horizon
from sgdlm.risk.legs import Legs
from sgdlm.risk.returns import Returns

_MOST_LINES = 200_000


class Part(NamedTuple):
    """A position that is another book."""

    name: str
    book: str
    quantity: float
    tags: Mapping[str, str]
    account: "Account | None"
    """None if there is no such book, or it holds nothing yet."""


class Account:
    """Lines that are held from the close of `start`, with one line of cash in each currency.

    After its `own` come the lines of its `parts`. They are not netted, so each part has its risk.
    """

    def __init__(
        self,
        past: Past,
        lines: Sequence[Line],
        start: dt.date,
        currency: str | None,
        stated: Resolution | None = None,
        parts: Sequence[Part] = (),
    ) -> None:
        """`stated` are the holdings that the lines come from."""
        self.past, self.start, self.currency, self.stated = past, start, currency, stated
        self.unmodelled: Mapping[str, Unmodelled] = stated.unmodelled if stated else {}
        self.own, self.parts = merged(lines), parts
        self.lines = list(self.own)
        for part in parts:
            self.lines += (
                each._replace(
                    asset=each.asset.reported_in(currency), tags={**each.tags, **part.tags}
                )
                for each in (part.account.lines if part.account else ())
            )
            if len(self.lines) > _MOST_LINES:
                raise InputError(f"Its books hold more than {_MOST_LINES:,} positions in all.")
        self.currencies = list(dict.fromkeys(line.asset.currency for line in self.lines))
        self.is_cash = np.array([line.asset.is_cash for line in self.lines])
        self._carry = Carry(past, self.own, start, currency)
        self._leavers = past.leavers.keys() & self._carry.holders.keys()
        self._layout: tuple[Basket, Places, Indices] | None = None
        self._joint: tuple[list[Basket], Basket] | None = None

    def holding(self, parts: Sequence[Part]) -> "Account":
        """The same lines, with these parts."""
        return Account(self.past, self.own, self.start, self.currency, self.stated, parts)

    @property
    def warnings(self) -> Sequence[str]:
        """What could not be reconciled."""
        return self.stated.warnings if self.stated else ()

    def places(self, basket: Basket, places: Places) -> Indices:
        """The place of each series of one of its baskets in a day's vectors, or −1."""
        if self._layout is None or self._layout[0] is not basket or self._layout[1] is not places:
            found = [places.get(series, -1) for series in basket.series.tolist()]
            self._layout = basket, places, np.array(found, int)
        return self._layout[2]

    def on(self, date: dt.date, marks: Marks) -> "Valuation":
        """Raises InputError if an exchange rate has no price."""
        basket = self._carry.basket(date)
        parts = [(each, each.account.on(date, marks)) for each in self.parts if each.account]
        if parts:
            basket = self._joined(basket, parts)
        places = self.places(basket, marks.places)
        levels = np.where(places < 0, np.nan, marks.prices[places])
        if basket.has_contracts:
            derived = basket.series < 0
            levels[derived] = derived_on(self.past, date, basket.series[derived])
        worths = basket.values(levels[:, None])[:, 0]
        if not (modelled := ~np.isnan(worths)).all():
            for code in self.currencies:
                exchange_rate(self.past, marks, code, self.currency)
        for series in self._leavers:
            modelled[self._carry.holders[series]] &= date < self.past.leavers[series]
        if parts:
            modelled[len(self.own) :] &= np.concatenate([held.modelled for _, held in parts])
        return Valuation(
            self, date, basket, levels, worths, modelled, marks, self._carry.paid, parts
        )

    def _joined(self, own: Basket, parts: Sequence[tuple[Part, "Valuation"]]) -> Basket:
        baskets = [own, *(held.basket for _, held in parts)]
        if self._joint is None or self._joint[0] != baskets:
            theirs = (
                asset.times(part.quantity).reported_in(self.currency)
                for part, held in parts
                for asset in held.basket.assets
            )
            self._joint = baskets, Basket([own, *theirs], self.currency, self.past.conversion)
        return self._joint[1]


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
    own_paid: Paid
    parts: Sequence[tuple[Part, "Valuation"]]
    """Each book that it holds, whole and in its own currency."""

    @property
    def currency(self) -> str | None:
        """The book's."""
        return self.account.currency

    @cached_property
    def values(self) -> Vector:
        return np.where(self.modelled, self.worths, 0.0)

    @cached_property
    def is_open(self) -> Mask:
        """The lines that are modelled positions: no cash, and nothing ended or empty."""
        pairs = zip(self.account.lines, self.basket.assets, strict=True)
        gone = [asset.is_cash or (line.is_latent and not asset.quantity) for line, asset in pairs]
        return np.asarray(self.modelled & ~np.array(gone))

    @cached_property
    def figures(self) -> dict[str, Vector]:
        """Of each line, as `Basket.figures` gives them. What is unmodelled has greeks of 0."""
        found = self.basket.figures(self.levels[:, None])
        return found | {name: np.where(self.modelled, found[name], 0.0) + 0.0 for name in GREEKS}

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
        """Each symbol's exposure as a fraction of the value, with futures and options at their
        delta, and without bonds and forwards."""
        deltas = self.figures["delta"].tolist() if self.value > 0 else []
        pairs = zip(self.account.lines, deltas, strict=False)
        held = ((line.series, delta) for line, delta in pairs if delta)
        return self._by_symbol((k, delta / self.value) for k, delta in held if k is not None)

    def _by_symbol(self, amounts: Iterable[tuple[int, float]]) -> dict[str, float]:
        past, found = self.account.past, dict[str, float]()
        for series, amount in amounts:
            if past.facts(series).kind != "rate":
                found[past.symbols[series]] = found.get(past.symbols[series], 0.0) + amount
        return found

    @property
    def held(self) -> Held:
        account, assets = self.account, self.basket.assets
        own = len(account.own)
        lines = np.flatnonzero(self.is_open[:own]).tolist()
        purses = (assets[index] for index in np.flatnonzero(account.is_cash[:own]).tolist())
        cash = {each.currency or "": each.quantity for each in purses if each.quantity}
        return Held(
            positions={self.names[index]: self.quantity(index) for index in lines}
            | {part.name: part.quantity for part, _ in self.parts},
            cash=cash if cash.keys() - {self.currency or ""} else sum(cash.values()),
            currency=self.currency,
            unmodelled=self.unmodelled,
        )

    @cached_property
    def unmodelled(self) -> dict[str, Unmodelled]:
        """The holdings that no total includes."""
        account, found = self.account, dict(self.account.unmodelled)
        for index in np.flatnonzero(~self.modelled[: len(account.own)]).tolist():
            value, reason = account.lines[index].stated_value, f"It had no price on {self.date}."
            asset, past = self.basket.assets[index], account.past
            if account.lines[index].is_latent and not asset.quantity:
                continue
            if (
                asset.priced_by in past.leavers
                and (left := past.leavers[asset.priced_by]) <= self.date
            ):
                reason, close = "It was removed from the model.", past.close_by(left) or self.date
                then = levels_on(past, close, past.marks_on(close), asset.series)
                if not np.isnan(local := asset.value(then)):
                    rate = exchange_rate(past, self.marks, asset.currency, self.currency)
                    value = float(local * rate)
            found[self.names[index]] = Unmodelled(
                quantity=self.quantity(index), value=value, currency=self.currency, reason=reason
            )
        for part in (each for each in account.parts if each.account is None):
            reason = f"The book {part.book!r} has no holdings on {self.date}."
            found[part.name] = Unmodelled(
                quantity=part.quantity, value=None, currency=self.currency, reason=reason
            )
        for part, held in self.parts:
            for name, each in held.unmodelled.items():
                is_converted = each.currency == held.currency
                factor = self._worth_of_one(held) if is_converted else 1.0
                found[within(part.name, name)] = Unmodelled(
                    quantity=each.quantity and each.quantity * part.quantity,
                    value=each.value and each.value * part.quantity * factor,
                    currency=self.currency if is_converted else each.currency,
                    reason=each.reason,
                )
        return found

    def _worth_of_one(self, other: "Valuation") -> float:
        """Of its currency."""
        return exchange_rate(self.account.past, self.marks, other.currency, self.currency)

    @cached_property
    def net_asset_value(self) -> float:
        """Its value, with the stated values of what is unmodelled."""
        return self.value + sum(v for k, v in self._left_out.items() if k not in self._futures)

    @cached_property
    def _futures(self) -> set[str]:
        """Among the unmodelled. One's stated value may be its notional, which was never paid."""
        stated = self.account.stated.holdings.positions if self.account.stated else {}
        own = {name for name in self.unmodelled if name in stated and stated[name].is_future}
        return own | {within(part.name, k) for part, held in self.parts for k in held._futures}

    @property
    def whole(self) -> dict[str, float | None]:
        """The fields of an answer that set it against the whole fund."""
        whole, apart = self.net_asset_value, sum(map(abs, self._left_out.values()))
        is_known = whole > 0 and (apart or len(self._left_out) == len(self.unmodelled))
        return {"net_asset_value": whole, "unmodelled_share": apart / whole if is_known else None}

    @cached_property
    def _left_out(self) -> dict[str, float]:
        """The values that are known in its currency."""
        known = ((k, v.value) for k, v in self.unmodelled.items() if v.currency == self.currency)
        return {name: value for name, value in known if value is not None}

    @cached_property
    def drivers(self) -> list[int]:
        """The series on which its value depends: those that it holds, and exchange rates."""
        basket, pairs = self.basket, zip(self.basket.assets, self.is_open.tolist(), strict=True)
        held = [
            series for asset, is_open in pairs if is_open for series in asset.series if series >= 0
        ]
        return list(dict.fromkeys(held + basket.series[basket.chains.any(axis=1)].tolist()))

    def legs(self, day: DatedForecast) -> Legs:
        places = self.account.places(self.basket, day.places)
        for series in self.basket.series[(places < 0) & self.basket.chains.any(axis=1)].tolist():
            symbol = self.account.past.symbols[series]
            raise InputError(f"The model did not have {symbol} yet at that close.")
        returns, derived = Returns.of(day.forecast), None
        if self.basket.has_contracts:
            horizon = Horizon(self.date, day.forecast.horizon, day.periods_per_year)
            deviations = np.sqrt(returns.covariance.diagonal())[places]
            derived = DerivedMoves(self.basket.series, deviations, places, self.roles, horizon)
        return Legs(self.basket, self.levels, places, self.modelled, returns, derived)

    @property
    def roles(self) -> dict[int, str]:
        """The series whose volatility answers their moves otherwise than a share's does."""
        past = self.account.past
        index = past.identities.get(past.universe.benchmark or "", -1)
        return {index: "index"} | dict.fromkeys(past.exchange_rates, "exchange rate")

    @cached_property
    def names(self) -> list[str]:
        """Of each line. The legs of one position share theirs."""
        theirs = (within(part.name, name) for part, held in self.parts for name in held.names)
        return [*self._own_names, *theirs]

    @cached_property
    def position_names(self) -> list[str]:
        """The same, but all the lines of a book that it holds have that position's name."""
        return [*self._own_names, *(part.name for part, held in self.parts for _ in held.values)]

    @cached_property
    def netted_names(self) -> list[str]:
        """The same, but like lines share a name, in whichever of its books they are."""
        if not self.parts:
            return self.names
        names = chain(self._own_names, *(held.netted_names for _, held in self.parts))
        every = zip(names, self.account.lines, strict=True)
        pairs = [(_purse(line) if line.asset.is_cash else name, line) for name, line in every]
        keys = [
            (name, line.joint or (line.asset.identity, line.multiplier)) for name, line in pairs
        ]
        return _distinct(pairs, keys, set())

    @cached_property
    def _own_names(self) -> list[str]:
        account, pairs, keys = self.account, [], list[Hashable]()
        for index, line in enumerate(account.own):
            keys.append((line.name, line.joint) if line.joint else index)
            name = line.name or (line.series is not None and account.past.symbols[line.series])
            pairs.append((name or _purse(line), line))
        return _distinct(pairs, keys, {*account.unmodelled, *(part.name for part in account.parts)})

    @cached_property
    def paid(self) -> Paid:
        """Since each of its books was stated."""
        found, first = dict(self.own_paid), len(self.account.own)
        for part, held in self.parts:
            for (payer, taker), asset in held.paid.items():
                found[first + payer, first + taker] = asset.times(part.quantity).reported_in(
                    self.currency
                )
            first += len(held.values)
        return found

    def quantity(self, index: int) -> float | None:
        units = self.basket.assets[index].quantity
        return units and units / self.account.lines[index].multiplier

    def profits(self, later: Self) -> Vector:
        """Each line's, up to another valuation of the same account."""
        return np.where(self.modelled & ~np.isnan(later.worths), later.worths - self.worths, 0.0)

    def adding(self, lines: Iterable[Line], parts: Sequence[Part] | None = None) -> "Valuation":
        """The same close with more lines, and perhaps other `parts`."""
        account = self.account
        pairs = zip(account.own, self.basket.assets, strict=False)
        every = [*(line._replace(asset=asset) for line, asset in pairs), *lines]
        parts = account.parts if parts is None else parts
        joint = Account(account.past, every, self.date, self.currency, account.stated, parts)
        return joint.on(self.date, self.marks)


def within(part: str, name: str) -> str:
    return f"{part}: {name}"


def _purse(line: Line) -> str:
    return f"{line.asset.currency or ''} cash".strip()


def _distinct(
    named: Sequence[tuple[str, Line]], keys: Sequence[Hashable], taken: set[str]
) -> list[str]:
    """Lines with one key share a name, and no others do."""
    names: dict[Hashable, str] = {}
    for (name, line), key in zip(named, keys, strict=True):
        while key not in names and name in taken:
            name += f" ({line.asset.label})"
        taken.add(names.setdefault(key, name))
    return [names[key] for key in keys]
