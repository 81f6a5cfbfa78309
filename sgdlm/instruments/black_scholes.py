"""The prices of European and American options, for arrays that broadcast."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sgdlm.arrays import Matrix, Vector
from sgdlm.instruments.early_exercise import put_premium

LEAST_VOLATILITY, MOST_VOLATILITY = 1e-3, 10.0
TINY = 1e-100
"""Stands in for a price or a time of zero."""


class OptionInputs(NamedTuple):
    """Of the formula. The first axis runs over options."""

    sign: Matrix
    """1 for a call, and −1 for a put."""
    strike: Matrix
    years: Matrix
    spot: Matrix
    volatility: Matrix
    rate: Matrix
    dividend_yield: Matrix

    def european(self) -> Matrix:
        sign, strike, years, spot, volatility, rate, dividend_yield = self
        asset, cash = spot * np.exp(-dividend_yield * years), strike * np.exp(-rate * years)
        deviation = volatility * (sign * np.sqrt(np.maximum(years, TINY)))
        near = np.log(np.maximum(asset / cash, TINY)) / deviation + deviation / 2
        price: Matrix = asset * ndtr(near) - cash * ndtr(near - deviation)
        return np.maximum(sign * price, 0)

    def intrinsic(self) -> Matrix:
        return np.maximum(self.sign * (self.spot - self.strike), 0)

    def premium(self) -> Matrix:
        """What early exercise adds. A call is a put with its prices and its rates swapped."""
        is_call, spot = self.sign > 0, np.maximum(self.spot, TINY)
        paid, given = np.where(is_call, spot, self.strike), np.where(is_call, self.strike, spot)
        rates = self.rate, self.dividend_yield
        earned, lost = np.where(is_call, *rates[::-1]), np.where(is_call, *rates)
        return paid * put_premium(given / paid, self.volatility, earned, lost, self.years)

    def price(self, is_american: bool) -> Matrix:
        if is_american:
            return np.maximum(self.european() + self.premium(), self.intrinsic())
        return self.european()

    def implied_volatility(self, prices: Vector, is_american: bool) -> Vector:
        """Of columns. It is NaN where no volatility within the limits gives the price."""
        from scipy.optimize.elementwise import find_root

        def excess(logs: Vector, wanted: Vector, *columns: Vector) -> Vector:
            inputs = OptionInputs(*(each[:, None] for each in columns))
            found = inputs._replace(volatility=np.exp(logs)[:, None]).price(is_american)
            return np.asarray(found[:, 0] - wanted)

        bracket = np.log(LEAST_VOLATILITY), np.log(MOST_VOLATILITY)
        columns = (each[:, 0] for each in self)
        root = find_root(excess, bracket, args=(prices, *columns), tolerances={"xatol": 1e-10})
        return np.where(root.success, np.exp(root.x), np.nan)
