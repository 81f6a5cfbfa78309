"""Arrays whose sizes are known only when the kernel runs, and the loops over their entries."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from sgdlm.kernels.fusion.assembly import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    Register,
    UnsupportedError,
    calculate,
    code,
    converted,
    factors,
    kind_of,
    operand,
    plus,
    times,
)

Sizes = tuple[Any, ...]
"""Of integers and registers. Only a size that is the integer 1 broadcasts."""
WORKSPACE, CHANGED = Register(POINTER, "%workspace"), Register(POINTER, "%changed")
DTYPES = {BOOL: np.dtype(bool), INT: np.dtype(np.int64), FLOAT: np.dtype(float)}
_KINDS = {"b": BOOL, "i": INT, "u": INT, "f": FLOAT}
_FLOATS = {4: "float", 8: FLOAT}


@dataclass(eq=False)
class Buffer:
    """Memory that some arrays share."""

    given: bool  # by the caller, so that it may be any other that is
    written: int = 0  # how many statements so far have changed it


@dataclass(frozen=True, eq=False)
class Tensor:
    dtype: np.dtype[Any]
    shape: Sizes
    buffers: frozenset[Buffer]  # that it reads

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> Any:
        return reduce(times, self.shape, 1)

    @property
    def in_order(self) -> bool:
        """Whether `at` also takes one place among all its entries, in C's order."""
        raise NotImplementedError

    def at(self, index: Sequence[Any]) -> Any:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Formula(Tensor):
    """An array that is not worked out until it has to be, so that its loop joins its reader's."""

    entry: Callable[[Sequence[Any]], Any]
    flat: bool = False
    address: Callable[[Sequence[Any]], Register] | None = None  # if it only picks from another

    def __post_init__(self) -> None:
        vars(self)["_changes"] = sum(buffer.written for buffer in self.buffers)

    @property
    def in_order(self) -> bool:
        return self.flat or self.ndim == 1

    def at(self, index: Sequence[Any]) -> Any:
        if sum(buffer.written for buffer in self.buffers) != vars(self)["_changes"]:
            raise UnsupportedError("An array is changed in the middle of an expression.")
        return self.entry(index)


@dataclass(frozen=True, eq=False)
class Strided(Tensor):
    data: Register
    strides: Sizes  # in entries

    @property
    def contiguous(self) -> bool:
        return all(
            size == 1 or factors(stride) == factors(*self.shape[axis + 1 :])
            for axis, (size, stride) in enumerate(zip(self.shape, self.strides, strict=True))
        )

    @property
    def in_order(self) -> bool:
        return self.ndim == 1 or self.contiguous

    def address(self, index: Sequence[Any]) -> Register:
        strides = self.strides if len(index) == self.ndim else (1,)
        return code.offset(
            _in_memory(self.dtype), self.data, reduce(plus, map(times, index, strides), 0)
        )

    def at(self, index: Sequence[Any]) -> Any:
        return read(self.address(index), self.dtype)


def kind_in(dtype: np.dtype[Any]) -> str:
    known = dtype.kind in _KINDS and dtype.isnative and dtype.char not in "egLQ"
    if not known:
        raise UnsupportedError(f"Arrays of {dtype} are not compiled.")
    return _KINDS[dtype.kind]


def _in_memory(dtype: np.dtype[Any]) -> str:
    return _FLOATS[dtype.itemsize] if kind_in(dtype) == FLOAT else f"i{8 * dtype.itemsize}"


def _widened(value: Register, dtype: np.dtype[Any]) -> Register:
    if (kind := kind_in(dtype)) == value.kind:
        return value
    if kind == BOOL:
        return code.pure(BOOL, f"icmp ne {value}, 0")
    step = "fpext" if kind == FLOAT else "zext" if dtype.kind == "u" else "sext"
    return code.pure(kind, f"{step} {value} to {kind}")


def _narrowed(value: Any, dtype: np.dtype[Any]) -> Any:
    value, kind = converted(value, kind_in(dtype)), _in_memory(dtype)
    if kind_of(value) == kind:
        return value
    step = {BOOL: "zext", INT: "trunc", FLOAT: "fptrunc"}[kind_of(value)]
    return code.pure(kind, f"{step} {operand(value)} to {kind}")


def rounded(value: Any, dtype: np.dtype[Any]) -> Any:
    """As it would be once stored in that type."""
    if dtype in DTYPES.values():
        return converted(value, kind_in(dtype))
    return _widened(_narrowed(value, dtype), dtype)


def read(address: Register, dtype: np.dtype[Any]) -> Register:
    return _widened(code.load(_in_memory(dtype), address), dtype)


def write(value: Any, address: Register, dtype: np.dtype[Any]) -> None:
    code.store(_narrowed(value, dtype), address)


def strides_of(shape: Sizes) -> Sizes:
    return tuple(reduce(times, shape[axis + 1 :], 1) for axis in range(len(shape)))


def shape_of(value: Any) -> Sizes:
    return value.shape if isinstance(value, Tensor) else ()


def dtype_of(value: Any) -> np.dtype[Any]:
    return value.dtype if isinstance(value, Tensor) else DTYPES[kind_of(value)]


