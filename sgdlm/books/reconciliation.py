"""A statement's own prices, values and weights, held against the model's prices."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from statistics import median_low
from typing import NamedTuple

import numpy as np

from sgdlm.books.history import Marks, Past
from sgdlm.books.names import usual_unit
from sgdlm.books.positions import Holdings, Position, Pricing
from sgdlm.books.results import StatedFigure
from sgdlm.errors import InputError
from sgdlm.market.currencies import currency_of, major

TOLERANCE = 0.03
"""Allows for a day's trading, another venue and another fixing of the exchange rate."""
SAME_PRICE = 0.005
AHEAD = dt.timedelta(days=7)
"""A broker's file often comes before that evening's closes, but not a week before."""

_DAY = dt.timedelta(days=1)
_DAILY_MOVE = 0.025
_CENT = 0.01
_MANY = 10  # round values, which then show that the file has rounded them


class Gap(NamedTuple):
    """One of the statement's figures, and the same by the model."""

    figure: StatedFigure
    stated: float
    modelled: float
    currency: str | None
    size: float
    """The log of their ratio, less what rounding explains. It is infinite if the signs differ."""


def _gap(
    figure: StatedFigure, stated: float, modelled: float, currency: str | None, step: float
) -> Gap:
    nearest = stated + math.copysign(min(step / 2, abs(modelled - stated)), modelled - stated)
    size = 0.0 if nearest == modelled else math.inf
    if nearest * modelled > 0:
        size = abs(math.log(abs(nearest)) - math.log(abs(modelled)))
    return Gap(figure, stated, modelled, currency, size)


def _step(numbers: Iterable[float | None], steps: Iterable[float]) -> float:
    """The first of `steps` to which all the numbers are rounded, or else the last."""
    given = np.array([*filter(None, numbers)])
    for step in steps:
        if np.allclose(given / step, np.rint(given / step), rtol=0, atol=1e-6):
            break
    return step


def close_of_figures(past: Past, holdings: Holdings, start: dt.date) -> dt.date | None:
    """The one against which a statement is held. None while a replay has yet to reach it."""
    if holdings.counted is None or not past.dates:
        return start
    if holdings.counted <= past.dates[-1]:
        return past.close_by(holdings.counted) or past.dates[0]
    return close if (close := holdings.checked or start) <= past.dates[-1] else None


