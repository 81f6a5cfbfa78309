"""Weights that meet a programme's constraints, whatever its objective, by linear programming."""

from math import inf
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.solver.programme import InfeasibleError, Programme
from sgdlm.portfolio.solver.simplex import INFEASIBLE, MOST_VARIABLES, SOLVED, UNSURE, simplex

_INFEASIBLE = 2
_LARGEST_WEIGHT = 100.0
_MOST_NODES = 200
_MOST_WHOLE = 3000
_FEASIBILITY = 1e-10


def feasible_weights(programme: Programme, tilt: float = 0.0) -> Vector:
    """Weights that meet every constraint, on names too. Raises InfeasibleError if there are none.

    With a `tilt` of 1 they sum to as much as they can, and with −1 to as little.
    """
    cash = np.zeros(len(programme.lower))
    weights = nearest_feasible(programme, cash, tilt)
    return weights if programme.admits_names(weights) else _search_names(programme, tilt)


def is_feasible(programme: Programme) -> bool:
    try:
        feasible_weights(programme)
    except InfeasibleError:
        return False
    except NumericalError:
        pass  # No conflict was proved.
    return True


def nearest_feasible(programme: Programme, start: Vector, tilt: float = 0.0) -> Vector:
    """Weights that meet the convex constraints: with no `tilt`, those nearest to `start`.

    The variables are the stretches that lead from `start` past each kink to the bounds. Along a
    stretch every sum is linear, so there is no constraint for each name, and the time grows only
    in proportion to the names.
    """
    lower, upper = programme.lower, programme.upper
    if (lower > upper).any() or (programme.least > programme.most).any():
        raise InfeasibleError
    start, centres = np.clip(start, lower, upper), programme.centres
    stretches = []
    for way, bound in ((1.0, upper), (-1.0, lower)):
        stops = np.sort(np.clip(way * centres, way * start, way * bound), axis=0)
        stops = np.vstack([way * start, stops, way * bound])
        turn, names = np.nonzero(stops[1:] > stops[:-1])
        begin, end = stops[turn, names], stops[turn + 1, names]
        slopes = np.where(begin >= way * centres[:, names], 1.0, -1.0)
        effects = np.vstack([way * programme.rows[:, names], slopes])
        stretches.append((names, np.full(len(names), way), end - begin, effects))
    names, ways, lengths, effects = (np.hstack(part) for part in zip(*stretches, strict=True))
    if not len(names):
        if programme.violation(start) > _FEASIBILITY:
            raise InfeasibleError
        return start
    sums, least, most = programme.sums(start), programme.least, programme.most
    costs, status = -tilt * ways if tilt else np.ones(len(names)), UNSURE
    if len(names) <= MOST_VARIABLES:
        status, found = simplex(costs, effects, least - sums, most - sums, lengths)
    if status == INFEASIBLE:
        raise InfeasibleError
    # Many weights may be as good, and stored models rest on HiGHS's choice. Their sum is unique.
    if status != SOLVED or not tilt or programme.most_names or programme.least_position:
        found = _solved(
            costs,
            np.vstack([effects, -effects]),
            np.concatenate([most - sums, sums - least]),
            np.column_stack([np.zeros(len(names)), lengths]),
        )
    return np.asarray(np.clip(start + np.bincount(names, ways * found, len(start)), lower, upper))


def _search_names(programme: Programme, tilt: float) -> Vector:
    """The variables are w, a block t ≥ |w − centre| for each limit, and two blocks of whole
    numbers that say which names are long and which are short."""
    lower, upper, size = programme.lower, programme.upper, len(programme.lower)
    if size > _MOST_WHOLE:
        raise NumericalError("There are too many series to search all choices of names.")
    kinks = zip(programme.centres, programme.most[len(programme.rows) :], strict=True)
    terms, (least, most) = [each for each in kinks if each[1] < inf], programme.row_ranges
    width = 3 + len(terms)
    identity, ones = sparse.eye_array(size), sparse.coo_array(np.ones((1, size)))
    rows = sparse.coo_array(programme.rows)
    ceilings: list[tuple[dict[int, Any], Any]] = [
        ({0: rows}, most),
        ({0: -rows}, -least),
        *_on_names(programme, width - 2, width - 1),
    ]
    for block, (centre, limit) in enumerate(terms, 1):
        ceilings += [({0: way * identity, block: -identity}, way * centre) for way in (1, -1)]
        ceilings.append(({block: ones}, [limit]))
    bounds = np.tile([0.0, inf], (size * width, 1))
    bounds[:size] = np.column_stack([lower, upper])
    bounds[-2 * size :, 1] = np.append(np.ones(size), lower < 0)
    matrix = [[blocks.get(column) for column in range(width)] for blocks, _ in ceilings]
    places = np.arange(size * width)
    found = _solved(
        np.where(places < size, -tilt, 0.0),
        sparse.block_array(matrix, format="csr"),
        np.concatenate([limit for _, limit in ceilings]),
        bounds,
        whole=places >= size * (width - 2),
    )
    held = found[-2 * size :].reshape(2, -1).sum(axis=0) > 0.5
    return np.asarray(np.clip(found[:size], lower, upper) * held)


def _solved(
    objective: Vector, matrix: Any, ceiling: Vector, bounds: Matrix, whole: Any = None
) -> Vector:
    result = linprog(
        objective,
        A_ub=matrix[ceiling < inf],
        b_ub=ceiling[ceiling < inf],
        bounds=bounds,
        method="highs-ds" if whole is None else "highs",
        integrality=whole,
        options={
            "primal_feasibility_tolerance": _FEASIBILITY,
            "mip_max_nodes": _MOST_NODES,
            "presolve": whole is not None,
        },
    )
    if result.status == _INFEASIBLE:
        raise InfeasibleError
    if not result.success:
        raise NumericalError(f"The search for feasible weights failed: {result.message}")
    return np.asarray(result.x)


def _on_names(programme: Programme, long: int, short: int) -> list[tuple[dict[int, Any], Any]]:
    size = len(programme.lower)
    identity, ones = sparse.eye_array(size), sparse.coo_array(np.ones((1, size)))
    least = sparse.diags_array(programme.least_position * (programme.lower < programme.upper))
    highest, lowest = (
        sparse.diags_array(np.clip(bound, 0.0, _LARGEST_WEIGHT))
        for bound in (programme.upper, -programme.lower)
    )
    return [
        ({0: identity, long: -highest, short: least}, np.zeros(size)),
        ({0: -identity, long: least, short: -lowest}, np.zeros(size)),
        ({long: identity, short: identity}, np.ones(size)),
        ({long: ones, short: ones}, [programme.most_names or inf]),
    ]
