"""A definition's limits on single series and on groups, and what weights make of them."""

from collections.abc import Iterator
from math import inf

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.portfolio.allocation import GroupTotal
from sgdlm.portfolio.definition import Bounds, Group
from sgdlm.portfolio.mandate import Mandate


def range_of(bounds: Bounds, otherwise: tuple[float, float] = (-inf, inf)) -> tuple[float, float]:
    least, most = bounds.min_weight, bounds.max_weight
    return otherwise[0] if least is None else least, otherwise[1] if most is None else most


def bounds_of(mandate: Mandate) -> tuple[Vector, Vector]:
    """The least and the most of each series, whether or not it can be traded today."""
    definition, positions = mandate.definition, mandate.outlook.universe.positions
    usual = range_of(definition)
    lower, upper = (np.full(len(positions), limit) for limit in usual)
    for symbol, bounds in definition.bounds.items():
        lower[positions[symbol]], upper[positions[symbol]] = range_of(bounds, usual)
    return np.maximum(lower, 0.0) if definition.long_only else lower, upper


def members_of(group: Group, mandate: Mandate) -> dict[str | None, Mask]:
    """Each set of series that the group limits, by its value of the tag."""
    outlook = mandate.outlook
    if group.tag is None:
        return {None: outlook.spread(dict.fromkeys(group.symbols, 1.0)) > 0}
    tags = outlook.tags(group.tag)
    values = [group.value] if group.value else np.unique(tags[mandate.allowed & (tags != "")])
    return {str(value): tags == value for value in values}


def group_totals(mandate: Mandate, weights: Vector) -> Iterator[GroupTotal]:
    for name, group in mandate.definition.groups.items():
        limits = group.min_weight, group.max_weight
        for value, members in members_of(group, mandate).items():
            yield GroupTotal(name, group.tag, value, float(weights[members].sum()), *limits)
        if group.tag and not group.value:
            untagged = weights[mandate.outlook.tags(group.tag) == ""]
            if untagged.any():
                yield GroupTotal(name, group.tag, None, float(untagged.sum()), None, None)
