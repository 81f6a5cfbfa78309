"""Whole days in machine code, against the same source run by NumPy."""

import sys

import numpy as np
import pytest

from sgdlm import Model, preset
from sgdlm.kernels import fusion
from sgdlm.research.simulate import simulated_returns


def messy(series, days):
    """With gaps, a late listing, a holiday, a frozen price, a twin, a basket and a crash."""
    returns = simulated_returns(series, days, seed=5).to_numpy().copy()
    returns[:, 2] = returns[:, 1]
    returns[:, 3] = returns[:, 4:7].mean(axis=1)
    returns[np.random.default_rng(0).random(returns.shape) < 0.01] = np.nan
    returns[:25, 7], returns[30], returns[33:39, 8], returns[-9, 9] = np.nan, 0.0, 0.0, -0.7
    return returns


def figures(model, returns):
    found, single = [], []
    for row in returns:
        day, forecast = model.update(row), model.forecast()
        found.append([day.log_score or 0, *forecast.volatility])
        single.append([day.entropy, day.stress or 0])  # The entropy is summed in float32.
    return found, model.forecast(10).quantiles([0.01, 0.99]), single, model.forecast().status


@pytest.mark.parametrize(
    ("series", "days", "settings"),
    [(12, 140, preset()), (70, 75, preset()), (12, 75, preset(version=2)), (12, 50, preset("M1"))],
    ids=["small", "larger", "version 2", "M1"],
)
def test_compiled_days_give_what_numpy_gives(series, days, settings):
    symbols, returns = [f"S{place}" for place in range(series)], messy(series, days)
    fusion.left_to_numpy.clear()
    compiled = figures(Model(symbols, "S0", settings=settings), returns)
    assert not fusion.left_to_numpy
    with fusion.uncompiled():
        plain = figures(Model(symbols, "S0", settings=settings), returns)
    np.testing.assert_allclose(compiled[0], plain[0], rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(compiled[1], plain[1], rtol=1e-7)
    np.testing.assert_allclose(compiled[2], plain[2], rtol=1e-5, atol=1e-6)
    assert compiled[3] == plain[3]


def test_an_ordinary_day_makes_few_calls_of_python():
    returns = simulated_returns(25, 143)
    model, calls = Model(returns.columns, "INDEX"), []
    model.run(returns[:-1])
    last = returns.to_numpy()[-1]
    assert model.forecast().covariance.any()
    sys.setprofile(lambda frame, event, _: calls.append(event))
    try:
        model.update(last)
        assert model.forecast().covariance.shape == (25, 25)
    finally:
        sys.setprofile(None)
    assert calls.count("call") < 600
