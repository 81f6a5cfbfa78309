"""Arrays in nested tuples, which cross between host and device together."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sgdlm.kernels.layout import Array


def with_arrays(nest: Any, kind: type, change: Callable[[Array], Any]) -> Any:
    """`nest`, with each array of that kind changed, and all else as it is."""
    if not isinstance(nest, tuple):
        return change(nest) if isinstance(nest, kind) else nest
    return getattr(nest, "_make", tuple)(with_arrays(each, kind, change) for each in nest)


def in_one_buffer(nest: Any, source: Any, transfer: Callable[[Array], Array]) -> Any:
    """Transfer the arrays of the module `source`, NumPy or CuPy, as views of one buffer."""
    arrays: list[Array] = []
    with_arrays(nest, source.ndarray, arrays.append)
    if not arrays:
        return nest
    # With the widest types first, every array is aligned.
    arrays.sort(key=lambda array: -array.itemsize)
    flat = [source.ascontiguousarray(array).reshape(-1).view(np.uint8) for array in arrays]
    buffer, start, views = transfer(source.concatenate(flat)), 0, {}
    for array in arrays:
        stop = start + array.itemsize * math.prod(array.shape)
        views[id(array)], start = buffer[start:stop].view(array.dtype).reshape(array.shape), stop
    return with_arrays(nest, source.ndarray, lambda array: views[id(array)])
