"""Whole models, against the paper's equations written plainly."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from sgdlm import Model, preset
from sgdlm.research.simulate import simulated_returns
from tests.support.models import copy_of, correlations, fitted, state_of
from tests.support.paper import Wdlm, draw, importance_sample, system_at
from tests.support.plain_sgdlm import PlainSgdlm

SMALL_SETS = {"core_parents": 3, "candidates": 2, "warm_up_days": 4}


def assert_same_parents(model, plain):
    for symbol, (a, R, r, _), own in zip(model.symbols, plain.priors, plain.sets, strict=True):
        ours = {model.symbols.index(parent.symbol): parent for parent in model.parents(symbol)}
        assert {k: parent.stage for k, parent in ours.items()} == {k: own[k][0] for k in own}
        means, errors = np.array([a, np.sqrt(R.diagonal() * r / (r - 2))])[:, plain.width :]
        np.testing.assert_allclose([ours[k].coefficient for k in own], means, rtol=0, atol=1e-10)
        # Standard errors are kept in single precision.
        np.testing.assert_allclose([ours[k].standard_error for k in own], errors, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "size", "sets", "plainly"),
    [
        ("M1", 45, {}, {}),
        ("MA1", 45, {}, {"errors": True}),
        ("M5", 12, SMALL_SETS, {"core": 3, "candidates": 2, "days": 4, "delta_gamma": 0.999}),
        (
            "MA1",
            6,
            SMALL_SETS | {"warm_up_days": 1},
            {"errors": True, "core": 3, "candidates": 2, "days": 1},
        ),
    ],
)
def test_every_day_equals_the_plain_sgdlm(name, size, sets, plainly):
    # No first return is near 0 with this seed, so the guard against wind-up stays idle.
    returns = simulated_returns(size, 48, seed=4)
    model, plain = (
        Model(returns.columns, settings=preset(name, **sets)),
        PlainSgdlm(size, **plainly),
    )
    dropped = 0
    for y in returns.to_numpy():
        before = [set(own) for own in plain.sets]
        day, (log_score, shares) = model.update(y), plain.update(y)
        dropped += sum(len(old - set(own)) for old, own in zip(before, plain.sets, strict=True))
        assert day.log_score == pytest.approx(log_score, rel=1e-10)
        assert day.entropy == pytest.approx(shares.sum(), rel=1e-5)
        largest = [j for j in np.argsort(-shares)[:5] if shares[j] > 0]
        expected = {model.symbols[j]: shares[j] / shares.sum() for j in largest}
        assert dict(day.contributors) == pytest.approx(expected, rel=1e-4)
        assert_same_parents(model, plain)
        mean, covariance = plain.moments()
        np.testing.assert_allclose(model.forecast().mean, mean, rtol=1e-8, atol=1e-14)
        np.testing.assert_allclose(model.forecast().covariance, covariance, rtol=1e-8, atol=1e-15)
    assert dropped > 5


@pytest.fixture(scope="module")
def pair():
    """M1 and the plain SGDLM after the same days, and the next day's returns."""
    returns, plain = simulated_returns(5, 121, seed=4), PlainSgdlm(5)
    for y in returns.to_numpy()[:-1]:
        plain.update(y)
    return fitted(returns[:-1]), plain, returns.to_numpy()[-1]


def test_a_days_score_and_entropy_are_the_importance_samplers(pair):
    model, plain, y = pair
    naive, score = plain.naive(y)
    day, sampled = copy_of(model).update(y), importance_sample(naive, plain.sets, 100_000)
    assert day.log_score == pytest.approx(score + sampled.log_determinant, abs=0.003)
    assert day.entropy == pytest.approx(sampled.entropy, rel=0.05)


