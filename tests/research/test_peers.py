"""CM-IEWMA and DCC-GARCH, against their papers' formulas written out with other tools."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from sgdlm.market import Move
from sgdlm.research.cm_iewma import HALF_LIVES, CmIewma
from sgdlm.research.dcc_garch import DccGarch, fit_dcc, fit_garch
from sgdlm.research.simulate import simulated_returns


def fed(forecaster, returns):
    for row in np.asarray(returns):
        forecaster.update(Move(row, np.ones(len(row), int), np.exp(row)))
    return forecaster


def iterated_ewma(returns, half_lives, ridge):
    """By pandas: the forecast for the day after the last."""
    volatility = np.sqrt((returns**2).ewm(halflife=half_lives[0]).mean())
    standard = (returns / volatility).clip(-4.2, 4.2).to_numpy()
    products = pd.DataFrame([np.outer(row, row).ravel() for row in standard])
    shape = products.ewm(halflife=half_lives[1]).mean().iloc[-1].to_numpy().reshape(4, 4)
    scale = volatility.iloc[-1].to_numpy() / np.sqrt(shape.diagonal())
    covariance = shape * np.outer(scale, scale)
    return covariance + ridge * np.diag(covariance.diagonal())


@pytest.mark.parametrize("seed", [0, 1])
def test_cm_iewma_solves_its_papers_convex_problem(seed):
    returns = simulated_returns(4, 150, seed)
    returns.iloc[125:] *= 1.5

    def factors(day):
        forecasts = (
            iterated_ewma(returns.iloc[:day], pair, 1e-6 if rank else 0.05)
            for rank, pair in enumerate(HALF_LIVES)
        )
        return [np.linalg.cholesky(np.linalg.inv(each)) for each in forecasts]

    weights, likelihood = cp.Variable(5, nonneg=True), 0
    for day in range(140, 150):
        mixed = sum(weights[k] * factor for k, factor in enumerate(factors(day)))
        whitened = mixed.T @ returns.iloc[day].to_numpy()
        likelihood += cp.sum(cp.log(cp.diag(mixed))) - cp.sum_squares(whitened) / 2
    cp.Problem(cp.Maximize(likelihood), [cp.sum(weights) == 1]).solve(solver="CLARABEL")
    factor = np.tensordot(weights.value, factors(150), 1)
    order = np.array([2, 0, 3, 1])
    expected = np.linalg.inv(factor @ factor.T)[np.ix_(order, order)]
    found = fed(CmIewma(4), returns).predict(order).covariance
    np.testing.assert_allclose(found, expected, rtol=2e-3)


def dcc_path(returns, long_run, alpha, beta, target, a, b):
    """Engle's recursions, day by day: the variances and correlations, to one day past the end."""
    variance, shape = long_run, target
    for row in [*returns, None]:
        yield variance, shape / np.sqrt(np.outer(shape.diagonal(), shape.diagonal()))
        if row is not None:
            standard = row / np.sqrt(variance)
            shape = (1 - a - b) * target + a * np.outer(standard, standard) + b * shape
            variance = (1 - alpha - beta) * long_run + alpha * row**2 + beta * variance


@pytest.fixture(scope="module")
def drawn():
    """Returns of a DCC-GARCH with α = 0.08, β = 0.9, a = 0.04 and b = 0.93."""
    random, target = np.random.default_rng(5), 0.4 + 0.6 * np.eye(4)
    variance, shape, rows = np.full(4, 1e-4), target, []
    for _ in range(1250):
        standard = np.linalg.cholesky(shape) @ random.standard_normal(4) / np.sqrt(shape.diagonal())
        rows.append(row := standard * np.sqrt(variance))
        shape = 0.03 * target + 0.04 * np.outer(standard, standard) + 0.93 * shape
        variance = 2e-6 + 0.08 * row**2 + 0.9 * variance
    return np.array(rows)


def best(loss):
    bounded = lambda x: loss(*x) if x.min() >= 0 and x.sum() < 0.999 else np.inf  # noqa: E731
    return optimize.minimize(bounded, [0.1, 0.8], method="Nelder-Mead", tol=1e-4).x


def test_garch_has_the_highest_normal_likelihood(drawn):
    returns = drawn[:, 0] / np.sqrt(np.mean(drawn[:, 0] ** 2))

    def loss(alpha, beta):
        variances = [1.0]
        for each in returns[:-1]:
            variances.append(1 - alpha - beta + alpha * each**2 + beta * variances[-1])
        return -stats.norm.logpdf(returns, scale=np.sqrt(variances)).sum()

    np.testing.assert_allclose(fit_garch(returns**2), best(loss), atol=1e-3)


def test_dcc_has_the_highest_likelihood_of_a_pair(drawn):
    pair, target = drawn[:400, :2] / 0.01, np.array([[1, 0.4], [0.4, 1]])

    def loss(a, b):
        path = np.array([each for _, each in dcc_path(pair, np.ones(2), 0, 0, target, a, b)])[:-1]
        distances = np.einsum("ti,tij,tj->t", pair, np.linalg.inv(path), pair)
        return (np.linalg.slogdet(path)[1] + distances).sum()

    np.testing.assert_allclose(fit_dcc(pair, target), best(loss), atol=2e-3)


def test_dcc_garch_recovers_its_process_and_carries_it_on_between_fits(drawn):
    forecaster, places = fed(DccGarch(4), drawn[:1220]), np.arange(4)
    forecaster.predict(places)
    fit = forecaster.fit
    assert (fit.alpha.mean(), fit.beta.mean()) == pytest.approx((0.08, 0.9), abs=0.025)
    # Three standard deviations of each estimate over seeds.
    assert (fit.a, fit.b) == (pytest.approx(0.04, abs=0.02), pytest.approx(0.93, abs=0.055))
    found = fed(forecaster, drawn[1220:]).predict(places).covariance
    assert forecaster.fit is fit
    parameters = fit.long_run, fit.alpha, fit.beta, fit.target, fit.a, fit.b
    *_, (variance, correlations) = dcc_path(drawn, *parameters)
    expected = correlations * np.sqrt(np.outer(variance, variance))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    fed(forecaster, drawn[:33]).predict(places)
    assert forecaster.fit is not fit


@pytest.mark.parametrize("kind", [CmIewma, DccGarch])
def test_gaps_copies_crashes_and_more_series_than_days_leave_a_covariance(kind):
    returns = simulated_returns(40, 35, 2).to_numpy().copy()
    returns[:, 1], returns[:10, 2], returns[-3:, 3] = returns[:, 0], np.nan, np.nan
    returns[-2, 4], returns[:, 5] = -5, 1e-4 * returns[:, 5]
    covariance = fed(kind(40), returns).predict(np.arange(40)).covariance
    np.linalg.cholesky(covariance)
    ratios = np.delete(covariance.diagonal() / np.nanmean(returns**2, axis=0), 4)
    assert ((ratios > 0.1) & (ratios < 10)).all()
