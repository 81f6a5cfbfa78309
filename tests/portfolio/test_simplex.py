"""The small simplex method against HiGHS."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from sgdlm.portfolio.solver.simplex import INFEASIBLE, SOLVED, UNSURE, simplex


def test_it_agrees_with_highs_and_is_seldom_unsure():
    random, outcomes = np.random.default_rng(2), Counter()
    for _ in range(400):
        rows, count = random.integers(1, 6), random.integers(1, 40)
        # Whole numbers make ties, and repeated rows and columns.
        effects = random.normal(size=(rows, count)).round(random.choice([0, 8]))
        costs = random.choice([-1.0, 1.0], count)
        lengths = np.where((costs > 0) & (random.random(count) < 0.05), np.inf, 0.25)
        least = random.normal(size=rows).round(1)
        most = least + random.choice([0, 0.5, np.inf], rows)
        least[random.random(rows) < 0.2] = -np.inf
        status, found = simplex(costs, effects, least, most, lengths)
        limits = LinearConstraint(effects, least, most)
        oracle = milp(costs, bounds=Bounds(0, lengths), constraints=limits)
        outcomes[status] += 1
        if status == INFEASIBLE:
            assert oracle.status == 2
        elif status == SOLVED:
            assert costs @ found == pytest.approx(oracle.fun, abs=1e-10)
            assert min(*np.concatenate(limits.residual(found)), *found, *lengths - found) > -1e-11
    assert min(outcomes[SOLVED], outcomes[INFEASIBLE]) > 80
    assert outcomes[UNSURE] < 20


@pytest.mark.parametrize(("costs", "lengths"), [([1.0], [1 - 1e-9]), ([-1.0], [np.inf])])
def test_it_leaves_a_near_miss_and_an_open_end_to_highs(costs, lengths):
    one = np.ones(1)
    assert simplex(np.array(costs), one[None], one, one, np.array(lengths))[0] == UNSURE
