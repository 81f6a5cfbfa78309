"""NumPy's own inner loops, called with no interpreter: special functions, products and LAPACK."""

import ctypes
import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding

from sgdlm.kernels.fusion import machine
from sgdlm.kernels.fusion.assembly import FLOAT, POINTER, UnsupportedError, code, converted, times
from sgdlm.kernels.fusion.tensors import (
    DTYPES,
    Strided,
    Tensor,
    broadcast,
    cast,
    elementwise,
    empty,
    entries,
    packed,
    same_size,
    shape_of,
    stored,
)

_DOUBLE = DTYPES[FLOAT]


class _Ufunc(ctypes.Structure):
    """The start of PyUFuncObject, in numpy/ufuncobject.h."""

    _fields_ = (
        ("head", ctypes.c_char * object.__basicsize__),
        ("counts", ctypes.c_int * 4),
        ("functions", ctypes.POINTER(ctypes.c_void_p)),
        ("data", ctypes.POINTER(ctypes.c_void_p)),
        ("ntypes", ctypes.c_int),
    )


@cache
def _symbols(ufunc: np.ufunc) -> tuple[str, str]:
    """Of its loop for doubles, and of the data that this takes."""
    layout, types = _Ufunc.from_address(id(ufunc)), f"{'d' * ufunc.nin}->{'d' * ufunc.nout}"
    known = layout.ntypes == ufunc.ntypes and layout.functions and types in ufunc.types
    if not (known and (function := layout.functions[place := ufunc.types.index(types)])):
        raise UnsupportedError(f"{ufunc.__name__} has no loop for doubles.")
    name = f"sgdlm.{'numpy' if hasattr(ufunc, '__module__') else 'other'}.{ufunc.__name__}"
    binding.add_symbol(name, function)
    if not (layout.data and layout.data[place]):
        return name, "null"
    binding.add_symbol(f"{name}.data", layout.data[place])
    return name, f"@{name}.data"


def _call(ufunc: np.ufunc, addresses: list[Any], sizes: list[Any], strides: list[Any]) -> None:
    function, data = _symbols(ufunc)
    if data != "null":
        code.declarations[f"{data} = external global i8"] = None
    steps = [times(stride, _DOUBLE.itemsize) for stride in strides]
    code.call("void", function, *map(code.words, (addresses, sizes, steps)), f"{POINTER} {data}")


def of_c(name: str, value: Any) -> Any:
    """A function of one number from C's library, which is quicker to reach than a loop."""
    machine.features()  # LLVM looks among this process's symbols only once it has an engine.
    if not binding.address_of_symbol(name):
        raise UnsupportedError(f"This process has no function {name}.")
    return code.call(FLOAT, name, converted(value, FLOAT))


def special(ufunc: np.ufunc, *values: Any) -> Any:
    """A function of each entry, such as exp, which NumPy has in vector instructions."""
    shape, addresses, strides = broadcast(*map(shape_of, values)), [], []
    for value in (cast(each, float) for each in values):
        if isinstance(value, Tensor):
            if value.shape != shape:
                like = Strided(_DOUBLE, shape, frozenset(), code.slot(FLOAT), (0,) * len(shape))
                value = elementwise(lambda entry, _: entry, _DOUBLE, value, like)
            addresses.append(packed(value).data)
        else:
            addresses.append(code.slot(FLOAT))
            code.store(value, addresses[-1])
        strides.append(int(isinstance(value, Tensor)))
    if not shape:
        _call(ufunc, [*addresses, out := code.slot(FLOAT)], [1], [*strides, 1])
        return code.load(FLOAT, out)
    found = empty(shape, _DOUBLE)
    _call(ufunc, [*addresses, found.data], [found.size], [*strides, 1])
    return found


def stacked(ufunc: np.ufunc, *values: Tensor) -> list[Strided]:
    """The results of a function of matrices, which may be stacked along leading axes."""
    cores = [re.findall(r"\w", each) for each in re.findall(r"\(.*?\)", ufunc.signature or "")]
    arrays: list[Strided] = [stored(cast(value, float)) for value in values]
    sizes: dict[str, Any] = {}
    for array, core in zip(arrays, cores, strict=False):
        for letter, size in zip(core, array.shape[-len(core) :], strict=True):
            sizes[letter] = same_size(sizes.get(letter, size), size)
    outer = broadcast(*(a.shape[: -len(core)] for a, core in zip(arrays, cores, strict=False)))
    arrays += [empty((*outer, *map(sizes.get, core)), _DOUBLE) for core in cores[len(values) :]]
    stacks, inner = [], list[Any]()
    for array, core in zip(arrays, cores, strict=True):
        own = array.ndim - len(core)
        steps = [0 if array.shape[axis] == 1 else array.strides[axis] for axis in range(own)]
        steps = [0] * (len(outer) + 1 - own) + steps
        stacks.append(replace(array, shape=(1, *outer), strides=tuple(steps)))
        inner += array.strides[own:]
    *leading, last = 1, *outer
    with entries(tuple(leading), vectorised=False) as index:
        addresses = [stack.address([*index, 0]) for stack in stacks]
        steps = [stack.strides[-1] for stack in stacks]
        _call(ufunc, addresses, [last, *sizes.values()], steps + inner)
    return arrays[len(values) :]
