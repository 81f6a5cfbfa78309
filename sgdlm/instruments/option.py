"""A European or American call or put."""

import datetime as dt
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.instruments.black_scholes import LEAST_VOLATILITY, MOST_VOLATILITY, TINY, OptionInputs
from sgdlm.instruments.contract import Contract, Settlement, plainly, series_of
from sgdlm.instruments.curve import NO_CURVE, Curve
from sgdlm.instruments.derived import CLOCK, DAYS_A_YEAR, Derived
from sgdlm.instruments.future import Future
from sgdlm.instruments.instrument import Asset
from sgdlm.instruments.premium_table import PremiumTable
from sgdlm.instruments.share import Share
from sgdlm.market.adjustments import is_rescaling
from sgdlm.units import BASIS_POINTS

# The rows of its series. Those of its curve follow, and then those of the foreign one.
_SPOT, _VOLATILITY, _OWN, _OWN_PRICE, _CLOCK, _CURVES = range(6)
# Greeks are central differences. Early exercise is priced less finely, and so takes longer steps.
_STEP, _AMERICAN_STEP, _YIELD_STEP = 1e-3, 1e-2, 1e-4
_LARGEST_DIVIDEND = 0.1
# An implied volatility moves as this power of the model's forecast for a month. The power falls
# with that of the months that are left, since a storm is expected to pass.
_FOLLOWS, _DAMPING = 0.75, 0.4


@dataclass(frozen=True)
class Option(Contract):
    """Its `units` are those of the underlying."""

    sign: int
    """1 for a call, and −1 for a put."""
    strike: float
    volatility: float = 0.2
    """The implied one, where the series that it moves with stands at `reference`."""
    reference: float = 1.0
    follows_rate: bool = False
    """Whether that series is modelled by its changes."""
    is_american: bool = False
    delivers: bool = False
    on_future: bool = False
    """The underlying then yields the rate, as in Black's model."""
    rate: float = 0.0
    """It adds to that of the `curve`, as the dividend yield does to that of the `foreign` one."""
    dividend_yield: float = 0.0
    curve: Curve = NO_CURVE
    foreign: Curve = NO_CURVE

    label = "option"

    @staticmethod
    def drivers(underlying: int, volatility: int, ends: dt.date, *curves: Curve) -> tuple[int, ...]:
        """Its `series`."""
        own = (
            each.of(underlying, ends.toordinal())
            for each in (Derived.OWN_VOLATILITY, Derived.OWN_PRICE)
        )
        return underlying, volatility, *own, CLOCK, *(s for each in curves for s in each.series)

    @property
    def kind(self) -> Hashable:
        return type(self), self.currency, self.is_american, self.curve, self.foreign

    def after(self, ratio: float, dividend: float) -> tuple[Self, float]:
        # Prices that were rescaled for a dividend join on as a split, which no exchange passes on.
        if ratio == 1 or (is_rescaling(ratio) and abs(ratio - 1) < _LARGEST_DIVIDEND):
            return self, 0.0
        return replace(self, units=self.units * ratio, strike=self.strike / ratio), 0.0

    @property
    def deliverable(self) -> Asset | None:
        return self._delivery(0.0) if self.delivers else None

    def _delivery(self, units: float) -> Asset:
        terms = self.currency, self.series[:1], units
        return Future(*terms, units * self.strike) if self.on_future else Share(*terms)

    def settled(self, date: dt.date, price: float) -> Settlement:
        units = self.sign * self.units * (self.sign * (price - self.strike) > 0)
        if not self.delivers:
            return Settlement(None, units * (price - self.strike))
        return Settlement(None, -units * self.strike * (not self.on_future), self._delivery(units))

    def described(self, symbol: str) -> str:
        style, right = "American" if self.is_american else "European", self.sign > 0
        return f"{style} {'call' if right else 'put'} on {symbol} at {plainly(self.strike)}"

    @classmethod
    def stacked(cls, alike: Sequence[Self]) -> "Options":
        return Options(alike)


class _State(NamedTuple):
    inputs: OptionInputs
    yields: tuple[Matrix, Matrix]
    driver: Matrix
    """The levels that the volatilities move with."""


