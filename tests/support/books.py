"""A small market in three currencies, with a split, a dividend, a late listing and a rate."""

import numpy as np
import pandas as pd

SERIES = {
    "KO": {"currency": "USD", "tags": {"sector": "Staples"}, "aliases": ["US1912161007"]},
    "BRK.B": {"currency": "USD", "tags": {"sector": "Finance"}},
    "NEW": {"currency": "USD"},
    "SAP.DE": {"currency": "EUR", "tags": {"sector": "Tech"}},
    "BP.L": {"currency": "GBp", "tags": {"sector": "Energy"}},
    "EURUSD": {"exchange_rate": "EUR/USD"},
    "EURGBP": {"exchange_rate": "EUR/GBP"},
    "US10Y": {"kind": "rate"},
}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": SERIES}
DATES = pd.bdate_range("2008-08-01", periods=110)
DAYS = list(DATES.date)
SPLIT, DIVIDEND, LISTING = DAYS[60], DAYS[70], DAYS[50]
POSITIONS = {"KO": 1000, "BRK.B": -150, "SAP.DE": 400, "BP.L": 5000}
CASH = {"USD": 25_000, "EUR": -4000}


def market():
    random = np.random.default_rng(15)
    starts = {"SPX": 1260, "KO": 52, "BRK.B": 77, "NEW": 20, "SAP.DE": 37, "BP.L": 520}
    returns = random.normal(0, 0.01, (len(DATES), 1)) + random.normal(0, 0.009, (len(DATES), 6))
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)) * [*starts.values()], DATES, [*starts])
    for symbol, start in ("EURUSD", 1.55), ("EURGBP", 0.79):
        prices[symbol] = start * np.exp(random.normal(0, 0.006, len(DATES)).cumsum())
    prices["US10Y"] = 3.9 + random.normal(0, 0.06, len(DATES)).cumsum()
    prices.loc[DATES[60] :, "KO"] /= 2
    prices.loc[: DATES[49], "NEW"] = np.nan
    prices = prices.round(6)
    prices.attrs = {"splits": {SPLIT: {"KO": 2.0}}, "dividends": {DIVIDEND: {"SAP.DE": 0.5}}}
    return prices


def plain_values(prices):
    """The dollars in each of POSITIONS and in CASH on each day, if held from before the split."""
    euro, pound = prices.EURUSD, prices.EURUSD / prices.EURGBP
    dates = prices.index.date
    return pd.DataFrame(
        {
            "KO": np.where(dates >= SPLIT, 2000, 1000) * prices.KO,
            "BRK.B": -150 * prices["BRK.B"],
            "SAP.DE": 400 * prices["SAP.DE"] * euro,
            "BP.L": 5000 * prices["BP.L"] / 100 * pound,
            "EUR cash": (-4000 + np.where(dates >= DIVIDEND, 400 * 0.5, 0)) * euro,
            "cash": 25_000.0,
        }
    )
