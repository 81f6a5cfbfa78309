import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf

from sgdlm.market import moves
from sgdlm.research.baselines import Rescaled, Rolling, Weekly
from sgdlm.research.shrinkage import linear_shrinkage, nonlinear_shrinkage
from sgdlm.research.simulate import simulated_prices, simulated_returns


@pytest.mark.parametrize("days", [8, 200])
def test_linear_shrinkage_matches_scikit_learn(days):
    window = simulated_returns(12, days, 0).to_numpy()
    expected = ledoit_wolf(window, assume_centered=True)[0]
    np.testing.assert_allclose(linear_shrinkage(window), expected, rtol=1e-9)


@pytest.mark.parametrize("days", [100, 600])
def test_nonlinear_shrinkage_nears_the_best_eigenvalues_that_the_truth_allows(days):
    spectrum = np.repeat([1.0, 3.0, 10.0], [40, 80, 80])
    window = np.random.default_rng(0).standard_normal((days, 200)) * np.sqrt(spectrum)
    sample, truth = window.T @ window / days, np.diag(spectrum)
    vectors = np.linalg.eigh(sample)[1]
    oracle = (vectors * (spectrum @ vectors**2)) @ vectors.T
    estimates = sample, linear_shrinkage(window), nonlinear_shrinkage(window), oracle
    plain, linear, nonlinear, best = (np.square(each - truth).sum() for each in estimates)
    assert (plain - nonlinear) / (plain - best) > 0.96
    assert days < 200 or nonlinear < linear


def fed(forecaster, prices):
    for _, move in moves(prices):
        forecaster.update(move)
    return forecaster


def second_moment(window):
    return window.T @ window / len(window)


def test_a_rolling_window_holds_the_latest_days_and_allows_for_gaps():
    prices = simulated_prices(3, 80, 1)
    prices.iloc[-5:, 1] = np.nan
    latest = np.log(prices).diff().tail(30)
    covariance = fed(Rolling(3, second_moment, 30), prices).predict(np.array([2, 1, 0])).covariance
    np.testing.assert_allclose(covariance.diagonal(), (latest**2).mean()[::-1])
    assert covariance[0, 2] == pytest.approx((latest.INDEX * latest.S002).mean())


def test_a_weekly_estimator_is_refitted_every_fifth_day():
    weekly, daily, same = Weekly(3, second_moment, 30), Rolling(3, second_moment, 30), []
    for number, (_, move) in enumerate(moves(simulated_prices(3, 41, 1))):
        if number >= 30:
            pair = (each.predict(np.array([2, 0])).covariance for each in (weekly, daily))
            same.append(np.allclose(*pair, rtol=1e-12, atol=0))
        weekly.update(move)
        daily.update(move)
    assert same == [True, False, False, False, False] * 2


def test_rescaling_matches_pandas():
    prices = simulated_prices(3, 120, 2)
    returns = np.log(prices).diff()[1:]
    volatility = np.sqrt((returns**2).ewm(alpha=0.015).mean())
    shape = second_moment(returns / volatility)
    scale = volatility.iloc[-1] / np.sqrt(pd.Series(np.diag(shape), shape.index))
    made = fed(Rescaled(3, Rolling(3, second_moment, 500)), prices).predict(np.arange(3))
    np.testing.assert_allclose(made.covariance, shape * np.outer(scale, scale))
