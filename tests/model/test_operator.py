"""Every operation on a forecast's covariance, against NumPy on the whole matrix."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from scipy.linalg import lapack

from sgdlm import Forecast, Model
from sgdlm.kernels.cpu import linalg
from sgdlm.model.forecast import for_few_products
from sgdlm.model.predictive import maps
from sgdlm.research.simulate import simulated_returns
from tests.support.models import IN_BLOCKS, assert_identical, assert_sound, copy_of, feed

SIZE = 26


@pytest.fixture(scope="module", params=[None, IN_BLOCKS], ids=["one block", "in blocks"])
def model(request):
    """With a lag, a fund, a fund of that fund, and a series that is still being phased out."""
    returns, random = simulated_returns(SIZE - 1, 130), np.random.default_rng(0)
    returns["S020"] += 0.8 * returns["INDEX"].shift(fill_value=0)
    returns["FUND"] = returns.iloc[:, 3:7].mean(axis=1) + random.normal(0, 2e-4, 130)
    returns["DOUBLE"] = 2 * returns["FUND"] + random.normal(0, 1e-4, 130)
    model = Model(returns.columns, "INDEX", parameters=request.param)
    feed(model, returns)
    model.remove(["S012"])
    assert len(model.forecast()._structure.leaves.places) == 2
    assert model.forecast().operator.in_blocks == bool(request.param)
    return model


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(
    "rows",
    [np.arange(SIZE), np.r_[SIZE - 1, 0:4, 6:20], np.r_[8, 2, 15], np.r_[SIZE - 2]],
    ids=["all", "a fund without all its parents", "no fund", "only a fund"],
)
def test_operations_match_the_matrix(model, horizon, rows):
    forecast = model.forecast(horizon)
    assert_sound(forecast)
    matrix, operator = forecast.covariance[np.ix_(rows, rows)], forecast.operator.among(rows)
    x, near = np.random.default_rng(1).normal(size=(len(rows), 2)), {"rel": 1e-7, "abs": 1e-15}
    assert operator.times(x) == pytest.approx(matrix @ x, **near)
    assert operator.solve(x) == pytest.approx(np.linalg.solve(matrix, x), rel=1e-6)
    assert operator.solve(x[:, 0]) == pytest.approx(np.linalg.solve(matrix, x[:, 0]), rel=1e-6)
    assert operator.log_determinant() == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert operator.diagonal() == pytest.approx(matrix.diagonal(), **near)
    assert operator.dense() == pytest.approx(matrix, **near)
    assert forecast.operator.block(rows, [5, 1]) == pytest.approx(
        forecast.covariance[np.ix_(rows, [5, 1])], **near
    )
    sparse, left, right = operator.parts()
    assert sparse + left @ right.T == pytest.approx(matrix, **near)


@pytest.mark.parametrize("horizon", [1, 10])
def test_simulation_has_the_forecasts_moments_even_for_a_hedged_fund(model, horizon):
    forecast = model.forecast(horizon)
    draws, weights = forecast.sample(30_000, seed=1), np.eye(SIZE)
    weights[-2, 3:7], weights[-1, -2] = -0.25, -2
    deviations = np.sqrt(np.einsum("ij,jk,ik->i", weights, forecast.covariance, weights))
    assert (draws @ weights.T).std(axis=0) == pytest.approx(deviations, rel=0.04)
    assert (abs((draws.mean(axis=0) - forecast.mean) @ weights.T) < 0.03 * deviations).all()


def test_the_variances_of_many_leaves_come_to_the_same(model, monkeypatch):
    monkeypatch.setattr(maps, "_FEW_LEAVES", 0)
    forecast = model.forecast(3)
    assert forecast.volatility**2 == pytest.approx(forecast.covariance.diagonal(), rel=1e-9)


def test_a_stored_forecast_is_the_same(model):
    forecast = model.forecast(10)
    assert_identical(Forecast.from_bytes(forecast.to_bytes()), forecast)


def test_own_variance_is_the_part_that_others_do_not_share(model):
    forecast = model.forecast()
    shares = forecast.own_variance / forecast.volatility**2
    assert (shares[-2:] < 0.01).all()
    unexplained = 1 / np.linalg.inv(forecast.covariance[:-2, :-2]).diagonal()
    assert np.median(forecast.own_variance[:-2] / unexplained) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_stored_forecast_answers_alike_from_factors_in_place_of_inverses(model, horizon):
    whole, near = model.forecast(horizon), {"rel": 1e-9, "abs": 1e-16}
    quick = for_few_products(Forecast.from_bytes(whole.to_bytes()))
    x = np.random.default_rng(1).normal(size=(SIZE, 2))
    assert quick.mean == pytest.approx(whole.mean, **near)
    assert quick.volatility == pytest.approx(whole.volatility, **near)
    assert quick.operator.times(x) == pytest.approx(whole.covariance @ x, **near)
    assert quick.covariance == pytest.approx(whole.covariance, **near)


def test_threads_that_share_a_stored_forecast_get_the_products_of_one(model):
    quick = for_few_products(Forecast.from_bytes(model.forecast().to_bytes()))
    x = np.random.default_rng(1).normal(size=(SIZE, 2000))
    alone = quick.operator.times(x)
    with ThreadPoolExecutor(4) as threads:
        for product in threads.map(quick.operator.times, [x] * 40):
            np.testing.assert_allclose(product, alone, rtol=1e-9, atol=1e-16)


@pytest.fixture(scope="module")
def wide():
    """Large enough to solve through one factorisation, with a twin and a price that never moves."""
    returns = simulated_returns(170, 50)
    returns["S004"], returns["S009"] = returns["S003"], 0.0
    model = Model(returns.columns, "INDEX")
    feed(model, returns)
    return model


@pytest.mark.parametrize(
    "rows",
    [np.r_[0:170], np.r_[0:4, 5:170], np.r_[169:9:-1], np.r_[20:60], np.r_[-160:0], np.r_[-9:0]],
    ids=["all", "no twin", "most, backwards", "few", "most, from the end", "few, from the end"],
)
def test_solves_through_the_shared_factorisation_match_the_matrix(wide, rows):
    forecast = wide.forecast()
    assert forecast.operator.solves_by_form
    deviations, operator = forecast.volatility[rows], forecast.operator.among(rows)
    matrix = forecast.covariance[np.ix_(rows, rows)] / np.outer(deviations, deviations)
    x = matrix @ (expected := np.random.default_rng(1).normal(size=len(rows)))
    assert operator.solve(x * deviations) * deviations == pytest.approx(expected, abs=1e-7)
    log_determinant = np.linalg.slogdet(matrix)[1] + 2 * np.log(deviations).sum()
    assert operator.log_determinant() == pytest.approx(log_determinant, abs=1e-6)


def test_a_day_factors_one_large_matrix(wide):
    model, returns = copy_of(wide), simulated_returns(170, 2, seed=5)
    returns.iloc[1, 30] = np.nan
    feed(model, returns[:1])
    with (
        mock.patch.object(lapack, "dpotrf", wraps=lapack.dpotrf) as whole,
        mock.patch.object(linalg, "factor", wraps=linalg.factor) as by_blocks,
    ):
        feed(model, returns[1:])
    assert sum(len(call.args[0]) > 20 for call in whole.call_args_list) + by_blocks.call_count == 1


@pytest.mark.parametrize("rows", [169, 171])
def test_a_vector_of_another_length_is_refused(wide, rows):
    for work in wide.forecast().operator.times, wide.forecast().operator.solve:
        with pytest.raises(ValueError, match=f"{rows}"):
            work(np.ones(rows))
