"""What NumPy's functions and Python's built-in ones compile to.

One that returns NotImplemented, or is not here, is called through the interpreter.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.linalg import _umath_linalg

from sgdlm.kernels.fusion import loops, products, reductions
from sgdlm.kernels.fusion.assembly import (
    ARITHMETIC,
    BOOL,
    FLOAT,
    INT,
    UnsupportedError,
    calculate,
    code,
    converted,
    plus,
    select,
)
from sgdlm.kernels.fusion.indexing import flatnonzero, subscript
from sgdlm.kernels.fusion.tensors import (
    DTYPES,
    Formula,
    Strided,
    Tensor,
    assign,
    cast,
    copied,
    dtype_of,
    elementwise,
    empty,
    kind_in,
    packed,
    same_size,
    shape_of,
    stored,
    strides_of,
    transposed,
)

_ALL = slice(None)


def item(value: Tensor, key: Any) -> Any:
    found = subscript(value, key)
    return found if found.ndim else found.at([])


def update(ufunc: np.ufunc, target: Strided, value: Any) -> bool:
    """target += value and the like, in one pass. Returns whether that could be done."""
    plain = ufunc in (np.add, np.subtract, np.multiply, np.divide) and target.dtype.char == "d"
    if plain:
        assign(target, value, lambda old, new: calculate(ufunc, old, converted(new, FLOAT)))
    return plain


def _weak(value: Any) -> Any:
    """A single number adapts to an array's type, as Python's own do."""
    dtype = dtype_of(value)
    return dtype if isinstance(value, Tensor) or dtype.kind == "b" else dtype.type(0).item()


def apply(ufunc: np.ufunc, *values: Any) -> Any:
    if ufunc is np.matmul:
        return _matmul(*values)
    if ufunc is np.power and isinstance(values[1], int | float) and values[1] in _POWERS:
        return elementwise(partial(_power, values[1]), _common(*values), values[0])
    if ufunc not in ARITHMETIC:
        floating = ufunc is not np.power or _common(*values).kind == "f"
        return loops.special(ufunc, *values) if floating else NotImplemented
    given = [each if isinstance(each, np.dtype) else type(each) for each in map(_weak, values)]
    *inputs, result = ufunc.resolve_dtypes((*given, None))
    kinds = [FLOAT if dtype.kind in "fO" else kind_in(dtype) for dtype in inputs]
    result = DTYPES[FLOAT] if result.char == "e" else result
    return elementwise(lambda *x: calculate(ufunc, *map(converted, x, kinds)), result, *values)


def _common(*values: Any) -> np.dtype[Any]:
    return np.result_type(*map(_weak, values))


_POWERS = {-0.5, 0.5, 1, 2, 3, 4}


def _power(exponent: float, base: Any) -> Any:
    if exponent >= 1:
        return reduce(partial(calculate, np.multiply), [base] * int(exponent))
    root = calculate(np.sqrt, converted(base, FLOAT))
    return root if exponent > 0 else calculate(np.divide, 1.0, root)


def _matmul(a: Tensor, b: Tensor) -> Any:
    if a.ndim == b.ndim == 1:
        same_size(a.shape[0], b.shape[0])
        return cast(reductions.total(apply(np.multiply, a, b)), _common(a, b))
    left, right = a if a.ndim > 1 else item(a, None), b if b.ndim > 1 else item(b, (_ALL, None))
    if left.ndim == right.ndim == 2:
        found = empty((left.shape[0], right.shape[1]), DTYPES[FLOAT])
        products.multiply_add(found, cast(left, float), cast(right, float), 1.0, keep=False)
    else:
        (found,) = loops.stacked(np.matmul, left, right)
    found = item(found, (..., _ALL if a.ndim > 1 else 0, _ALL if b.ndim > 1 else 0))
    return found if _common(a, b).kind == "f" else cast(found, _common(a, b))


def _lapack(name: str, *values: Tensor) -> Any:
    """It answers a failure with NaN, for which NumPy itself then has the error."""
    results = loops.stacked(getattr(_umath_linalg, name), *values)
    if results[0].ndim:
        code.check(reductions.truth(True, apply(np.isfinite, _flat(results[0]))))
    found = tuple(each if each.ndim else each.at([]) for each in results)
    return found if len(found) > 1 else found[0]


def _sizes(shape: Any) -> tuple[Any, ...]:
    sizes = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    for size in sizes:
        code.check(calculate(np.greater_equal, size, 0))
    return sizes


def _full(shape: Any, value: Any, dtype: Any = None) -> Any:
    like = Formula(dtype_of(value), _sizes(shape), frozenset(), lambda _: 0, flat=True)
    return elementwise(lambda entry, _: entry, np.dtype(dtype or like.dtype), value, like)


def _like(value: Any, model: Tensor, dtype: Any = None) -> Any:
    return _full(model.shape, value, dtype or model.dtype)


def _arange(start: Any, stop: Any = None) -> Any:
    start, stop = (0, start) if stop is None else (start, stop)
    if _common(start, stop).kind != "i":
        return NotImplemented
    size = calculate(np.maximum, calculate(np.subtract, stop, start), 0) if start != 0 else stop
    return Formula(DTYPES[INT], _sizes(size), frozenset(), lambda index: plus(index[0], start))


def _eye(rows: Any, columns: Any = None, *, dtype: Any = float) -> Any:
    shape = _sizes((rows, rows if columns is None else columns))
    return cast(Formula(DTYPES[BOOL], shape, frozenset(), lambda i: calculate(np.equal, *i)), dtype)


def _diagonal(value: Tensor, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    if offset:
        return NotImplemented
    pair = [range(value.ndim)[axis] for axis in (axis1, axis2)]
    array = transposed(value, [*(axis for axis in range(value.ndim) if axis not in pair), *pair])
    (*shape, rows, columns), (*strides, down, across) = array.shape, array.strides
    size = rows if rows == columns else calculate(np.minimum, rows, columns)
    return replace(array, shape=(*shape, size), strides=(*strides, plus(down, across)))


def _diag(value: Tensor) -> Any:
    if value.ndim == 2:
        return _diagonal(value)
    return _where(_eye(value.shape[0], dtype=bool), value, 0)


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return elementwise(select, _common(then, otherwise), condition, then, otherwise)


def _clip(value: Any, least: Any, most: Any) -> Any:
    value = value if least is None else apply(np.maximum, value, least)
    return value if most is None else apply(np.minimum, value, most)


def _mean(value: Tensor, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = reductions.total(value, axis, keepdims=keepdims)
    return apply(np.divide, total, reductions.count_along(value, axis))


def _flat(value: Tensor) -> Strided:
    return replace(packed(value), shape=(value.size,), strides=(1,))


def _reshape(value: Tensor, *shape: Any) -> Strided:
    sizes = list(shape[0] if isinstance(shape[0], tuple) else shape)
    rest = Tensor(value.dtype, _sizes([size for size in sizes if size != -1]), frozenset()).size
    if -1 in sizes:
        sizes[sizes.index(-1)] = calculate(np.floor_divide, value.size, rest)
    found = replace(packed(value), shape=tuple(sizes), strides=strides_of(tuple(sizes)))
    same_size(found.size, value.size)
    return found


def _moveaxis(value: Tensor, source: int, destination: int) -> Strided:
    axes = list(range(value.ndim))
    moved = axes.pop(source)
    axes.insert(range(value.ndim)[destination], moved)
    return transposed(value, axes)


def _swapaxes(value: Tensor, one: int, other: int) -> Strided:
    axes = list(range(value.ndim))
    axes[one], axes[other] = axes[other], axes[one]
    return transposed(value, axes)


def _array(value: Any, dtype: Any = None) -> Any:
    """As `asarray`, which may share memory."""
    if isinstance(value, tuple | list):
        value = _stack(value) if value else _full(0, 0.0)
    return value if dtype is None else cast(value, dtype)


def _copy(value: Any, dtype: Any = None) -> Any:
    found = _array(value, dtype)
    return copied(found) if found is value and isinstance(value, Strided) else found


def _joined(parts: Sequence[Any], lengths: Sequence[Any], shape: Sequence[Any], axis: int) -> Any:
    """A part with no length is one slice of the result."""
    axis, ends = range(len(shape) + 1)[axis], [0]
    for length in lengths:
        ends.append(plus(ends[-1], 1 if length is None else length))
    whole = empty((*shape[:axis], ends[-1], *shape[axis:]), np.result_type(*map(dtype_of, parts)))
    for part, start, length in zip(parts, ends, lengths, strict=False):
        sizes = (*shape[:axis], *([] if length is None else [length]), *shape[axis:])
        for mine, wanted in zip(shape_of(part), sizes, strict=True):
            same_size(mine, wanted)
        strides = [s for at, s in enumerate(whole.strides) if at != axis or length is not None]
        data = whole.address([start if at == axis else 0 for at in range(whole.ndim)])
        assign(replace(whole, shape=sizes, strides=tuple(strides), data=data), part)
    return whole


def _stack(parts: Sequence[Any], axis: int = 0) -> Any:
    parts = [_array(part) for part in parts]
    return _joined(parts, [None] * len(parts), shape_of(parts[0]), axis)


def _concatenate(parts: Sequence[Any], axis: int = 0) -> Any:
    """A part with an axis fewer than the others is taken as one slice."""
    parts = [_array(part) for part in parts]
    fullest = max(map(shape_of, parts), key=len) or (1,)
    lengths = [p.shape[axis] if len(shape_of(p)) == len(fullest) else None for p in parts]
    shape = list(fullest)
    del shape[axis]
    return _joined(parts, lengths, shape, axis)


def _as_matrix(axis: int, parts: Sequence[Any]) -> Any:
    parts = [_array(part) for part in parts]
    return (_concatenate if any(len(shape_of(p)) > 1 for p in parts) else _stack)(parts, axis)


def _append(first: Any, second: Any) -> Any:
    parts = _array(first), _array(second)
    return _concatenate([_flat(p) if len(shape_of(p)) > 1 else p for p in parts])


def _builtin_extreme(beats: np.ufunc, *values: Any) -> Any:
    numbers = values if len(values) > 1 else values[0]
    if isinstance(numbers, Tensor):
        raise UnsupportedError("Use the array's own min or max.")
    return reduce(lambda a, b: select(calculate(beats, b, a), b, a), numbers)


def _number(kind: str, value: Any) -> Any:
    if isinstance(value, Tensor):
        same_size(value.size, 1)
        value = value.at([0] * value.ndim)
    if kind == INT:
        code.check(calculate(np.isfinite, value))
    return converted(value, kind)


def _bincount(places: Tensor, weights: Any = None, minlength: Any = 0) -> Any:
    if weights is None or places.dtype.kind != "i":
        return NotImplemented
    places = stored(places)
    code.check(reductions.truth(True, apply(np.greater_equal, places, 0)))
    size = plus(reductions.extreme(np.maximum, places, initial=-1), 1)
    sums = copied(_full(calculate(np.maximum, size, minlength), 0.0))
    assign(subscript(sums, places), cast(weights, float), partial(calculate, np.add))
    return sums


def _norm(value: Tensor, *, axis: Any = None, keepdims: bool = False) -> Any:
    return apply(np.sqrt, reductions.total(apply(np.square, value), axis, keepdims=keepdims))


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    abs: partial(apply, np.absolute),
    bool: partial(_number, BOOL),
    float: partial(_number, FLOAT),
    int: partial(_number, INT),
    max: partial(_builtin_extreme, np.greater),
    min: partial(_builtin_extreme, np.less),
    sum: lambda terms, start=0: reduce(partial(apply, np.add), terms, start),
    **{getattr(math, n): partial(apply, getattr(np, n)) for n in ("isfinite", "isnan", "sqrt")},
    **{getattr(math, n): partial(loops.of_c, n) for n in ("erfc", "exp", "log", "log1p")},
    np.all: partial(reductions.truth, True),
    np.any: partial(reductions.truth, False),
    np.append: _append,
    np.arange: _arange,
    np.argmax: partial(reductions.place_of_extreme, np.greater),
    np.argmin: partial(reductions.place_of_extreme, np.less),
    np.array: _copy,
    np.asarray: _array,
    np.ascontiguousarray: lambda value, dtype=None: packed(_array(value, dtype)),
    np.astype: _copy,
    np.bincount: _bincount,
    np.clip: _clip,
    np.column_stack: partial(_as_matrix, 1),
    np.concatenate: _concatenate,
    np.copy: _copy,
    np.count_nonzero: lambda value, axis=None: reductions.total(cast(value, bool), axis),
    np.diag: _diag,
    np.diagonal: _diagonal,
    np.einsum: reductions.einsum,
    np.empty: lambda shape, dtype=float: empty(_sizes(shape), np.dtype(dtype)),
    np.eye: _eye,
    np.flatnonzero: flatnonzero,
    np.full: _full,
    np.hstack: lambda parts: _concatenate(parts, int(any(len(shape_of(p)) > 1 for p in parts))),
    np.max: partial(reductions.extreme, np.maximum),
    np.mean: _mean,
    np.min: partial(reductions.extreme, np.minimum),
    np.moveaxis: _moveaxis,
    np.ones: lambda shape, dtype=float: _full(shape, 1, dtype),
    np.ones_like: partial(_like, 1),
    np.outer: lambda a, b: apply(np.multiply, item(_flat(a), (_ALL, None)), _flat(b)),
    np.prod: reductions.product,
    np.ravel: _flat,
    np.reshape: _reshape,
    np.stack: _stack,
    np.sum: reductions.total,
    np.swapaxes: _swapaxes,
    np.trace: lambda value, **axes: reductions.total(_diagonal(value, **axes), -1),
    np.transpose: lambda value, *axes: transposed(value, axes or range(value.ndim)[::-1]),
    np.vstack: partial(_as_matrix, 0),
    np.where: _where,
    np.zeros: lambda shape, dtype=float: _full(shape, 0, dtype),
    np.zeros_like: partial(_like, 0),
    np.linalg.cholesky: partial(_lapack, "cholesky_lo"),
    np.linalg.eigh: partial(_lapack, "eigh_lo"),
    np.linalg.eigvalsh: partial(_lapack, "eigvalsh_lo"),
    np.linalg.inv: partial(_lapack, "inv"),
    np.linalg.norm: _norm,
    np.linalg.slogdet: partial(_lapack, "slogdet"),
    np.linalg.solve: lambda a, b: _lapack("solve" if b.ndim > 1 else "solve1", a, b),
}


def attribute(value: Tensor, name: str) -> Any:
    """Those that are no methods."""
    if name == "T":
        return transposed(value, range(value.ndim)[::-1])
    if name == "mT":
        return _swapaxes(stored(value), -1, -2)
    return getattr(value, name) if name in ("dtype", "ndim", "shape", "size") else NotImplemented
