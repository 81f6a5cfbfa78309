"""American options in thousands of states: exact as European ones, with a premium looked up."""

import numpy as np

from sgdlm.arrays import Indices, Matrix
from sgdlm.instruments.black_scholes import TINY, OptionInputs

_AT_ONCE = 64  # options


class _Axis:
    """Log moves whose nodes include 0, and are closest together there."""

    def __init__(self, unit: Matrix | float, step: float, below: int, above: int) -> None:
        self._unit, self._step, self._below, self.size = unit, step, below, below + above + 1
        self._nodes = np.sinh(step * np.arange(-below, above + 1))
        self._gaps, self.factors = np.diff(self._nodes), np.exp(unit * self._nodes)

    def locate(self, factors: Matrix) -> tuple[Indices, Matrix]:
        """The node before each, and the share of the way to the next."""
        # Unlike `clip`, these two take NaN to a node, which can be looked up.
        moves = np.log(np.fmax(factors, TINY)) / self._unit
        moves = np.fmin(np.fmax(moves, self._nodes[0]), self._nodes[-1] * (1 - 1e-9))
        before = (np.arcsinh(moves) / self._step + self._below).astype(np.intp)
        return before, (moves - self._nodes.take(before)) / self._gaps.take(before)


class PremiumTable:
    """By spot and volatility, around one state. Its rates and its clock stay as they are there."""

    def __init__(self, inputs: OptionInputs) -> None:
        self.inputs = inputs
        self._spots = _Axis(inputs.volatility.clip(0.02, 2) / 8, 0.18, 24, 24)
        self._volatilities = _Axis(0.12, 0.4, 7, 8)
        grid = OptionInputs(*(each[:, None] for each in inputs))._replace(
            spot=(inputs.spot * self._spots.factors)[:, None],
            volatility=(inputs.volatility * self._volatilities.factors)[:, :, None],
        )
        premiums = np.empty((len(inputs.spot), self._volatilities.size, self._spots.size))
        for first in range(0, len(premiums), _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            some = OptionInputs(*(each[rows] for each in grid))
            premiums[rows] = some.price(True) - some.european()
        self._first = (np.arange(len(premiums)) * premiums[0].size)[:, None]
        self._premiums = premiums.ravel()

    def price(self, inputs: OptionInputs) -> Matrix:
        column, across = self._spots.locate(inputs.spot / self.inputs.spot)
        row, down = self._volatilities.locate(inputs.volatility / self.inputs.volatility)
        cells, width = self._first + row * self._spots.size + column, self._spots.size
        near, far = (
            (left := self._premiums.take(each)) + across * (self._premiums.take(each + 1) - left)
            for each in (cells, cells + width)
        )
        prices: Matrix = inputs.european() + near + down * (far - near)
        return np.maximum(prices, inputs.intrinsic())
