"""How the kernels that draw are compiled, by Numba: on first use, and cached on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LIBERTIES = {"reassoc", "contract", "nsz"}
_SOURCES = [*sorted(Path(__file__).parent.glob("*.py")), Path(__file__).parents[1] / "layout.py"]
_DIGEST = hashlib.sha256(b"".join(file.read_bytes() for file in _SOURCES)).hexdigest()[:12]


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning."""
    return _compile(function, _LIBERTIES)


def compiled_exactly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Every operation is rounded as it is written."""
    return _compile(function, False)


def inner(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """As `compiled`, for a function that makes no array and that only kernels may call.

    Its entry from Python and its counting of references would take longest to compile.
    """
    return _compile(function, _LIBERTIES, no_cpython_wrapper=True, _nrt=False)


def inner_exactly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return _compile(function, False, no_cpython_wrapper=True, _nrt=False)


def _compile(
    function: Callable[Arguments, Result], liberties: set[str] | bool, **options: bool
) -> Callable[Arguments, Result]:
    # Numba watches only a function's own file, though it compiles in the kernels and constants of
    # others. It names its cache files after the function, so this keys them on all the sources.
    function.__qualname__ += f"_{_DIGEST}"
    options |= {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
    compiler = numba.njit(error_model="numpy", fastmath=liberties, **options)
    return cast(Callable[Arguments, Result], compiler(function))