def test_the_forecast_and_its_score_are_those_of_draws_from_the_prior(pair):
    (model, plain, y), random = pair, np.random.default_rng(0)
    thetas, precisions = draw(plain.priors, 200_000, random)
    systems, deviations = system_at(thetas, plain.sets), np.transpose(precisions) ** -0.5
    levels = np.transpose([theta[:, 0] for theta in thetas])
    densities = stats.norm.logpdf(systems @ y, levels, deviations).sum(axis=1)
    log_score = special.logsumexp(densities + np.linalg.slogdet(systems)[1], b=1 / len(levels))
    assert copy_of(model).update(y).log_score == pytest.approx(log_score, abs=0.01)

    draws = np.linalg.solve(systems, random.normal(levels, deviations)[..., None])[..., 0]
    forecast = model.forecast()
    assert np.abs((forecast.mean - draws.mean(axis=0)) / forecast.volatility).max() < 0.01
    np.testing.assert_allclose(forecast.volatility, draws.std(axis=0), rtol=0.02)
    np.testing.assert_allclose(correlations(forecast.covariance), np.corrcoef(draws.T), atol=0.02)
    below = (draws[:, None] < forecast.quantiles([0.01, 0.5, 0.95])).mean(axis=0)
    np.testing.assert_allclose(below, [[0.01] * 5, [0.5] * 5, [0.95] * 5], rtol=0, atol=0.003)


@pytest.mark.parametrize("name", ["default", "M1", "W1"])
def test_the_joint_score_of_two_series_integrates_to_one(name):
    model = fitted(simulated_returns(2, 80, seed=4), name)
    forecast, snapshot = model.forecast(), model.to_bytes()
    root, steps = np.linalg.cholesky(forecast.covariance), np.linspace(-3.2, 3.2, 16)
    # An even grid in asinh of the standardised returns reaches far into the tails.
    grid = np.stack(np.meshgrid(steps, steps), axis=-1)
    points = (forecast.mean + np.sinh(grid) @ root.T).reshape(-1, 2)
    scores = np.reshape([Model.from_bytes(snapshot).update(y).log_score for y in points], (16, 16))
    density = np.exp(scores) * np.cosh(grid).prod(axis=-1) * np.linalg.det(root)
    assert integrate.trapezoid(integrate.trapezoid(density, steps), steps) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize(("name", "size", "delta"), [("W1", 2, 0.995), ("W4", 15, 0.998)])
def test_every_day_equals_the_plain_wdlm(name, size, delta):
    returns = simulated_returns(size, 100)
    model, plain = Model(returns.columns, settings=preset(name)), Wdlm(size, delta, 0.95)
    for y in returns.to_numpy():
        assert model.update(y).log_score == pytest.approx(plain.forecast().logpdf(y), abs=1e-7)
        plain.update(y)
        np.testing.assert_allclose(model.forecast().mean, plain.a, rtol=1e-10)
        np.testing.assert_allclose(model.forecast().covariance, plain.covariance(), rtol=1e-8)
    scales = np.sqrt(plain.forecast().shape.diagonal())
    expected = stats.t.ppf([[0.01], [0.7]], plain.r, plain.a, scales)
    np.testing.assert_allclose(model.forecast().quantiles([0.01, 0.7]), expected, rtol=1e-8)
    known = np.arange(size) % 3 != 0
    day = model.update(np.where(known, y, np.nan))
    assert day.log_score == pytest.approx(plain.forecast(known).logpdf(y[known]), abs=1e-7)


def test_the_tracked_precision_stays_the_inverse():
    """An error that grew with the discount would have grown 10¹²⁰-fold."""
    size = 4
    returns, plain = simulated_returns(size, 2200), Wdlm(size, 0.95, 0.8)
    for y in returns.to_numpy():
        plain.update(y)
    precision = state_of(fitted(returns)).proposal.matrix
    np.testing.assert_allclose(precision @ plain.B, np.eye(size), atol=1e-10)


@pytest.mark.parametrize("number", range(1, 6))
def test_the_presets_are_the_papers_table(number):
    delta = pytest.approx(0.994 + number / 1000)
    for prefix, predictors in ("M", "level"), ("MA", "level-and-errors"):
        settings = preset(f"{prefix}{number}")
        assert (settings.family, settings.predictors) == ("sgdlm", predictors)
        assert (settings.volatility_discount, settings.level_discount) == (0.95, 0.995)
        assert settings.parent_discount == delta
    wishart = preset(f"W{number}")
    assert (wishart.family, wishart.volatility_discount) == ("wdlm", 0.95)
    assert wishart.level_discount == delta
