"""Returns in place of prices: refused when they come unannounced, compounded when declared."""

import numpy as np
import pandas as pd

from sgdlm.arrays import Mask, Vector
from sgdlm.files.prices.body import PriceBody
from sgdlm.files.prices.shapes import Shapes
from sgdlm.files.tables.errors import AmbiguityError
from sgdlm.files.tables.options import RETURNS, TOTALS, ReadOptions

_BASE = 100.0
_OR_RATES = "If they are yields or spreads, give the kind as rate. If not:"


def check_not_returns(values: Vector, percent: Mask, shapes: Shapes, body: PriceBody) -> None:
    """`values` are NaN in the series that are known to be rates."""
    percent, negative, series = percent & ~np.isnan(values), values < 0, body.series
    # Running totals that never dip below zero still start near it, where few prices are.
    if not (percent.any() or negative.any() or shapes.may_accumulate):
        return
    if shapes.mostly(shapes.accumulates & (shapes.lengths >= 10)) and not np.isnan(values).all():
        start = body.cite(int(np.isfinite(values).argmax()))
        cause = f"{start} starts numbers that wander off from zero, as cumulative returns do."
        raise AmbiguityError(f"{cause} {_OR_RATES}", "values", (*TOTALS, "prices"))
    if percent.any():
        first = int(percent.argmax())
        cause = f"{body.cite(first)} is a percentage, not a price."
        jumps = shapes.shown[series[first]] and not shapes.lingers[series[first]]
        cause += "" if jumps else f" {_OR_RATES}"
        raise AmbiguityError(cause, "values", ["percent-returns"])
    shares = np.bincount(series, negative) / np.maximum(np.bincount(series, np.abs(values) > 0), 1)
    worst = int(shares.argmax())
    if shares[worst] < 0.15:
        return
    cell = body.cite(int((negative & (series == worst)).argmax()))
    if shapes.lingers[worst]:
        cause = (
            f"{cell} is below zero, so it is no price, and it moves as a yield or a spread does. "
            "If other columns are prices, give each series its own kind. For that, list it among "
            "the rates. If all are rates:"
        )
        raise AmbiguityError(cause, "kind", ["rate"])
    if shapes.size[worst] < 5 and shapes.shown[worst]:
        raise AmbiguityError(f"{cell} looks like a return, not a price.", "values", RETURNS)
    if shapes.size[worst] < 5:
        cause = f"{cell} is below zero, so these are not prices. {_OR_RATES}"
        raise AmbiguityError(cause, "values", RETURNS)


def check_not_positive_returns(prices: pd.DataFrame) -> None:
    """Prices wander. Gross returns stay at 1, and owe nothing to the day before."""
    values = prices.to_numpy()[-500:]
    if len(values) < 10 or np.isnan(values).all():
        return
    if np.mean(np.abs(values[~np.isnan(values)] - 1) < 0.1) < 0.9:
        return
    steps = np.diff(values, axis=0)
    if np.isnan(steps).all():
        return
    away = np.abs(values - 1)
    if np.nanmedian(away) > 0.001 and np.nanmedian(np.abs(steps)) > np.nanmedian(away):
        cause = "The numbers scatter around 1, as gross returns do and prices do not."
        raise AmbiguityError(cause, "values", ["gross-returns", "prices"])


def as_growth(values: Vector, percent: Mask, body: PriceBody, options: ReadOptions) -> Vector:
    """What 1 grew to on each day, or 100 since the start if the returns are cumulative."""
    moves = np.where(percent | ("percent" in str(options.values)), values / 100, values)
    if options.values == "gross-returns":
        moves = moves - 1
    shapes = Shapes(moves, body)
    if options.holds_totals:
        return _grown(moves, shapes, body, options)
    # Interest lingers too, but is small, and hardly differs from one day to the next.
    large = shapes.size > 0.002 * shapes.days_apart
    if shapes.mostly((shapes.lengths >= 10) & (shapes.accumulates | (shapes.lingers & large))):
        cause = (
            f"{body.cite(int(np.isfinite(values).argmax()))} starts numbers that each stay near "
            f"the last, as cumulative returns or levels do and {options.values} do not. {_OR_RATES}"
        )
        gross = ["gross-returns"] if abs(np.nanmedian(values) - 1) < 0.01 else []
        others = [each for each in (*TOTALS, *gross, "prices") if each != options.values]
        raise AmbiguityError(cause, "values", others)
    sizes = np.abs(moves[np.isfinite(moves) & (moves != 0)])
    if len(sizes) and np.median(sizes) > 0.15:
        first = int((np.abs(moves) > 0.15).argmax())
        cause = f"{body.cite(first)} is too large for daily {options.values}, as are most others."
        likelier = ("percent-returns", "gross-returns", "prices")
        others = [each for each in likelier if each != options.values]
        raise AmbiguityError(cause, "values", others)
    if options.values == "log-returns":
        return np.exp(np.minimum(moves, 700))
    # -99.99% is a common mark for a missing return.
    return np.where(moves <= -0.9998, 0.0, 1 + moves)


def _grown(totals: Vector, shapes: Shapes, body: PriceBody, options: ReadOptions) -> Vector:
    first = body.cite(int(np.isfinite(totals).argmax()))
    if shapes.mostly((shapes.lengths >= 30) & ~shapes.lingers):
        cause = f"{first} starts numbers that owe nothing to the day before, unlike running totals."
        raise AmbiguityError(cause, "values", RETURNS)
    wild = shapes.step / (1 + shapes.size) > 0.04 * np.sqrt(shapes.days_apart)
    if options.values == TOTALS[0] and ((totals < -1).any() or shapes.mostly(wild)):
        cause = f"{first} starts numbers that move too far for fractions, and may be in percent."
        raise AmbiguityError(cause, "values", TOTALS[1:])
    return _BASE * (1 + totals)


def compounded(growth: pd.DataFrame) -> pd.DataFrame:
    """Prices that start from 100 on the day before each series' first return."""
    eve = pd.DatetimeIndex([growth.index[0] - pd.offsets.BDay()]).as_unit("ns")
    growth = growth.reindex(eve.append(growth.index).rename(growth.index.name))
    unborn = growth.ffill().isna()
    return growth.mask(unborn & ~unborn.shift(-1, fill_value=True), _BASE).cumprod()
