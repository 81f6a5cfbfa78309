"""log |det(I − Γ)| for many draws of Γ that share one graph.

Series that form no cycle among themselves are substituted out, which costs little and leaves the
determinant alone. The rest are eliminated in float32 without pivoting. A draw whose pivots cast
doubt on that is done again in float64 by LAPACK.
"""

from typing import NamedTuple

import numpy as np

from sgdlm.kernels.cpu.compiler import compiled, inner
from sgdlm.kernels.cpu.coupling import system_matrix
from sgdlm.kernels.cpu.substitution import break_cycles
from sgdlm.kernels.cpu.tiles import LANES, ROWS, add_row, aligned_zeros, subtract_product
from sgdlm.kernels.layout import Array, used_slots

# Pivots start at 1 and are free of units. Rounding errors grow as they stray from it.
_PIVOT_RANGE = 100.0


class Plan(NamedTuple):
    """Each series has a row of the workspace. Those that must be eliminated come first."""

    order: Array  # the series, each substituted one before all that need it
    place: Array
    dense: int  # the rows to eliminate, rounded up to whole tiles


def plan_for(parents: Array, count: Array) -> Plan:
    order, substituted = break_cycles(parents, count)
    kept = len(count) - substituted
    dense = -(-kept // LANES) * LANES
    place = np.empty(len(count), np.int64)
    place[order] = np.r_[dense + np.arange(substituted), np.arange(kept)]
    return Plan(order, place, dense)


def determinants(coefficients: Array, parents: Array, count: Array, plan: Plan) -> Array:
    """`coefficients` has a column for each draw, and the rows of each series' parents in turn."""
    # Rows a power of two apart would compete for the same few places in the cache.
    work = aligned_zeros(len(count) + 2 * LANES, plan.dense | 2 * LANES)
    by_draw = np.ascontiguousarray(coefficients.T)
    logs = _quickly(by_draw, np.cumsum(count) - count, parents, count, plan, work)
    used = used_slots(count, parents.shape[1])
    for draw in np.flatnonzero(np.isnan(logs)):
        padded = np.zeros(parents.shape)
        padded[used] = by_draw[draw]
        logs[draw] = np.linalg.slogdet(system_matrix(padded, parents, count))[1]
    return logs


@compiled
def _quickly(
    by_draw: Array, starts: Array, parents: Array, count: Array, plan: Plan, work: Array
) -> Array:
    """NaN where the result is in doubt."""
    logs = np.empty(len(by_draw))
    for draw in range(len(by_draw)):
        _substitute(by_draw[draw], starts, parents, count, plan, work)
        logs[draw] = _eliminate(work, plan.dense)
    return logs


@inner
def _substitute(
    coefficients: Array, starts: Array, parents: Array, count: Array, plan: Plan, work: Array
) -> None:
    """Write every row of −Γ in terms of the series that remain, and add I."""
    order, place, dense = plan
    work[max(dense - LANES, 0) : dense] = 0
    work[-LANES:] = 0  # in case the last draw overflowed
    for j in order:
        row = place[j]
        for k in range(dense):
            work[row, k] = 0
        for i in range(count[j]):
            source, gamma = place[parents[j, i]], coefficients[starts[j] + i]
            if source < dense:
                work[row, source] -= gamma
            else:
                add_row(work, (row, 0), 1, (source, 0), gamma, dense)
    for k in range(dense):
        work[k, k] += 1


@inner
def _eliminate(work: Array, size: int) -> float:
    """Block LU, a band of rows at a time, with identity blocks on the diagonal of U."""
    spare, log_determinant = len(work) - LANES, 0.0
    for top in range(0, size, LANES):
        for column in range(0, size, LANES):
            for row in range(top, top + LANES, ROWS):
                subtract_product(work, (row, column), (row, 0), (0, column), min(top, column))
        log_determinant += _invert_corner(work, top)
        for column in range(top + LANES, size, LANES):
            for i in range(LANES):
                add_row(work, (spare + i, 0), 0, (top + i, column), -1, LANES)
                add_row(work, (top + i, column), 0, (spare + i, 0), 0, LANES)
            for row in range(top, top + LANES, ROWS):
                subtract_product(work, (row, column), (row, top), (spare, 0), LANES)
    return log_determinant


@inner
def _invert_corner(work: Array, top: int) -> float:
    """Gauss-Jordan on a diagonal block, in place. Returns log |det|, or NaN."""
    product = 1.0
    for k in range(top, top + LANES):
        pivot, work[k, k] = work[k, k], 1
        product *= abs(pivot) if 1 / _PIVOT_RANGE < abs(pivot) < _PIVOT_RANGE else np.nan
        add_row(work, (k, top), 0, (k, top), 1 / pivot, LANES)
        for i in range(top, top + LANES):
            if i != k:
                factor, work[i, k] = work[i, k], 0
                add_row(work, (i, top), 1, (k, top), -factor, LANES)
    return float(np.log(product))
