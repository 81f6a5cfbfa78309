"""What a market reports at the end of a day, and the returns that follow from it."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError

_WIDEST_SPLIT = 1e12


@dataclass(frozen=True, eq=False)
class Close:
    """One day's closing prices, in the tape's symbol order. NaN is missing."""

    date: dt.date
    prices: Vector
    splits: Mapping[str, float] = field(default_factory=dict)
    """New shares per old share, effective today: 2 for two-for-one. 1 vouches for a real jump."""
    dividends: Mapping[str, float] = field(default_factory=dict)
    """Cash per share, after any split, of a stock that goes ex-dividend today."""
    predictors: Matrix | None = None
    """External predictors known at this close, for the next day's returns."""

    def check(self, symbols: Sequence[str]) -> None:
        """Raise InputError unless this is a close that a market could have had."""
        prices = np.asarray(self.prices, dtype=np.float64)
        if prices.shape != (len(symbols),):
            raise InputError(f"{self.date} has {prices.size} prices for {len(symbols)} symbols.")
        if (bad := (prices <= 0) | np.isinf(prices)).any():
            place = int(bad.argmax())
            raise InputError(
                f"The price of {symbols[place]} on {self.date} is {prices[place]:g}. "
                "Give a positive finite number, or leave it missing."
            )
        for symbol in (*self.splits, *self.dividends):
            if symbol not in symbols:
                raise InputError(f"{self.date} has a split or dividend for unknown {symbol}.")
        for symbol, ratio in self.splits.items():
            if not 1 / _WIDEST_SPLIT <= ratio <= _WIDEST_SPLIT:
                raise InputError(
                    f"The split of {symbol} on {self.date} is {ratio:g}. Give the new shares per "
                    "old share: 2 for two-for-one, 0.1 for one-for-ten."
                )
        for symbol, amount in self.dividends.items():
            if not 0 <= amount < math.inf:
                raise InputError(
                    f"The dividend of {symbol} on {self.date} is {amount:g}. "
                    "Give the cash per share, in the unit of its price."
                )


def closes_in(prices: pd.DataFrame) -> Iterator[Close]:
    """Each row of a table of dates by symbols."""
    return map(Close, pd.DatetimeIndex(prices.index).date, prices.to_numpy(float))


@dataclass(frozen=True, eq=False)
class Move:
    """The change from each series' last usable close to today's."""

    log_returns: Vector
    """NaN where there is no usable close today, or none before."""
    spans: Indices
    """The trading days that each return covers; 1 where it is missing."""
    growth: Vector
    """The factor by which a holding's value changed; 1 where the return is missing."""
    warnings: tuple[str, ...] = ()
