"""Made-up markets, for benchmarks and tests that need no data file."""

import numpy as np
import pandas as pd

INDEX = "INDEX"
_SECTOR_SIZE = 8


def simulated_returns(series: int, days: int, seed: int = 0) -> pd.DataFrame:
    """Daily log returns of an index and `series` − 1 stocks.

    The stocks load on the index and on a sector, with heavy tails and a shared, drifting level
    of volatility.
    """
    random = np.random.default_rng(seed)
    stocks = series - 1
    log_level = np.zeros(days)
    for day, shock in enumerate(random.normal(0, 0.05, days)[1:], 1):
        log_level[day] = 0.98 * log_level[day - 1] + shock
    market = 0.008 * random.standard_t(8, (days, 1))
    sectors = 0.006 * random.standard_normal((days, stocks // _SECTOR_SIZE + 1))
    own = random.uniform(0.007, 0.016, stocks) * random.standard_t(6, (days, stocks))
    common = (
        market * random.uniform(0.6, 1.4, stocks) + sectors[:, np.arange(stocks) // _SECTOR_SIZE]
    )
    return pd.DataFrame(
        np.hstack([market, common + own]) * np.exp(log_level)[:, None] + 0.0002,
        index=pd.bdate_range("2005-01-03", periods=days, name="date"),
        columns=[INDEX, *(f"S{number:03d}" for number in range(1, series))],
    )


def simulated_prices(series: int, days: int, seed: int = 0) -> pd.DataFrame:
    """Made-up closes of an index and some stocks, on weekdays from January 2005.

    Args:
        series: The number of columns. The first is `INDEX`, and the others are `S001` and so on.
        days: The number of rows.
        seed: The same seed gives the same prices.
    """
    return 100 * simulated_returns(series, days, seed).cumsum().apply(np.exp)
