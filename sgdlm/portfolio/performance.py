"""How a portfolio did over a run of days."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sgdlm.units import TRADING_DAYS


class Performance(NamedTuple):
    """Net of costs, from log returns. A figure that the days do not define is None."""

    days: int
    annual_return: float | None = None
    annual_volatility: float | None = None
    sharpe: float | None = None
    """Return over volatility, with no interest on cash taken off."""
    sharpe_standard_error: float | None = None
    max_drawdown: float | None = None
    """The largest fall from a peak, as a fraction of the peak."""
    turnover: float | None = None
    """A day's buys plus sells, on average."""


def performance(
    net_returns: ArrayLike, turnovers: ArrayLike, periods_per_year: float = TRADING_DAYS
) -> Performance:
    """Summarise a portfolio's record.

    Args:
        net_returns: The log return to each close.
        turnovers: The buys plus sells at each close, as fractions of the value.
        periods_per_year: The closes in a year, for the annual figures.
    """
    returns = np.asarray(net_returns, dtype=float)
    if not (days := len(returns)):
        return Performance(0)
    path = np.append(0.0, returns.cumsum())
    mean, deviation = float(returns.mean()), float(returns.std(ddof=1)) if days > 1 else None
    sharpe = error = None
    if deviation and np.ptp(returns) > 0:
        # The delta method, with no assumption of normal returns: each day's influence on μ/σ.
        standard = (returns - mean) / deviation
        influence = standard - mean / deviation * (standard**2 - 1) / 2
        sharpe = mean / deviation * sqrt(periods_per_year)
        error = float(influence.std(ddof=1)) * sqrt(periods_per_year / days)
    return Performance(
        days=days,
        annual_return=mean * periods_per_year,
        annual_volatility=None if deviation is None else deviation * sqrt(periods_per_year),
        sharpe=sharpe,
        sharpe_standard_error=error,
        max_drawdown=float(1 - np.exp((path - np.maximum.accumulate(path)).min())),
        turnover=float(np.mean(np.asarray(turnovers, dtype=float))),
    )
