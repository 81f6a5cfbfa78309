"""A market with two curves and an implied volatility, and a fund's contracts priced by hand."""

import datetime as dt
from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np
import pandas as pd

SERIES = {
    "VIX": {"implied_volatility_of": "SPX"},
    "EURUSD": {"exchange_rate": "EUR/USD"},
    "US3M": {"kind": "rate", "tenor": 0.25},
    "US2Y": {"kind": "rate", "tenor": 2},
    "US10Y": {"kind": "rate", "tenor": 10},
    "EU1Y": {"kind": "rate", "tenor": 1, "currency": "EUR"},
}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": SERIES}
DATES = pd.bdate_range("2024-03-01", "2024-06-28")
TODAY = DATES[-1].date()


def market():
    random, days = np.random.default_rng(28), len(DATES)
    index = random.normal(0, 0.009, days)
    returns = {
        "SPX": index,
        "KO": 0.6 * index + random.normal(0, 0.008, days),
        "VIX": -4 * index + random.normal(0, 0.03, days),
        "EURUSD": random.normal(0, 0.004, days),
    }
    prices = np.exp(pd.DataFrame(returns, DATES).cumsum())
    prices *= [5400, 62, 15, 1.08] / prices.iloc[-1]
    shared = random.normal(0, 0.04, days)
    for symbol, level in {"US3M": 5.2, "US2Y": 4.7, "US10Y": 4.3, "EU1Y": 3.4}.items():
        path = (shared + random.normal(0, 0.02, days)).cumsum()
        prices[symbol] = level + path - path[-1]
    return prices.round(4)


def years_to(date):
    return (date - TODAY).days / 365


def black_scholes(kind, spot, strike, expiry, volatility, rate=0.05):
    years, sign, normal = years_to(expiry), 1 if kind == "call" else -1, NormalDist().cdf
    deviation, present = volatility * sqrt(years), strike * exp(-rate * years)
    d1 = log(spot / present) / deviation + deviation / 2
    return sign * (spot * normal(sign * d1) - present * normal(sign * (d1 - deviation)))


def bond_prices(coupon, maturity, annual_yield):
    """The clean price and the accrued interest, per 100, with two coupons a year."""
    dates = [maturity]
    while dates[-1] > TODAY:
        dates.append((maturity - pd.DateOffset(months=6 * len(dates))).date())
    left = (dates[-2] - TODAY) / (dates[-2] - dates[-1])
    discounts = (1 + annual_yield / 2) ** -(left + np.arange(len(dates) - 1))
    accrued = coupon / 2 * (1 - left)
    return coupon / 2 * discounts.sum() + 100 * discounts[-1] - accrued, accrued


# Held from START. The call expires in the money and the note pays a coupon by TODAY.
START, EXPIRY, COUPON = dt.date(2024, 6, 14), dt.date(2024, 6, 21), dt.date(2024, 6, 25)
PUT = {"type": "put", "strike": 5200, "expiry": dt.date(2024, 12, 20), "volatility": 0.18}
POSITIONS = {
    "KO": 10_000,
    "Put": {"series": "SPX", "quantity": 3, "multiplier": 100, "option": PUT},
    "Call": {
        "series": "KO",
        "quantity": -20,
        "multiplier": 100,
        "option": {"type": "call", "strike": 50, "expiry": EXPIRY, "style": "american"},
    },
    "Note": {
        "quantity": 500_000,
        "price": 97.5,
        "bond": {"coupon": 4, "maturity": COUPON.replace(year=2031)},
    },
    "Forward": {
        "forward": {"buy": {"USD": 217_000}, "sell": {"EUR": 200_000}, "settles": "2024-09-18"}
    },
    "Swap": {"value": 400_000, "unmodelled": "a swap"},
}
