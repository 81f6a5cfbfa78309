"""A file's options, bonds and forwards are valued in a book, which is worth the file's total."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import read_positions
from sgdlm.books import Book, History
from tests.positions import contracts

PRICES = {"KO": 60, "SPY": 520, "^GSPC": 5250, "ES=F": 5300, "^GDAXI": 18_400}
PRICES |= {"EURUSD=X": 1.08, "JPY=X": 151.35}
YIELDS = {"USD": 4.4, "EUR": 2.4, "JPY": 0.7}
TENORS = (0.25, 2, 10, 30)


@pytest.fixture(scope="module")
def history():
    days, rng = pd.bdate_range(end="2024-03-28", periods=80), np.random.default_rng(0)

    def walk():
        steps = np.cumsum(rng.normal(0, 0.01, len(days)))
        return steps - steps[-1]

    closes = {symbol: last * np.exp(walk()) for symbol, last in PRICES.items()}
    series = {"^GDAXI": {"currency": "EUR"}, "KO": {"aliases": ["Coca-Cola"]}}
    series |= {"EURUSD=X": {"exchange_rate": "EUR/USD"}, "JPY=X": {"exchange_rate": "USD/JPY"}}
    for code, level in YIELDS.items():
        for tenor in TENORS:
            closes[f"{code}{tenor}"] = level + 4 * walk()
            series[f"{code}{tenor}"] = {"kind": "rate", "currency": code, "tenor": tenor}
    return History.of(pd.DataFrame(closes, days), currency="USD", series=series)


def valued(history, text, **terms):
    return Book(history, read_positions(text.encode()), **terms).risk()


# Its value, with the accrued interest that the file leaves out, and what has no terms.
@pytest.mark.parametrize(
    ("name", "total", "interest", "left_out"),
    [
        ("Schwab", 150_000, 1_089, ["333333CC3"]),
        ("Fidelity", 17_395, 23, ["KO1240621C60"]),
        ("Interactive Brokers", 16_625 + 23_350 * 1.08, 93, []),
        ("a bond fund", 500_000, 0, []),
        ("a custodian", 1_700_000, 0, ["JPY"]),
        ("a German bank", 83_640, 514, ["DE000T111110"]),
        ("a table of forwards", 65_000, 0, []),
    ],
)
def test_a_book_is_worth_its_files_total(history, name, total, interest, left_out):
    currency = "EUR" if "German" in name else "USD"
    risk = valued(history, contracts.FILES[name], currency=currency)
    assert risk.net_asset_value == pytest.approx(total + interest, rel=2e-4)
    assert list(risk.unmodelled) == left_out


def test_a_duration_is_enough_for_a_bond(history):
    risk = valued(history, "Name,Market Value,Duration\nAlder,1000000,7\nBirch,500000,8\nKO,6000,")
    assert (risk.greeks.dv01, risk.value) == pytest.approx((1100, 1_506_000))
    assert not risk.warnings


DIRTY = 985_000 + 21_250 * 134 / 182  # a million at 98.5, with 4.25% since 15 November


@pytest.mark.parametrize(
    ("columns", "cells", "row", "total"),
    [
        ("Price,Market Value", "98.5,985000", 15_600, DIRTY),
        ("Price,Market Value", "98.5,985000", 50_000, 1_035_000),
        ("Price,Market Value", "98.5,1000646", 700, DIRTY + 700),
        ("Price,Market Value", ",985000", 15_600, DIRTY),
        ("Price,Market Value", f",{DIRTY}", 0, DIRTY),
        ("Accrued Interest,Market Value", "15646,985000", 0, DIRTY),
        ("Dirty Price,Market Value", f"{DIRTY / 1e4},", 0, DIRTY),
    ],
)
def test_accrued_interest_is_counted_once(history, columns, cells, row, total):
    rows = [f"T 4 1/4 05/15/35,Bond,1000000,{cells}", f"Accrued interest,Cash,,,{row}"]
    text = "\n".join(["As of,2024-03-28", f"Name,Asset Class,Quantity,{columns}", *rows])
    assert valued(history, text).net_asset_value == pytest.approx(total)
