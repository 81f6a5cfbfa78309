"""A small market for contracts: an index with its volatility, a share, a future and two curves."""

import datetime as dt

import numpy as np
import pandas as pd

TENORS = {"US3M": 0.25, "US2Y": 2, "US10Y": 10, "US30Y": 30}
SERIES = {
    "VIX": {"implied_volatility_of": "SPX"},
    "EURUSD": {"exchange_rate": "EUR/USD"},
    "BP.L": {"currency": "GBp"},
    "GBPUSD": {"exchange_rate": "GBP/USD"},
    **{symbol: {"kind": "rate", "tenor": tenor} for symbol, tenor in TENORS.items()},
    "DE1Y": {"kind": "rate", "tenor": 1, "currency": "EUR"},
    "BBB": {"kind": "rate"},
}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": SERIES}
DATES = pd.bdate_range("2024-01-01", periods=160)
DAYS = list(DATES.date)
TODAY = DAYS[-3]
"""A Wednesday."""
SPLIT, DIVIDEND = DAYS[100], DAYS[60]


def market():
    random, size = np.random.default_rng(28), len(DATES)
    common, rates = random.normal(0, 0.01, size), random.normal(0, 0.05, size)

    def walk(start, moves, noise):
        return start * np.exp((moves + random.normal(0, noise, size)).cumsum())

    starts = {"US3M": 5.2, "US2Y": 4.4, "US10Y": 4.0, "US30Y": 4.3, "DE1Y": 3.0, "BBB": 1.5}
    prices = {
        "SPX": walk(5000, common, 0.001),
        "VIX": walk(17, -4.5 * common, 0.035),
        "KO": walk(60, 0.7 * common, 0.01),
        "BP.L": walk(480, 0.7 * common, 0.012),
        "CL=F": walk(75, 0.3 * common, 0.018),
        "EURUSD": walk(1.1, 0, 0.005),
        "GBPUSD": walk(1.27, 0, 0.005),
        **{k: v + (rates / 2 + random.normal(0, 0.02, size)).cumsum() for k, v in starts.items()},
    }
    prices = pd.DataFrame(prices, DATES)
    prices.loc[DATES[100] :, "KO"] /= 2
    prices = prices.round(6)
    prices.attrs = {"splits": {SPLIT: {"KO": 2.0}}, "dividends": {DIVIDEND: {"KO": 0.5}}}
    return prices


def yields_on(prices, date):
    return {tenor: prices.at[pd.Timestamp(date), symbol] for symbol, tenor in TENORS.items()}


def after(days, date=TODAY):
    return date + dt.timedelta(days=days)


def option(series, right, strike, expiry, quantity=1, price=None, multiplier=1, **terms):
    terms = {"type": right, "strike": float(strike), "expiry": expiry, **terms}
    position = {"series": series, "quantity": quantity, "multiplier": multiplier, "option": terms}
    return position | ({} if price is None else {"price": price})
