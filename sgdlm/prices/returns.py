"""Returns in place of prices: refused when they come unannounced, compounded when declared."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.prices.errors import AmbiguityError
from sgdlm.prices.options import ReadOptions

RETURNS = ("returns", "log-returns", "percent-returns")

_BASE = 100.0


def check_not_returns(
    values: Vector, percent: Mask, series: Indices, cite: Callable[[int], str]
) -> None:
    if percent.any():
        cause = f"{cite(int(percent.argmax()))} is a percentage, not a price."
        raise AmbiguityError(cause, "values", ["percent-returns"])
    if not (negative := values < 0).any():
        return
    moves = np.bincount(series, np.abs(values) > 0)
    shares = np.bincount(series, negative) / np.maximum(moves, 1)
    own = series == shares.argmax()
    if shares.max() >= 0.15 and np.nanmedian(np.abs(values[own])) < 5:
        cause = f"{cite(int((negative & own).argmax()))} looks like a return, not a price."
        raise AmbiguityError(cause, "values", RETURNS)


def check_not_positive_returns(prices: pd.DataFrame) -> None:
    """Prices wander. Gross returns stay at 1, and owe nothing to the day before."""
    values = prices.to_numpy()[-500:]
    if len(values) < 10 or np.mean(np.abs(values[~np.isnan(values)] - 1) < 0.1) < 0.9:
        return
    steps = np.diff(values, axis=0)
    if np.isnan(steps).all():
        return
    away = np.abs(values - 1)
    if np.nanmedian(away) > 0.001 and np.nanmedian(np.abs(steps)) > np.nanmedian(away):
        cause = "The numbers scatter around 1, as gross returns do and prices do not."
        raise AmbiguityError(cause, "values", ["gross-returns", "prices"])


def as_growth(
    values: Vector, percent: Mask, cite: Callable[[int], str], options: ReadOptions
) -> Vector:
    """What 1 grew to on each day."""
    moves = np.where(percent | (options.values == "percent-returns"), values / 100, values)
    if options.values == "gross-returns":
        moves = moves - 1
    sizes = np.abs(moves[np.isfinite(moves) & (moves != 0)])
    if len(sizes) and np.median(sizes) > 0.15:
        first = int((np.abs(moves) > 0.15).argmax())
        cause = f"{cite(first)} is too large for daily {options.values}, as are most others."
        kinds = [
            kind
            for kind in ("percent-returns", "gross-returns", "prices")
            if kind != options.values
        ]
        raise AmbiguityError(cause, "values", kinds)
    if options.values == "log-returns":
        return np.exp(np.minimum(moves, 700))
    # -99.99% is a common mark for a missing return.
    return np.where(moves <= -0.9998, 0.0, 1 + moves)


def compounded(growth: pd.DataFrame) -> pd.DataFrame:
    """Prices that start from 100 on the day before each series' first return."""
    eve = pd.DatetimeIndex([growth.index[0] - pd.offsets.BDay()]).as_unit("ns")
    growth = growth.reindex(eve.append(growth.index).rename(growth.index.name))
    unborn = growth.ffill().isna()
    return growth.mask(unborn & ~unborn.shift(-1, fill_value=True), _BASE).cumprod()
