"""The compiled screening of a close against the same source run by NumPy."""

import subprocess
import sys

import numpy as np
import pytest

from sgdlm.kernels.fusion import left_to_numpy, uncompiled
from sgdlm.market import Tape, closes_in
from sgdlm.research.simulate import simulated_prices


def messy_prices():
    prices = simulated_prices(8, 90, 3)
    prices.iloc[:15, 1] = prices.iloc[30:55, 2] = np.nan
    prices.iloc[40:, 3] /= 2
    prices.iloc[50, 4] *= 100
    prices.iloc[20:70, 5] = 50.0
    prices["S006"] = np.log(prices["S006"] / prices["S006"].mean())
    prices["S007"] = np.where(np.arange(90) < 60, 1.0, 0.9)
    prices.attrs["dividends"] = {prices.index[35]: {"S002": 0.5, "S004": 0.25}}
    return prices


def record(version):
    prices, series = messy_prices(), {"S006": {"kind": "rate"}, "S007": {"kind": "cash"}}
    tape, days = Tape(prices.columns, series=series, version=version), []
    for close in closes_in(prices):
        move = tape.step(close)
        days.append((move and vars(move), tape.tradable(close, move), vars(tape.copy()._state)))
    return days


@pytest.mark.parametrize("version", [1, 2, 3])
def test_moves_and_state_are_the_same_to_the_bit(version):
    """A held move is recognised by its exact size, which an earlier release may have stored."""
    before, compiled = left_to_numpy.total(), record(version)
    assert left_to_numpy.total() == before
    with uncompiled():
        np.testing.assert_equal(compiled, record(version))
    kinds = {each.kind for move, *_ in compiled[1:] for each in move["anomalies"]}
    assert kinds >= {"split", "bad-print"} | ({"break", "resumption"} if version > 1 else set())


def test_reading_prices_does_not_load_the_compiler():
    script = "import sys, sgdlm.market, sgdlm.prices; sys.exit('llvmlite' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
