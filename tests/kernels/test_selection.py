"""The proposal model's kernels, against NumPy."""

import numpy as np
import pytest

from sgdlm.kernels import cpu
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_rank_one_change_is_symmetric_to_the_last_bit(sign):
    random = np.random.default_rng(0)
    root, vector, scale = random.random((37, 37)), random.random(37), random.random(37)
    matrix = root + root.T
    expected = np.diag(scale) @ (matrix + sign * np.outer(vector, vector)) @ np.diag(scale)
    cpu.rank_one(matrix, vector, sign, scale)
    np.testing.assert_allclose(matrix, expected, rtol=1e-12)
    np.testing.assert_array_equal(matrix, matrix.T)


@pytest.mark.parametrize("wanted", [0, 1, 10, 30])
def test_candidates_are_the_strongest_free_columns_in_order(wanted):
    random = np.random.default_rng(wanted)
    matrix, weights = random.standard_normal((25, 25)), random.uniform(-0.3, 1, 25).clip(0)
    rules = random.choice([FORBIDDEN, FREE, FREE, FREE, REQUIRED], (25, 25)).astype(np.int8)
    scores = np.abs(matrix) * weights * (rules == FREE)
    for row, found in zip(scores, cpu.strongest(matrix, weights, rules, wanted), strict=True):
        ranked = [k for k in np.argsort(-row) if row[k] > 0]
        assert found.tolist() == (ranked + [-1] * wanted)[:wanted]
