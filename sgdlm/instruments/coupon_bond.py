"""A bill or a bond with a fixed coupon, as its payments discounted on a curve."""

import datetime as dt
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.instruments.contract import Contract, Settlement, plainly, series_of
from sgdlm.instruments.curve import NO_CURVE, Curve
from sgdlm.instruments.derived import CLOCK, DAYS_A_YEAR
from sgdlm.units import BASIS_POINTS

_EPOCH = dt.date(1970, 1, 1).toordinal()
_YIELD_STEP = 1e-3
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class CouponBond(Contract):
    """Its `units` are the face amount. A payment that the clock has passed counts in full."""

    since: dt.date
    """The payments up to this day have been made."""
    coupon: float = 0.0
    """A fraction of the face amount a year."""
    frequency: int = 2
    spread: float = 0.0
    """A continuous fraction. The level of a series after those of the `curve` adds to it."""
    curve: Curve = NO_CURVE

    label = "bond"
    is_debt = True

    @staticmethod
    def drivers(curve: Curve, *spread: int) -> tuple[int, ...]:
        """Its `series`."""
        return CLOCK, *curve.series, *spread

    @property
    def kind(self) -> Hashable:
        return type(self), self.currency, self.curve, self.series

    @property
    def priced_by(self) -> None:
        return None

    @property
    def days(self) -> Indices:
        """The ordinals of the last coupon date by `since`, and of each payment to come."""
        if not self.coupon:
            return np.array([self.since.toordinal(), self.ends.toordinal()])
        return _coupon_days(self.ends, self.frequency, self.since)

    @property
    def payments(self) -> Vector:
        """On those to come, for a face amount of 1."""
        found = np.full(len(self.days) - 1, self.coupon / self.frequency)
        found[-1] += 1
        return found

    def accrued(self, day: float) -> float:
        """For a face amount of 1, by the actual days of the coupon's period."""
        last, following = self.days[:2].tolist()
        return self.coupon and self.coupon / self.frequency * (day - last) / (following - last)

    @property
    def due(self) -> dt.date:
        return dt.date.fromordinal(int(self.days[1]))

    def settled(self, date: dt.date, price: float) -> Settlement:
        paid = self.units * float(self.payments[self.days[1:] <= date.toordinal()].sum())
        return Settlement(replace(self, since=date) if date < self.ends else None, paid)

    def described(self, symbol: str) -> str:
        if not self.coupon:
            return "Bill or zero-coupon bond"
        often = {1: "year", 2: "half year", 4: "quarter", 12: "month"}[self.frequency]
        return f"Bond of {plainly(100 * self.coupon)}%, paid each {often}"

    @classmethod
    def stacked(cls, alike: Sequence[Self]) -> "Bonds":
        return Bonds(alike)


