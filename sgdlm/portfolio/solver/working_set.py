"""The exact optimum under constraints or costs, from a few small quadratic programmes.

With costs in the objective, few names trade on any day. So start from the holdings, let DAQP move
only the names whose optimality conditions fail, check those conditions on all the names, and
repeat. Between its kinks (a name's holding, and zero) an absolute value is linear, so each small
programme needs no extra variables. The holdings are the whole warm start: nothing else is kept.

Pivoting is quicker but less sure. It is tried first if the matrix is at hand, and again once many
names must move.
"""

import daqp
import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.solver.feasibility import nearest_feasible
from sgdlm.portfolio.solver.hessian import DenseHessian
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
    at_once = programme.pivots_first and isinstance(programme.hessian, DenseHessian)
    if at_once and (weights := solve_by_pivoting(programme, start)) is not None:
        return weights
    if (programme.lower > programme.upper).any():
        raise InfeasibleError
    if (programme.lower == programme.upper).all():
        if programme.violation(programme.lower) > OPTIMALITY:
            raise InfeasibleError
        return programme.lower
    point, gradient = _nearest(programme, start)
    gains = point.gains(gradient, programme.fitted(point.weights, gradient))
    allowed = np.array([_best(way, _FIRST_MOVES // 2) for way in gains])
    multipliers, failures, before, pivots_from = None, 0, np.inf, programme.pivots_from
    for _ in range(_MAX_ROUNDS):
        if pivots_from is not None and np.count_nonzero(point.variables(allowed)) > pivots_from:
            if (weights := solve_by_pivoting(programme, point.weights, multipliers)) is not None:
                return weights
            pivots_from = None
        if (solved := _solve_allowed(point, gradient, allowed)) is None:
            # These moves cannot reach the constraints: start from within them, or free everything.
            failures += 1
            if failures == 1:
                point, gradient = _nearest(programme, nearest_feasible(programme, start))
                allowed |= point.weights != start
            elif failures == 2:
                allowed[:] = True
            else:
                break
            continue
        (point, gradient), multipliers = _nearest(programme, solved[0]), solved[1]
        gains = point.gains(gradient, multipliers)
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


def _nearest(programme: Programme, weights: Vector) -> tuple[Point, Vector]:
    """The nearest point within the bounds, and its gradient."""
    weights = np.clip(weights, programme.lower, programme.upper)
    return Point.at(programme, weights), programme.gradient(weights)


def _best(gains: Matrix, count: int) -> Mask:
    best = np.zeros(gains.shape, dtype=bool)
    count = min(count, gains.size)
    best.flat[np.argpartition(gains, -count, axis=None)[-count:]] = True
    return best


def _solve_allowed(point: Point, gradient: Vector, allowed: Mask) -> tuple[Vector, Vector] | None:
    """The best weights within reach of the allowed moves, and the constraints' multipliers."""
    programme, weights, moves = point.programme, point.weights, point.variables(allowed)
    ways, names = np.nonzero(moves)
    if not len(names):
        return None
    if len(names) > _MOST_MOVES and programme.pivots_from is not None:
        raise NumericalError("The optimiser did not converge.")
    down, up = point.room(ways, names)

    hessian = programme.hessian.block(names)
    hessian.flat[:: len(names) + 1] += _RIDGE * (moves[0] & moves[1])[names]
    slopes = point.slopes[:, ways, names]
    linear = gradient[names] + point.charges[ways, names]
    sums = programme.sums(weights)
    upper = np.concatenate([up, programme.most - sums])
    lower = np.concatenate([down, programme.least - sums])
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
