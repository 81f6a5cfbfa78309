"""The levels that value instruments at a close: its prices, and what is derived from the model."""

import datetime as dt
import math
from collections.abc import Collection, Sequence

import numpy as np

from sgdlm.arrays import Indices, Vector
from sgdlm.books.history import Marks, Past
from sgdlm.errors import InputError
from sgdlm.instruments.derived import Derived, origins
from sgdlm.model.forecast import quiet_volatility

_MONTHS = 12
_STAND_IN = 0.2  # a volatility, for holdings that are tried before their close has come


def volatilities_on(past: Past, date: dt.date, series: Collection[int]) -> Vector:
    """Annual, as a close forecast them for the coming month. NaN for a series that it lacked."""
    if past.close_by(date) != date:
        return np.full(len(series), _STAND_IN)
    places, forecast, periods_per_year = past.outlook_on(date)
    month = max(round(periods_per_year / _MONTHS), 1)
    annual = quiet_volatility(forecast, month) * math.sqrt(periods_per_year / month)
    return np.array([annual[places[each]] if each in places else np.nan for each in series])


def derived_on(past: Past, date: dt.date, derived: Indices) -> Vector:
    kinds, series, _ = origins(derived)
    levels = np.where(kinds == Derived.CLOCK, date.toordinal(), 1.0)
    if (forecast := kinds == Derived.FORECAST).any():
        levels[forecast] = volatilities_on(past, date, series[forecast].tolist())
    return levels


def levels_on(past: Past, date: dt.date, marks: Marks, series: Sequence[int]) -> Vector:
    """Of any series, derived or not."""
    numbers, levels = np.array(series, int), np.array([*map(marks.price_of, series)])
    if (derived := numbers < 0).any():
        levels[derived] = derived_on(past, date, numbers[derived])
    return levels


def exchange_rate(past: Past, marks: Marks, currency: str | None, base: str | None) -> float:
    """The worth of one unit of `currency` in `base`."""

    def price_of(series: int) -> float:
        if math.isnan(price := marks.price_of(series)):
            raise InputError(
                f"The exchange rate {past.symbols[series]}, which converts {currency} to {base}, "
                "has no price yet at that close. Load its earlier prices, or choose a later date."
            )
        return price

    return float(past.conversion(currency, base).rate(price_of))
