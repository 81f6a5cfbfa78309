"""Whether constraints can all be met, and if not, which of them conflict."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.programme import InfeasibleError, Programme

_INFEASIBLE = 2
_SCALARS = (
    "target_return",
    "neutral",
    "long_only",
    "min_weight",
    "max_weight",
    "max_leverage",
    "max_turnover",
)


def nearest_feasible(programme: Programme) -> Vector:
    """The weights that meet the constraints with the least trading, by linear programming.

    The variables are w, then one block t ≥ |w − centre| for the trades and for each limit.
    """
    if (programme.lower > programme.upper).any() or (
        programme.row_lower > programme.row_upper
    ).any():
        raise InfeasibleError
    size = len(programme.held)
    terms = [
        (programme.held, inf),
        *((k.centre, k.limit) for k in programme.kinks if k.limit < inf),
    ]
    identity, ones = sparse.eye_array(size), sparse.coo_array(np.ones((1, size)))
    rows = sparse.coo_array(np.vstack([programme.rows, -programme.rows]))
    blocks = [[rows] + [None] * len(terms)]
    limits = [programme.row_upper, -programme.row_lower]
    for index, (centre, limit) in enumerate(terms):
        for left, right in ((identity, -identity), (-identity, -identity), (None, ones)):
            blocks.append(
                [left] + [right if other == index else None for other in range(len(terms))]
            )
        limits += [centre, -centre, np.array([limit])]
    ceiling = np.concatenate(limits)
    objective = np.zeros(size * (1 + len(terms)))
    objective[size : 2 * size] = 1.0
    bounds = np.tile([0.0, inf], (len(objective), 1))
    bounds[:size] = np.column_stack([programme.lower, programme.upper])
    result = linprog(
        objective,
        A_ub=sparse.block_array(blocks, format="csr")[ceiling < inf],
        b_ub=ceiling[ceiling < inf],
        bounds=bounds,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if result.status == _INFEASIBLE:
        raise InfeasibleError
    if not result.success:
        raise NumericalError(f"The search for feasible weights failed: {result.message}")
    return np.asarray(np.clip(result.x[:size], programme.lower, programme.upper))


def conflict(
    definition: Definition, posed: Callable[[Definition], Programme], itemised: int
) -> str:
    """Name constraints of an infeasible definition that conflict, none of them needlessly.

    Each costs a linear programme, so more than `itemised` groups or bounds are tried as a whole.
    """
    needed = []
    for label, field, key in _constraints(definition, itemised):
        if key is None:
            dropped: Any = Definition.model_fields[field].default
        else:
            dropped = {k: v for k, v in getattr(definition, field).items() if k != key}
        without = definition.model_copy(update={field: dropped})
        if is_feasible(posed(without)):
            needed.append(label)
        else:
            definition = without
    return ", ".join([*needed, "weights that sum to 1"])


def is_feasible(programme: Programme) -> bool:
    try:
        nearest_feasible(programme)
    except InfeasibleError:
        return False
    return True


def _constraints(definition: Definition, itemised: int) -> Iterator[tuple[str, str, str | None]]:
    """Each constraint's label, its field, and its key within that field."""
    for field in _SCALARS:
        value = getattr(definition, field)
        if value is not None and value is not False:
            yield (field if value is True else f"{field} {value:g}"), field, None
    for field, label in (("groups", "the limits of group"), ("bounds", "the bounds of")):
        if len(keys := getattr(definition, field)) > itemised:
            yield field, field, None
        else:
            yield from ((f"{label} {key!r}", field, key) for key in keys)
