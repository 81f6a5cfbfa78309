"""The variates, and the fast determinants against LAPACK's."""

import numpy as np
import pytest
from scipy import stats

from sgdlm.kernels import cpu
from sgdlm.kernels.cpu import determinants as fast
from sgdlm.kernels.cpu.sampling import lower_roots
from sgdlm.kernels.layout import Draws
from tests.support.models import laid_out, random_graph
from tests.support.paper import system_at


def test_the_first_variates_come_from_philoxs_published_words():
    uniforms = np.array([0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]) / 2**32
    points = np.sqrt(-2 * np.log(uniforms[:2])) * np.exp(2j * np.pi * uniforms[2:])
    expected = [*points.real, *points.imag]
    np.testing.assert_allclose(cpu.normals(4, Draws(0, 0, 1))[:, 0], expected, atol=2e-6)


def test_variates_are_independent_standard_normals():
    z = np.vstack([cpu.normals(9, Draws(key, 0, 40_000)) for key in (7, 8, 7 + 2**32)])
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.01
    for values in z, z**2, np.vstack([z[:, 1:], z[:, :-1]]):
        assert np.abs(np.corrcoef(values) - np.eye(len(values))).max() < 4.5 / 200


def test_a_draw_does_not_depend_on_its_neighbours():
    whole = cpu.normals(50, Draws(5, 0, 3000))
    np.testing.assert_array_equal(cpu.normals(50, Draws(5, 1234, 7)), whole[:, 1234:1241])


def both_ways(thetas, parents):
    """Ours and LAPACK's log |det|, for each series' draws × parents."""
    count = np.array([len(own) for own in parents], np.int32)
    padded = np.zeros((len(count), max(count.max(), 1)), np.int32)
    padded[np.arange(padded.shape[1]) < count[:, None]] = np.concatenate(parents)
    plan, coefficients = fast.plan_for(padded, count), np.hstack(thetas).T
    ours = fast.determinants(coefficients, padded, count, plan)
    return ours, np.linalg.slogdet(system_at(thetas, parents))[1]


@pytest.mark.parametrize(
    ("size", "most"), [(2, 0), (2, 1), (16, 15), (17, 16), (40, 2), (150, 3), (150, 30)]
)
def test_determinants_of_random_graphs(size, most):
    random = np.random.default_rng(size + most)
    _, parents = random_graph(random.integers(most // 2, most + 1, size), 1, size)
    thetas = [
        random.normal(0, 0.7 / max(most, 1) ** 0.5, (60, len(p))).astype("f") for p in parents
    ]
    ours, lapacks = both_ways(thetas, parents)
    np.testing.assert_allclose(ours, lapacks, atol=1e-3)
    # Rounding must not lean one way, since the mean weight is in the log score.
    assert abs(np.mean(ours - lapacks)) < 2e-5


def test_a_graph_with_no_cycles_needs_no_elimination():
    parents = [np.arange(j + 1, min(j + 4, 30)) for j in range(30)]
    state = laid_out(random_graph([len(own) for own in parents], 1)[0], parents, 3)
    assert fast.plan_for(state.parents, state.count).dense == 0
    assert not both_ways([np.full((3, len(own)), 9, "f") for own in parents], parents)[0].any()


def test_pivots_that_vanish_or_overflow_are_left_to_lapack():
    parents = [np.delete(np.arange(4), j) for j in range(4)]
    gammas = [[1, 1, -1], [1, -1, 1], [1, 2, 1], [3, 1, 1]]
    scales = np.array([1, 1 + 1e-6, 1e25, 0.1], "f")[:, None]
    ours, lapacks = both_ways([scales * np.array(row, "f") for row in gammas], parents)
    np.testing.assert_allclose(ours, lapacks, atol=1e-5)


def test_roots_reproduce_a_scale_of_less_than_full_rank():
    factors = np.random.default_rng(0).normal(size=(5, 6, 3))
    scale = factors @ factors.mT
    roots = lower_roots(scale, np.full(5, 6, np.int32))
    np.testing.assert_allclose(roots @ roots.mT, scale, atol=1e-6)
    assert not np.triu(roots, 1).any()
