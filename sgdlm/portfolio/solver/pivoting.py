"""The exact optimum by principal pivoting, from the holdings.

Guess which names are free and which constraints bind, and solve the linear conditions of that
guess. Then fix the names that went too far, free those that would gain by moving, and repeat.

While few are free and solves are cheap, a step stops at the first kink or limit that it meets, as
in a primal active-set method. Otherwise all that overshoot are held back at once (Júdice and Pires,
1994), which needs few solves, and only products with the covariance when the names are many. It is
not sure to end, so the caller keeps a slower way.
"""

from contextlib import suppress

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.solver.hessian import LARGEST_DENSE, DenseHessian
from sgdlm.portfolio.solver.point import OPTIMALITY, SNAP, Point
from sgdlm.portfolio.solver.programme import Programme

_BOLD_ROUNDS, _MOST_ROUNDS = 12, 80
# Steps in a row that leave nothing to free, and that move no weight.
_MOST_IDLE, _MOST_STALLS = 3, 2
_FEASIBILITY, _ROUNDING = 1e-10, 1e-13
_FEW = LARGEST_DENSE * 7 // 8
# With a matrix at hand: the most free names whose steps stop short, and how many join them at once.
_MOST_CAREFUL, _LEAST_JOINING, _MOST_JOINING = 48, 3, 12
# Careful steps are cheap and many. They go in runs, as a kernel frees no memory until it ends.
_MOST_RUNS = 8


def solve_by_pivoting(
    programme: Programme, start: Vector, multipliers: Vector | None = None
) -> Vector | None:
    """From some weights, and their multipliers if known. None if the guesses do not settle."""
    pivot = _pivot_dense if isinstance(programme.hessian, DenseHessian) else _pivot
    weights, known = start, programme.most if multipliers is None else multipliers
    with suppress(NumericalError, np.linalg.LinAlgError):
        for run in range(_MOST_RUNS):
            fit = multipliers is None or run > 0
            weights, settled, going = pivot(programme, weights, known, fit)
            if not going:
                return weights if settled else None
    return None


def _pivot(
    programme: Programme, start: Vector, known: Vector, fit: bool
) -> tuple[Vector, bool, bool]:
    """The weights, whether they are the optimum, and whether careful steps were still under way."""
    least, most, hessian = programme.least, programme.most, programme.hessian
    dense = isinstance(hessian, DenseHessian)
    weights = origin = np.clip(start, programme.lower, programme.upper)
    gradient = ahead = first = programme.gradient(origin)
    sums = programme.sums(weights)
    # For each constraint, the side at which it is taken to bind: 1, −1, or 0 for neither.
    sides = np.where(least == most, 1, _sides(programme, sums, -_FEASIBILITY))
    multipliers = (programme.fitted(weights, gradient) if fit else known) * (sides != 0)
    idle = 0 if (programme.lower <= programme.upper).all() else _MOST_IDLE + 1
    free, waiting = np.zeros(len(start), bool), np.zeros(len(start), bool)
    ways, stalls = np.zeros(len(start), np.int64), 0
    arrived, freeing, careful, settled = True, True, False, False
    for turn in range(_MOST_ROUNDS):
        if settled or idle > _MOST_IDLE:
            continue
        # The names that are not free are judged where the guess led, before any was held back.
        point, sums = Point.at(programme, weights), programme.sums(weights)
        gains = point.gains(ahead, multipliers)
        best = np.maximum(gains[0], gains[1])
        slack = (least < most) & (sides * multipliers < -OPTIMALITY)
        shortfall = np.where(sides > 0, most, least) - sums
        excess = np.maximum(sums - most, least - sums)
        missed = np.where(multipliers != 0, np.abs(shortfall), excess)
        # Each name that lands exactly on a kink may move a sum a little.
        optimal = best.max() <= OPTIMALITY and missed.max() <= _FEASIBILITY + SNAP * free.sum()
        settled = arrived and optimal and not slack.any()
        if settled:
            continue
        gaining = ~free & (best > OPTIMALITY) & freeing
        idle = idle + 1 if arrived and not (gaining.any() or slack.any()) else 0
        sides = np.where(slack & (freeing and turn > 0), 0, sides)
        ways = np.where(waiting, ways, gains[1] > gains[0])
        free, stalls = point.smooth | waiting, stalls + arrived
        # At a corner, freeing several names at once can cycle with no move at all.
        room = 1 if dense and stalls > _MOST_STALLS else _room(int(free.sum()), len(free), dense)
        free[_best(np.flatnonzero(gaining & ~free), best, room)] = True

        names = np.flatnonzero(free)
        if not (dense or len(names)):
            idle = _MOST_IDLE + 1
        way, binding = ways[names], np.flatnonzero(sides)
        rows = np.vstack([programme.rows[:, names], point.slopes[:, way, names]])
        slope = gradient[names] + point.charges[way, names]
        solved = hessian.solve(names, np.column_stack([slope, rows[binding].T]))
        step, multipliers = _step(solved, rows, shortfall, binding)

        change, (down, up) = rows @ step, point.room(way, names)
        shares = _shares(step, down, up, _ROUNDING)
        reach = np.where(sides == 0, _shares(change, least - sums, most - sums, _FEASIBILITY), 1.0)
        careful = dense and len(names) <= _MOST_CAREFUL
        length = min(shares.min(initial=1.0), reach.min()) if careful else 1.0
        crossed = (shares < 1) & (shares <= length)
        broken = _sides(programme, sums + change, _FEASIBILITY) * ((sides == 0) & (reach <= length))
        sides, arrived = sides + broken, not (crossed.any() or broken.any())
        # Freeing and fixing at once can cycle. Later on, free names only from within the bounds.
        freeing = arrived or not (careful or (turn >= _BOLD_ROUNDS and crossed.any()))

        trial, within = weights.copy(), weights.copy()
        trial[names] += length * step
        within[names] += np.clip(length * step, down, up)
        weights = point.settled(within)
        stalls = stalls if (weights == point.weights).all() else 0
        # A name that was freed and has not moved yet keeps its way.
        waiting = np.zeros(len(start), bool)
        waiting[names] = ~crossed & (weights[names] == point.weights[names])
        gradient = first + hessian.times(weights - origin)
        ahead = gradient if arrived or not freeing else first + hessian.times(trial - origin)
    return weights, bool(settled), careful and not settled and idle <= _MOST_IDLE


