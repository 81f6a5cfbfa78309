"""Weights that meet a programme's constraints, whatever its objective, by linear programming."""

from math import inf
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.solver.programme import InfeasibleError, Programme

_INFEASIBLE = 2
_LARGEST_WEIGHT = 100.0
_MOST_NODES = 200


def nearest_feasible(programme: Programme, start: Vector) -> Vector:
    """The weights nearest to `start` that meet the convex constraints."""
    return _search(programme, start, 0.0, whole=False)


def feasible_weights(programme: Programme, tilt: float = 0.0) -> Vector:
    """Weights that meet every constraint, on names too. Raises InfeasibleError if there are none.

    With a `tilt` of 1 they sum to as much as they can, and with −1 to as little.
    """
    cash = np.zeros(len(programme.lower))
    weights = _search(programme, cash, tilt, whole=False)
    return weights if programme.admits_names(weights) else _search(programme, cash, tilt, True)


def is_feasible(programme: Programme) -> bool:
    try:
        feasible_weights(programme)
    except InfeasibleError:
        return False
    except NumericalError:
        pass  # No conflict was proved.
    return True


def _search(programme: Programme, start: Vector, tilt: float, whole: bool) -> Vector:
    """The variables are w, then one block t ≥ |w − centre| for `start` and for each limit.

    If the answer must be `whole`, two blocks follow that say which names are long and short.
    """
    lower, upper = programme.lower, programme.upper
    if (lower > upper).any() or (programme.row_lower > programme.row_upper).any():
        raise InfeasibleError
    size = len(start)
    terms = [(start, inf), *((k.centre, k.limit) for k in programme.kinks if k.limit < inf)]
    width = 1 + len(terms) + 2 * whole
    identity, ones = sparse.eye_array(size), sparse.coo_array(np.ones((1, size)))
    rows = sparse.coo_array(programme.rows)
    ceilings: list[tuple[dict[int, Any], Any]] = [
        ({0: rows}, programme.row_upper),
        ({0: -rows}, -programme.row_lower),
    ]
    for block, (centre, limit) in enumerate(terms, 1):
        ceilings += [({0: way * identity, block: -identity}, way * centre) for way in (1, -1)]
        ceilings.append(({block: ones}, [limit]))
    bounds = np.tile([0.0, inf], (size * width, 1))
    bounds[:size] = np.column_stack([lower, upper])
    if whole:
        ceilings += _on_names(programme, width - 2, width - 1)
        bounds[-2 * size :, 1] = 1.0
        bounds[-size:, 1] = lower < 0
    ceiling = np.concatenate([limit for _, limit in ceilings])
    matrix = [[blocks.get(column) for column in range(width)] for blocks, _ in ceilings]
    objective = np.zeros(size * width)
    objective[:size], objective[size : 2 * size] = -tilt, not (tilt or whole)
    result = linprog(
        objective,
        A_ub=sparse.block_array(matrix, format="csr")[ceiling < inf],
        b_ub=ceiling[ceiling < inf],
        bounds=bounds,
        method="highs" if whole else "highs-ds",
        integrality=np.arange(size * width) >= size * (width - 2) if whole else None,
        options={"primal_feasibility_tolerance": 1e-10, "mip_max_nodes": _MOST_NODES},
    )
    if result.status == _INFEASIBLE:
        raise InfeasibleError
    if not result.success:
        raise NumericalError(f"The search for feasible weights failed: {result.message}")
    weights = np.asarray(np.clip(result.x[:size], lower, upper))
    return weights * (result.x[-2 * size :].reshape(2, -1).sum(axis=0) > 0.5) if whole else weights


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
