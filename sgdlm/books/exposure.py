"""A valuation's risk under a forecast.

Each line has a leg that moves with its series and its exchange rate. Each currency has one more,
for the money that moves with the exchange rate alone: cash, bonds, and a future's offset.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.books.history import DatedForecast
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.model import Covariance
from sgdlm.risk.measures import Measures, measure


class Legs:
    """How a valuation depends on the series of one day's forecast."""

    def __init__(self, valuation: Valuation, outlook: DatedForecast) -> None:
        account, self.size = valuation.account, len(outlook.forecast.symbols)
        places = account.places(outlook.places)
        self.priced = valuation.modelled & (places >= 0)
        self.places: Indices = np.where(self.priced, places, 0)
        self.exposures = valuation.exposures * self.priced
        self.converted = self.priced & ~account.is_bond
        self.money = valuation.values - self.exposures * self.converted
        """What each line adds to its currency's leg."""
        self.currency = account.in_currency
        self.chains = np.zeros((self.size, len(account.currencies)))
        """Each currency's log return, as powers of the exchange rates."""
        for column, code in enumerate(account.currencies):
            for symbol, power in account.past.conversion(code, account.currency).powers:
                if (place := outlook.places.get(account.past.identities[symbol])) is None:
                    raise InputError(f"The model did not have {symbol} yet at that close.")
                self.chains[place, column] = power
        purses = np.asarray(np.bincount(self.currency, self.money), float)
        self.values: Vector = np.concatenate([self.exposures, purses])

    def gather(self, values: Vector) -> Vector:
        """From amounts on the legs to amounts on the series."""
        own, money = values[: len(self.places)], values[len(self.places) :]
        money = money + np.bincount(self.currency, own * self.converted)
        return np.bincount(self.places, own * self.priced, self.size) + self.chains @ money

    def spread(self, series: Vector) -> Vector:
        """From the series' log returns to the legs'."""
        currencies = series @ self.chains
        own = series[self.places] * self.priced + currencies[self.currency] * self.converted
        return np.concatenate([own, currencies])

    @cached_property
    def on_series(self) -> Vector:
        return self.gather(self.values)


class Relative(NamedTuple):
    beta: float | None = None
    tracking_error: float | None = None


class Exposure(Covariance):
    """The covariance of a valuation's legs. All its figures take one product with the model's."""

    def __init__(
        self, valuation: Valuation, outlook: DatedForecast, benchmark: Vector | None = None
    ) -> None:
        self.valuation, self.outlook, self.forecast = valuation, outlook, outlook.forecast
        self.legs = legs = Legs(valuation, outlook)
        self._benchmark, self._foreign = benchmark, np.flatnonzero(legs.chains.any(axis=0))
        extra = () if benchmark is None else (benchmark,)
        self._asked = [legs.on_series, *extra, *legs.chains.T[self._foreign]]
        self._answers: Matrix | None = None

    @staticmethod
    def together(exposures: Sequence["Exposure"]) -> None:
        """Take the products of some under one forecast at once, which is much quicker."""
        if exposures:
            asked = np.array([vector for each in exposures for vector in each._asked])
            answers = exposures[0].forecast.operator.times(asked.T).T
            for each in exposures:
                each._answers, answers = answers[: len(each._asked)], answers[len(each._asked) :]

    @property
    def _products(self) -> Matrix:
        if self._answers is None:
            self.together([self])
        return cast(Matrix, self._answers)

    @property
    def covariances(self) -> Vector:
        """Of each series with the book's profit."""
        return cast(Vector, self._products[0])

    def times(self, x: Matrix) -> Matrix:
        if x is self.legs.values:
            return self.legs.spread(self.covariances)
        if x.ndim > 1:
            return np.column_stack([self.times(column) for column in x.T])
        return self.legs.spread(self.forecast.operator.times(self.legs.gather(x)))

    def diagonal(self) -> Vector:
        legs = self.legs
        own = self.forecast.operator.diagonal()[legs.places] * legs.priced
        currencies = np.zeros(legs.chains.shape[1])
        for currency, across in zip(self._foreign[::-1], self._products[::-1], strict=False):
            currencies[currency] = legs.chains[:, currency] @ across
            converted = legs.converted & (legs.currency == currency)
            own[converted] += 2 * across[legs.places[converted]] + currencies[currency]
        return np.asarray(np.maximum(np.concatenate([own, currencies]), 0))

    def dense(self) -> Matrix:
        return self.times(np.eye(len(self.legs.values)))

    def measures(self, level: float) -> Measures:
        legs, forecast = self.legs, self.forecast
        curved = forecast.compounding
        compounding = np.concatenate([curved[legs.places], curved @ np.abs(legs.chains) > 0])
        mean = legs.spread(forecast.mean)
        return measure(legs.values, mean, self, forecast.horizon_dof, level, compounding)

    def relative(self) -> Relative:
        """To the benchmark. The tracking error is annual."""
        if self._benchmark is None or (value := self.valuation.value) <= 0:
            return Relative()
        variance = float(self._benchmark @ self._products[1])
        beta = float(self._benchmark @ self.covariances) / value / variance if variance else None
        active = self.legs.on_series / value - self._benchmark
        gap = max(float(active @ (self.covariances / value - self._products[1])), 0)
        return Relative(
            beta, math.sqrt(gap * self.outlook.periods_per_year / self.forecast.horizon)
        )