def buffers_of(*values: Any) -> frozenset[Buffer]:
    return frozenset().union(*(each.buffers for each in values if isinstance(each, Tensor)))


def same_size(a: Any, b: Any) -> Any:
    if a != b:
        code.check(calculate(np.equal, *sorted((a, b), key=str)))
    return b if isinstance(a, Register) and not isinstance(b, Register) else a


def broadcast(*shapes: Sizes) -> Sizes:
    sizes = []
    for axis in range(-max(map(len, shapes)), 0):
        own = [shape[axis] for shape in shapes if len(shape) >= -axis and shape[axis] != 1]
        sizes.append(reduce(same_size, own) if own else 1)
    return tuple(sizes)


def _fills(value: Tensor, shape: Sizes) -> bool:
    return [size == 1 for size in value.shape] == [size == 1 for size in shape]


def entry_of(value: Any, index: Sequence[Any]) -> Any:
    """As it is broadcast to the array of that index."""
    if not isinstance(value, Tensor):
        return value
    if len(index) < value.ndim:
        return value.at(index)
    pairs = zip(index[len(index) - value.ndim :], value.shape, strict=True)
    return value.at([0 if size == 1 else place for place, size in pairs])


def spread(value: Any, shape: Sizes) -> Any:
    """An operand of an array of that shape. One that would be worked out again is stored."""
    return stored(value) if isinstance(value, Formula) and not _fills(value, shape) else value


def _all_in_order(values: Sequence[Any], shape: Sizes) -> bool:
    return all(v.in_order and _fills(v, shape) for v in values if isinstance(v, Tensor))


def elementwise(formula: Callable[..., Any], dtype: np.dtype[Any], *values: Any) -> Any:
    if not (shape := broadcast(*map(shape_of, values))):
        return rounded(formula(*values), dtype)
    operands = [spread(value, shape) for value in values]

    def entry(index: Sequence[Any]) -> Any:
        return rounded(formula(*(entry_of(each, index) for each in operands)), dtype)

    return Formula(dtype, shape, buffers_of(*operands), entry, _all_in_order(operands, shape))


@contextmanager
def entries(shape: Sizes, vectorised: bool) -> Iterator[list[Any]]:
    with ExitStack() as loops:
        last = len(shape) - 1
        yield [
            loops.enter_context(code.loop(size, vectorised and axis == last))
            for axis, size in enumerate(shape)
        ]


def is_large(shape: Sizes) -> bool:
    return sum(size != 1 for size in shape) > 1


def empty(shape: Sizes, dtype: np.dtype[Any]) -> Strided:
    size = times(reduce(times, shape, 1), dtype.itemsize)
    data = code.call("noalias ptr", "sgdlm.allocate", WORKSPACE, size)
    code.check(code.pure(BOOL, f"icmp ne {data}, null"), "error")
    return Strided(dtype, shape, frozenset([Buffer(given=False)]), data, strides_of(shape))


def assign(target: Tensor, value: Any, combine: Callable[[Any, Any], Any] | None = None) -> None:
    """target[...] = value, or with `combine` an update of each entry in turn."""
    assert isinstance(target, Strided | Formula)
    if not (address := target.address):
        raise UnsupportedError("Only a named array can be changed in place.")
    if len(shape_of(value)) > target.ndim:
        raise UnsupportedError("The value has more axes than its target.")
    for mine, other in zip(target.shape[::-1], shape_of(value)[::-1], strict=False):
        same_size(mine, mine if other == 1 else other)
    given = any(buffer.given for buffer in target.buffers)
    if any(each in target.buffers or (given and each.given) for each in buffers_of(value)):
        value = copied(value)
    value = spread(value, target.shape)
    if given:
        code.store(True, CHANGED)
    flat = _all_in_order([target, value], target.shape)
    with entries((target.size,) if flat else target.shape, is_large(target.shape)) as index:
        new, place = entry_of(value, index), address(index)
        write(combine(read(place, target.dtype), new) if combine else new, place, target.dtype)
    for buffer in target.buffers:
        buffer.written += 1


def copied(value: Tensor) -> Strided:
    assign(copy := empty(value.shape, value.dtype), value)
    return copy


def stored(value: Any) -> Any:
    """With every array in memory, in tuples too."""
    if isinstance(value, tuple | list) and any(isinstance(v, Formula | tuple) for v in value):
        return getattr(value, "_make", type(value))(map(stored, value))
    return copied(value) if isinstance(value, Formula) else value


def packed(value: Tensor) -> Strided:
    return value if isinstance(value, Strided) and value.contiguous else copied(value)


def cast(value: Any, dtype: Any) -> Any:
    dtype = np.dtype(dtype)
    same = isinstance(value, Tensor) and value.dtype == dtype
    return value if same else elementwise(lambda entry: entry, dtype, value)


def transposed(value: Tensor, axes: Sequence[int]) -> Strided:
    array: Strided = stored(value)
    shape, strides = (tuple(own[axis] for axis in axes) for own in (array.shape, array.strides))
    return replace(array, shape=shape, strides=strides)
