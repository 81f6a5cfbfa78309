"""The exact optimum under constraints or costs, from a few small quadratic programmes.

With costs in the objective, few names trade on any day. So start from the holdings, let DAQP move
only the names whose optimality conditions fail, check those conditions on all the names, and
repeat. Between its kinks (a name's holding, and zero) an absolute value is linear, so each small
programme needs no extra variables. The holdings are the whole warm start: nothing else is kept.
"""

from math import inf
from typing import NamedTuple

import daqp
import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.feasibility import nearest_feasible
from sgdlm.portfolio.programme import InfeasibleError, Programme

_OPTIMALITY = 1e-9
_SNAP = 1e-11
_MAX_ROUNDS = 200
_FIRST_MOVES = 32
_EQUALITY = 5
# Where a name may both rise and fall, the programme is singular. This ridge on the step mends
# that, and leaves no trace in the answer, since the rounds go on until the true conditions hold.
_RIDGE = 1e-6


class _Point(NamedTuple):
    """Weights, and the ways out of them. In arrays of moves, row 0 is up and row 1 is down."""

    weights: Vector
    gradient: Vector
    edges: Matrix
    """How far each weight can go before it meets a bound or a kink."""
    slopes: Matrix
    """For each kink, its slope (±1) along each move."""


def solve_working_set(programme: Programme) -> Vector:
    """Raises InfeasibleError if no weights meet the constraints."""
    if (programme.lower > programme.upper).any():
        raise InfeasibleError
    if (programme.lower == programme.upper).all():
        if programme.violation(programme.lower) > _OPTIMALITY:
            raise InfeasibleError
        return programme.lower
    point = _point(programme, np.clip(programme.held, programme.lower, programme.upper))
    allowed = _first_moves(programme, point)
    failures = 0
    for _ in range(_MAX_ROUNDS):
        if (solved := _solve_allowed(programme, point, allowed)) is None:
            # These moves cannot reach the constraints: start from within them, or free everything.
            failures += 1
            if failures == 1:
                point = _point(programme, nearest_feasible(programme))
                allowed |= point.weights != programme.held
            elif failures == 2:
                allowed[:] = True
            else:
                break
            continue
        point = _point(programme, solved[0])
        gains = _gains(programme, point, solved[1])
        if gains.max() <= _OPTIMALITY:
            return point.weights
        allowed |= _best(gains, max(_FIRST_MOVES, int(allowed.sum()))) & (gains > _OPTIMALITY)
    raise NumericalError("The optimiser did not converge.")


def _point(programme: Programme, weights: Vector) -> _Point:
    edges = np.array([programme.upper, programme.lower])
    slopes = np.empty((len(programme.kinks), 2, len(weights)))
    for slope, (centre, _, _) in zip(slopes, programme.kinks, strict=True):
        below, above = weights < centre, weights > centre
        np.minimum(edges[0], centre, out=edges[0], where=below)
        np.maximum(edges[1], centre, out=edges[1], where=above)
        slope[0], slope[1] = 1.0 - 2.0 * below, 2.0 * above - 1.0
    return _Point(weights, programme.gradient(weights), edges, slopes)


def _gains(programme: Programme, point: _Point, multipliers: Vector) -> Matrix:
    """The rate at which each move lowers the Lagrangian. At the optimum none is positive."""
    count = len(programme.rows)
    gains = np.empty_like(point.edges)
    gains[:] = point.gradient + multipliers[:count] @ programme.rows
    for kink, slope, multiplier in zip(
        programme.kinks, point.slopes, multipliers[count:], strict=True
    ):
        gains += (kink.price + multiplier) * slope
    gains[0] *= -1.0
    gains[point.edges == point.weights] = -inf
    return gains


def _first_moves(programme: Programme, point: _Point) -> Mask:
    """The likeliest moves each way, under multipliers fitted to the names that are held freely."""
    multipliers = np.zeros(len(programme.rows) + len(programme.kinks))
    inside = (point.edges != point.weights).all(axis=0) & (point.weights != 0)
    if inside.any():
        rows = programme.rows[:, inside]
        normal = rows @ rows.T + _RIDGE * np.eye(len(rows))
        multipliers[: len(rows)] = np.linalg.solve(normal, -rows @ point.gradient[inside])
    gains = _gains(programme, point, multipliers)
    return np.array([_best(way, _FIRST_MOVES // 2) for way in gains])


def _best(gains: Matrix, count: int) -> Mask:
    best = np.zeros(gains.shape, dtype=bool)
    count = min(count, gains.size)
    best.flat[np.argpartition(gains, -count, axis=None)[-count:]] = True
    return best


def _solve_allowed(
    programme: Programme, point: _Point, allowed: Mask
) -> tuple[Vector, Vector] | None:
    """The best weights within reach of the allowed moves, and the constraints' multipliers."""
    weights, open_ways = point.weights, point.edges != point.weights
    # Away from kinks and bounds, one variable covers both ways.
    smooth = open_ways.all(axis=0) & (point.slopes[:, 0] == point.slopes[:, 1]).all(axis=0)
    moves = allowed & open_ways
    moves[0] |= smooth
    moves[1] &= ~smooth
    ways, names = np.nonzero(moves)
    if not len(names):
        return None
    start = weights[names]
    highest = np.where(ways == 0, point.edges[0, names], start)
    lowest = np.where((ways == 1) | smooth[names], point.edges[1, names], start)

    if programme.covariance is None:
        hessian = np.equal.outer(names, names) / programme.unit
    else:
        hessian = programme.covariance[names[:, None], names] / programme.unit
    hessian.flat[:: len(names) + 1] += _RIDGE * moves.all(axis=0)[names]
    slopes = point.slopes[:, ways, names]
    linear = point.gradient[names] + np.array([kink.price for kink in programme.kinks]) @ slopes
    sums = programme.rows @ weights
    room = [kink.limit - np.abs(weights - kink.centre).sum() for kink in programme.kinks]
    upper = np.concatenate([highest - start, programme.row_upper - sums, room])
    lower = np.concatenate([lowest - start, programme.row_lower - sums, [-inf] * len(room)])
    step, _, status, details = daqp.solve(
        hessian,
        linear,
        np.vstack([programme.rows[:, names], slopes]),
        upper,
        lower,
        (_EQUALITY * (lower == upper)).astype(np.intc),
        primal_tol=1e-10,
        eps_prox=0,
        iter_limit=1000 + 20 * len(upper),
    )
    if status != 1:
        return None
    moved = weights + np.bincount(names, step, len(weights))
    # Land exactly on a kink or a bound, so that a name that does not trade has a trade of zero.
    for place in (weights, *point.edges):
        np.copyto(moved, place, where=np.abs(moved - place) < _SNAP)
    return np.clip(moved, point.edges[1], point.edges[0]), details["lam"][len(names) :]
