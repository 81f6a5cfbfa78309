"""The exact optimum under constraints or costs, from a few small quadratic programmes.

With costs in the objective, few names trade on any day. So start from the holdings, let DAQP move
only the names whose optimality conditions fail, check those conditions on all the names, and
repeat. Between its kinks (a name's holding, and zero) an absolute value is linear, so each small
programme needs no extra variables. The holdings are the whole warm start: nothing else is kept.
Once many names must move, block pivoting takes over.
"""

import daqp
import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.solver.feasibility import nearest_feasible
from sgdlm.portfolio.solver.pivoting import solve_by_pivoting
from sgdlm.portfolio.solver.point import OPTIMALITY, Point
from sgdlm.portfolio.solver.programme import InfeasibleError, Programme

_MAX_ROUNDS = 200
_FIRST_MOVES = 32
_EQUALITY = 5
_MOST_MOVES = 4000  # whose matrix takes 128 MB, and DAQP minutes
# Where a name may both rise and fall, the programme is singular. This ridge on the step mends
# that. The rounds go on until the true conditions hold, so its trace is within their tolerance.
_RIDGE = 1e-6


def solve_working_set(programme: Programme, start: Vector) -> Vector:
    """Raises InfeasibleError if no weights meet the constraints."""
    if (programme.lower > programme.upper).any():
        raise InfeasibleError
    if (programme.lower == programme.upper).all():
        if programme.violation(programme.lower) > OPTIMALITY:
            raise InfeasibleError
        return programme.lower
    point = Point.at(programme, start)
    allowed, failures, pivots_from = _first_moves(point), 0, programme.pivots_from
    multipliers, before = None, np.inf
    for _ in range(_MAX_ROUNDS):
        if pivots_from is not None and np.count_nonzero(point.variables(allowed)) > pivots_from:
            if (weights := solve_by_pivoting(point, multipliers)) is not None:
                return weights
            pivots_from = None
        if (solved := _solve_allowed(programme, point, allowed)) is None:
            # These moves cannot reach the constraints: start from within them, or free everything.
            failures += 1
            if failures == 1:
                point = Point.at(programme, nearest_feasible(programme, start))
                allowed |= point.weights != start
            elif failures == 2:
                allowed[:] = True
            else:
                break
            continue
        point, multipliers = Point.at(programme, solved[0]), solved[1]
        gains = point.gains(multipliers)
        if gains.max() <= OPTIMALITY or _at_precision(programme, gains, allowed, before):
            return point.weights
        before = gains.max()
        allowed |= _best(gains, max(_FIRST_MOVES, int(allowed.sum()))) & (gains > OPTIMALITY)
    raise NumericalError("The optimiser did not converge.")


def _at_precision(programme: Programme, gains: Matrix, allowed: Mask, before: float) -> bool:
    """Whether the rounds have stopped helping, and what is left to gain is only rounding.

    A series that is far wilder than the rest, as in a crash, magnifies the weights' last digits.
    """
    helping = gains.max() < before or (gains[~allowed] > OPTIMALITY).any()
    if helping or not programme.stops_at_precision:
        return False
    return bool(gains.max() <= OPTIMALITY * programme.hessian.diagonal().max())


def _first_moves(point: Point) -> Mask:
    """The likeliest moves each way."""
    return np.array([_best(way, _FIRST_MOVES // 2) for way in point.gains(point.fitted())])


def _best(gains: Matrix, count: int) -> Mask:
    best = np.zeros(gains.shape, dtype=bool)
    count = min(count, gains.size)
    best.flat[np.argpartition(gains, -count, axis=None)[-count:]] = True
    return best


def _solve_allowed(
    programme: Programme, point: Point, allowed: Mask
) -> tuple[Vector, Vector] | None:
    """The best weights within reach of the allowed moves, and the constraints' multipliers."""
    weights, moves = point.weights, point.variables(allowed)
    ways, names = np.nonzero(moves)
    if not len(names):
        return None
    if len(names) > _MOST_MOVES and programme.pivots_from is not None:
        raise NumericalError("The optimiser did not converge.")
    start = weights[names]
    highest = np.where(ways == 0, point.edges[0, names], start)
    lowest = np.where((ways == 1) | point.smooth[names], point.edges[1, names], start)

    hessian = programme.hessian.block(names)
    hessian.flat[:: len(names) + 1] += _RIDGE * (moves[0] & moves[1])[names]
    slopes = point.slopes[:, ways, names]
    linear = point.gradient[names] + point.charges[ways, names]
    least, most = programme.ranges
    sums = programme.sums(weights)
    upper = np.concatenate([highest - start, most - sums])
    lower = np.concatenate([lowest - start, least - sums])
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
    return point.settled(moved), details["lam"][len(names) :]
