"""A small market with a curve and a volatility, and facts about it that make no sense."""

import numpy as np
import pandas as pd

SYMBOLS = ["IDX", "KO", "VOL", "SHORT", "LONG"]
FACTS = {
    "VOL": {"implied_volatility_of": "IDX", "tenor": 0.25},
    "SHORT": {"kind": "rate", "tenor": 1 / 12},
    "LONG": {"kind": "rate", "tenor": 10},
}
NONSENSE = [
    ({"KO": {"tenor": 2}}, "KO has a tenor, but it is no rate"),
    ({"KO": {"curve": "USD"}}, "KO has a curve, but it is no rate"),
    ({"VOL": {"curve": "USD"}}, "VOL is an implied volatility"),
    ({"LONG": {"curve": "own", "tenor": None}}, "LONG is on the curve own, but has no tenor"),
    ({"VOL": {"implied_volatility_of": "VOL"}}, "VOL cannot be its own"),
    ({"VOL": {"implied_volatility_of": "SPX"}}, "of VOL is SPX, which is no symbol"),
    ({"LONG": {"tenor": 0.0833, "curve": "USD"}}, "SHORT and LONG both have the tenor"),
    ({"LONG": {"tenor": True}}, "A tenor is a number of years"),
]


def closes(symbols, days):
    """Levels near 4, which serve as prices and as yields."""
    moves = np.random.default_rng(8).normal(0, 0.012, (days, len(symbols)))
    dates = pd.bdate_range("2021-03-01", periods=days, name="date")
    return pd.DataFrame(4 * np.exp(moves.cumsum(axis=0)), dates, list(symbols)).round(4)
