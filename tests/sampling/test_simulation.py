"""Simulated forecasts, against the closed form and the paper's own simulation."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy import stats

from sgdlm.errors import InputError
from sgdlm.kernels import cpu
from sgdlm.model import Forecast
from sgdlm.model.forecast import tails_of
from sgdlm.model.predictive.mixture import Mixture
from sgdlm.model.predictive.parameters import HorizonParameters
from sgdlm.research.simulate import simulated_returns
from tests.support import paper
from tests.support.models import KINDS, copy_of, distributions_in, feed, fitted, state_of

RETURNS = simulated_returns(6, 330, 4)
LEVELS = [0.01, 0.05, 0.25, 0.5, 0.9, 0.99]


@cache
def model_of(name):
    return fitted(RETURNS[:300], name, "INDEX")


def stored(forecast):
    return Forecast.from_bytes(forecast.to_bytes())


def whiten(forecast, returns):
    return np.linalg.solve(np.linalg.cholesky(forecast.covariance), (returns - forecast.mean).T)


def whitened(forecast, draws):
    return whiten(forecast, forecast.sample(draws, seed=1))


def assert_quantiles_near(forecast, returns, tolerance):
    gaps = np.quantile(returns, LEVELS, axis=0) - forecast.quantiles(LEVELS)
    assert np.abs(gaps / forecast.volatility).max() < tolerance


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(("horizon", "from_bytes"), [(1, 0), (7, 0), (23, 1), (250, 0)])
def test_draws_have_the_closed_forms_moments_and_the_quantiles(name, horizon, from_bytes):
    forecast = model_of(name).forecast(horizon)
    returns = (stored(forecast) if from_bytes else forecast).sample(40_000, seed=1)
    z = whiten(forecast, returns)
    assert np.abs(z.mean(axis=1)).max() < 0.02
    np.testing.assert_allclose(np.cov(z), np.eye(6), atol=0.05)
    assert_quantiles_near(forecast, returns, 0.15)


@pytest.mark.parametrize("dof", [3, 5, 19, 60])
def test_one_day_is_multivariate_student_t(dof):
    forecast = fitted(RETURNS[:60], "default", "INDEX", tail_dof=dof).forecast()
    radii = (whitened(forecast, 40_000) ** 2).mean(axis=0) * dof / (dof - 2)
    assert stats.kstest(radii, stats.f(6, dof).cdf).pvalue > 0.001


def test_volatilities_evolve_together_and_apart():
    # With a constant volatility, a sum would be no heavier in the tails than one day.
    day, year = (whitened(stored(model_of("M1").forecast(h)), 40_000) for h in (1, 250))
    assert stats.kurtosis(year, axis=1).mean() > stats.kurtosis(day, axis=1).mean() + 0.3
    together = [np.corrcoef(np.abs(z))[np.triu_indices(6, 1)].mean() for z in (day, year)]
    assert together[1] > 1.3 * together[0] > 0


def papers_simulation(model, horizon, draws):
    """Each series' λ and θ evolve by themselves, and every day's system is solved exactly."""
    random, state, settings = np.random.default_rng(0), state_of(model).regressions, model.settings
    priors, beta = distributions_in(state), settings.volatility_discount
    parents = [own[:count] for own, count in zip(state.parents, state.count, strict=True)]
    (thetas, precisions), total = paper.draw(priors, draws, random), 0
    for _ in range(horizon):
        noise = random.standard_normal((len(priors), draws)) / np.sqrt(precisions)
        shocks = (np.array([theta[:, 0] for theta in thetas]) + noise).T[..., None]
        total += np.linalg.solve(paper.system_at(thetas, parents), shocks)[..., 0]
        for j, (mean, scale, dof, variance) in enumerate(priors):
            precisions[j] *= random.beta(dof / 2, (1 / beta - 1) * dof / 2, draws) / beta
            step = random.multivariate_normal(
                0 * mean, scale * (1 - settings.parent_discount), draws
            )
            thetas[j] += step / np.sqrt(variance * precisions[j])[:, None]
    return total


def test_ten_days_are_near_the_papers_simulation():
    model = model_of("M1")
    assert_quantiles_near(model.forecast(10), papers_simulation(model, 10, 30_000), 0.2)


def test_uncertain_coefficients_add_to_the_tails_but_not_to_the_variance():
    model = fitted(RETURNS[:12], prior_parent_variance=0.5)
    moving, fixed = (
        whitened(each, 40_000) for each in (model.forecast(5), stored(model.forecast(5)))
    )
    np.testing.assert_allclose(np.cov(moving), np.eye(6), atol=0.08)
    assert np.quantile(np.abs(moving), 0.99) > 1.02 * np.quantile(np.abs(fixed), 0.99)


@pytest.mark.parametrize("name", KINDS)
def test_a_forecast_outlives_the_next_updates(name):
    model = copy_of(model_of(name))
    forecast = model.forecast(10)
    feed(model, RETURNS[300:])
    expected = model_of(name).forecast(10)
    for each in forecast, pickle.loads(pickle.dumps(forecast)):
        np.testing.assert_allclose(each.sample(20, seed=3), expected.sample(20, seed=3), atol=1e-7)


@pytest.mark.parametrize("name", KINDS)
def test_quantiles_and_one_days_draws_are_the_same_from_any_source(name):
    model = model_of(name)
    for other in stored(model.forecast()), model.forecast(), model.forecast(3):
        np.testing.assert_allclose(
            other.over(20).quantiles(LEVELS), model.forecast(20).quantiles(LEVELS)
        )
        np.testing.assert_allclose(other.over(1).sample(9, 1), model.forecast().sample(9, 1))


def test_seeds_decide_the_draws_and_chunks_do_not(monkeypatch):
    forecast = model_of("default").forecast(25)
    whole = forecast.sample(100, seed=1)
    for seed in 2, None:
        assert not np.isclose(forecast.sample(100, seed=seed), whole).any()
    monkeypatch.setattr(cpu, "spare_bytes", lambda: 8000)
    np.testing.assert_allclose(forecast.sample(100, seed=1), whole, atol=1e-7)


def test_a_removed_series_is_in_no_draw():
    model = copy_of(model_of("M1"))
    before = model.forecast(4).quantiles(LEVELS)
    model.remove(["S002"])
    np.testing.assert_allclose(model.forecast(4).quantiles(LEVELS), np.delete(before, 2, axis=1))
    assert model.forecast(4).sample(1).shape == (1, 5)


def test_a_mixture_over_an_inverse_gamma_has_students_quantiles():
    variances = stats.invgamma(4, scale=4).ppf((np.arange(4096) + 0.5) / 4096)
    mixture = Mixture.of(HorizonParameters(), np.array([variances[::-1], 9 * variances]))
    for level in 0.001, 0.05, 0.5, 0.8:
        expected = stats.t(8).ppf(level) * np.array([1, 3])
        np.testing.assert_allclose(mixture.quantile(level), expected, rtol=0.003, atol=1e-12)


@pytest.mark.parametrize(
    "arguments", [(0,), (-1,), (2.5,), (True,), ("9",), (10**9,), (5, -1), (5, 0.5), (5, "a")]
)
def test_bad_draws_and_seeds_are_refused(arguments):
    with pytest.raises(InputError, match="Give a whole number"):
        model_of("M1").forecast(2).sample(*arguments)


@pytest.mark.parametrize(("name", "horizon"), [("default", 250), ("M1", 40), ("M1", 250)])
def test_students_tails_are_those_of_the_simulated_sum(name, horizon):
    forecast = fitted(simulated_returns(3, 150, 1), name, tails="student").forecast().over(horizon)
    draws = (forecast.sample(100_000, seed=1) - forecast.mean) / forecast.volatility
    tails, levels = tails_of(forecast), np.array([0.01, 0.1, 0.75, 0.99])
    found, worst = tails.quantiles(levels)[:, 0], np.sort(draws, None)[-7500:]
    assert found == pytest.approx(np.quantile(draws, levels), rel=0.04)
    assert tails.lower_tail(0.975).shortfall == pytest.approx(worst.mean(), rel=0.04)
    variances = tails.variances((np.arange(100_000) + 0.5) / 100_000)
    assert stats.norm.cdf(found[-1] / variances**0.5).mean() == pytest.approx(0.99, 1e-4)
