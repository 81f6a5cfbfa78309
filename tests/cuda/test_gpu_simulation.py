"""Draws and their revaluation on the CUDA back end, against the CPU's from the same forecast."""

from dataclasses import replace
from functools import cache

import numpy as np

from sgdlm import Model, preset, scenario
from sgdlm.instruments import Basket, Bond, Cash, Future, Share
from sgdlm.market.currencies import Conversion
from sgdlm.research.simulate import simulated_returns
from sgdlm.risk.engine import BasketRisk
from sgdlm.risk.legs import Legs
from sgdlm.risk.returns import Returns
from sgdlm.risk.weights import legs_of
from tests.support.cases import cases
from tests.support.models import IN_BLOCKS, feed


@cache
def fitted(kind, series=14):
    """A near copy gives it a sparse overlay, and the last series is a rate."""
    returns = simulated_returns(series, 90 if series < 20 else 25, 3)
    returns["S005"] = returns["S002"] + 0.03 * returns["S005"]
    settings = preset("M1") if kind == "M1" else preset(version=2 if "2" in kind else 3)
    terms = {"series": {returns.columns[-1]: {"kind": "rate"}}, "settings": settings}
    model = Model(returns.columns, parameters=IN_BLOCKS if "blocks" in kind else None, **terms)
    feed(model, returns)
    assert kind == "M1" or series >= 20 or model.forecast()._structure.leaves
    return model


def on_both(model, horizon):
    forecast = model.forecast().over(horizon)
    return forecast, replace(forecast, _dynamics=replace(forecast._dynamics, device="cuda"))


def assert_close(ours, theirs, tolerance):
    np.testing.assert_allclose(theirs, ours, 0, tolerance * np.abs(ours).max(), equal_nan=False)


@cases(kind=["default", "blocks", "version 2", "version 2 in blocks", "M1"])
def test_draws_and_paths(cuda, kind):
    """The normal numbers are in single precision."""
    for horizon in 1, 6:
        ours, theirs = on_both(fitted(kind), horizon)
        assert_close(ours.sample(300, seed=4), drawn := theirs.sample(300, seed=4), 1e-5)
        assert_close(ours.paths(40, seed=5), theirs.paths(40, seed=5), 1e-5)
        assert_close(ours.quantiles([0.01]), theirs.quantiles([0.01]), 1e-5)
        assert np.array_equal(drawn, theirs.sample(300, seed=4))


def simulated(legs):
    losses = BasketRisk(legs).measures(0.99, "simulation").losses
    return np.column_stack([losses[1:3], losses.parts()])


@cases(kind=["default", "blocks", "version 2"])
def test_every_kind_of_instrument_is_revalued(cuda, kind):
    """Series 3 converts the euros, 13 is the rate, and one position is left out."""
    assets = [
        Share("USD", (1,), 90.0),
        Share("EUR", (2,), -40.0),
        Share("USD", (4,), 70.0),
        Future("USD", (5,), -30.0, -1500.0),
        Bond("EUR", (13,), -600.0, 9000.0),
        Cash("EUR", (), 800.0),
        Cash("USD", (), 100.0),
    ]
    basket = Basket(assets, "USD", lambda code, _: Conversion(1.0, ((3, -1),) * (code == "EUR")))
    terms = np.array([50, 60, 0.9, 20, 50, 4]), basket.series, np.arange(len(assets)) != 2
    figures = [simulated(Legs(basket, *terms, Returns.of(f))) for f in on_both(fitted(kind), 20)]
    assert_close(*figures, 1e-9)


def test_more_series_than_are_drawn_jointly(cuda):
    weights = np.random.default_rng(0).normal(size=300)
    forecasts = on_both(fitted("blocks", 300), 5)
    assert_close(*(simulated(legs_of(weights, Returns.of(each))) for each in forecasts), 1e-9)


def test_the_risk_of_weights_in_a_scenario(cuda):
    given = (scenario(each, {"INDEX": -0.2}) for each in on_both(fitted("default"), 60))
    weights = np.linspace(0, 1, 14)
    assert_close(*(simulated(legs_of(weights, Returns.of(each))) for each in given), 1e-9)
