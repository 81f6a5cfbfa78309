"""The exact optimum when many names move, by block principal pivoting (Júdice and Pires, 1994).

Guess which names are free and which constraints bind, and solve the linear conditions of that
guess. Then fix every name that went too far, free every name that would gain by moving, and repeat.
It needs few solves, and only products with the covariance when the free names are many. It is not
sure to end, so the caller keeps a slower way.
"""

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.solver.hessian import LARGEST_DENSE
from sgdlm.portfolio.solver.point import OPTIMALITY, Point

_BOLD_ROUNDS, _MOST_ROUNDS = 12, 80
_FEASIBILITY = 1e-10
_FEW = LARGEST_DENSE * 7 // 8


def solve_by_pivoting(point: Point, multipliers: Vector | None) -> Vector | None:
    """From a point, and its multipliers if they are known. None if the guesses do not settle."""
    programme = point.programme
    least, most = programme.ranges
    sums, equal = programme.sums(point.weights), least == most
    # For each constraint, the side at which it is taken to bind: 1, −1, or 0 for neither.
    sides = np.where(equal | (sums >= most - _FEASIBILITY), 1, -1 * (sums <= least + _FEASIBILITY))
    gains = point.gains(point.fitted() if multipliers is None else multipliers)
    free = _freed(point.smooth, gains.max(axis=0) > OPTIMALITY, gains)
    ways = gains.argmax(axis=0)
    for turn in range(_MOST_ROUNDS):
        names = np.flatnonzero(free)
        if not len(names):
            return None
        way, weights = ways[names], point.weights
        rows = np.vstack([programme.rows[:, names], point.slopes[:, way, names]])
        shortfall = np.where(sides > 0, most, least) - sums
        slope = point.gradient[names] + point.charges[way, names]
        try:
            solved = programme.hessian.solve(names, np.column_stack([slope, rows[sides != 0].T]))
        except (NumericalError, np.linalg.LinAlgError):
            return None
        step, multipliers = _step(solved, rows, shortfall, sides != 0)

        trial = weights.copy()
        trial[names] += step
        reached = sums + rows @ step
        both = point.smooth[names]
        within = trial.copy()
        within[names] = np.clip(
            trial[names],
            np.where(both | (way == 1), point.edges[1, names], weights[names]),
            np.where(both | (way == 0), point.edges[0, names], weights[names]),
        )
        crossed = np.abs(within - trial) > 0
        # The other names are judged where the guess leads, before any is held back.
        ahead = Point.at(programme, within, programme.gradient(trial))
        gains = ahead.gains(multipliers)
        gaining = ~free & (gains.max(axis=0) > OPTIMALITY)
        broken = np.where(reached > most + _FEASIBILITY, 1, -1 * (reached < least - _FEASIBILITY))
        slack = ~equal & (sides * multipliers < -OPTIMALITY)
        overshoot = np.abs(within - trial).sum()
        if not (overshoot > _FEASIBILITY or gaining.any() or broken.any() or slack.any()):
            final = Point.at(programme, point.settled(within))
            if final.gains(multipliers).max() <= OPTIMALITY:
                return final.weights
        # Freeing and fixing at once can cycle. Later on, free names only from within the bounds.
        if turn >= _BOLD_ROUNDS and overshoot > _FEASIBILITY and not (broken * sides).any():
            gaining[:] = slack[:] = False
        sides = np.where(slack, 0, np.where(sides == 0, broken, sides))
        point = Point.at(programme, within) if crossed.any() else ahead
        sums = programme.sums(point.weights)
        free, ways = _freed(free & point.smooth, gaining, gains), gains.argmax(axis=0)
    return None


def _freed(free: Mask, gaining: Mask, gains: Matrix) -> Mask:
    """Most names that seem to gain no longer do once the best have moved. So while few are free,
    only the best join them, and the solves stay small enough to factor."""
    count, others = int(free.sum()), np.flatnonzero(gaining & ~free)
    if count < _FEW:
        room = min(max(2 * count, LARGEST_DENSE // 2), LARGEST_DENSE) - count
        others = others[np.argsort(-gains.max(axis=0)[others], kind="stable")[:room]]
    free = free.copy()
    free[others] = True
    return free


def _step(solved: Matrix, rows: Matrix, shortfall: Vector, binding: Mask) -> tuple[Vector, Vector]:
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
