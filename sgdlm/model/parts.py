"""Storing and resizing the dataclasses of arrays that make up a model's state.

A field is a scalar, or an array with a row for each series. One named `matrix` is symmetric, with
a column for each series too. One named `parameters` is the part's record, which the model stores.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")


def _state(part: "DataclassInstance") -> Iterator[tuple[str, Any]]:
    names = (field.name for field in fields(part) if field.name != "parameters")
    return ((name, getattr(part, name)) for name in names)


def store(prefix: str, part: "DataclassInstance") -> Arrays:
    values = {name: np.asarray(value) for name, value in _state(part)}
    if "matrix" in values:
        values["matrix"] = values["matrix"][np.tri(len(values["matrix"]), dtype=bool)]
    return {f"{prefix}.{name}": value for name, value in values.items()}


def restore(prefix: str, fresh: Part, arrays: Arrays) -> Part:
    """`fresh`, with the stored state in place of its own."""
    values: dict[str, Any] = {}
    for name, blank in _state(fresh):
        value = arrays[f"{prefix}.{name}"]
        if name == "matrix":
            lower = np.tri(len(blank), dtype=bool)
            triangle, value = value, np.empty(lower.shape)
            value[lower] = value.T[lower] = triangle
        if value.shape != getattr(blank, "shape", ()):
            raise ValueError(f"{prefix}.{name} has the wrong shape")
        values[name] = value if value.ndim else value.item()
    return replace(fresh, **values)


def scatter(values: NDArray[Any], where: Mask) -> NDArray[Any]:
    """The array that was stored as `array[where]`, with zeros elsewhere."""
    full = np.zeros(where.shape, values.dtype)
    full[where] = values
    return full


def carry_over(old: Part, fresh: Part, kept: Indices) -> Part:
    """`fresh`, with its first rows taken from the rows `kept` of `old`."""
    values = {}
    for name, before in _state(old):
        after = getattr(fresh, name)
        if name == "matrix":
            after[: len(kept), : len(kept)] = before[np.ix_(kept, kept)]
        elif np.ndim(before):
            after[: len(kept)] = before[kept]
        else:
            after = before
        values[name] = after
    return replace(fresh, **values)


def renumbered(positions: Indices, kept: Indices, size: int) -> Indices:
    """Where `positions` among `size` series lie once only `kept` remain; −1 if gone or −1."""
    places = np.full(size + 1, -1)
    places[kept] = np.arange(len(kept))
    return places[positions]
