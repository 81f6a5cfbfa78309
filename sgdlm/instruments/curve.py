"""Discount factors from par yields."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector

_PERIOD = 0.5  # years between the coupons of a par bond
# No stress test or draw may take a discount factor to zero or beyond all bounds.
_LOWEST_YIELD, _HIGHEST_YIELD, _LEAST_FACTOR = -50.0, 500.0, 1e-12


class Curve(NamedTuple):
    """Yields are linear between its tenors, and flat beyond them. A par bond for each half year
    gives that day's discount factor, and forward rates are constant in between."""

    name: str = ""
    series: tuple[int, ...] = ()
    tenors: tuple[float, ...] = ()
    """In years, ascending. With none, nothing is discounted."""

    def among(self, kept: Iterable[bool]) -> "Curve":
        kept = list(kept)
        series, tenors = compress(self.series, kept), compress(self.tenors, kept)
        return Curve(self.name, tuple(series), tuple(tenors))

    def up_to(self, years: float) -> "Curve":
        """Without the tenors that make no difference so far."""
        grid = _grid(self.tenors, _periods(years))[0]
        last = bisect_left(self.tenors, grid[grid.searchsorted(years)])
        return Curve(self.name, self.series[: last + 1], self.tenors[: last + 1])

    def log_discounts(self, yields: Matrix, years: Vector) -> Matrix:
        """Times by states, from its series' levels in percent."""
        if not self.series:
            return np.zeros((len(years), yields.shape[1]))
        grid, weights = _grid(self.tenors, periods := _periods(years.max(initial=0.0)))
        # Each row holds a half year's coupon, and then the log of its discount factor.
        table = weights @ (yields.clip(_LOWEST_YIELD, _HIGHEST_YIELD) * (_PERIOD / 100))
        bills, bonds, annuity = table[:-periods], table[-periods:], np.zeros(yields.shape[1])
        bills[:] = -grid[:-periods, None] / _PERIOD * np.log1p(bills)
        for row in bonds:
            np.divide(1 - row * annuity, 1 + row, out=row)
            annuity += row
        np.log(np.maximum(bonds, _LEAST_FACTOR, out=bonds), out=bonds)
        after, rows = grid.searchsorted(years).clip(1), np.arange(len(years))
        shares = np.zeros((len(years), len(grid)))
        shares[rows, after] = (years - grid[after - 1]) / (grid[after] - grid[after - 1])
        shares[rows, after - 1] = 1 - shares[rows, after]
        return np.asarray(shares @ table)


NO_CURVE = Curve()


def _periods(years: float) -> int:
    return max(math.ceil(years / _PERIOD), 1)


@lru_cache(maxsize=256)
def _grid(tenors: tuple[float, ...], periods: int) -> tuple[Vector, Matrix]:
    """Today, the bills and each half year, with the weights that interpolate their yields."""
    bills = [each for each in tenors if each < _PERIOD]
    grid = np.array([0.0, *bills, *(_PERIOD * np.arange(1, periods + 1))])
    return grid, np.array([np.interp(grid, tenors, unit) for unit in np.eye(len(tenors))]).T