class Options:
    """A `Stack` of them."""

    def __init__(self, alike: Sequence[Option]) -> None:
        first, self.series = alike[0], series_of(alike)
        self.currency, self.is_american = first.currency, first.is_american
        self._curves = first.curve, first.foreign
        names = "units", "sign", "strike", "on_future", "rate", "dividend_yield"
        columns = (np.array([[getattr(each, name)] for each in alike], float) for name in names)
        self._units, self._sign, self._strike, self._on_future, *self._rates = columns
        starts = np.array([[each.volatility, each.reference, each.follows_rate] for each in alike])
        self._volatility, self._reference, self._on_rate = np.hsplit(starts, 3)
        self._on_forecast = self.series[_VOLATILITY] < 0
        days = [each.ends.toordinal() for each in alike]
        self._expiries, self._expiry = np.unique(days, return_inverse=True)
        self._table: PremiumTable | None = None

    def state(self, levels: Matrix, rows: Indices) -> _State:
        left = np.maximum(self._expiries - levels[rows[_CLOCK, 0], 0], 0) / DAYS_A_YEAR
        spot = levels[rows[_SPOT]] * levels[rows[_OWN_PRICE]]
        driver = levels[rows[_VOLATILITY]]
        moved = np.maximum(driver / self._reference, TINY)
        if (damped := self._on_forecast).any():
            months = np.maximum(12 * left[self._expiry[damped], None], 1)
            moved[damped] = np.exp(np.log(moved[damped]) * (_FOLLOWS / months**_DAMPING))
        volatility = self._volatility * moved * levels[rows[_OWN]]
        volatility = volatility.clip(LEAST_VOLATILITY, MOST_VOLATILITY)
        own, foreign = np.split(levels[rows[_CURVES:, 0]], [len(self._curves[0].series)])
        if self._table:
            rate, dividend_yield = self._table.inputs.rate, self._table.inputs.dividend_yield
        else:
            rate, dividend_yield = self._rates
            rate = rate + self._zero_rates(0, own, left)
            dividend_yield = dividend_yield + self._zero_rates(1, foreign, left)
            if self._on_future.any():
                dividend_yield = dividend_yield + self._on_future * rate
        terms = self._sign, self._strike, left[self._expiry, None]
        return _State(
            OptionInputs(*terms, spot, volatility, rate, dividend_yield), (own, foreign), driver
        )

    def _zero_rates(self, curve: int, yields: Matrix, years: Vector) -> Matrix:
        """Of each option, from the `years` to each expiry."""
        if not len(yields):
            return np.zeros((1, 1))
        years = np.maximum(years, 1 / DAYS_A_YEAR)
        rates = -self._curves[curve].log_discounts(yields, years) / years[:, None]
        return np.asarray(rates[self._expiry])

    def value(self, state: _State) -> Matrix:
        inputs = state.inputs
        prices = self._table.price(inputs) if self._table else inputs.price(self.is_american)
        return np.asarray(self._units * prices)

    def around(self, state: _State) -> Self:
        """For American options, whose rates then stay as they are."""
        if not self.is_american:
            return self
        twin = copy(self)
        twin._table = PremiumTable(state.inputs)
        return twin

    def sensitivities(self, state: _State) -> Matrix:
        inputs, (own, foreign) = state.inputs, state.yields
        found = np.zeros((len(self.series), *inputs.spot.shape))
        found[_SPOT] = found[_OWN_PRICE] = self._delta_and_gamma(inputs)[0]
        found[_OWN] = self._slope(inputs, volatility=inputs.volatility)
        found[_VOLATILITY] = found[_OWN] / np.where(
            self._on_rate, np.maximum(state.driver, TINY), 1
        )
        found[_CURVES:] = self._on_curves(inputs, own, foreign)
        return found

    def figures(self, state: _State) -> Mapping[str, Matrix]:
        inputs = state.inputs
        delta, gamma = self._delta_and_gamma(inputs)
        on_curves = self._on_curves(inputs, *state.yields)[: len(state.yields[0])].sum(axis=0)
        has_curve, years = len(state.yields[0]) > 0, np.maximum(inputs.years, TINY)
        return {
            "delta": delta,
            "gamma": gamma / 100,
            "vega": self._slope(inputs, volatility=inputs.volatility) / inputs.volatility / 100,
            "theta": -self._slope(inputs, years=inputs.years) / years / DAYS_A_YEAR,
            "dv01": -(on_curves if has_curve else self._rho(inputs) / 100) / BASIS_POINTS,
            "price": inputs.price(self.is_american),
            **{name: getattr(inputs, name) for name in ("volatility", "rate", "dividend_yield")},
        }

    @property
    def _step(self) -> float:
        return _AMERICAN_STEP if self.is_american else _STEP

    def _delta_and_gamma(self, inputs: OptionInputs) -> tuple[Matrix, Matrix]:
        """The first two derivatives of the value in the spot's simple return."""
        step = self._step * (inputs.volatility * np.sqrt(inputs.years)).clip(1e-3, 1)
        spots = inputs.spot * (1 + step * np.array([-1, 0, 1]))
        values = self._units * inputs._replace(spot=spots).price(self.is_american)
        down, at, up = np.hsplit(values, 3)
        return (up - down) / (2 * step), (up + down - 2 * at) / step**2

    def _slope(self, inputs: OptionInputs, **direction: Matrix | float) -> Matrix:
        steps = self._step * np.array([-1, 1])
        moved = {name: getattr(inputs, name) + each * steps for name, each in direction.items()}
        values = self._units * inputs._replace(**moved).price(self.is_american)
        return np.asarray(np.diff(values) / (2 * self._step))

    def _rho(self, inputs: OptionInputs) -> Matrix:
        return 100 * self._slope(inputs, rate=0.01, dividend_yield=0.01 * self._on_future)

    def _on_curves(self, inputs: OptionInputs, own: Matrix, foreign: Matrix) -> Matrix:
        """Tenors by options: the profit from a rise of one point."""
        found, years = [np.zeros((0, *inputs.spot.shape))], np.zeros(len(self._expiries))
        years[self._expiry] = inputs.years[:, 0]
        for curve, yields in enumerate((own, foreign)):
            if len(yields):
                slope = (
                    100 * self._slope(inputs, dividend_yield=0.01) if curve else self._rho(inputs)
                )
                steps = _YIELD_STEP * np.eye(len(yields))
                up, down = (self._zero_rates(curve, yields + e, years) for e in (steps, -steps))
                found.append((slope * (up - down) / (2 * _YIELD_STEP)).T[:, :, None])
        return np.concatenate(found)
