"""The covariance estimator, alone and inside skfolio's own walk-forward."""

import pickle

import numpy as np
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict, online_predict
from skfolio.moments import EWMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone

from sgdlm import InputError, Model, preset
from sgdlm.research.simulate import simulated_returns
from sgdlm.skfolio import SGDLMCovariance

LOG_RETURNS = simulated_returns(5, 160, 4)
RETURNS = np.expm1(LOG_RETURNS)


def library_covariance(days, settings=None):
    model = Model(LOG_RETURNS.columns, settings=settings)
    model.run(LOG_RETURNS[:days])
    return model.forecast().covariance


def optimiser():
    prior = EmpiricalPrior(mu_estimator=EWMu(), covariance_estimator=SGDLMCovariance())
    return MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None)


def test_it_gives_the_librarys_forecast():
    settings = preset("M3")
    expected = library_covariance(160, settings)
    estimator = clone(SGDLMCovariance(settings)).fit(RETURNS[:50]).fit(RETURNS)
    np.testing.assert_allclose(estimator.covariance_, expected, rtol=1e-9)
    logs = SGDLMCovariance("M3", log_returns=True).fit(LOG_RETURNS.to_numpy())
    np.testing.assert_allclose(logs.covariance_, expected, rtol=1e-12)


def test_fitting_in_parts_equals_fitting_at_once_even_across_a_pickle():
    parts = SGDLMCovariance().partial_fit(RETURNS[:100]).partial_fit(RETURNS[100:101])
    parts = pickle.loads(pickle.dumps(parts)).partial_fit(RETURNS[101:])
    np.testing.assert_array_equal(parts.covariance_, SGDLMCovariance().fit(RETURNS).covariance_)


def test_both_walk_forwards_hold_the_minimum_variance_weights_of_the_forecast():
    folds = WalkForward(train_size=100, test_size=20, expand_train=True)
    refitted = cross_val_predict(optimiser(), RETURNS, cv=folds)
    online = online_predict(optimiser(), RETURNS, warmup_size=100, test_size=20)
    for days, *portfolios in zip((100, 120, 140), refitted, online, strict=True):
        weights = np.linalg.solve(library_covariance(days), np.ones(5))
        for portfolio in portfolios:
            np.testing.assert_allclose(portfolio.weights, weights / weights.sum(), atol=2e-4)


def test_a_newcomer_and_an_inactive_series_are_not_investable():
    returns, active = RETURNS.copy(), np.ones(RETURNS.shape, bool)
    returns.iloc[:-3, 1] = np.nan
    returns.iloc[-1, 2] = np.nan
    active[-5:, 3] = False
    estimator = SGDLMCovariance().fit(returns, active_mask=active)
    assert np.isnan(np.diag(estimator.covariance_)).tolist() == [False, True, False, True, False]
    assert optimiser().fit(returns).weights_[1] == 0


def test_refused_days_change_nothing():
    estimator = SGDLMCovariance().fit(RETURNS[:100])
    with pytest.raises(InputError, match="fitted already"):
        estimator.partial_fit(RETURNS[99:110])
    with pytest.raises(InputError, match="below -1"):
        estimator.partial_fit(1000 * RETURNS[100:110])
    estimator.partial_fit(RETURNS[100:110])
    np.testing.assert_allclose(estimator.covariance_, library_covariance(110), rtol=1e-9)
