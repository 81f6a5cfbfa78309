"""The dual simplex method, for linear programmes so small that calling HiGHS is all its cost.

A model of a few series meets its bounds every day, and would spend most of its time so.
"""

from math import inf

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.fusion import fused

SOLVED, INFEASIBLE, UNSURE = range(3)
MOST_VARIABLES = 64

_MOST_PIVOTS = 200
_ROUNDING, _DUAL_ROUNDING, _SMALLEST_PIVOT, _CLEAR_MISS = 1e-13, 1e-10, 1e-6, 1e-7


def simplex(
    costs: Vector, effects: Matrix, least: Vector, most: Vector, lengths: Vector
) -> tuple[int, Vector]:
    """Minimise costs·x, where 0 ≤ x ≤ lengths and least ≤ effects·x ≤ most.

    It gives UNSURE, and no solution, wherever rounding could decide the answer.
    """
    count, rows = len(costs), len(effects)
    values = np.append(np.where(costs < 0, lengths, 0.0), np.zeros(rows))
    if not np.isfinite(values).all():
        return UNSURE, values[:count]
    # Each sum is a variable too, so the tableau times the values is always zero.
    status = _pivot(
        np.hstack([-effects, np.eye(rows)]),
        np.append(costs, np.zeros(rows)),
        np.append(np.zeros(count), least),
        np.append(lengths, most),
        values,
        np.append(np.where(costs < 0, -1.0, 1.0), np.zeros(rows)),
        np.arange(count, count + rows),
    )
    return status, values[:count]


@fused
def _pivot(
    tableau: Matrix,
    costs: Vector,
    lower: Vector,
    upper: Vector,
    values: Vector,
    ways: Vector,
    basis: Indices,
) -> int:
    """`ways` has 1 for a variable at its lower bound, −1 at its upper, and 0 in the `basis`."""
    status = UNSURE
    for _ in range(_MOST_PIVOTS):
        worst, miss = 0, 0.0
        for row in range(len(basis)):
            basic = basis[row]
            values[basic] = 0.0
            values[basic] = -(tableau[row] * values).sum()
            beyond = max(lower[basic] - values[basic], values[basic] - upper[basic])
            if beyond > miss:
                worst, miss = row, beyond
        if miss <= _ROUNDING:
            status = SOLVED
            break
        leaving = basis[worst]
        way = 1.0 if values[leaving] < lower[leaving] else -1.0
        entering, cheapest, reach = -1, inf, 0.0
        for column in range(len(values)):
            gain = -way * tableau[worst, column] * ways[column]
            if gain > 0:
                reach += gain * (upper[column] - lower[column])
                if gain > _SMALLEST_PIVOT and abs(costs[column]) / gain < cheapest:
                    entering, cheapest = column, abs(costs[column]) / gain
        if reach < miss - _CLEAR_MISS:
            status = INFEASIBLE
            break
        if entering < 0:
            break
        values[leaving] = lower[leaving] if way > 0 else upper[leaving]
        ways[leaving], ways[entering], basis[worst] = way, 0.0, entering
        line = tableau[worst] / tableau[worst, entering]
        for row in range(len(basis)):
            factor = tableau[row, entering]
            tableau[row] -= factor * line
        tableau[worst] = line
        price = costs[entering]
        costs -= price * line
        if (costs * ways).min() < -_DUAL_ROUNDING:
            break
    return status
