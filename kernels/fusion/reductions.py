"""Sums, extremes and the like, along some axes or all."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sgdlm.kernels.fusion.assembly import (
    BOOL,
    FLOAT,
    INT,
    calculate,
    code,
    converted,
    kind_of,
    name_of,
    operand,
    select,
)
from sgdlm.kernels.fusion.indexing import subscript
from sgdlm.kernels.fusion.tensors import (
    DTYPES,
    Formula,
    Tensor,
    assign,
    buffers_of,
    cast,
    copied,
    empty,
    entries,
    is_large,
    kind_in,
    read,
    same_size,
    write,
)

_LIMITS: dict[str, Any] = {
    BOOL: (False, True),
    INT: (-(2**63), 2**63 - 1),
    FLOAT: (-np.inf, np.inf),
}


def _add(total: Any, term: Any) -> Any:
    """The only arithmetic that may be reordered, so that it vectorises."""
    if kind_of(total) != FLOAT:
        return calculate(np.add, total, term)
    return code.run(FLOAT, f"fadd reassoc nsz {operand(total)}, {name_of(term)}")


def _axes(value: Tensor, axis: Any) -> list[int]:
    chosen = range(value.ndim) if axis is None else axis if isinstance(axis, tuple) else [axis]
    return sorted(range(value.ndim)[each] for each in chosen)


def _reduced(
    step: Callable[[Any, Any], Any], start: Any, value: Tensor, axis: Any, keepdims: bool
) -> Any:
    axes, kind, large = _axes(value, axis), kind_of(start), is_large(value.shape)
    kept = [each for each in range(value.ndim) if each not in axes]
    shape, value = tuple(value.shape[each] for each in kept), cast(value, DTYPES[kind])

    def total(outer: Sequence[Any]) -> Any:
        code.store(start, running := code.slot(kind))
        flat = not kept and value.in_order
        with entries((value.size,) if flat else value.shape[len(kept) :], large) as inner:
            code.store(step(code.load(kind, running), value.at([*outer, *inner])), running)
        return code.load(kind, running)

    if not kept and not keepdims:
        return total([])
    if kept == list(range(len(kept))):
        found = copied(Formula(value.dtype, shape, value.buffers, total))
    else:
        assign(found := empty(shape, value.dtype), start)
        with entries(value.shape, large) as index:
            place = found.address([index[each] for each in kept])
            write(step(read(place, value.dtype), value.at(index)), place, value.dtype)
    ones = tuple(None if each in axes else slice(None) for each in range(value.ndim))
    return subscript(found, ones) if keepdims else found


def total(value: Tensor, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _reduced(_add, 0.0 if value.dtype.kind == "f" else 0, value, axis, keepdims)


def product(value: Tensor, axis: Any = None, *, keepdims: bool = False) -> Any:
    start = 1.0 if value.dtype.kind == "f" else 1
    return _reduced(partial(calculate, np.multiply), start, value, axis, keepdims)


def truth(start: bool, value: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    """`all` starts from True, and `any` from False."""
    if not isinstance(value, Tensor):
        return converted(value, BOOL)
    step = partial(calculate, np.bitwise_and if start else np.bitwise_or)
    return _reduced(step, start, value, axis, keepdims)


def count_along(value: Tensor, axis: Any) -> Any:
    return Tensor(value.dtype, tuple(value.shape[a] for a in _axes(value, axis)), frozenset()).size


def extreme(
    ufunc: np.ufunc, value: Tensor, axis: Any = None, *, keepdims: bool = False, initial: Any = None
) -> Any:
    kind = kind_in(value.dtype)
    if initial is None:
        code.check(calculate(np.greater, count_along(value, axis), 0))
        initial = _LIMITS[kind][ufunc is np.minimum]
    found = _reduced(partial(calculate, ufunc), converted(initial, kind), value, axis, keepdims)
    return cast(found, value.dtype)


def place_of_extreme(beats: np.ufunc, value: Tensor, axis: int | None = None) -> Any:
    """The first, or that of the first NaN."""
    if _axes(value, axis) != [value.ndim - 1]:
        return NotImplemented
    kind = kind_in(value.dtype)
    code.check(calculate(np.greater, value.shape[-1], 0))

    def search(outer: Sequence[Any]) -> Any:
        code.store(_LIMITS[kind][beats is np.less], best := code.slot(kind))
        code.store(0, found := code.slot(INT))
        with code.loop(value.shape[-1]) as place:
            entry, so_far = value.at([*outer, place]), code.load(kind, best)
            better = calculate(
                np.bitwise_or, calculate(beats, entry, so_far), calculate(np.isnan, entry)
            )
            better = select(calculate(np.isnan, so_far), False, better)
            code.store(select(better, entry, so_far), best)
            code.store(select(better, place, code.load(INT, found)), found)
        return code.load(INT, found)

    if value.ndim == 1:
        return search([])
    return copied(Formula(DTYPES[INT], value.shape[:-1], value.buffers, search))


def einsum(subscripts: str, *values: Tensor) -> Any:
    """With the result's letters stated."""
    terms, _, wanted = subscripts.partition("->")
    sizes: dict[str, Any] = {}
    for letters, value in zip(terms.split(","), values, strict=True):
        for letter, size in zip(letters, value.shape, strict=True):
            sizes[letter] = same_size(sizes.get(letter, size), size)
    summed = [letter for letter in sizes if letter not in wanted]
    # The innermost loop should run along memory.
    along = (
        all(each[-1] == wanted[-1] for each in terms.split(",") if wanted[-1:] in each)
        if wanted
        else False
    )
    order = [*wanted[:-1], *summed, wanted[-1]] if along else [*wanted, *summed]

    def entry(index: Sequence[Any]) -> Any:
        found = 1.0
        for letters, value in zip(terms.split(","), values, strict=True):
            factor = value.at([index[order.index(letter)] for letter in letters])
            found = calculate(np.multiply, found, factor)
        return found

    if "->" not in subscripts or np.result_type(*(v.dtype for v in values)).char != "d":
        return NotImplemented
    whole = Formula(DTYPES[FLOAT], tuple(map(sizes.get, order)), buffers_of(*values), entry)
    return total(whole, tuple(map(order.index, summed)))
