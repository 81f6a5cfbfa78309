"""Subscripts: slices, single places, masks and arrays of places, all checked against the size."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sgdlm.kernels.fusion.assembly import (
    BOOL,
    INT,
    Register,
    UnsupportedError,
    calculate,
    code,
    converted,
    kind_of,
    name_of,
    operand,
    plus,
    select,
    times,
)
from sgdlm.kernels.fusion.tensors import (
    DTYPES,
    Formula,
    Strided,
    Tensor,
    broadcast,
    buffers_of,
    empty,
    entry_of,
    read,
    same_size,
    stored,
)


def flatnonzero(mask: Tensor) -> Strided:
    mask = mask if mask.in_order else stored(mask)
    if not mask.in_order:
        raise UnsupportedError("Copy this view before looking for its entries.")
    places, found = empty((mask.size,), DTYPES[INT]), code.slot(INT)
    code.store(0, found)
    with code.loop(mask.size) as place:
        count = code.load(INT, found)
        code.store(place, places.address([count]))
        code.store(plus(count, converted(converted(mask.at([place]), BOOL), INT)), found)
    return replace(places, shape=(code.load(INT, found),))


def _from_start(place: Any, size: Any) -> Any:
    if kind_of(place) != INT:
        raise UnsupportedError("A place must be an integer.")
    return select(calculate(np.less, place, 0), plus(place, size), place)


def _within(place: Any, size: Any) -> Any:
    place = _from_start(place, size)
    code.check(code.pure(BOOL, f"icmp ult {operand(place)}, {name_of(size)}"))
    return place


def _span(part: slice, size: Any) -> tuple[Any, Any, int]:
    """The first place, the number of places, and the step."""
    step = 1 if part.step is None else part.step
    if step not in (1, -1):
        raise UnsupportedError("A slice steps by 1 or −1.")
    low, high = (0, size) if step == 1 else (-1, plus(size, -1))
    if step == 1 and isinstance(part.stop, int) and part.stop == (part.start or 0) + 1 > 0:
        return _within(part.stop - 1, size), 1, 1  # which can then broadcast

    def end(place: Any, default: Any) -> Any:
        if place is None:
            return default
        return calculate(np.minimum, calculate(np.maximum, _from_start(place, size), low), high)

    start, stop = map(end, (part.start, part.stop), (low, high)[::step])
    if part.start is None and part.stop is None:
        return start, size, step
    count = calculate(np.subtract, *(stop, start)[::step])
    return start, calculate(np.maximum, count, 0), step


def subscript(value: Tensor, key: Any) -> Any:
    """A view, or a `Formula` that picks entries. A single entry is a view with no axes."""
    array: Strided = stored(value)
    parts = list(key) if isinstance(key, tuple) else [key]
    missing = array.ndim - sum(part is not None and part is not ... for part in parts)
    if missing < 0:
        raise UnsupportedError("There are more subscripts than axes.")
    at = next((place for place, part in enumerate(parts) if part is ...), len(parts))
    parts[at : at + 1] = [slice(None)] * missing
    axes, first = iter(zip(array.shape, array.strides, strict=True)), 0
    shape: list[Any] = []
    strides: list[Any] = []
    picks: dict[int, Tensor] = {}
    for part in parts:
        size, stride = (1, 0) if part is None else next(axes)
        if isinstance(part, slice):
            start, size, step = _span(part, size)
            first, stride = plus(first, times(start, stride)), times(stride, step)
        elif isinstance(part, Tensor):
            if part.dtype == bool:
                if part.ndim > 1:
                    raise UnsupportedError("A mask has one axis. Use numpy.where.")
                same_size(size, part.shape[0])
                part = flatnonzero(part)
            picks[len(shape)] = stored(part)
        elif part is not None:
            first = plus(first, times(_within(part, size), stride))
            continue
        shape.append(size)
        strides.append(stride)
    data = replace(array, shape=(1,), strides=(1,)).address([first])
    view = replace(array, shape=tuple(shape), strides=tuple(strides), data=data)
    advanced = [at for at, part in enumerate(parts) if not isinstance(part, slice | None)]
    if picks and advanced[-1] - advanced[0] >= len(advanced):
        raise UnsupportedError("Arrays of places must stand side by side.")
    return _picked(view, picks) if picks else view


def _picked(view: Strided, picks: dict[int, Tensor]) -> Formula:
    start, stop = min(picks), max(picks) + 1
    inner = broadcast(*(each.shape for each in picks.values()))

    def address(index: Sequence[Any]) -> Register:
        own = index[start : start + len(inner)]
        places = [_within(entry_of(each, own), view.shape[axis]) for axis, each in picks.items()]
        return view.address([*index[:start], *places, *index[start + len(inner) :]])

    shape = (*view.shape[:start], *inner, *view.shape[stop:])
    buffers = buffers_of(view, *picks.values())
    return Formula(
        view.dtype, shape, buffers, lambda index: read(address(index), view.dtype), address=address
    )
