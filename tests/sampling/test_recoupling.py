"""Recoupling by sampling, against the paper's plain sampler and the closed form."""

import numpy as np
import pytest

from sgdlm import Model, preset
from sgdlm.kernels.cpu import sampling as kernels
from sgdlm.model.graph import sampling
from sgdlm.model.graph.recoupling import recouple
from sgdlm.research.simulate import simulated_returns
from tests.support.models import (
    assert_sound,
    copy_of,
    distributions_in,
    feed,
    fitted,
    laid_out,
    random_graph,
    state_of,
)
from tests.support.paper import importance_sample
from tests.support.sampling import by_sampling, distances

RETURNS = simulated_returns(8, 70, 2)


def recoupled(graph, observed=None, day=0, **overrides):
    """The posteriors and the day's figures, from given naive posteriors."""
    size = len(graph[1])
    state = state_of(Model(list("ABCDEFGH")[:size], settings=preset("M1", **overrides)))
    state.regressions = laid_out(*graph, size - 1)
    observed = np.ones(size, bool) if observed is None else observed
    coupling = recouple(state, state.inverse(), observed, day).coupling(state.parameters)
    return state.regressions, coupling


def sampled(graph, draws, **options):
    return recoupled(graph, recoupling="sampling", draws=draws, **options)


def test_it_is_the_papers_sampler_even_where_determinants_change_sign():
    graph = random_graph([2, 3, 1, 0, 4], 2, spread=0.5)
    theirs = importance_sample(*graph, 300_000)
    posteriors, coupling = sampled(graph, 300_000)

    assert distances(posteriors, theirs.posteriors).max() < 0.006
    assert coupling.log_determinant == pytest.approx(theirs.log_determinant, abs=0.006)
    assert (coupling.entropy, coupling.ess) == pytest.approx((theirs.entropy, theirs.ess), rel=0.02)
    # So the match is neither that of no correction, nor that of the closed form.
    assert distances(laid_out(*graph, 4), theirs.posteriors).min() > 0.012
    assert distances(recoupled(graph)[0], theirs.posteriors).min() > 0.012


def test_the_distance_from_the_closed_form_falls_as_the_root_of_the_draws():
    # No determinant is negative here, so the two have the same target.
    graph, draws = random_graph([3, 4, 2, 5, 3, 4], 1, spread=0.01), [400, 4000, 40_000]
    exact, closed = recoupled(graph)
    squares = [
        [
            distances(sampled(graph, n, seed=seed)[0], distributions_in(exact)) ** 2
            for seed in range(10)
        ]
        for n in draws
    ]
    slopes = np.polyfit(np.log(draws), np.log(np.mean(squares, axis=1)) / 2, 1)[0]
    np.testing.assert_allclose(slopes, -0.5, atol=0.07)
    coupling = sampled(graph, 100_000)[1]
    assert coupling.log_determinant == pytest.approx(closed.log_determinant, abs=1e-3)
    assert coupling.entropy == pytest.approx(closed.entropy, rel=0.1)


def test_equal_weights_leave_the_naive_posteriors_free_of_noise():
    graph = random_graph([0, 1, 1], 1)[0], [[], [0], [1]]
    posteriors, coupling = sampled(graph, 100)
    assert distances(posteriors, graph[0]).max() < 1e-12
    assert (coupling.entropy, coupling.ess) == pytest.approx((0, 100))


def test_an_unobserved_series_is_drawn_but_not_corrected():
    graph, observed = random_graph([2, 3, 1, 2], 1, spread=0.1), np.array([1, 0, 1, 1], bool)
    (some, figures), (all_, same) = sampled(graph, 500, observed=observed), sampled(graph, 500)
    assert figures.entropy == same.entropy
    for ours, corrected, naive in zip(some, all_, laid_out(*graph, 3), strict=True):
        np.testing.assert_array_equal(ours[observed], corrected[observed])
        np.testing.assert_array_equal(ours[1], naive[1])
    assert not np.array_equal(all_.mean[1], some.mean[1])


def test_chunks_and_threads_do_not_change_the_answer(monkeypatch):
    graph = random_graph([3, 4, 2, 5, 3, 4], 2, spread=0.1)
    whole, figures = sampled(graph, 1000)
    monkeypatch.setattr(sampling, "CHUNK", 6 * 77)
    monkeypatch.setattr(kernels, "_BATCH", 1)
    chunked, same = sampled(graph, 1000)
    assert distances(chunked, distributions_in(whole)).max() < 1e-7
    assert (same.entropy, same.ess) == pytest.approx((figures.entropy, figures.ess), rel=1e-6)


def test_each_seed_and_day_has_draws_of_its_own():
    graph = random_graph([2, 2, 2], 1, spread=0.1)
    cases = [(0, 0), (0, 1), (1, 0), (2**63 - 1, 0), (0, 0)]
    entropies = [sampled(graph, 100, seed=seed, day=day)[1].entropy for seed, day in cases]
    assert (len(set(entropies)), entropies[0]) == (4, entropies[-1])


def test_a_few_wild_weights_are_reported_and_leave_proper_posteriors():
    posteriors, coupling = sampled(random_graph([7] * 8, 1, spread=50), 100)
    assert 1 <= coupling.ess < 50
    assert [text.split()[:2] for text in coupling.warnings] == [
        ["The", "effective"],
        ["Recoupling", "was"],
    ]
    for _, scale, dof, variance in distributions_in(posteriors):
        assert min(np.linalg.eigvalsh(scale).min(), dof - 4, variance) > 0


@pytest.mark.parametrize("name", ["M1", "MA1", "default"])
def test_a_snapshot_resumes_to_the_same_result(name):
    returns = RETURNS.copy()
    returns.iloc[33:37, 2] = returns.iloc[40] = np.nan
    returns.iloc[20:45, 3] = returns.iloc[20:45, 4]
    model = fitted(returns[:35], name, "INDEX", recoupling="sampling", draws=200, seed=5)
    restored = copy_of(model)
    assert feed(restored, returns[35:50]) == feed(model, returns[35:50])
    assert restored.to_bytes() == model.to_bytes()
    assert_sound(model.forecast())


def test_a_sampling_model_scores_as_the_closed_form_does():
    closed = fitted(RETURNS[:1], core_parents=3)
    models = closed, by_sampling(closed, 1000)
    exact, noisy = (feed(model, RETURNS[1:]) for model in models)
    gaps = [one.log_score - other.log_score for one, other in zip(exact, noisy, strict=True)]
    assert 0 < abs(np.mean(gaps)) / 8 < 0.01
    assert all(day.ess is None for day in exact)
    assert all(500 < day.ess <= 1000.001 for day in noisy)
