"""The blocked inverse, against LAPACK."""

import numpy as np
import pytest

from sgdlm.kernels.cpu import linalg, substitution


def system_like(size, seed=0):
    random = np.random.default_rng(seed)
    links = random.random((size, size)) < 26 / max(size, 52)
    return np.eye(size) - links * random.normal(0.02, 0.08, (size, size)) * (1 - np.eye(size))


def assert_as_lapack(system):
    before = system.copy()
    inverse, sign, log_determinant = linalg.invert(system)
    expected = np.linalg.inv(before)
    np.testing.assert_allclose(inverse, expected, rtol=0, atol=1e-10 * np.abs(expected).max())
    assert (sign, log_determinant) == pytest.approx(tuple(np.linalg.slogdet(before)), abs=1e-9)
    np.testing.assert_array_equal(system, before)


@pytest.mark.parametrize("size", [2, 3, 95, 96, 97, 128, 401, 1001])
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
    assert linalg.invert(system)[1:] == (0, -np.inf)


@pytest.mark.parametrize("parents", [0, 1, 5])
def test_substitution_is_right_without_the_fallback(parents):
    random, size = np.random.default_rng(parents), 130
    system = np.eye(size)
    for row in range(size):
        others = np.delete(np.arange(size), row)
        system[row, random.choice(others, parents, replace=False)] = random.normal(0, 0.2, parents)
    assert substitution.split(system).acyclic > size / 4
    inverse, *determinant = linalg._by_substitution(system)
    assert inverse == pytest.approx(np.linalg.inv(system), abs=1e-12)
    assert determinant == pytest.approx(list(np.linalg.slogdet(system)), abs=1e-12)
