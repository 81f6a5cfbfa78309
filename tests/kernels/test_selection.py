"""The proposal model's kernels, against NumPy."""

import numpy as np
import pytest

from sgdlm.kernels import cpu
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED, BlockLayout


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_rank_one_change_is_symmetric_to_the_last_bit(sign):
    random = np.random.default_rng(0)
    root, vector, scale = random.random((37, 37)), random.random(37), random.random(37)
    matrix = root + root.T
    expected = np.diag(scale) @ (matrix + sign * np.outer(vector, vector)) @ np.diag(scale)
    cpu.rank_one(BlockLayout.single(37), matrix, vector, sign, scale)
    np.testing.assert_allclose(matrix, expected, rtol=1e-12)
    np.testing.assert_array_equal(matrix, matrix.T)


@pytest.mark.parametrize(("size", "scaled"), [(25, False), (25, True), (150, True)])
@pytest.mark.parametrize("wanted", [0, 1, 10, 30])
def test_candidates_are_the_strongest_free_columns_in_order(wanted, size, scaled):
    random = np.random.default_rng(wanted)
    matrix, eligible = random.standard_normal((size, size)).round(1), random.random(size) < 0.8
    np.fill_diagonal(matrix, random.uniform(1, 4, size))
    rules = random.choice([FORBIDDEN, FREE, FREE, FREE, REQUIRED], (size, size)).astype(np.int8)
    scores = np.abs(matrix) * eligible * matrix.diagonal() ** (-scaled / 2) * (rules == FREE)
    layout, best = BlockLayout.single(size), np.full((size, wanted), -1, np.int32)
    # Whatever was found before, and under whatever rules.
    for earlier in (
        None,
        (matrix, 0 * rules),
        (matrix + random.random((size, size)), rules.T.copy()),
    ):
        if earlier:
            cpu.strongest(layout, *earlier, eligible | True, scaled, best)
        cpu.strongest(layout, matrix, rules, eligible, scaled, best)
        for row, found in zip(scores, best, strict=True):
            ranked = [k for k in np.argsort(-row, kind="stable") if row[k] > 0]
            assert found.tolist() == (ranked + [-1] * wanted)[:wanted]
