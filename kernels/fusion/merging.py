"""Values that depend on which branch was taken, or on a loop's turns so far."""

from dataclasses import replace
from typing import Any

import numpy as np

from sgdlm.kernels.fusion.assembly import (
    POINTER,
    Register,
    UnsupportedError,
    code,
    converted,
    kind_of,
    widest,
)
from sgdlm.kernels.fusion.tensors import Strided, same_size, strides_of

_NUMBERS = Register | bool | int | float | np.bool_ | np.number


class Unusable:
    """Stands for a value whose kind is not the same on every way to here."""


def merged(one: Any, other: Any, branches: tuple[list[str], list[str]]) -> Any:
    """Each branch ends by leaving its value in a slot, which is read after them."""
    if one is other:
        return one
    if isinstance(one, _NUMBERS) and isinstance(other, _NUMBERS):
        if one == other and kind_of(one) == kind_of(other):
            return one
        kind = POINTER if kind_of(one) == POINTER else widest(one, other)
        slot = code.slot(kind)
        for value, lines in zip((one, other), branches, strict=True):
            with code.scope(lines, apart=True):
                code.store(converted(value, kind), slot)
        return code.load(kind, slot)
    if type(one) is not type(other):
        return Unusable
    if isinstance(one, tuple | list) and len(one) == len(other):
        parts = [merged(*pair, branches) for pair in zip(one, other, strict=True)]
        usable = not any(part is Unusable for part in parts)
        return getattr(one, "_make", type(one))(parts) if usable else Unusable
    if isinstance(one, Strided) and (one.dtype, one.ndim) == (other.dtype, other.ndim):
        shape, data = merged((one.shape, one.data), (other.shape, other.data), branches)
        both = one.contiguous and other.contiguous
        strides = strides_of(shape) if both else merged(one.strides, other.strides, branches)
        return Strided(one.dtype, shape, one.buffers | other.buffers, data, strides)
    return Unusable


class Carried:
    """A number or an array that a loop gives new values, of the same type and shape."""

    def __init__(self, first: Any) -> None:
        self._first = first
        self._kind = POINTER if isinstance(first, Strided) else kind_of(first)
        self._slot = code.slot(self._kind)
        self.write(first)

    def read(self) -> Any:
        value, first = code.load(self._kind, self._slot), self._first
        return replace(first, data=value) if isinstance(first, Strided) else value

    def write(self, value: Any) -> None:
        first = self._first
        if not isinstance(first, Strided):
            if widest(value, first) != self._kind:
                raise UnsupportedError("A loop changes the type of a number.")
            code.store(converted(value, self._kind), self._slot)
            return
        alike = isinstance(value, Strided) and value.dtype == first.dtype
        # Other names could not tell that they share its memory.
        own = alike and all(b in first.buffers or not b.given for b in value.buffers)
        if not (own and value.ndim == first.ndim and value.contiguous and first.contiguous):
            raise UnsupportedError(
                "A loop may only replace one whole array by another of its type."
            )
        for pair in zip(value.shape, first.shape, strict=True):
            same_size(*pair)
        code.store(value.data, self._slot)
