"""Missing returns, against direct Gaussian conditioning."""

import numpy as np
import pytest
from scipy import stats

from sgdlm import Model, preset
from sgdlm.research.simulate import simulated_returns
from tests.support.models import copy_of, distributions_in, fitted, state_of
from tests.support.paper import system_at

RETURNS = simulated_returns(8, 81)
TODAY = RETURNS.to_numpy()[-1]
GAPS = [[3], [0, 2, 5], [0, 1, 2, 3, 4, 5, 6]]


@pytest.fixture(scope="module")
def original():
    return fitted(RETURNS[:-1], core_parents=3, candidates=2)


def gaussian_of(model):
    """The mean and covariance of tomorrow's returns, were the parameters known."""
    state = state_of(model).regressions
    priors = distributions_in(state)
    parents = [own[:count] for own, count in zip(state.parents, state.count, strict=True)]
    A = np.linalg.inv(system_at([prior.mean for prior in priors], parents))
    return A @ state.mean[:, 0], A @ np.diag(state.variance) @ A.T


def certain(original):
    """A copy that is sure of its parameters, and so is Gaussian."""
    model = copy_of(original)
    state = state_of(model).regressions
    state.scale[:] *= 1e-9
    state.dof[:] = 1e7
    return model


def conditional(model, known, y):
    mean, covariance = gaussian_of(model)
    gain = covariance[:, known] @ np.linalg.inv(covariance[known][:, known])
    return mean + gain @ (y - mean)[known]


@pytest.mark.parametrize("gaps", GAPS)
def test_the_others_learn_as_from_the_conditional_mean(original, gaps):
    known = ~np.isin(range(8), gaps)
    gappy, filled = copy_of(original), copy_of(original)
    gappy.update(np.where(known, TODAY, np.nan))
    filled.update(conditional(original, known, TODAY))
    before, ours, theirs = (state_of(each).regressions for each in (original, gappy, filled))
    np.testing.assert_allclose(ours.variance[known], theirs.variance[known], rtol=1e-10)
    for j in gaps:
        np.testing.assert_equal(distributions_in(ours)[j], distributions_in(before)[j])


@pytest.mark.parametrize("gaps", [[], *GAPS])
def test_the_score_is_the_marginal_density_of_what_was_observed(original, gaps):
    known, (mean, covariance) = ~np.isin(range(8), gaps), gaussian_of(original)
    expected = stats.multivariate_normal(mean[known], covariance[known][:, known])
    day = certain(original).update(np.where(known, TODAY, np.nan))
    assert day.log_score == pytest.approx(expected.logpdf(TODAY[known]), abs=1e-4)


def test_a_return_over_several_days_is_scored_on_what_the_others_leave_unexplained(original):
    model, known = certain(original), np.arange(8) != 3
    (mean, covariance), days = gaussian_of(model), RETURNS.to_numpy()[-4:]
    for y in days[:-1]:
        model.update(np.where(known, y, np.nan))
        state_of(model).regressions = state_of(certain(original)).regressions
        state_of(model).forget()
    total = days[:, 3].sum()
    day = model.update(np.where(known, TODAY, total), spans={"S003": 4})
    explained = sum(conditional(original, known, y)[3] for y in days)
    deviation = np.sqrt(4 / np.linalg.inv(covariance)[3, 3])
    others = stats.multivariate_normal(mean[known], covariance[known][:, known])
    expected = others.logpdf(TODAY[known]) + stats.norm.logpdf(total, explained, deviation)
    assert day.log_score == pytest.approx(expected, abs=1e-4)


def test_a_missing_series_is_filled_from_returns_that_span_days(original):
    known, (mean, covariance) = np.arange(8) != 0, gaussian_of(original)
    totals = RETURNS.to_numpy()[-4:].sum(axis=0)
    day = certain(original).update(np.where(known, totals, np.nan), spans=np.full(8, 4))
    expected = stats.multivariate_normal(4 * mean[known], 4 * covariance[known][:, known])
    assert day.log_score == pytest.approx(expected.logpdf(totals[known]), abs=1e-4)


@pytest.mark.parametrize("name", ["M1", "W1"])
def test_weekly_returns_give_the_mean_of_one_day(name):
    weeks = 5 * 0.002 + np.random.default_rng(0).normal(0, 0.002 * np.sqrt(5), (150, 3))
    model = Model(list("ABC"), settings=preset(name))
    for week in weeks:
        model.update(week, spans=[5, 5, 5])
    np.testing.assert_allclose(model.forecast().mean, 0.002, rtol=0.15)
