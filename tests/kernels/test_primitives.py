"""The compiled primitives, against their own Python."""

import itertools

import numpy as np
import pytest

from sgdlm.kernels.fusion import NotCompiledWarning, fused, machine, products
from sgdlm.kernels.fusion.primitives import multiply_add, unlocked


def parts(out, a, b, rows, columns, depth, turned, keep):
    left = a.T[2 : 2 + rows, :depth] if turned else a[2 : 2 + rows, :depth]
    right = b.T[:depth, 3 : 3 + columns] if turned else b[:depth, 3 : 3 + columns]
    unlocked(multiply_add, out[1 : 1 + rows, 1 : 1 + columns], left, right, -0.5, keep)


@pytest.mark.parametrize("features", [["+avx512f"], ["+avx"], []], ids=str)
def test_a_product_changes_just_its_own_entries_with_vectors_of_any_width(monkeypatch, features):
    monkeypatch.setattr(machine, "features", lambda: features)
    monkeypatch.setattr(products, "_routine", products._routine.__wrapped__)
    compiled, (a, b) = fused(parts), np.random.default_rng(0).normal(size=(2, 1600, 1600))
    sizes = [0, 1, 6, 13], [0, 1, 7, 9, 20, 32, 37], [0, 5, 1600]
    for *shape, turned, keep in itertools.product(*sizes, [False, True], [False, True]):
        ours, theirs = np.full((2, 16, 40), 1.0 if keep else np.nan)
        compiled(ours, a, b, *shape, turned, keep)
        parts(theirs, a, b, *shape, turned, keep)
        np.testing.assert_allclose(ours, theirs, atol=1e-11)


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
