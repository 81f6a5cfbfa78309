"""What a market reports at the end of a day, and the returns that follow from it."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, get_args

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.market.anomalies import Anomaly, Treatment
from sgdlm.market.universe import Kind
from sgdlm.wording import listed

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
    adjusted: bool = False
    """Whether the prices are known to hide no split: they are adjusted, or all are declared."""
    treatments: Mapping[str, Treatment] = field(default_factory=dict)
    """A user's rulings on this close, by symbol: `return`, `split` or `bad-print`."""
    adjusted_series: Mapping[str, bool] = field(default_factory=dict)
    """Exceptions to `adjusted`, by symbol, for prices that came from another file."""

    def is_adjusted(self, symbol: str) -> bool:
        """Whether the price of `symbol` is known to hide no split."""
        return self.adjusted_series.get(symbol, self.adjusted)

    def filled(self, fill: "Close", symbols: Sequence[str]) -> "Close":
        """This close with the prices that it lacks taken from `fill`.

        Both are in the order of `symbols`. Splits and dividends that this close already declares
        stay as they are.
        """
        taken = np.flatnonzero(np.isnan(self.prices) & ~np.isnan(fill.prices)).tolist()
        stated = {symbols[place]: fill.is_adjusted(symbols[place]) for place in taken}
        every = {**self.adjusted_series, **stated}
        return replace(
            self,
            prices=np.where(np.isnan(self.prices), fill.prices, self.prices),
            splits={**fill.splits, **self.splits},
            dividends={**fill.dividends, **self.dividends},
            adjusted_series={key: each for key, each in every.items() if each != self.adjusted},
        )

    def check(self, symbols: Sequence[str], kinds: Sequence[Kind] | None = None) -> None:
        """Raise InputError unless this is a close that a market could have had.

        Args:
            symbols: The series, in the order of `prices`.
            kinds: The kind of each, as in `Universe.kinds`. By default all are prices.
        """
        prices = np.asarray(self.prices, dtype=np.float64)
        if prices.shape != (len(symbols),):
            raise InputError(f"{self.date} has {prices.size} prices for {len(symbols)} symbols.")
        for place in ((prices <= 0) | np.isinf(prices)).nonzero()[0].tolist():
            if np.isinf(prices[place]) or not kinds or kinds[place] != "rate":
                raise InputError(
                    f"The price of {symbols[place]} on {self.date} is {prices[place]:g}. Give a "
                    "positive finite number, or leave it missing. A yield, a spread or a future "
                    "that can go below zero needs the kind rate, which is modelled by its changes."
                )
        if self.splits or self.dividends or self.treatments:
            self._check_actions(dict(zip(symbols, kinds or repeat("price"), strict=False)))

    def _check_actions(self, kinds: Mapping[str, str]) -> None:
        for symbol in (*self.splits, *self.dividends):
            if symbol not in kinds:
                raise InputError(f"{self.date} has a split or dividend for unknown {symbol}.")
            if kinds[symbol] == "rate" and (
                self.splits.get(symbol, 1) != 1 or self.dividends.get(symbol)
            ):
                raise InputError(f"{symbol} is a rate, so it has no split or dividend.")
        for symbol, treatment in self.treatments.items():
            if symbol not in kinds:
                raise InputError(f"{self.date} has a treatment for unknown {symbol}.")
            if treatment not in get_args(Treatment):
                raise InputError(
                    f"The treatment of {symbol} on {self.date} is {treatment!r}. "
                    f"Choose {listed(get_args(Treatment), 'or')}."
                )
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


def closes_in(prices: pd.DataFrame, *, adjusted: bool | None = None) -> Iterator[Close]:
    """Each row of a table as a close, with the splits and dividends that its file said.

    Args:
        prices: Dates by symbols. `attrs` may hold `adjusted`, `splits` and `dividends`, as
            `read_prices` leaves them.
        adjusted: Whether the prices hide no split. By default, what the file said.
    """
    stated = prices.attrs
    # A file that lists its splits hides none, just as one whose prices are adjusted.
    adjusted = stated.get("adjusted") is not None if adjusted is None else bool(adjusted)
    splits, dividends = (_by_date(stated.get(name), prices) for name in ("splits", "dividends"))
    dates = pd.DatetimeIndex(prices.index).date
    for date, row in zip(dates, prices.to_numpy(float), strict=True):
        yield Close(date, row, splits.get(date, {}), dividends.get(date, {}), adjusted=adjusted)


def _by_date(actions: Any, prices: pd.DataFrame) -> dict[dt.date, dict[str, float]]:
    """A table keeps its `attrs` when columns are dropped, so some symbols may be gone."""
    return {
        pd.Timestamp(date).date(): {key: each for key, each in day.items() if key in prices.columns}
        for date, day in (actions or {}).items()
    }


@dataclass(frozen=True, eq=False)
class Move:
    """The change from each series' last usable close to today's."""

    log_returns: Vector
    """NaN where there is no usable close today, or none before. A rate's entry is its change in
    percentage points."""
    spans: Indices
    """The trading days that each return covers; 1 where it is missing, and 0 where the series'
    market was shut."""
    growth: Vector
    """The factor by which a holding's value changed; 1 where the return is missing."""
    warnings: tuple[str, ...] = ()
    """Anything about today's prices that you should check."""
    anomalies: tuple[Anomaly, ...] = ()
    """Today's judgements, some of which restate those of earlier closes."""
    splits: Mapping[str, float] = field(default_factory=dict)
    """New shares per old share, for each split taken today, whether declared or inferred."""
    dividends: Mapping[str, float] = field(default_factory=dict)
    """The cash per share that today's returns include."""