_pivot_dense = fused(_pivot)


def _sides(programme: Programme, sums: Vector, margin: float) -> Indices:
    """1 where a sum is beyond its most by the `margin`, and −1 where it is beyond its least."""
    return np.where(sums > programme.most + margin, 1, -1 * (sums < programme.least - margin))


def _shares(steps: Vector, down: Vector, up: Vector, tolerance: float) -> Vector:
    """How much of each step fits its room."""
    fitting = np.clip(steps, np.minimum(down, 0.0), np.maximum(up, 0.0))
    over = np.abs(fitting - steps) > tolerance
    return np.where(over, fitting / np.where(over, steps, 1.0), 1.0)


def _room(count: int, size: int, dense: bool) -> int:
    """How many names may join the `count` that are free.

    Most that seem to gain no longer do once the best have moved. So while few are free, only the
    best join them, and the solves stay small enough to factor.
    """
    if dense and count < _MOST_CAREFUL:
        return min(max(count, _LEAST_JOINING), _MOST_JOINING)
    first = 0 if dense else LARGEST_DENSE // 2
    return min(max(2 * count, first), LARGEST_DENSE) - count if count < _FEW else size


def _best(names: Indices, gains: Vector, room: int) -> Indices:
    return names[np.argsort(-gains[names], kind="stable")[:room]] if len(names) > room else names


def _step(
    solved: Matrix, rows: Matrix, shortfall: Vector, binding: Indices
) -> tuple[Vector, Vector]:
    """The step that meets the binding rows, and all the multipliers.

    Rows that the free names cannot meet get huge multipliers, which free the names that can.
    """
    descent, directions, active = -solved[:, 0], solved[:, 1:], rows[binding]
    schur = active @ directions
    ridged = schur + np.diag(1e-12 * (schur.diagonal() + 1.0))
    side = active @ descent - shortfall[binding]
    found = np.linalg.solve(ridged, side)
    found += np.linalg.solve(ridged, side - schur @ found)
    multipliers = np.zeros(len(rows))
    multipliers[binding] = found
    return descent - directions @ found, multipliers
