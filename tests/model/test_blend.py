"""The default model's parts, on simulated returns whose truth is known."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_t

from sgdlm import Model, preset
from sgdlm.kernels import cpu
from sgdlm.kernels.layout import BlockLayout
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.covariance.bias import OptimisationBias, minimum_variance
from sgdlm.model.covariance.factors import Factors
from sgdlm.model.covariance.recurring import Autocorrelation, RecurringVariance
from sgdlm.model.graph.correlations import Correlations, SecondMoments
from sgdlm.model.parameters import Parameters
from sgdlm.research.simulate import simulated_returns
from tests.support.models import fitted

BLEND = Parameters().blend


@pytest.fixture(scope="module")
def market():
    returns = simulated_returns(25, 400, seed=3)
    return returns, fitted(returns, "default", "INDEX").to_bytes()


@pytest.mark.parametrize("jump", [1, 4])
def test_recurring_variance_is_learned_only_where_there_is_any(jump):
    random, size, period = np.random.default_rng(0), 60, 37
    recurring, pooled, everyone = (
        RecurringVariance.start(BLEND.recurrence, size),
        Autocorrelation.start(BLEND.recurrence),
        np.ones(size, bool),
    )
    factors, due = [], []
    for day in range(900):
        today = (day + np.arange(size)) % period == 0
        factors.append(recurring.factor)
        due.append(today)
        errors = random.normal(0, np.where(today, jump, 1))
        recurring.observe(cpu, np.minimum(errors**2, 16), everyone, pooled)
    factors, due = np.array(factors[600:]), np.array(due[600:])
    if jump == 1:
        assert np.abs(factors - 1).mean() < 0.02
    else:
        assert factors[due].mean() > 3 * factors[~due].mean()


@pytest.mark.parametrize("version", [1, 2])
def test_lasting_changes_of_volatility_are_followed_or_else_warned_of(version):
    """They correlate at every lag, which makes version 1's recurring factor run away."""
    random, size = np.random.default_rng(0), 40
    truth = 0.01 * np.exp(np.cumsum(random.normal(0, 0.03, (500, size)), axis=0))
    model = Model(
        [f"S{number}" for number in range(size)],
        settings=preset(version=version, core_parents=2, candidates=1),
        parameters=dict.fromkeys(["pool", "relations", "lags", "calibration", "breaks"]),
    )
    days = [model.update(returns) for returns in truth * random.normal(size=truth.shape)]
    is_right = np.log(model.forecast().volatility / truth[-1]).std() < 0.16
    warned = any("Rebuild it" in warning for warning in days[-1].warnings)
    assert (is_right, warned) == (version == 2, version == 1)


def test_the_factors_converge_to_the_true_common_covariance():
    random, size = np.random.default_rng(1), 30
    loadings = np.column_stack([random.uniform(0.5, 1.5, size), random.normal(0, 0.7, size)])
    correlations, factors = (
        Correlations.start(Parameters().graph.correlations, BlockLayout.single(size)),
        Factors.start(BLEND.factors, size, 2),
    )
    none = np.zeros(size, bool)
    day = Observation(None, ~none, None, None, none)
    standing = Standing(0, None, None, np.full(size, 2.0), ~none, None)
    for _ in range(1500):
        returns = loadings @ random.normal(size=2) + random.normal(size=size)
        news, keep = correlations.weighed(returns, ~none, day, standing, 2000)
        cpu.rank_one(BlockLayout.single(size), correlations.matrix, news, 1.0, keep)
        factors.follow(cpu, SecondMoments.whole(correlations, correlations.matrix), none)
    truth = loadings @ loadings.T
    error = factors.loadings @ factors.loadings.T - truth
    assert np.linalg.norm(error) < 0.2 * np.linalg.norm(truth)


def corrected(bias, structure, *terms):
    loadings, outlook = bias.corrected(structure, *terms)
    return replace(structure, loadings=loadings, outlook=outlook)


def test_the_optimisation_bias_leaves_the_equal_weight_portfolio_alone(market):
    model = Model.from_bytes(market[1])
    before = replace(model.forecast()._structure, overlays=(), known_blocks=None)
    # A strong market factor with varied betas, which an optimiser believes that it can hedge.
    before = replace(before, outlook=np.ones((2, 26)), loadings=np.linspace(0, 0.06, 25)[:, None])
    stocks = np.arange(25) > 0
    least = minimum_variance(before.operator(1), stocks)
    after = corrected(OptimisationBias(BLEND.bias, 2.0), before, least, stocks, model._slots)
    old, new = (structure.operator(1).dense()[1:, 1:] for structure in (before, after))
    direction, weights = np.linalg.solve(old, np.ones(24)), least.weights[1:]
    assert weights == pytest.approx(direction / direction.sum())
    assert new.mean() == pytest.approx(old.mean())
    assert weights @ new @ weights == pytest.approx(
        (2 + BLEND.bias.allowance) * weights @ old @ weights, rel=0.05
    )