@lru_cache(maxsize=32768)
def _coupon_days(maturity: dt.date, frequency: int, since: dt.date) -> Indices:
    """A bond that matures on a month's last day pays on each month's last day."""
    apart, months = 12 // frequency, 12 * (maturity.year - since.year + 1)
    firsts = np.datetime64(maturity, "M") - apart * np.arange(months // apart + 1)[::-1]
    starts, ends = ((firsts + each).astype("M8[D]").astype(int) + _EPOCH for each in (0, 1))
    is_last = maturity.toordinal() == ends[-1] - 1
    days = np.minimum(starts + (31 if is_last else maturity.day), ends) - 1
    return np.asarray(days[days.searchsorted(since.toordinal(), "right") - 1 :])


class _State(NamedTuple):
    clock: float
    rates: Matrix
    """The curve's yields, and then any spread."""


class Bonds:
    """A `Stack` of them. Each day on which any of them pays is discounted once."""

    def __init__(self, alike: Sequence[CouponBond]) -> None:
        self.currency, self.series, self._bonds = alike[0].currency, series_of(alike), alike
        self._curve, self._units = alike[0].curve, np.array([[each.units] for each in alike])
        payments = [each.payments for each in alike]
        self._payments, counts = np.concatenate(payments), [len(each) for each in payments]
        self._owners, self._firsts = (
            np.repeat(np.arange(len(alike)), counts),
            np.cumsum([0, *counts]),
        )
        days = np.concatenate([each.days[1:] for each in alike])
        self._days, self._day = np.unique(days, return_inverse=True)
        self._spreads = np.array([each.spread for each in alike])

    def state(self, levels: Matrix, rows: Indices) -> _State:
        return _State(float(levels[rows[0, 0], 0]), levels[rows[1:, 0]])

    def around(self, state: _State) -> Self:
        return self

    def value(self, state: _State) -> Matrix:
        return np.asarray(self._units * self.prices(state))

    def prices(self, state: _State) -> Matrix:
        """With accrued interest, for a face amount of 1."""
        from scipy.sparse import csr_array

        years, logs = self._log_discounts(state)
        amounts = self._payments * np.exp(-self._spreads[self._owners] * years[self._day])
        shape = len(self._units), len(years)
        return np.asarray(
            csr_array((amounts, self._day, self._firsts), shape) @ np.exp(logs, out=logs)
        )

    def _log_discounts(self, state: _State) -> tuple[Vector, Matrix]:
        """Of the days of payment, with the years until them. The bonds' own spreads are left."""
        years = np.maximum(self._days - state.clock, 0) / DAYS_A_YEAR
        yields, spread = np.split(state.rates, [len(self._curve.series)])
        logs = self._curve.log_discounts(yields, years)
        return years, logs - years[:, None] * spread / 100 if len(spread) else logs

    def spreads_for(self, state: _State, prices: Vector) -> Vector:
        """Those that give these `prices` in one state."""
        years, logs = self._log_discounts(state)
        return self._rates_for(prices, years, logs[:, 0])

    def _rates_for(self, prices: Vector, years: Vector, logs: Vector) -> Vector:
        """Newton's method on the log of the price, which is convex, and so cannot go astray."""
        years, amounts = years[self._day], self._payments * np.exp(logs)[self._day]
        rates = np.zeros(len(prices))
        for _ in range(_MOST_ROUNDS):
            values = amounts * np.exp(np.minimum(-rates[self._owners] * years, 500))
            total, timed = (np.bincount(self._owners, each) for each in (values, values * years))
            rates += (steps := np.log(total / prices) * total / np.where(timed > 0, timed, np.inf))
            if not (np.abs(steps) > 1e-13).any():
                break
        return rates

    def sensitivities(self, state: _State) -> Matrix:
        steps = _YIELD_STEP * np.eye(len(state.rates))
        up, down = (self.value(_State(state.clock, state.rates + e)) for e in (steps, -steps))
        slopes = (up - down).T / (2 * _YIELD_STEP)
        return np.vstack([np.zeros(len(self._units)), slopes])[:, :, None]

    def greeks(self, state: _State) -> dict[str, Matrix]:
        on_curve = self.sensitivities(state)[: 1 + len(self._curve.series)].sum(axis=0)
        tomorrow = self.value(state._replace(clock=state.clock + 1))
        return {"theta": tomorrow - self.value(state), "dv01": -on_curve / BASIS_POINTS}

    def figures(self, state: _State) -> Mapping[str, Matrix]:
        prices, years = self.prices(state), self._log_discounts(state)[0]
        accrued = np.array([[each.accrued(state.clock)] for each in self._bonds])
        rates = self._rates_for(prices[:, 0], years, 0 * years)[:, None]
        often = np.array([[each.frequency] for each in self._bonds])
        moving = state.rates[len(self._curve.series) :].sum() / 100
        return self.greeks(state) | {
            "price": 100 * (prices - accrued),
            "accrued_interest": 100 * accrued,
            "yield_to_maturity": often * np.expm1(np.minimum(rates / often, 50)),
            "spread": self._spreads[:, None] + moving,
        }
