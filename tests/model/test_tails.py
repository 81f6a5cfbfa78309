"""Learned tails, on a made-up market whose variances, skews and jumps are known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import integrate, optimize, stats

from sgdlm import Forecast, InputError, portfolio_risk, scenario
from sgdlm.model.tails.normals import Normals
from sgdlm.research.simulate import simulated_returns
from tests.support.models import copy_of, fitted
from tests.support.news import with_announcements

DAYS, LEVELS = 1500, [0.01, 0.05, 0.5, 0.95, 0.99]
SYMBOLS = ["INDEX", "FEAR", "UP", "DOWN", "A", "B", "C"]
BOOKS = {
    "long": [0, 0, 0.2, 0.2, 0.2, 0.2, 0.2],
    "short": [0, 0, -0.2, -0.2, -0.2, -0.2, -0.2],
    "hedged": [-1, 0, -0.5, 0.5, 0.4, 0.3, 0.3],
    "insured": [1, 0.15, 0, 0, 0, 0, 0],
}


@pytest.fixture(scope="module")
def market():
    """The index is a GJR-GARCH with skewed shocks. FEAR moves against it, and two stocks jump."""
    random, truth = np.random.default_rng(0), arch_model(None, mean="Zero", o=1)
    truth.distribution = SkewStudent(seed=random)
    index = truth.simulate([0.02, 0.01, 0.18, 0.88, 7, -0.25], DAYS) / 100
    returns = np.outer(index.data, [1, -5, 1, 1, 0.8, 1, 1.2])
    returns += random.standard_normal(returns.shape) * [0, 0.03, *[0.01] * 5]
    returns[:, 2:4] += ((random.random((DAYS, 2)) < 0.025) - 0.025) * [0.08, -0.08]
    return pd.DataFrame(returns, columns=SYMBOLS), index.volatility.to_numpy()


def run_of(returns, version):
    model, forecasts, scores = fitted(returns[:0], "default", "INDEX", version=version), [], []
    for row in returns.to_numpy():
        forecasts.append(model.forecast())
        scores.append(model.update(row).log_score)
    return model, forecasts, np.array(scores)


@pytest.fixture(scope="module")
def run(market):
    return run_of(market[0], 3)


@pytest.fixture
def model(run):
    return run[0]


def test_it_follows_the_true_variance_and_scores_better_than_version_2(market, run):
    runs, later = (run, run_of(market[0], 2)), slice(500, None)
    volatilities = np.array([[each.volatility[0] for each in own[1]] for own in runs])
    errors = np.sqrt(np.mean(np.log(volatilities / market[1])[:, later] ** 2, axis=1))
    assert errors[0] < 0.8 * errors[1]
    gains = (runs[0][2] - runs[1][2])[later]
    assert gains.mean() > 3 * stats.sem(gains)


def test_a_calm_benchmark_keeps_its_own_variance_beside_one_wild_series(market):
    """The optimisation bias is then measured on that series alone, which is also the factor."""
    forecasts = run_of(market[0][["INDEX", "FEAR"]][:1000], 3)[1][300:]
    ratios = [each.volatility[0] for each in forecasts] / market[1][300:1000]
    assert 0.7 < np.quantile(ratios, 0.1) < np.quantile(ratios, 0.9) < 1.6
    assert max(each.covariance[0, 1] for each in forecasts) < 0


def test_a_fall_raises_tomorrows_risk_more_than_a_rise(model):
    risks, betas = [], model.forecast().covariance[0] / model.forecast().volatility[0]
    for size in -3, 3:
        (after := copy_of(model)).update(size * betas)
        risks.append(after.forecast().volatility[0])
    assert risks[0] > 1.2 * risks[1]


def test_each_series_leans_its_own_way(model):
    forecast = model.forecast()
    low, high = forecast.quantiles([0.005, 0.995]) - forecast.mean
    lean = dict(zip(SYMBOLS, high / -low, strict=True))
    assert max(lean["INDEX"], lean["DOWN"]) < 0.9
    assert min(lean["FEAR"], lean["UP"]) > 1.08


def test_both_tails_are_passed_as_often_as_they_should_be(market, run):
    edges = np.array([each.quantiles([0.02, 0.98]) for each in run[1][500:]])
    returns = market[0].to_numpy()[500:]
    counts = np.array([(returns < edges[:, 0]).sum(axis=0), (returns > edges[:, 1]).sum(axis=0)])
    assert counts.mean(axis=1) == pytest.approx([20, 20], abs=5)
    assert counts.max() <= stats.binom.ppf(0.999, len(returns), 0.02)


@pytest.mark.parametrize("horizon", [1, 10, 60])
def test_quantiles_and_books_agree_with_the_draws_of_a_stored_forecast(model, horizon):
    forecast = model.forecast(horizon)
    draws = Forecast.from_bytes(forecast.to_bytes()).sample(400_000, seed=0)
    gaps = np.quantile(draws, LEVELS, axis=0) - forecast.quantiles(LEVELS)
    assert np.abs(gaps / forecast.volatility).max() < 0.08
    gains = np.expm1(draws)
    for weights, level in product(BOOKS.values(), (0.95, 0.99)):
        risk, losses = portfolio_risk(forecast, weights, level), np.sort(-gains @ weights)
        tail = losses[int(level * len(losses)) :]
        assert risk.value_at_risk == pytest.approx(tail[0], rel=0.05)
        assert risk.expected_shortfall == pytest.approx(tail[: -len(tail) // 1000].mean(), rel=0.1)


def test_the_log_score_is_the_density_of_the_quantiles(model):
    forecast = model.forecast()
    for series, level in product((0, 2, 3), (0.005, 0.3, 0.995)):
        low, value, high = forecast.quantiles(level + np.array([-1e-4, 0, 1e-4]))[:, series]
        day = copy_of(model).update(np.where(np.arange(len(SYMBOLS)) == series, value, np.nan))
        assert day.log_score == pytest.approx(np.log(2e-4 / (high - low)), abs=0.05)


def test_a_wilder_day_never_scores_better(model):
    forecast = model.forecast()
    for direction in forecast.covariance[0] / forecast.volatility[0], np.eye(7)[3] * -0.01:
        sizes = np.geomspace(10, 150, 12)
        scores = [
            copy_of(model).update(size * direction + 1e-4 * np.arange(1, 8)) for size in sizes
        ]
        assert (np.diff([day.log_score for day in scores]) < 0).all()


@pytest.fixture(scope="module")
def paths(run):
    return run[0].forecast(10).paths(60_000, seed=0)


def test_paths_sum_to_each_horizons_distribution(model, paths):
    assert paths.shape == (60_000, 10, len(SYMBOLS))
    # A path has the jumps of the whole horizon, which the first days of UP and DOWN would show.
    for days, series in (10, slice(None)), (1, [0, 1, 4]), (5, [0, 1, 4]):
        forecast, sums = model.forecast(days), paths[:, :days].sum(axis=1)
        gaps = np.quantile(sums, LEVELS, axis=0) - forecast.quantiles(LEVELS)
        assert np.abs(gaps / forecast.volatility)[:, series].max() < 0.15
        assert sums.std(axis=0) == pytest.approx(forecast.volatility, rel=0.04)


def test_on_a_path_a_fall_raises_later_volatility_and_fear_jumps_with_it(paths):
    index, fear = paths[:, :, 0], paths[:, 0, 1]
    fell, rose = index[:, 0] < np.quantile(index[:, 0], 0.05), index[:, 0] > index[:, 0].std()
    assert index[fell, 1:].std() > 1.15 * index[rose, 1:].std()
    assert paths[fell, 1:, 4].std() > 1.1 * paths[rose, 1:, 4].std()
    assert fear[fell].mean() > 1.5 * fear.std()
    assert stats.skew(fear) > 0.2 > -0.2 > stats.skew(index[:, 0])


@pytest.mark.parametrize("name", ["default", "M1"])
def test_paths_are_repeatable_and_limited(market, name):
    forecast = fitted(market[0][:40], name).forecast(5)
    np.testing.assert_array_equal(forecast.paths(9, seed=1), forecast.paths(9, seed=1))
    sums = forecast.paths(20_000, seed=1).sum(axis=1)
    assert stats.ks_2samp(sums[:, 2], forecast.sample(20_000, seed=2)[:, 2]).pvalue > 0.001
    with pytest.raises(InputError, match="1 to 7,142,857"):
        forecast.paths(8_000_000)


def test_a_scenario_leaves_each_series_its_own_jumps(model):
    def lean(symbol):
        given = (scenario(model.forecast(), {"INDEX": 0}, weights={symbol: w}) for w in (-1, 1))
        short, long = (each.risk.value_at_risk for each in given)
        return short / long

    assert lean("UP") > 1.3 > 0.77 > lean("DOWN")
    fixed = scenario(model.forecast(), {"INDEX": -0.05}, weights={"INDEX": 1}).risk
    assert fixed.value_at_risk == pytest.approx(-np.expm1(-0.05), rel=1e-6)


def test_a_mixtures_quantiles_and_tail_mean_match_scipys():
    terms = np.array([[0.9, 0.09, 0.01, 0], [0.1, -0.4, -5.4, 30], [0.5, 1.5, 3, 1]])
    parts, mixture = stats.norm(*terms[1:]), Normals(*terms[:, None])
    levels = np.array([1e-12, 1e-4, 0.01, 0.5, 0.7, 0.9999])
    for level, found in zip(levels, mixture.quantiles(levels)[:, 0], strict=True):
        wanted = optimize.brentq(lambda x, level: terms[0] @ parts.cdf(x) - level, -40, 40, level)
        assert found == pytest.approx(wanted, rel=1e-8)
    mean = integrate.quad(lambda x: x * terms[0] @ parts.pdf(x), -40, -2)[0]
    assert mixture.lower_mean(-2) == pytest.approx(mean)


@pytest.mark.parametrize("seed", [0, 6, 16, 21])
def test_no_day_scores_far_above_one_that_comes_exactly_as_forecast(seed):
    """Among a few series that jump, the factors could leave a source a negative precision."""
    returns, _ = with_announcements(simulated_returns(9, 420), every=63, seed=seed)
    model = fitted(returns[:50], "default")
    for y in returns[50:80].to_numpy():
        calmest = copy_of(model).update(model.forecast().mean)
        assert model.update(y).log_score < calmest.log_score + 1
