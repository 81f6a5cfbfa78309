"""A basket at one close, in terms of one forecast's series."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.instruments import Basket
from sgdlm.lazy import cached_property
from sgdlm.risk.derived import DerivedMoves
from sgdlm.risk.returns import Returns

LARGEST_LOG_RETURN = 50.0  # which keeps products of prices, and their squares, finite


class LegMap(NamedTuple):
    """How each leg's return follows from those of the series that move a basket."""

    places: Indices
    """Of those series, in the forecast."""
    chains: Matrix
    """Each currency's log return, as a column of powers of those series."""
    series: Indices
    """Which of them is each leg's own. The legs that have none come last."""
    currency: Indices
    compounding: Mask

    def gather(self, amounts: Vector) -> Vector:
        """From amounts on the legs to amounts on the series."""
        money = np.bincount(self.currency, amounts * self.compounding, self.chains.shape[1])
        own = np.bincount(self.series, amounts[: len(self.series)], len(self.places))
        return np.asarray(own + self.chains @ money)

    def spread(self, moves: Matrix) -> Matrix:
        """From the series' returns to the legs', along the last axis."""
        return np.asarray(
            (moves @ self.chains)[..., self.currency] * self.compounding + self.own(moves)
        )

    def own(self, values: Matrix) -> Matrix:
        """The value of each leg's own series along the last axis, or 0 if it has none."""
        legs = np.zeros((*values.shape[:-1], len(self.currency)))
        legs[..., : len(self.series)] = values[..., self.series]
        return legs

    def curved(self, amounts: Vector) -> Callable[[Matrix], Matrix]:
        """The product with the profit's second derivative in the series, if the legs had these."""
        (size, count), bends = self.chains.shape, amounts * self.compounding
        cells = self.series * count + self.currency[: len(self.series)]
        across = np.bincount(cells, bends[: len(cells)], size * count).reshape(size, count)
        own, money = across.sum(axis=1)[:, None], np.bincount(self.currency, bends, count)[:, None]

        def times(moves: Matrix) -> Matrix:
            rates = self.chains.T @ moves
            product: Matrix = own * moves + across @ rates
            return product + self.chains @ (across.T @ moves + money * rates)

        return times

    def variances(self, of_series: Vector, across: Matrix) -> Vector:
        """Of the legs' returns, from the variances of the forecast's series and, as rows, their
        covariances with the foreign currencies."""
        with_currencies = np.zeros(self.chains.shape)
        with_currencies[:, self.chains.any(axis=0)] = across[:, self.places].T
        count = len(self.series)
        added = (self.chains * with_currencies).sum(axis=0)[self.currency]
        added[:count] += 2 * with_currencies[self.series, self.currency[:count]]
        own = self.own(of_series[self.places])
        return np.asarray(np.maximum(added * self.compounding + own, 0))

    def in_forecast(self, amounts: Matrix, size: int) -> Matrix:
        """From the series along the last axis, to all the `size` series of the forecast."""
        whole = np.zeros((*amounts.shape[:-1], size))
        whole[..., self.places] = amounts
        return whole

    def asked(self, amounts: Vector, size: int) -> Matrix:
        """Rows, whose products with the covariance tell the legs' moments: the sensitivities of
        these `amounts`, and each foreign currency."""
        foreign = self.chains.T[self.chains.any(axis=0)]
        return self.in_forecast(np.vstack([self.gather(amounts), foreign]), size)


class Legs:
    """A leg is an amount that moves with one return: that of a series in the basket's currency, of
    a rate, or of a currency alone. The last is for money that no price moves, such as cash.

    Vectors by series run over those that move the basket, in the forecast's order. So the same
    risk gives the same vectors, however it was stated.

    Args:
        levels: Of the basket's series.
        places: Where those lie in the forecast, or −1.
        counted: Which positions to count.
        derived: For a basket with contracts, which must then be revalued in full.
    """

    def __init__(
        self,
        basket: Basket,
        levels: Vector,
        places: Indices,
        counted: Mask,
        returns: Returns,
        derived: DerivedMoves | None = None,
    ) -> None:
        self.basket, self.counted, self.returns, self.derived = basket, counted, returns, derived
        self.levels = np.where(np.isnan(levels), 1.0, levels)[:, None]
        self.values = basket.values(self.levels)[:, 0] * counted
        positions, rows, amounts = basket.exposures(self.levels)
        # An option far from its strike has no slope, and still has risk.
        kept = counted[positions] & ((amounts != 0) | bool(derived)) & (places[rows] >= 0)
        positions, rows, amounts = positions[kept], rows[kept], amounts[kept]
        priced, size = ~returns.rates[places[rows]], len(counted)
        money = self.values - np.bincount(positions, amounts * priced, size)
        foreign = np.asarray(basket.chains.any(axis=0))
        # Rounding must not leave a share some money of its own.
        funded = np.flatnonzero(
            foreign[basket.in_currency] & (abs(money) > 1e-9 * abs(self.values))
        )
        self.positions = np.concatenate([positions, funded])
        self.amounts = np.concatenate([amounts, money[funded]])
        self.compounding = np.concatenate([priced, np.ones(len(funded), bool)])
        currency = basket.in_currency[self.positions]

        used = np.bincount(currency, self.compounding, len(foreign)) > 0
        moving = np.asarray(basket.chains[:, used].any(axis=1))
        moving[rows] = True
        self.rows = np.flatnonzero(moving)[np.argsort(places[moving])]
        """Among the basket's, of the series that move it."""
        self.places = places[self.rows]
        """In the forecast, of the series that move the basket."""
        self.chains = basket.chains[self.rows]
        own = self.places.searchsorted(places[rows])
        self.map = LegMap(self.places, self.chains, own, currency, self.compounding)

    @property
    def device(self) -> str:
        """Where it is revalued."""
        return "cpu" if self.derived else self.returns.device

    def by_position(self, amounts: Vector) -> Vector:
        return np.asarray(np.bincount(self.positions, amounts, len(self.counted)), float)

    def times(self, amounts: Matrix) -> Matrix:
        """The product with the covariance of the series."""
        whole = self.map.in_forecast(amounts.T, len(self.returns.mean)).T
        return self.returns.covariance.times(whole)[self.places]

    @cached_property
    def on_series(self) -> Vector:
        """The sensitivities to all the forecast's series."""
        return self.map.in_forecast(self.map.gather(self.amounts), len(self.returns.mean))
