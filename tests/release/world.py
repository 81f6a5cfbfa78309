"""What the second release's service is told and asked: a world of markets, with books and alerts.

Only `record` uses this. Tests repeat the stored requests.
"""

import json
from contextlib import contextmanager

import numpy as np
import pandas as pd

from sgdlm.research.simulate import INDEX, simulated_returns
from tests.support.receivers import Receiver

MODEL = "/v1/models/world"
EXPORTED = ("world",)
_DAYS, _SAVED = 110, 104
_SERIES = {
    "BANK": {"tags": {"sector": "Finance"}, "aliases": ["US0000000001"]},
    "CHIPS": {"tags": {"sector": "Technology"}},
    "LONDON": {"currency": "GBp", "calendar": "XLON", "tags": {"sector": "Finance"}},
    "POUND": {"exchange_rate": "GBP/USD"},
    "YIELD": {"kind": "rate"},
    "BILLS": {"kind": "cash"},
}
_PORTFOLIOS = {
    "parity": {"rule": "risk-parity", "target_volatility": 0.08},
    "views": {"rule": "mean-variance", "long_only": True, "max_weight": 0.5},
    "few": {"rule": "tracking", "long_only": True, "max_names": 2},
}
_POSITIONS = {
    "BANK": 1000,
    "CHIPS": -300,
    "LONDON": 20_000,
    INDEX: {"quantity": -1, "multiplier": 50, "future": True},
    "Bond": {"series": "YIELD", "value": 50_000, "duration": 7},
    "Call": {"quantity": 5, "value": 900, "unmodelled": "an option"},
}


def _prices():
    random = np.random.default_rng(21)
    names = [INDEX, "BANK", "CHIPS", "OIL", "LATE", "LONDON"]
    returns = simulated_returns(len(names), _DAYS, 21).set_axis(names, axis=1)
    returns["LONDON"] = returns[INDEX].shift(fill_value=0) + 0.3 * returns["LONDON"]
    returns["FUND"] = returns[["BANK", "OIL"]].mean(axis=1) + random.normal(0, 1e-4, _DAYS)
    returns["POUND"] = random.normal(0, 0.001, _DAYS) - 0.08 * (np.arange(_DAYS) == 95)
    prices = 100 * np.exp(returns.cumsum())
    prices["POUND"] /= 80
    prices["YIELD"] = 0.1 + random.normal(0, 0.05, _DAYS).cumsum()
    prices["BILLS"] = 1.0
    prices.index = pd.bdate_range("2023-01-03", periods=_DAYS).strftime("%Y-%m-%d")
    prices.loc["2023-04-12":, "CHIPS"] /= 2
    prices.loc["2023-03-15", "OIL"] *= 100
    prices.loc[["2023-04-10", "2023-05-01", "2023-05-08"], "LONDON"] = np.nan
    return prices.drop("2023-04-07").round(6)


def _history(prices, query=""):
    return "POST", f"{MODEL}/history?wait=170{query}", prices.to_csv(index_label="date")


def _close(row):
    return "POST", f"{MODEL}/closes", {"date": row.name, "closes": row.dropna().to_dict()}


@contextmanager
def surroundings():
    """The service's settings, with the servers that they name."""
    with Receiver() as hook:
        yield {"notify": json.dumps({"hook": hook.url})}


def building(*_):
    """The requests that make the database."""
    prices = _prices()
    early = prices.drop(columns="LATE")
    model = {"name": "world", "symbols": list(early), "benchmark": INDEX, "currency": "USD"}
    yield "POST", "/v1/models", model | {"series": _SERIES}
    for name, definition in _PORTFOLIOS.items():
        yield "PUT", f"{MODEL}/portfolios/{name}", definition
    yield _history(early[:20])
    yield "POST", f"{MODEL}/rebuild", {"settings": {"core_parents": 4}}
    yield "PATCH", f"{MODEL}/symbols", {"add": ["LATE"]}
    yield _history(prices[:90], "&backfill=true")
    yield "PUT", f"{MODEL}/portfolios/views/views", {"expected_returns": {"OIL": 0.3}}
    book = {"positions": _POSITIONS, "cash": {"USD": 1e5, "GBP": -2e4}, "date": "2023-02-15"}
    yield "PUT", f"{MODEL}/books/main", book
    file = "Symbol,Quantity,Sector\nUS0000000001,400,Banks\nOIL,250,Energy\nCash,9000,\n"
    yield "POST", f"{MODEL}/books/filed/file?wait=170&benchmark=main", file
    limit = {"when": "value-at-risk", "book": "main", "above": 1, "notify": ["hook"]}
    yield "PUT", f"{MODEL}/alerts/limit", limit
    yield "PUT", f"{MODEL}/anomalies/2023-04-12-0a52262a2a16", {"treatment": "split"}
    for day in range(90, _SAVED):
        yield _close(prices.iloc[day])


def reading():
    """Every way of reading what was stored."""
    for route in ("alerts/limit", "alert-log", "portfolios", "portfolios/views/views"):
        yield "GET", f"{MODEL}/{route}"
    for query in ("revision=1", "revision=3&date=2023-04-13", "date=2023-05-17"):
        yield "GET", f"{MODEL}/forecast?horizon=10&{query}"
    yield "GET", f"{MODEL}/closes/2023-04-12"
    yield "GET", f"{MODEL}/books/main?date=2023-03-01"
    yield "GET", f"{MODEL}/books/main/risk?date=2023-04-13"
    yield from _latest()


def carrying_on(*_):
    """A repeat, a price that comes late, and new closes."""
    prices = _prices()
    yield _close(prices.iloc[_SAVED - 1])
    yield _close(prices.iloc[_SAVED].drop("FUND"))
    yield _history(prices[_SAVED - 2 :])
    yield from _latest()


def correcting(*_):
    """A replay from a stored snapshot, and one from before the first of them."""
    prices = _prices()
    for day in (_SAVED - 4, 1):
        closes = prices.iloc[day].dropna().to_dict() | {"BANK": prices.BANK.iloc[day] * 1.02}
        yield "PUT", f"{MODEL}/closes/{prices.index[day]}", {"closes": closes}
        yield from _latest()


def _latest():
    yield "GET", MODEL
    for route in ("revisions", "anomalies", "calibration", "stress?start=2023-05-01", "books"):
        yield "GET", f"{MODEL}/{route}"
    for route in ("forecast", "covariance", "forecast?horizon=10", "covariance?horizon=10"):
        yield "GET", f"{MODEL}/{route}"
    yield "GET", f"{MODEL}/parents/FUND"
    yield "GET", f"{MODEL}/returns/YIELD?days=5"
    for name in ("min-variance", "equal", "neutral", *_PORTFOLIOS):
        yield "GET", f"{MODEL}/weights/{name}"
    yield "GET", f"{MODEL}/portfolios/few/orders?book=filed"
    for route in ("filed", "filed/risk", "main/risk?horizon=10", "main/backtest", "main/replays"):
        yield "GET", f"{MODEL}/books/{route}"
    yield "POST", f"{MODEL}/books/main/what-if?", {"trades": {"OIL": 100}}
    yield "POST", f"{MODEL}/books/main/stress?", {"moves": {INDEX: -0.2}}