class Reconciler:
    """It compares at one `close`. Give its `marks` if they are at hand."""

    def __init__(
        self, past: Past, holdings: Holdings, close: dt.date, marks: Marks | None = None
    ) -> None:
        self.past, self.holdings, self.close = past, holdings, close
        self._day = day = holdings.counted or close
        self.base = holdings.currency or past.currency or holdings.account_currency
        self.whole: float | None = None
        """What the weights are fractions of, once `weigh` has found it."""
        self.tolerance = math.log1p(TOLERANCE)
        if close < day <= close + AHEAD:
            self.tolerance += _DAILY_MOVE * math.sqrt(np.busday_count(close + _DAY, day + _DAY))
        self._rates: dict[tuple[str | None, str | None], float] = {}
        if marks:
            self._marks = marks

    @cached_property
    def _marks(self) -> Marks:
        return self.past.marks_on(self.close)

    @cached_property
    def _eve(self) -> "Reconciler | None":
        """Funds, and markets that close later, are often stated at the close before."""
        eve = self.past.close_before(self.close)
        holdings = self.holdings.model_copy(update={"counted": self._day})
        return Reconciler(self.past, holdings, eve) if eve else None

    @cached_property
    def _ahead(self) -> dict[int, float]:
        return self.past.shares_ahead(self.close, self._day)

    @cached_property
    def _value_step(self) -> float:
        values = [each.value for each in self.holdings.positions.values() if each.value]
        return _step(values, (1000, 1, _CENT) if len(values) >= _MANY else (1, _CENT))

    @cached_property
    def _weight_step(self) -> float:
        weights = (each.weight for each in self.holdings.positions.values())
        return _step(weights, (1e-2, 1e-3, 1e-4, 1e-5, 1e-6))

    def price(self, series: int) -> float:
        """Of a share as the statement counts them. NaN if there is none."""
        return self._marks.price_of(series) / self._ahead.get(series, 1)

    def rate(self, currency: str | None, into: str | None) -> float:
        """NaN if the model cannot tell it."""
        if (pair := (currency, into)) not in self._rates:
            self._rates[pair] = math.nan
            with suppress(InputError):
                self._rates[pair] = float(self.past.conversion(*pair).rate(self._marks.price_of))
        return self._rates[pair]

    def unit(self, position: Position, series: int, pricing: Pricing) -> str | None:
        """The currency of a series' prices, for this position."""
        own = currency_of(self.past.facts(series))
        if pricing.currency and own in (None, self.usual_unit(series)):
            return pricing.currency
        return own or position.priced_in or self.past.currency or self.base

    def usual_unit(self, series: int) -> str | None:
        return usual_unit(self.past.symbols[series])

    def worth(self, position: Position, series: int, pricing: Pricing) -> float:
        """In the book's currency, and NaN if that cannot be told. A future's is its notional."""
        if position.quantity is None or position.is_bond or position.is_contract:
            return self.stated_worth(position)
        units = position.quantity * pricing.shares * (pricing.multiplier or position.multiplier)
        unit = self.unit(position, series, pricing)
        return units * self.price(series) * self.rate(unit, self.base)

    def stated_worth(self, position: Position) -> float:
        if position.worth is None:
            return math.nan
        return position.worth * self.rate(position.currency, self.base)

    def agrees(self, gap: Gap | None) -> bool:
        return gap is not None and gap.size <= self.tolerance

    def gap(self, position: Position, series: int, pricing: Pricing) -> Gap | None:
        """Of a figure that disagrees, or else of the finest. None if there is none to compare."""
        is_share = not (position.is_bond or position.is_contract)
        if not (is_share and position.has_figures) or math.isnan(self.price(series)):
            return None
        found = self._amounts(position, series, pricing)
        if found and not self.agrees(found) and self._eve:
            earlier = self._eve._amounts(position, series, pricing)
            found = earlier if earlier and earlier.size <= SAME_PRICE else found
        # A weight is the coarsest figure, so it stands in only for want of a finer one.
        if found is None or self.agrees(found):
            weight = self._weight(position, series, pricing)
            return weight if weight and not (found and self.agrees(weight)) else found
        return found

    def _amounts(self, position: Position, series: int, pricing: Pricing) -> Gap | None:
        price, unit = self.price(series) * pricing.shares, self.unit(position, series, pricing)
        own = [*dict.fromkeys([unit, unit and major(unit)[0]])]
        others = position.currency, position.listed_in, self.base, self.holdings.account_currency
        loose = [*own, *filter(None, others)]

        def compared(
            figure: StatedFigure,
            stated: float | None,
            ours: float,
            codes: list[str | None],
            step: float,
        ) -> Gap | None:
            closest = None
            for code in dict.fromkeys(codes):
                if stated and not math.isnan(converted := ours * self.rate(unit, code)):
                    gap = _gap(figure, stated, converted, code, step)
                    closest = closest if closest and not gap.size < closest.size else gap
            return closest

        figure: StatedFigure = "notional" if position.future else "value"
        stated = position.notional if position.future else position.value
        # A bond's value holds accrued interest, which its price does not.
        if not position.quantity or (position.unmodelled and position.price):
            stated = None
        ours = (position.quantity or 0) * (pricing.multiplier or position.multiplier) * price
        # An amount with no currency may be in the price's or in the account's.
        codes: list[str | None] = [position.currency] if position.currency else loose
        amount = compared(figure, stated, ours, codes, self._value_step)
        if amount or position.future or position.quantity is None:
            codes = loose
        else:
            codes = [position.currency, position.listed_in or position.currency]
            codes = codes if position.currency else own
        step = _CENT * (abs(position.price or 0) >= _CENT)
        quote = compared("price", position.price, price, codes, step)
        if amount and quote and self.agrees(amount) and not self.agrees(quote):
            return quote
        return amount or quote

    def _weight(self, position: Position, series: int, pricing: Pricing) -> Gap | None:
        if not (self.whole and position.weight) or position.future:
            return None
        if math.isnan(worth := self.worth(position, series, pricing)):
            return None
        return _gap("weight", position.weight, worth / self.whole, None, self._weight_step)

    def weigh(self, matched: Mapping[str, tuple[int, Pricing]]) -> None:
        """Find the whole that most weights point to, so that the odd ones stand out."""
        implied: dict[bool, list[float]] = {True: [], False: []}
        for name, (series, pricing) in matched.items():
            position = self.holdings.positions[name]
            if position.weight and not position.future:
                whole = self.worth(position, series, pricing) / position.weight
                is_fine = self._weight_step < SAME_PRICE * abs(position.weight)
                implied[is_fine] += [whole] * (0 < whole < math.inf)
        wholes = implied[True] or implied[False]
        self.whole = median_low(wholes) if wholes else None
        if self.whole and (total := self.total) and total > 0:
            # The stated total is surer than the median, unless the weights are of something else.
            near = any(math.isclose(each, total, rel_tol=self.tolerance) for each in wholes)
            self.whole = total if near else self.whole

    @property
    def total(self) -> float:
        """The statement's own, in the book's currency. NaN if there is none."""
        total = math.nan if self.holdings.total is None else self.holdings.total
        return total * self.rate(self.holdings.account_currency, self.base)

    def total_gap(self, matched: Mapping[str, tuple[int, Pricing]]) -> tuple[float, float] | None:
        """The statement's total and the book's, with what is left out, if they differ."""
        if math.isnan(total := self.total):
            return None
        parts = [*self._parts(matched)]
        ours, gross = sum(parts), sum(map(abs, parts))
        # Small gaps in a leveraged book's positions add up to a large share of its net value.
        far = abs(ours - total) > math.expm1(self.tolerance) * max(abs(total), gross)
        return (total, ours) if far else None

    def _parts(self, matched: Mapping[str, tuple[int, Pricing]]) -> Iterator[float]:
        holdings = self.holdings
        for name, position in holdings.positions.items():
            if position.is_future:  # whose stated value is its gain, or its notional, or nothing
                yield (position.value or 0) * self.rate(position.currency, self.base)
                continue
            worth = self.worth(position, *matched[name]) if name in matched else math.nan
            worth = self.stated_worth(position) if math.isnan(worth) else worth
            yield (position.weight or math.nan) * self.total if math.isnan(worth) else worth
        cash = holdings.cash if isinstance(holdings.cash, dict) else {}
        yield from (amount * self.rate(code, self.base) for code, amount in cash.items())
        yield holdings.own_cash + holdings.cash_weight * self.total
