"""Storing and resizing the dataclasses of arrays that make up a model's state.

A field is a scalar, an array with a row for each series, another part, or None for a part that the
model does without. One named `matrix` is symmetric, with a column for each series too. One named
`parameters` or `slots` describes the part, and the model stores it. One named `regressions` is left
to its owner. A part whose class says `by_series = False` belongs to the whole model, and has no
such rows. The fields that its class lists as `positions` hold the places of other series, or −1.
"""

from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")
_PASSED_OVER = "parameters", "slots", "regressions"


@cache
def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in _PASSED_OVER]


def _state(part: "DataclassInstance") -> list[tuple[str, Any]]:
    names = _names(type(part))
    return [(name, value) for name in names if (value := getattr(part, name)) is not None]


def _key(prefix: str, name: str) -> str:
    return f"{prefix}.{name}" if prefix else name


def store(prefix: str, part: "DataclassInstance") -> Arrays:
    arrays: Arrays = {}
    for name, value in _state(part):
        if not isinstance(value, np.ndarray) and is_dataclass(value):
            arrays |= store(_key(prefix, name), getattr(part, name))
        elif name == "matrix":
            arrays[_key(prefix, name)] = value[np.tri(len(value), dtype=bool)]
        else:
            arrays[_key(prefix, name)] = np.asarray(value)
    return arrays


def restore(prefix: str, fresh: Part, arrays: Arrays) -> Part:
    """`fresh`, with the stored state in place of its own."""
    values: dict[str, Any] = {}
    for name, blank in _state(fresh):
        if is_dataclass(blank):
            values[name] = restore(_key(prefix, name), getattr(fresh, name), arrays)
            continue
        value = arrays[_key(prefix, name)]
        if name == "matrix":
            lower = np.tri(len(blank), dtype=bool)
            triangle, value = value, np.empty(blank.shape)
            value[lower] = value.swapaxes(0, 1)[lower] = triangle
        if value.shape != getattr(blank, "shape", ()):
            raise ValueError(f"{_key(prefix, name)} has the wrong shape")
        values[name] = value if value.ndim else value.item()
    return replace(fresh, **values)


def scatter(values: NDArray[Any], where: Mask) -> NDArray[Any]:
    """The array that was stored as `array[where]`, with zeros elsewhere."""
    full = np.zeros(where.shape, values.dtype)
    full[where] = values
    return full


def carry_over(old: Part, fresh: Part, kept: Indices) -> Part:
    """`fresh`, with its first rows taken from the rows `kept` of `old`, which may be narrower."""
    if not getattr(old, "by_series", True):
        return old
    values = {}
    for name, before in _state(old):
        if (after := getattr(fresh, name)) is None:
            continue
        if is_dataclass(before):
            after = carry_over(getattr(old, name), after, kept)
        elif name == "matrix":
            after[: len(kept), : len(kept)] = before[np.ix_(kept, kept)]
        elif name in getattr(old, "positions", ()):
            after[: len(kept)] = renumbered(before[kept], kept, len(before))
        elif np.ndim(before):
            after[: len(kept), *map(slice, before.shape[1:])] = before[kept]
        else:
            after = before
        values[name] = after
    return replace(fresh, **values)


def renumbered(positions: Indices, kept: Indices, size: int) -> Indices:
    """Where `positions` among `size` series lie once only `kept` remain; −1 if gone or −1."""
    places = np.full(size + 1, -1)
    places[kept] = np.arange(len(kept))
    return places[positions]
