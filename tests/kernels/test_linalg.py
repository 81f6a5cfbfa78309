"""The algebra of one block, against LAPACK."""

from functools import partial
from unittest import mock

import numpy as np
import pytest

from sgdlm.kernels import cpu
from sgdlm.kernels.cpu import linalg
from sgdlm.kernels.layout import BlockLayout


def system_like(size, seed=0):
    random = np.random.default_rng(seed)
    links = random.random((size, size)) < 26 / max(size, 52)
    return np.eye(size) - links * random.normal(0.02, 0.08, (size, size)) * (1 - np.eye(size))


def invert(system):
    inverse = np.empty(system.shape)
    return inverse, *linalg.invert(partial(np.copyto, src=system), inverse)


def assert_as_lapack(system):
    before = system.copy()
    inverse, sign, log_determinant = invert(system)
    expected = np.linalg.inv(before)
    np.testing.assert_allclose(inverse, expected, rtol=0, atol=1e-10 * np.abs(expected).max())
    assert (sign, log_determinant) == pytest.approx(tuple(np.linalg.slogdet(before)), abs=1e-9)
    np.testing.assert_array_equal(system, before)


@pytest.mark.parametrize("size", [1, 2, 3, 47, 48, 49, 96, 97, 128, 401])
def test_the_inverse_and_determinant_are_lapacks(size):
    assert_as_lapack(system_like(size))


@pytest.mark.parametrize("size", [5, 130])
@pytest.mark.parametrize("other", [1, -1], ids=["within a block", "across blocks"])
def test_swapped_rows_turn_the_sign(size, other):
    system = system_like(size)
    system[[0, other]] = system[[other, 0]]
    assert np.linalg.slogdet(system)[0] == -1
    assert_as_lapack(system)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("row", [0, 40, 97])
def test_a_singular_block_in_a_sound_matrix_does_no_harm(gap, row):
    system = system_like(130)
    system[row + 1, :-1] = system[row, :-1]
    system[row + 1, row + 1] += gap
    system[row + 1, -1] = system[-1, row + 1] = 1.0
    assert np.linalg.cond(system) < 1e3
    assert_as_lapack(system)


@pytest.mark.parametrize("seed", range(5))
def test_matrices_that_need_pivoting_throughout(seed):
    random = np.random.default_rng(seed)
    assert_as_lapack(random.standard_normal((100, 100)))
    assert_as_lapack(random.permutation(system_like(100, seed)))


@pytest.mark.parametrize("size", [4, 130])
@pytest.mark.parametrize("entry", [-1.0, np.nan, np.inf])
def test_a_singular_or_broken_matrix_has_sign_zero(size, entry):
    system = np.eye(size)
    system[0, -1] = system[-1, 0] = entry
    assert invert(system)[1:] == (0, -np.inf)


@pytest.mark.parametrize("size", [5, 130])
def test_a_usual_system_needs_no_help_from_lapack(size):
    with mock.patch.object(linalg, "lapack", None):
        assert_as_lapack(system_like(size))


@pytest.mark.parametrize("size", [1, 31, 32, 33, 130])
@pytest.mark.parametrize("columns", [0, 1, 9, 70])
def test_a_covariance_with_its_products_and_solves(size, columns):
    random, layout, A = np.random.default_rng(0), BlockLayout.single(size), system_like(size)
    (weights, added, scale), x = (
        random.uniform(0.5, 2, (3, size)),
        random.normal(size=(size, columns)),
    )
    matrix, near = cpu.covariance(layout, A, weights, added), {"abs": 1e-11}
    assert matrix == pytest.approx(A * weights @ A.T + np.diag(added), **near)
    assert cpu.weighted_squares(layout, A, weights) + added == pytest.approx(
        matrix.diagonal(), **near
    )
    assert cpu.times(layout, A, x, True) == pytest.approx(A.T @ x, **near)
    factors, logs = cpu.factor(layout, matrix)
    assert logs == pytest.approx([np.linalg.slogdet(matrix)[1]], **near)
    scaled, whole = matrix * scale * scale[:, None], np.empty((size, size))
    assert scaled @ cpu.solve(layout, factors, scale, x) == pytest.approx(x, **near)
    cpu.rescaled(matrix, scale, 3 * x, x / 3, whole)
    assert whole == pytest.approx(scaled + x @ x.T, **near)
    for each in matrix, whole:
        np.testing.assert_array_equal(each, each.T)
