"""A book from close to close: which holdings count on each day, and against what benchmark."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.books.history import DatedForecast, Marks, Past
from sgdlm.books.limit_terms import Schedule
from sgdlm.books.lines import Resolution
from sgdlm.books.nesting import parts_of
from sgdlm.books.positions import Holdings
from sgdlm.books.reconciliation import close_of_figures
from sgdlm.books.references import Reference
from sgdlm.books.valuation import Account, Valuation
from sgdlm.errors import InputError
from sgdlm.risk.engine import BasketRisk

_ACCOUNTS_KEPT = 4


class Benchmark(NamedTuple):
    name: str | None = None
    weights: Vector | None = None
    """On the series of the day's forecast."""
    warning: str | None = None


class Timeline:
    """`holdings` is by the date from which they are held. `books` finds another by its name."""

    def __init__(
        self,
        past: Past,
        holdings: Mapping[dt.date, Holdings],
        books: Callable[[str], "Timeline | None"],
        limits: Mapping[str, Schedule] = {},
    ) -> None:
        self.past, self.holdings, self.books, self.limits = past, holdings, books, limits
        self._dates = sorted(holdings)
        self._accounts: dict[tuple[dt.date, str | None], tuple[Account, int]] = {}
        self._nested: dict[tuple[Account | None, ...], Account] = {}
        self._latest: Valuation | None = None
        self._universe = past.universe

    def stated_by(self, date: dt.date) -> dt.date | None:
        """The date of the holdings that count at a close. Those of a holiday count from before."""
        after = bisect_right(self.past.dates, date)
        if after < len(self.past.dates):
            date = self.past.dates[after] - dt.timedelta(days=1)
        return self._dates[count - 1] if (count := bisect_right(self._dates, date)) else None

    def account(self, date: dt.date, base: str | None = None, depth: int = 0) -> Account | None:
        """It stays the same object for as long as this book and those in it are not stated anew."""
        if (stated := self.stated_by(date)) is None:
            return None
        past, holdings = self.past, self.holdings[stated]
        start = past.close_by(stated) or past.dates[0]
        account, actions_seen = self._accounts.pop((stated, base), (None, 0))
        counted = holdings.counted or start
        if (
            not (account and account.stated)
            or account.stated.checked_on != close_of_figures(past, holdings, start)
            or any(each.effective <= counted for each in past.actions[actions_seen:])
        ):
            lines = Resolution(past, holdings, start, past.marks_on(start))
            account = Account(past, lines.lines, start, base or lines.currency, lines)
        self._accounts[stated, base] = account, len(past.actions)
        _trim(self._accounts)
        if parts := parts_of(holdings.books, date, self.books, depth):
            key = account, *(each.account for each in parts)
            self._nested[key] = account = self._nested.pop(key, None) or account.holding(parts)
            _trim(self._nested)
        return account

    def valuation(self, date: dt.date, marks: Marks | None = None) -> Valuation | None:
        """None before the book's first day."""
        if (account := self.account(date)) is None:
            return None
        if self._universe is not self.past.universe:
            self._universe, self._latest = self.past.universe, None
        if not (self._latest and self._latest.account is account and self._latest.date == date):
            self._latest = account.on(date, marks or self.past.marks_on(date))
        return self._latest

    def overnight(self, date: dt.date, marks: Marks) -> tuple[Valuation, Valuation] | None:
        """What was held at the close before: then, and at this close."""
        yesterday = self.past.close_before(date)
        before = self.valuation(yesterday) if yesterday else None
        if before is None:
            return None
        if before.account is self.account(date):
            self._latest = before.account.on(date, marks)
            return before, self._latest
        return before, before.account.on(date, marks)

    def profit_over(self, dates: Sequence[dt.date], currency: str | None) -> float | None:
        """Of what was held at the first of some consecutive closes, if it had been left alone.

        None unless it was held in that `currency`.
        """
        if (account := self.account(dates[0])) is None or account.currency != currency:
            return None
        held = list(map(account.on, dates, self.past.marks(dates)))
        # Close by close, so that a series which is removed on the way keeps what it had made.
        profits = np.sum([before.profits(after) for before, after in pairwise(held)], axis=0)
        # One that is listed on the way was no part of the risk.
        return float(profits[held[0].modelled].sum())

    def benchmark_on(self, date: dt.date) -> Reference | None:
        holdings = self.holdings[self.stated_by(date) or date]
        if (name := holdings.benchmark or self.past.universe.benchmark) is None:
            return None
        return Reference(name, holdings.benchmark_is_book, holdings.benchmark_series)

    def benchmark(self, valuation: Valuation, outlook: DatedForecast) -> Benchmark:
        if (reference := self.benchmark_on(valuation.date)) is None:
            return Benchmark()
        name = reference.label(self.past)
        try:
            return Benchmark(name, reference.weights(valuation, outlook, self.books))
        except InputError as error:
            warning = f"There is no beta or tracking error against {name}. {error}"
            return Benchmark(name, None, warning)

    def under(
        self, date: dt.date, marks: Marks, outlook: DatedForecast
    ) -> tuple[Valuation, BasketRisk, float | None] | None:
        """With the day's profit. None before the book's first day."""
        try:
            night = self.overnight(date, marks)
        except InputError:
            night = None
        if (valuation := self.valuation(date, marks)) is None:
            return None
        risk = BasketRisk(
            valuation.legs(outlook), benchmark=self.benchmark(valuation, outlook).weights
        )
        return valuation, risk, profit_of(night, valuation)


def _trim(kept: dict[Any, Any]) -> None:
    if len(kept) > _ACCOUNTS_KEPT:
        del kept[next(iter(kept))]


def relative(risk: BasketRisk, value: float, day: DatedForecast) -> dict[str, float | None]:
    """The beta on the benchmark, and the annual tracking error."""
    beta, variance = risk.relative(value)
    annual = variance and math.sqrt(variance * day.periods_per_year / day.forecast.horizon)
    return {"beta": beta, "tracking_error": annual}


def profit_of(night: tuple[Valuation, Valuation] | None, today: Valuation) -> float | None:
    """None on a book's first day, and on one when its currency changed."""
    if night is None or night[0].currency != today.currency:
        return None
    return float(night[0].profits(night[1]).sum())
