"""Each series' update and evolution, against a scalar DLM."""

import numpy as np
import pytest
from scipy import stats

from sgdlm.kernels import cpu
from sgdlm.kernels.layout import OUTGOING, BlockLayout, Discounts
from tests.support.models import assert_same_distributions, laid_out, random_graph
from tests.support.paper import NormalGamma, dlm_evolve, dlm_update

# Every number of parents on both sides of the vector width.
SIZE = 42
COUNTS = range(SIZE)
EVERYONE, ONES = np.ones(SIZE, bool), np.ones(SIZE)
LAYOUT = BlockLayout.single(SIZE)
FACTORS = 0.95, 0.98, 0.995
DISCOUNTS = Discounts(*(each * ONES for each in FACTORS), 10, 100.0)


def day_of(predictors, seed=1):
    random = np.random.default_rng(seed)
    return random.standard_normal((SIZE, predictors)), 3 * random.standard_normal(SIZE)


def evolve(state, observed=EVERYONE):
    cpu.evolve(
        LAYOUT, state, observed, EVERYONE, np.ones((SIZE, state.predictors)), ONES, DISCOUNTS
    )


@pytest.mark.parametrize("predictors", [1, 3])
def test_updates_and_evolutions_follow_the_scalar_dlm(predictors):
    expected, parents = random_graph(COUNTS, predictors)
    state = laid_out(expected, parents, SIZE - 1)
    for day in range(6):
        x, y = day_of(predictors, day)
        errors, spreads = cpu.update(LAYOUT, state, x, y, EVERYONE, 0 * ONES, 0.0)
        for j in range(SIZE):
            expected[j], e, q = dlm_update(expected[j], np.append(x[j], y[parents[j]]), y[j])
            np.testing.assert_allclose([errors[j], spreads[j]], [e, q], rtol=1e-10)
        assert_same_distributions(state, expected)
        evolve(state)
        expected = [
            dlm_evolve(each, np.eye(len(each.mean)), predictors, *FACTORS) for each in expected
        ]
        assert_same_distributions(state, expected)


def test_the_scalar_dlm_is_bayes_rule():
    """The oracle's own check: prior × likelihood ÷ posterior is its forecast density anywhere."""

    def density(distribution, theta, precision):
        mean, scale, dof, variance = distribution
        normal = stats.multivariate_normal.logpdf(theta, mean, scale / (variance * precision))
        return normal + stats.gamma.logpdf(precision, dof / 2, scale=2 / (dof * variance))

    prior = NormalGamma(np.array([0.1, 0.5]), np.array([[0.3, 0.1], [0.1, 0.2]]), 7.0, 1.5)
    F, y = np.array([1.0, -2.0]), 2.5
    posterior, e, q = dlm_update(prior, F, y)
    for theta, precision in ([0.0, 0.0], 1.0), ([1.0, -0.7], 0.3):
        likelihood = stats.norm.logpdf(y, F @ theta, precision**-0.5)
        evidence = density(prior, theta, precision) + likelihood
        evidence -= density(posterior, theta, precision)
        assert evidence == pytest.approx(stats.t.logpdf(e, 7, scale=np.sqrt(q)))


def test_an_unobserved_series_stands_still():
    priors, parents = random_graph(COUNTS, 1)
    state, nobody = laid_out(priors, parents, SIZE - 1), ~EVERYONE
    cpu.update(LAYOUT, state, *day_of(1), nobody, 0 * ONES, 0.0)
    evolve(state, nobody)
    assert_same_distributions(state, priors)


def test_an_outgoing_coefficient_falls_to_zero_in_equal_steps():
    expected, parents = random_graph([2] * SIZE, 1)
    state = laid_out(expected, parents, 4)
    state.stage[:, 1], start = OUTGOING, state.mean[:, 2].copy()
    for day in range(1, 10):
        state.age[:, 1] = day
        evolve(state)
        G = np.diag([1, 1, 1 - 1 / (11 - day)])
        expected = [dlm_evolve(each, G, 1, *FACTORS) for each in expected]
        assert_same_distributions(state, expected)
        np.testing.assert_allclose(state.mean[:, 2], start * (1 - day / 10))


def test_the_robust_update_gives_an_outlier_more_noise():
    priors, parents = random_graph(COUNTS, 1)
    state, (x, y) = laid_out(priors, parents, SIZE - 1), day_of(1)
    _, spreads = cpu.update(LAYOUT, state, x, y, EVERYONE, 0 * ONES, 8.0)
    expected, weights = [], []
    for j, prior in enumerate(priors):
        F = np.append(x[j], y[parents[j]])
        _, e, q = dlm_update(prior, F, y[j])
        assert spreads[j] == pytest.approx(q)
        weights.append(w := min(1, 9 / (8 + e**2 / q)))
        posterior, _, _ = dlm_update(prior._replace(variance=prior.variance / w), F, y[j])
        expected.append(posterior._replace(variance=posterior.variance * w))
    assert min(weights) < 0.7 < max(weights) == 1
    assert_same_distributions(state, expected)


def test_a_coefficient_that_is_never_informed_does_not_overflow():
    state = laid_out(*random_graph([2] * SIZE, 1), 2)
    for _ in range(4000):
        evolve(state)
    assert np.abs(state.scale).max() < 1e3


def test_coefficient_noise_is_the_trace():
    priors, parents = random_graph(COUNTS, 2)
    S = np.cov(np.random.default_rng(0).standard_normal((SIZE, 60)))
    expected = [
        np.trace(prior.scale[2:, 2:] @ S[own][:, own])
        for prior, own in zip(priors, parents, strict=True)
    ]
    traces = cpu.coefficient_noise(laid_out(priors, parents, SIZE - 1), S)
    np.testing.assert_allclose(traces, expected, rtol=1e-12)
