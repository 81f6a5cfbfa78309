"""A market in which profits are far from linear: leveraged funds, a crash and three currencies."""

import numpy as np
import pandas as pd

SERIES = {
    "SAP": {"currency": "EUR"},
    "ASML": {"currency": "EUR"},
    "SONY": {"currency": "JPY"},
    "EURUSD": {"exchange_rate": "EUR/USD"},
    "USDJPY": {"exchange_rate": "USD/JPY"},
    "US10Y": {"kind": "rate"},
}
SETUP = {"benchmark": "INDEX", "currency": "USD", "series": SERIES}
SHARES = ["INDEX", "TRIPLE", "INVERSE", "KO", "WILD", "CRASH", "SAP", "ASML", "SONY"]


def market(days=130):
    """CRASH loses 99% at the last close."""
    random = np.random.default_rng(22)
    index = random.normal(0, 0.012, days)
    betas, noise = [1, 3, -2, 0.6, 1.5, 1, 0.8, 1, 0.5], [0, 2e-4, 2e-4, 0.01, 0.05] + [0.015] * 4
    returns = pd.DataFrame(np.outer(index, betas) + random.normal(0, noise, (days, 9)))
    returns.columns, returns.index = SHARES, pd.bdate_range("2024-01-01", periods=days)
    returns.iloc[-1, SHARES.index("CRASH")] = -0.99
    returns["EURUSD"] = 0.2 * index + random.normal(0, 0.006, days)
    returns["USDJPY"] = 0.3 * index + random.normal(0, 0.007, days)
    prices = 100 * (1 + returns).cumprod()
    prices["EURUSD"] /= 90
    prices["US10Y"] = 4 + random.normal(0, 0.06, days).cumsum()
    prices.attrs = {"splits": {prices.index[-1].date(): {"CRASH": 1.0}}}
    return prices


def gains(draws):
    """From a table of the series' log returns: each one's gain on a dollar, or a rate's rise."""
    dollars = draws.copy()
    dollars[["SAP", "ASML"]] = draws[["SAP", "ASML"]].add(draws.EURUSD, axis=0)
    dollars["SONY"] = draws.SONY - draws.USDJPY
    return np.expm1(dollars.clip(upper=50)).assign(US10Y=draws.US10Y)
