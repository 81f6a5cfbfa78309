"""The closed form of recoupling, against the paper's importance sampler."""

import numpy as np
import pytest

from sgdlm.kernels import cpu
from sgdlm.kernels.layout import BlockLayout
from tests.support.models import distributions_in, laid_out, random_graph
from tests.support.paper import importance_sample, system_at


def closed_form(naive, parents):
    state = laid_out(naive, parents, len(parents) - 1)
    layout = BlockLayout.single(len(parents))
    A, _, (log_determinant,) = cpu.invert(layout, state.mean, state.parents, state.count)
    shares = cpu.entropy_shares(layout, state, A)
    feedback = cpu.decouple(layout, state, A, np.ones(len(parents), bool), 0.5)
    return distributions_in(state), log_determinant, shares, feedback


def distances(ours, theirs):
    """The largest gap between the means, and between the scales, in standard deviations."""
    gaps = []
    for one, other in zip(ours, theirs, strict=True):
        whiten = np.linalg.inv(np.linalg.cholesky(other.scale))
        means, scales = one.mean - other.mean, one.scale - other.scale
        gaps.append([np.abs(whiten @ means).max(), np.abs(whiten @ scales @ whiten.T).max()])
    return np.max(gaps, axis=0)


@pytest.fixture(scope="module")
def graph():
    """Cycles strong enough for recoupling to matter, with few negative determinants."""
    naive, _ = random_graph([2, 3, 2, 0], 1, spread=0.008)
    for distribution in naive:
        distribution.mean[1:] = 0.4
    return naive, [[1, 2], [2, 3, 0], [0, 1], []]


@pytest.fixture(scope="module")
def sampled(graph):
    return importance_sample(*graph, draws=600_000)


def test_the_posteriors_are_the_samplers(graph, sampled):
    posteriors = closed_form(*graph)[0]
    assert (distances(posteriors, sampled.posteriors) < 0.008).all()
    # The correction is many times that, so the test would notice its absence.
    assert (distances(graph[0], sampled.posteriors) > [0.1, 0.02]).all()
    for ours, theirs in zip(posteriors, sampled.posteriors, strict=True):
        assert ours.dof == pytest.approx(theirs.dof, rel=0.01)
        assert ours.variance == pytest.approx(theirs.variance, rel=0.002)


def test_the_determinant_at_the_means_is_the_expected_determinant(graph, sampled):
    assert closed_form(*graph)[1] == pytest.approx(sampled.log_determinant, abs=0.003)


@pytest.mark.parametrize(("size", "count", "spread"), [(2, 1, 0.01), (6, 3, 0.01), (20, 8, 0.004)])
def test_the_entropy_is_the_samplers(size, count, spread):
    naive, parents = random_graph([count] * size, 1, spread=spread)
    entropy = importance_sample(naive, parents, draws=30_000).entropy
    assert closed_form(naive, parents)[2].sum() == pytest.approx(entropy, rel=0.05)


def test_the_tiles_give_the_entropy_formula_for_any_number_of_parents():
    naive, parents = random_graph(range(37), 2)
    A = np.linalg.inv(system_at([each.mean for each in naive], parents))
    K = np.array(
        [
            np.diag(A[own].T @ C[2:, 2:] @ A[own]) * n / (n - 2)
            for (_, C, n, _), own in zip(naive, parents, strict=True)
        ]
    )
    pairs = K * K.T * (1 - np.eye(37))
    expected = K.diagonal() / 2 + pairs.sum(axis=1) / 4
    np.testing.assert_allclose(closed_form(naive, parents)[2], expected, rtol=1e-5)


def test_a_graph_without_cycles_needs_no_recoupling():
    naive, _ = random_graph(range(5), 1)
    posteriors, log_determinant, shares, _ = closed_form(naive, [range(j) for j in range(5)])
    assert distances(posteriors, naive).max() < 1e-12
    assert [log_determinant, shares.sum()] == pytest.approx([0, 0], abs=1e-12)


def test_feedback_above_the_limit_counts_as_the_limit():
    naive, parents = random_graph([1, 1], 1, spread=1.0)
    for distribution in naive:
        distribution.mean[1] = 0.9
    posteriors, _, _, feedback = closed_form(naive, parents)
    u = 0.9 / (1 - 0.9**2)
    for before, after, k in zip(naive, posteriors, feedback, strict=True):
        assert 1 < k == pytest.approx(u * u * before.scale[1, 1])
        assert after.scale[1, 1] == pytest.approx(before.scale[1, 1] / 2)
        assert after.mean[1] == pytest.approx(0.9 - np.sqrt(before.scale[1, 1] / 2))
        assert np.linalg.eigvalsh(after.scale).min() > 0
