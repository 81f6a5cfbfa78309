"""`fused` compiles a NumPy function into one call of machine code, for arrays of any size.

The function stays plain Python, which NumPy or a GPU's arrays can run as well. Numba would take a
minute over a day of the model, where this takes seconds, since it accepts much less:

- Numbers, arrays, and the tuples, dataclasses and parameter records that hold them. None and
  strings may choose among branches, and each choice is compiled apart. Fields of arguments may be
  set, if no record is reached by two ways. Single numbers behave as Python's own.
- Assignments, `if`, `for` over a range or a tuple, `break`, `continue`, `return`, `assert`,
  `raise` and comprehensions over tuples. The branches of an `if` must give the same kinds of value.
- Calls of the package's other functions, methods and properties, which are compiled in place.
  Cached functions and cached properties are read before the kernel starts.
- Ufuncs, subscripts with masks of one axis, and the functions in `library`. Any other of NumPy or
  SciPy is called through the interpreter, as are those marked `interpreted`.
- The `primitives`: algebra on parts of matrices in place, and work without Python's lock.

An expression is one loop, and each name that is given to an array stores it. Arithmetic is rounded
as NumPy rounds it, but for the order of sums. Every size and place is checked. Where a check fails
or the function raises, NumPy runs it instead, and so gives its own result or error. That includes
broadcasting an argument's axis of size 1: use `None` or `keepdims` inside the function.
"""

import os
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from sgdlm.garbage import without_collecting
from sgdlm.kernels.fusion import source  # noqa: F401 (It notes the time.)
from sgdlm.kernels.fusion.assembly import code
from sgdlm.kernels.fusion.boundary import DOUBT, MARKERS, OTHER_TYPES, OnDeviceError

if TYPE_CHECKING:
    from sgdlm.kernels.fusion.syntax import Translator

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

left_to_numpy: Counter[str] = Counter()
"""The calls of each function in which a check failed."""
_lock = threading.RLock()
_variants: list[list[Callable[..., Any]]] = []
_compiling = os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


class NotCompiledWarning(RuntimeWarning):
    """A function runs in NumPy, which is slower, and rounds its sums differently."""


# With the function's own parameters, since *args would double the cost of a call.
_ENTRY = """
def call({names}):
    for _variant in _variants:
        if (_found := _variant({names})) is not OTHER_TYPES:
            return _found if _found is not DOUBT else _in_numpy({names})
    return _first({names})
"""


def fused(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Its parameters are plain ones: none is starred, or for keywords only."""
    variants: list[Callable[..., Any]] = []
    _variants.append(variants)
    plain: Any = function

    def in_numpy(*values: Any) -> Any:
        left_to_numpy[function.__qualname__] += 1
        return plain(*values)

    def first(*values: Any) -> Any:
        if not _compiling:
            return plain(*values)
        found = (variant := _variant(function, values))(*values)
        # Or else an array that it changes in place is read-only, or is not contiguous.
        if found is not OTHER_TYPES:
            # The latest types are the likeliest to come again. What was not compiled comes last.
            variants.insert(len(variants) if found is DOUBT else 0, variant)
        return in_numpy(*values) if found is DOUBT or found is OTHER_TYPES else found

    scope = {"_variants": variants, "_first": first, "_in_numpy": in_numpy} | MARKERS
    entry = _ENTRY.format(names=", ".join(_names(function)))
    exec(compile(entry, f"<fused {function.__qualname__}>", "exec"), scope)
    call: Any = scope["call"]
    call.__defaults__ = function.__defaults__
    return wraps(function)(call)


def _names(function: Any) -> tuple[str, ...]:
    return tuple(function.__code__.co_varnames[: function.__code__.co_argcount])


def interpreted(like: Callable[..., Any]) -> Callable[[Function], Function]:
    """Marks a function that kernels call through Python, as one that uses a device must be.

    From its arguments, `like` picks or makes values with the types and axes of its results.
    """

    def marked(function: Function) -> Function:
        vars(function)["results_like"] = like
        return function

    return marked


@contextmanager
def uncompiled() -> Iterator[None]:
    """Leave every function to NumPy, in all threads, to check the kernels against it."""
    global _compiling
    kept, before, _compiling = [list(each) for each in _variants], _compiling, False
    for each in _variants:
        each.clear()
    try:
        yield
    finally:
        _compiling = before
        for each, variants in zip(_variants, kept, strict=False):
            each[:] = variants


def _variant(function: Any, values: Any) -> Callable[..., Any]:
    """For arguments of these types."""
    # LLVM is slow to load, and a program that only reads prices calls no kernel.
    from sgdlm.kernels.fusion.syntax import Translator

    names = ", ".join(_names(function))
    with _lock, code.kernel(), without_collecting():
        translator = Translator(function.__module__.partition(".")[0])
        boundary = translator.meanings.boundary
        try:
            given = list(map(boundary.read, _names(function), values))
            ending = _ending(translator, translator.inline(function, given, {}))
        except OnDeviceError:
            ending = [f"return {boundary.name_of(function)}({names})"]
        except Exception as error:
            cause = " ".join([str(error), *getattr(error, "__notes__", ())[:3]])
            message = f"{function.__qualname__} is not compiled. {type(error).__name__}: {cause}"
            warnings.warn(message, NotCompiledWarning, stacklevel=3)
            return lambda *_: DOUBT
        finally:
            boundary.forget()
    text = "\n    ".join([f"def variant({names}):", *boundary.lines, *ending])
    exec(compile(text, f"<{function.__qualname__}>", "exec"), boundary.objects)
    variant: Callable[..., Any] = boundary.objects["variant"]
    return variant


def _ending(translator: "Translator", result: Any) -> list[str]:
    """The lines that call the kernel, set the fields that it changed, and return."""
    from sgdlm.kernels.fusion import machine

    boundary, assigned = translator.meanings.boundary, translator.meanings.assigned
    for record, _ in assigned:
        boundary.require_one_way_to(record)
    changes = [f"{o.name}.{name} = {boundary.written(v)}" for (o, name), v in assigned.items()]
    returned = boundary.written(result)
    kernel = machine.finished([buffer.given and buffer.written > 0 for buffer in boundary.buffers])
    return [
        f"_r = {boundary.name_of(kernel)}({', '.join(boundary.passed)})",
        f"if _r.__class__ is int: return {boundary.name_of(_without_results)}(_r)",
        *changes,
        f"return {returned}",
    ]


def _without_results(status: int) -> object:
    from sgdlm.kernels.fusion import machine

    if status == machine.FAILED_AFTER_WRITING:
        raise ValueError("A kernel met a size, a place or a matrix that it cannot take.")
    return OTHER_TYPES if status == machine.OTHER else DOUBT
