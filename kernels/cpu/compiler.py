"""How kernels are compiled: on first use, and cached on disk."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning."""
    return _compile(function, {"reassoc", "contract", "nsz"})


def compiled_exactly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Every operation is rounded as it is written."""
    return _compile(function, False)


def _compile(
    function: Callable[Arguments, Result], liberties: set[str] | bool
) -> Callable[Arguments, Result]:
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=liberties)
    return cast(Callable[Arguments, Result], compiler(function))
