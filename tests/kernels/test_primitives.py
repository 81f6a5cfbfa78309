"""The compiled primitives, against their own Python."""

import itertools

import numpy as np
import pytest

from sgdlm.kernels.fusion import NotCompiledWarning, fused, machine, products
from sgdlm.kernels.fusion.primitives import (
    adjust,
    combine_rows,
    multiply_add,
    quadratic_forms,
    unlocked,
)


def parts(out, a, b, rows, columns, depth, turned, keep):
    left = a.T[2 : 2 + rows, :depth] if turned else a[2 : 2 + rows, :depth]
    right = b.T[:depth, 3 : 3 + columns] if turned else b[:depth, 3 : 3 + columns]
    unlocked(multiply_add, out[1 : 1 + rows, 1 : 1 + columns], left, right, -0.5, keep)


@pytest.fixture(params=[["+avx512f"], ["+avx"], []], ids=str)
def any_processor(request, monkeypatch):
    monkeypatch.setattr(machine, "features", lambda: request.param)
    monkeypatch.setattr(products, "_routine", products._routine.__wrapped__)


@pytest.mark.usefixtures("any_processor")
def test_a_product_changes_just_its_own_entries():
    compiled, (a, b) = fused(parts), np.random.default_rng(0).normal(size=(2, 1600, 1600))
    sizes = [0, 1, 6, 13], [0, 1, 7, 9, 20, 32, 37], [0, 5, 1600]
    for *shape, turned, keep in itertools.product(*sizes, [False, True], [False, True]):
        ours, theirs = np.full((2, 16, 40), 1.0 if keep else np.nan)
        compiled(ours, a, b, *shape, turned, keep)
        parts(theirs, a, b, *shape, turned, keep)
        np.testing.assert_allclose(ours, theirs, atol=1e-11)


def along_rows(matrix, vector, out, size):
    own, weights = matrix[:size, :size], vector[:size]
    adjust(own, weights, -1.0, None, 0.9)
    adjust(own, None, 0.0, weights, 1.0)
    adjust(own, weights, 1.0, vector[1 : size + 1], 1.0)
    combine_rows(out[:size], weights[1:], own[1:])


@pytest.mark.usefixtures("any_processor")
def test_steps_along_rows_stay_within_a_corner_and_keep_it_symmetric():
    compiled, root = fused(along_rows), np.random.default_rng(0).normal(size=(70, 70))
    for size in 0, 1, 7, 32, 33, 69:
        ours, theirs = ((root + root.T, root[0], np.ones(70)) for _ in range(2))
        compiled(*ours, size)
        along_rows(*theirs, size)
        np.testing.assert_array_equal([ours[0], ours[0].T], [theirs[0]] * 2)
        np.testing.assert_allclose(ours[2], theirs[2], atol=1e-12)


def forms(lower, matrix, rows):
    out = np.empty(matrix.shape[1], np.float32)
    quadratic_forms(out, lower, matrix, rows)
    return out


@pytest.mark.usefixtures("any_processor")
def test_quadratic_forms_of_chosen_rows():
    random, compiled = np.random.default_rng(0), fused(forms)
    matrix, lower = (
        random.random((20, 96), np.float32),
        np.tril(random.random((12, 12), np.float32)),
    )
    rows = random.integers(20, size=12)
    np.testing.assert_allclose(compiled(lower, matrix, rows), forms(lower, matrix, rows), 1e-5)
    with pytest.raises(IndexError):
        compiled(lower, matrix, rows + 20)


def entry(x, place):
    return x[place]


def unlocked_entry(x, place):
    return unlocked(entry, x, place)


def test_a_check_that_fails_without_the_lock_takes_it_back():
    compiled = fused(unlocked_entry)
    assert compiled(np.arange(3.0), 2) == 2
    with pytest.raises(IndexError):
        compiled(np.arange(3.0), 3)


def unlocked_copy(x):
    return unlocked(np.copy, x)


def test_what_needs_the_interpreter_is_not_compiled_without_its_lock():
    with pytest.warns(NotCompiledWarning, match="makes an array"):
        assert fused(unlocked_copy)(np.ones(2)).tolist() == [1, 1]