def test_an_optimiser_cannot_hide_from_its_bias_in_series_that_were_not_tried(market):
    model = Model.from_bytes(market[1])
    before = model._filter.blend.predict(model._filter.graph.at_means())
    live = np.arange(25) > 8
    least = minimum_variance(before.operator(1), live)
    bias = OptimisationBias(BLEND.bias.model_copy(update={"most_from_market": 0.0}), 4.0)
    after = corrected(bias, before, least, live, model._slots)
    old, new = (structure.operator(1).dense()[1:, 1:] for structure in (before, after))
    assert new - old == pytest.approx((3 + BLEND.bias.allowance) * least.variance, rel=1e-3)


def test_a_crash_raises_that_stocks_risk_and_hardly_the_others(market):
    week, volatilities = simulated_returns(25, 6, seed=4), []
    for crash in (0, np.log(0.4)):
        model, returns = Model.from_bytes(market[1]), week.copy()
        returns.iloc[0, 7] += crash
        model.run(returns)
        volatilities.append(model.forecast().volatility)
    ratios = volatilities[1] / volatilities[0]
    assert ratios[7] > 1.5
    assert np.delete(ratios, 7).max() < 1.15


def test_a_change_of_units_counts_as_missing_with_a_warning(market):
    wrong, missing = Model.from_bytes(market[1]), Model.from_bytes(market[1])
    returns = simulated_returns(25, 1, seed=5).iloc[0]
    day = wrong.update(returns + np.log(100) * (returns.index == "S007"))
    missing.update(returns.drop("S007"))
    assert "S007" in day.warnings[0]
    assert wrong.to_bytes() == missing.to_bytes()


@pytest.mark.parametrize("given", [25, 18])
def test_the_log_score_under_student_tails_is_that_of_the_published_forecast(market, given):
    model = fitted(market[0][:100], "default", "INDEX", tails="student")
    forecast, returns = model.forecast(), simulated_returns(25, 1, seed=9).iloc[0, :given]
    dof = forecast.degrees_of_freedom
    scale = forecast.covariance[:given, :given] * (dof - 2) / dof
    oracle = multivariate_t(forecast.mean[:given], scale, dof).logpdf(returns.to_numpy())
    assert model.update(returns).log_score == pytest.approx(oracle, rel=1e-10)


def test_a_model_can_be_copied(market):
    assert copy.deepcopy(Model.from_bytes(market[1])).to_bytes() == market[1]


def test_a_burst_of_volatility_fades_over_the_horizon(market):
    model = Model.from_bytes(market[1])
    model.run(3 * simulated_returns(25, 5, seed=6))
    daily = [np.median(model.forecast(days).volatility) / np.sqrt(days) for days in (1, 10, 250)]
    assert daily[0] > daily[1] > daily[2] > 0.7 * market[0].std().median()


def test_the_spread_between_two_share_classes_looks_about_as_safe_as_it_is(market):
    returns = market[0].copy()
    returns["S002"] = returns["S001"] + np.random.default_rng(7).normal(0, 0.001, len(returns))
    covariance = fitted(returns, "default", "INDEX").forecast().covariance
    spread = np.sqrt(covariance[1, 1] + covariance[2, 2] - 2 * covariance[1, 2])
    assert 0.0007 < spread < 0.002
    assert np.sqrt(covariance[1, 1]) == pytest.approx(returns["S001"][-100:].std(), rel=0.4)


def test_the_forecast_scales_with_the_data(market):
    small = fitted(market[0] / 100, "default", "INDEX").forecast()
    usual = Model.from_bytes(market[1]).forecast()
    assert small.covariance * 1e4 == pytest.approx(usual.covariance, rel=1e-6)


def test_a_predictor_survives_an_offset_and_one_wild_value():
    random, model = (
        np.random.default_rng(8),
        Model(["A", "B", "C"], settings=preset(external_predictors=1)),
    )
    signal, pairs = np.zeros(3), []
    for day in range(600):
        pairs.append((0.005 * signal, model.forecast().mean))
        returns, signal = 0.005 * signal + random.normal(0, 0.01, 3), random.normal(size=3)
        model.update(returns, predictors=(20 + signal) * (1e4 if day == 100 else 1))
    truth, forecast = np.array(pairs[400:]).swapaxes(0, 1).reshape(2, -1)
    assert np.polyfit(truth, forecast, 1)[0] == pytest.approx(1, abs=0.3)
