"""Storing and resizing the dataclasses of arrays that make up a model's state.

A field is a scalar, or an array with a row for each series. One named `matrix` is symmetric, with
a column for each series too.
"""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")


def store(prefix: str, part: "DataclassInstance") -> Arrays:
    values = {field.name: np.asarray(getattr(part, field.name)) for field in fields(part)}
    if "matrix" in values:
        values["matrix"] = values["matrix"][np.tri(len(values["matrix"]), dtype=bool)]
    return {f"{prefix}.{name}": value for name, value in values.items()}


def restore(prefix: str, kind: type[Part], arrays: Arrays) -> Part:
    values: dict[str, Any] = {}
    for field in fields(kind):
        value = arrays[f"{prefix}.{field.name}"]
        if field.name == "matrix":
            lower = np.tri(int(np.sqrt(2 * len(value))), dtype=bool)
            triangle, value = value, np.empty(lower.shape)
            value[lower] = value.T[lower] = triangle
        values[field.name] = value if value.ndim else value.item()
    return kind(**values)


def scatter(values: NDArray[Any], where: Mask) -> NDArray[Any]:
    """The array that was stored as `array[where]`, with zeros elsewhere."""
    full = np.zeros(where.shape, values.dtype)
    full[where] = values
    return full


def carry_over(old: Part, fresh: Part, kept: Indices) -> Part:
    """`fresh`, with its first rows taken from the rows `kept` of `old`."""
    values = {}
    for field in fields(old):
        before, after = getattr(old, field.name), getattr(fresh, field.name)
        if field.name == "matrix":
            after[: len(kept), : len(kept)] = before[np.ix_(kept, kept)]
        elif np.ndim(before):
            after[: len(kept)] = before[kept]
        else:
            after = before
        values[field.name] = after
    return replace(fresh, **values)


def renumbered(positions: Indices, kept: Indices, size: int) -> Indices:
    """Where `positions` among `size` series lie once only `kept` remain; −1 if gone or −1."""
    places = np.full(size + 1, -1)
    places[kept] = np.arange(len(kept))
    return places[positions]
