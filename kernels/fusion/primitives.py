"""Functions that compile to instructions of their own. Their Python says what they do."""

from collections.abc import Callable
from typing import Any

from sgdlm.kernels.layout import Array

FORM_ROWS, FORM_COLUMNS = 4, 32


def multiply_add(out: Array, a: Array, b: Array, factor: float, keep: bool) -> None:
    """out ← factor·ab, plus what it held if `keep`. They are matrices of doubles, or views of them.

    `out` has contiguous rows, and shares no entry with the others. Unlike BLAS, this costs nothing
    to call, and takes any part of a matrix as it lies.
    """
    out[:] = factor * (a @ b) + (out if keep else 0.0)


def unlocked(function: Callable[..., Any], *values: Any) -> Any:
    """Let other threads run meanwhile. The function may make no array."""
    return function(*values)


def combine_rows(out: Array, weights: Array, matrix: Array) -> None:
    """out ← weights′M."""
    out[:] = weights @ matrix


def adjust(matrix: Array, vector: Array, sign: float, scale: Array, factor: float) -> None:
    """M ← factor·diag(scale)(M + sign·vv′)diag(scale), where either vector may be None.

    With a sign of ±1, a symmetric M stays so to the last bit.
    """
    if vector is not None:
        matrix += sign * vector[:, None] * vector
    matrix *= factor if scale is None else scale[:, None] * scale * factor


def quadratic_forms(out: Array, lower: Array, matrix: Array, rows: Array) -> None:
    """u′Lu for each column u of M[rows], in float32, where L is lower triangular.

    The rows come in whole groups of FORM_ROWS, and the columns in groups of FORM_COLUMNS.
    """
    out[:] = (lower @ matrix[rows] * matrix[rows]).sum(axis=0)
