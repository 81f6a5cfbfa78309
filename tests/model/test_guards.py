"""Where the arithmetic is at its limits, the model stays sound or says that it has failed."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, preset
from sgdlm.errors import NumericalError
from sgdlm.research.simulate import simulated_returns
from tests.support.models import KINDS, assert_sound, feed, fitted, state_of


def cycle_of(coefficient, variance):
    """Two series, each the other's parent."""
    model = fitted(simulated_returns(2, 30))
    regressions = state_of(model).regressions
    regressions.mean[:] = 0, coefficient
    regressions.scale[:] = np.diag([1e-6, variance])
    return model


@pytest.mark.parametrize(
    ("coefficient", "variance", "warnings"),
    [(0.5, 0.01, []), (1.5, 0.01, ["is negative"]), (0.95, 0.1, ["limited for 2 series"])],
)
def test_a_rough_day_is_reported_and_survived(coefficient, variance, warnings):
    model = cycle_of(coefficient, variance)
    day = model.update([0.001, 0.0011])
    assert len(day.warnings) == len(warnings)
    assert all(words in told for words, told in zip(warnings, day.warnings, strict=True))
    assert np.isfinite(day.log_score)
    assert_sound(model.forecast())
    days = feed(model, later := simulated_returns(2, 100, seed=1))
    assert_sound(model.forecast())
    # A cycle may stay on the far side of a singularity, but not in silence.
    recovered = np.allclose(model.forecast().volatility, later[-40:].std(), rtol=0.3)
    assert recovered == (not days[-1].warnings)


def test_a_singular_graph_is_an_error_and_the_model_then_gives_no_numbers():
    model = cycle_of(1.0, 0.0)
    with pytest.raises(NumericalError, match="singular"):
        model.forecast()
    with pytest.raises(NumericalError, match="singular"):
        model.update([0.01, 0.02])
    for call in model.forecast, model.to_bytes, lambda: model.update([0.01, 0.02]):
        with pytest.raises(NumericalError, match="Restore a snapshot"):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "days"), [("M1", 10_000), ("default", 2000), ("W1", 1000)])
def test_a_currency_triangle_stays_sound_for_decades(name, days):
    """One cross rate is exactly the difference of two others."""
    legs = np.random.default_rng(0).normal(0, 0.006, (days, 2))
    mixing = np.array([[1, 0, 1], [0, 1, -1]])
    model = Model(["EURUSD", "GBPUSD", "EURGBP"], settings=preset(name))
    ratios = []
    for year in np.split(legs @ mixing, days // 250):
        assert all(model.update(y).warnings == () for y in year)
        assert_sound(forecast := model.forecast())
        ratios.append(forecast.volatility / (0.006 * np.linalg.norm(mixing, axis=0)))
    assert 0.5 < np.min(ratios) <= np.max(ratios) < 2
    assert np.median(ratios) == pytest.approx(1, abs=0.2)
    arbitrage = np.array([1, -1, -1])
    assert np.sqrt(arbitrage @ forecast.covariance @ arbitrage) < 0.3 * 0.006


EXTREMES = {
    "forgetful": {
        "volatility_discount": 0.8,
        "level_discount": 0.9,
        "parent_discount": 0.9,
        "proposal_level_discount": 0.9,
        "proposal_volatility_discount": 0.5,
    },
    "static": {"volatility_discount": 0.999, "level_discount": 1, "parent_discount": 1},
    "vague": {"prior_variance": 1, "prior_level_variance": 10, "prior_parent_variance": 10},
    "dogmatic": dict.fromkeys(
        ["prior_variance", "prior_level_variance", "prior_parent_variance"], 1e-12
    ),
    "no parents": {"core_parents": 0, "candidates": 0},
    "restless": {"core_parents": 60, "candidates": 30, "warm_up_days": 1, "outlier_dof": 3},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["default", "MA1", "W1"])
@pytest.mark.parametrize("overrides", EXTREMES.values(), ids=EXTREMES)
def test_settings_at_their_limits_stay_sound(name, overrides):
    returns = simulated_returns(14, 100)
    model = fitted(returns[:0], name, **overrides)
    for start in range(0, 100, 20):
        feed(model, returns[start : start + 20])
        assert_sound(model.forecast())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", KINDS)
def test_the_largest_and_smallest_returns_stay_sound(name):
    returns = simulated_returns(6, 100)
    returns["S001"] *= 1e-6
    returns.iloc[0, 2], returns.iloc[40, 3], returns.iloc[60] = 2e-10, -10.0, 10.0
    model = fitted(returns[:0], name, "INDEX")
    for y in pd.concat([returns, returns[70:]]).to_numpy():
        model.update(y)
        assert_sound(model.forecast())
