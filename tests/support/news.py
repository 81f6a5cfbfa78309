"""Simulated markets with announcements or predictors."""

import numpy as np
import pandas as pd

MARKET, OWN = 0.008, 0.012
VOLATILITY = np.hypot(MARKET, OWN)


def quiet_returns(size, days, seed=0, market=MARKET):
    """Independent days, with one common factor."""
    random = np.random.default_rng(seed)
    returns = market * random.standard_normal((days, 1)) + OWN * random.standard_normal(
        (days, size)
    )
    return pd.DataFrame(
        returns, pd.bdate_range("2015-01-05", periods=days), [f"S{j}" for j in range(size)]
    )


def with_announcements(returns, factor=4.0, every=21, seed=1):
    """Each series reports about once in `every` days. Returns the returns and the calendar."""
    random = np.random.default_rng(seed)
    reports = random.random(returns.shape) < 1 / every
    news = np.sqrt(factor**2 - 1) * VOLATILITY * random.standard_normal(returns.shape)
    calendar = [
        {"date": returns.index[day], "symbols": [returns.columns[j]], "volatility": factor}
        for day, j in zip(*reports.nonzero(), strict=True)
    ]
    return returns + reports * news, calendar


def predictor_like(returns, persistence=0.0, shared=False, seed=2):
    """With a variance of 1."""
    values = np.random.default_rng(seed).standard_normal(returns.shape)
    for day in range(1, len(values)):
        values[day] = persistence * values[day - 1] + np.sqrt(1 - persistence**2) * values[day]
    table = pd.DataFrame(values, returns.index, returns.columns)
    return table.iloc[:, 0].rename(None) if shared else table


def driven(returns, predictor, slope):
    """Each close's predictor moves the next day's return."""
    return returns.add(slope * predictor.shift(1).fillna(0), axis=0)


def as_prices(returns):
    return 100 * np.exp(returns.cumsum())
