"""Functions that compile to instructions of their own. Their Python says what they do."""

from collections.abc import Callable
from typing import Any

from sgdlm.kernels.layout import Array


def multiply_add(out: Array, a: Array, b: Array, factor: float, keep: bool) -> None:
    """out ← factor·ab, plus what it held if `keep`. They are matrices of doubles, or views of them.

    `out` has contiguous rows, and shares no entry with the others. Unlike BLAS, this costs nothing
    to call, and takes any part of a matrix as it lies.
    """
    out[:] = factor * (a @ b) + (out if keep else 0.0)


def unlocked(function: Callable[..., Any], *values: Any) -> Any:
    """Let other threads run meanwhile. The function may make no array."""
    return function(*values)
