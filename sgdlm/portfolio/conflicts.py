"""Which constraints of an impossible definition conflict."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sgdlm.portfolio.constraints import pose
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.solver.feasibility import is_feasible

_SCALARS = (
    "target_return",
    "neutral",
    "long_only",
    "min_weight",
    "max_weight",
    "max_leverage",
    "max_turnover",
    "max_names",
    "min_position",
)


def is_possible(mandate: Mandate, objective: Objective, sizes: tuple[float, float]) -> bool:
    """Whether any weights meet the constraints, investing between these multiples of the rule's."""
    programme = pose(mandate, objective, sizes[0])
    return is_feasible(programme.investing(*sorted(size * objective.invested for size in sizes)))


def conflict(
    mandate: Mandate, objective: Objective, sizes: tuple[float, float], itemised: int
) -> str:
    """Name constraints of an impossible mandate that conflict, none of them needlessly.

    Each costs a linear programme, so more than `itemised` groups or bounds are tried as a whole.
    """
    needed = []
    for label, field, key in _constraints(mandate.definition, itemised):
        definition = mandate.definition
        if key is None:
            dropped: Any = Definition.model_fields[field].default
        else:
            dropped = {k: v for k, v in getattr(definition, field).items() if k != key}
        without = replace(mandate, definition=definition.model_copy(update={field: dropped}))
        if is_possible(without, objective, sizes):
            needed.append(label)
        else:
            mandate = without
    most = f"{'' if sizes[0] == sizes[1] else 'at most '}{sizes[1] * objective.invested:.3g}"
    return ", ".join([*needed, f"weights that sum to {most}"])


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
