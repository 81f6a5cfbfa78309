"""What becomes of a book's lines as they split, pay dividends and coupons, expire and mature."""

import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from sgdlm.books.history import Past
from sgdlm.books.lines import Line, cash_line
from sgdlm.instruments import Asset, Basket, Cash, Contract
from sgdlm.market.currencies import major

Paid = Mapping[tuple[int, int], Asset]
"""By the line that paid or delivered and the one that took it, all of that so far."""


class Carry:
    """Lines keep their places. One whose contract has ended holds no cash from then on.

    Args:
        lines: As `merged` gives them, so that whatever is paid or delivered has a line to go to.
    """

    def __init__(
        self, past: Past, lines: Sequence[Line], start: dt.date, currency: str | None
    ) -> None:
        self._past, self._start, self._currency = past, start, currency
        self.holders: dict[int | None, list[int]] = {}
        """The lines that each series prices."""
        self._takers = {}
        for index, line in enumerate(lines):
            self.holders.setdefault(line.series, []).append(index)
            if line.name is None and line.multiplier == 1:
                self._takers[line.asset.identity] = index
        self._contracts = [i for i, line in enumerate(lines) if isinstance(line.asset, Contract)]
        self._first = Basket((line.asset for line in lines), currency, past.conversion)
        self._begin()

    def _begin(self) -> None:
        self._date = self._acted = self._start
        self._basket, self._assets = self._first, list(self._first.assets)
        self._due = self._next_due()
        self._paid: dict[tuple[int, int], Asset] = {}
        self.paid: Paid = {}
        """By the date of the last `basket`."""

    def _next_due(self) -> dt.date:
        held = (self._assets[index] for index in self._contracts)
        return min((each.due for each in held if isinstance(each, Contract)), default=dt.date.max)

    def basket(self, date: dt.date) -> Basket:
        """What is held at the close of `date`."""
        if date < self._date:
            self._begin()
        self._date, changed = date, False
        if self._due <= date:
            fixings = ((self._fixing(index, date), index) for index in self._contracts)
            for close, index in sorted((close, index) for close, index in fixings if close):
                self._act(close)
                self._settle(index, close, date)
                changed = True
            self._due = self._next_due()
        if self._act(date) or changed:
            self._basket = Basket(self._assets, self._currency, self._past.conversion)
            self.paid = dict(self._paid)
        return self._basket

    def _act(self, until: dt.date) -> bool:
        """Whether any split or dividend concerned it."""
        actions = self._past.actions_between(self._acted, until)
        self._acted = max(self._acted, until)
        for action in (ours := [each for each in actions if each.series in self.holders]):
            for index in self.holders[action.series]:
                asset = self._assets[index]
                self._assets[index], paid = asset.after(action.ratio, action.dividend)
                self._pay(index, asset.currency, paid)
        return bool(ours)

    def _fixing(self, index: int, date: dt.date) -> dt.date | None:
        """The close whose price settles what a line has due, if that has come by `date`."""
        contract, dates = self._assets[index], self._past.dates
        if not isinstance(contract, Contract) or (due := contract.due) > date:
            return None
        if (series := contract.priced_by) is None:
            return date
        if (first := bisect_left(dates, due)) == len(dates):
            return None
        # A weekend's expiry takes Friday's price.
        if (
            first
            and dates[first - 1] >= self._start
            and due - dates[first - 1] <= dates[first] - due
        ):
            first -= 1
        for close in (each for each in dates[first:] if each <= date):
            marks = self._past.marks_on(close)
            if math.isnan(marks.price_of(series)):
                break
            # A move that is held back may be real, and the next closes tell.
            if marks.places[series] not in marks.held_back:
                return close
        return None

    def _settle(self, index: int, close: dt.date, date: dt.date) -> None:
        contract = self._assets[index]
        assert isinstance(contract, Contract)
        series = contract.priced_by
        price = math.nan if series is None else self._past.marks_on(close).price_of(series)
        left, cash, delivered = contract.settled(date, price)
        self._assets[index] = left or Cash(contract.currency, (), 0.0)
        self._pay(index, contract.currency, cash)
        if delivered:
            self._deliver(index, delivered)

    def _pay(self, payer: int, currency: str | None, amount: float) -> None:
        if amount:
            code, size = _purse(currency)
            self._deliver(payer, cash_line(code, amount * size).asset)

    def _deliver(self, payer: int, asset: Asset) -> None:
        taker = self._takers[asset.identity]
        self._assets[taker] = self._assets[taker].plus(asset)
        earlier = self._paid.get((payer, taker))
        self._paid[payer, taker] = earlier.plus(asset) if earlier else asset


def _purse(currency: str | None) -> tuple[str | None, float]:
    return major(currency) if currency else (None, 1.0)


def merged(lines: Sequence[Line]) -> list[Line]:
    """Like lines become one. What options may deliver has a line too, and cash comes last."""
    held: dict[tuple[object, ...], Line] = {}
    cash: dict[str | None, float] = {}
    contracts = [each.asset for each in lines if isinstance(each.asset, Contract)]
    latent = [Line(asset, is_latent=True) for each in contracts if (asset := each.deliverable)]
    for line in *lines, *latent:
        asset = line.asset
        code, size = _purse(asset.currency)
        cash[code] = cash.get(code, 0.0) + (asset.is_cash and (asset.quantity or 0) * size)
        key = asset.identity, line.multiplier, line.name, line.joint
        if asset.is_cash or (line.is_latent and key in held):
            continue
        if first := held.get(key):
            values = first.stated_value, line.stated_value
            stated = None if None in values else sum(filter(None, values))
            line = first._replace(asset=first.asset.plus(asset), stated_value=stated)
        held[key] = line
    return [*held.values(), *(cash_line(*each) for each in cash.items())]
