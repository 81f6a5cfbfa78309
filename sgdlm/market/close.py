"""What a market reports at the end of a day, and the returns that follow from it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from sgdlm.arrays import Indices, Matrix, Vector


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
