"""Shares on five exchanges, of which several have the same ticker."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Listed(NamedTuple):
    ticker: str
    bloomberg: str
    reuters: str
    isin: str
    exchange: str
    unit: str
    last: float


SHARES = {
    "KO": Listed("KO", "KO UN", "KO.N", "US1912161007", "NYSE", "USD", 61.4),
    "MRK": Listed("MRK", "MRK US", "MRK.N", "US58933Y1055", "NYSE", "USD", 104.2),
    "BRK-B": Listed("BRK.B", "BRK/B US", "BRKb.N", "US0846707026", "NYSE", "USD", 412.9),
    "MRK.DE": Listed("MRK", "MRK GY", "MRKG.DE", "DE0006599905", "Xetra", "EUR", 151.3),
    "SAN.PA": Listed("SAN", "SAN FP", "SAN.PA", "FR0000120578", "Euronext Paris", "EUR", 88.7),
    "SAN.MC": Listed("SAN", "SAN SM", "SAN.MC", "ES0113900J37", "Bolsa de Madrid", "EUR", 4.52),
    "BP.L": Listed("BP.", "BP/ LN", "BP.L", "GB0007980591", "London Stock Exchange", "GBp", 471.5),
    "VOD.L": Listed("VOD", "VOD LN Equity", "VOD.L", "GB00BH4HKS39", "LSE", "GBp", 70.4),
    "7203.T": Listed("7203", "7203 JT", "7203.T", "JP3633400001", "Tokyo", "JPY", 3290.0),
    "0700.HK": Listed("700", "700 HK", "0700.HK", "KYG875721634", "Hong Kong", "HKD", 372.4),
}
PAIRS = {"EURUSD": 1.08, "GBPUSD": 1.27, "USDJPY": 157.0, "USDHKD": 7.8}
DATES = pd.bdate_range(end="2024-06-28", periods=40)
DAYS = list(DATES.date)


def closes():
    last = pd.Series({symbol: each.last for symbol, each in SHARES.items()} | PAIRS)
    moves = np.random.default_rng(25).normal(0, 0.008, (len(DATES), len(last)))
    table = pd.DataFrame(np.exp(moves.cumsum(axis=0)), DATES, last.index)
    return (table / table.iloc[-1] * last).round(4)


def facts(*, currencies=True, isins=True):
    found = {pair: {"exchange_rate": f"{pair[:3]}/{pair[3:]}"} for pair in PAIRS}
    for symbol, each in SHARES.items():
        found[symbol] = {"currency": each.unit} if currencies else {}
        found[symbol] |= {"aliases": [each.isin]} if isins else {}
    return found


def dollars(close):
    """The worth of one of each unit at a row of closes."""
    rates = {"USD": 1, "EUR": close.EURUSD, "GBP": close.GBPUSD, "GBp": close.GBPUSD / 100}
    return rates | {"JPY": 1 / close.USDJPY, "HKD": 1 / close.USDHKD}
