"""What names, operators and calls mean while a function is translated."""

import inspect
import operator
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from functools import cache, partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from sgdlm.kernels.fusion import library, primitives, products, vectors
from sgdlm.kernels.fusion.assembly import BOOL, INT, Register, UnsupportedError, converted, kind_of
from sgdlm.kernels.fusion.boundary import Boundary, Opaque
from sgdlm.kernels.fusion.tensors import Tensor, same_size, stored

# These only arrange their arguments.
_ARRANGING = enumerate, list, reversed, slice, tuple, zip
_MAKING = np.arange, np.empty, np.eye, np.full, np.ones, np.zeros, np.array, np.zeros_like
_PRIMITIVES: dict[Any, Callable[..., Any]] = {
    primitives.adjust: vectors.adjust,
    primitives.combine_rows: vectors.combine_rows,
    primitives.multiply_add: products.multiply_add,
    primitives.quadratic_forms: vectors.quadratic_forms,
}


@dataclass(frozen=True)
class Counting:
    """A range whose ends are known only when the kernel runs."""

    start: Any
    stop: Any


def varies(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return any(map(varies, value))
    if is_dataclass(value) and not isinstance(value, Register | Tensor | Opaque | type):
        return any(map(varies, vars(value).values()))
    return isinstance(value, Register | Tensor | Opaque)


def _is_pure(function: Any) -> bool:
    """Whether to call it once, or on made-up arguments, can do no harm."""
    owner = getattr(function, "__self__", None)
    if isinstance(function, np.ufunc) or isinstance(owner, np.ufunc | np.dtype):
        return getattr(function, "__name__", "") != "at"
    package, _, inner = str(getattr(function, "__module__", "")).partition(".")
    numerical = package in ("math", "numpy", "scipy") and not inner.startswith("random")
    return numerical or function in library.FUNCTIONS or function in (range, round)


class Meanings:
    def __init__(self, package: str, inline: Callable[[Any, list[Any], Any], Any]) -> None:
        """The functions of `package` and of our own are translated in place, by `inline`."""
        self.boundary, self._inline = Boundary(), inline
        self._packages = {package, __package__.partition(".")[0]}
        self.assigned: dict[tuple[Opaque, str], Any] = {}
        """The fields of arguments that have new values."""

    def _is_ours(self, function: Any) -> bool:
        module = str(getattr(function, "__module__", "")).partition(".")[0]
        return isinstance(function, FunctionType) and module in self._packages

    def known(self, value: Any) -> Any:
        """A value from the function's module, of which arrays are handed to the kernel."""
        if isinstance(value, np.ndarray):
            return self.boundary.constant(value)
        return value.item() if isinstance(value, np.generic) else value

    def truth(self, value: Any) -> Any:
        if isinstance(value, Opaque):
            if hasattr(kind := self.boundary.class_of(value), "__bool__") or hasattr(
                kind, "__len__"
            ):
                found = bool(value.example)
                self.boundary.require(f"bool({value.name}) is {found}")
                return found
            return True
        if isinstance(value, Tensor):
            return library.FUNCTIONS[bool](value)
        return converted(value, BOOL) if isinstance(value, Register) else bool(value)

    def parts(self, value: Any, count: int | None = None) -> list[Any]:
        """An array is taken apart only into a known `count` of rows."""
        if isinstance(value, Opaque):
            return self.boundary.parts(value)
        if not isinstance(value, Tensor):
            return list(value)
        rows = value.shape[0] if count is None else same_size(value.shape[0], count)
        if not isinstance(rows, int):
            raise UnsupportedError("The number of this array's rows is not known.")
        value = stored(value)
        return [library.item(value, row) for row in range(rows)]

    def attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Tensor):
            found = library.attribute(owner, name)
            return found if found is not NotImplemented else partial(getattr(np, name), owner)
        if isinstance(owner, Register):
            return partial(getattr(np, name) if name != "item" else np.asarray, owner)
        if (is_argument := isinstance(owner, Opaque)) and (owner, name) in self.assigned:
            return self.assigned[owner, name]
        member = inspect.getattr_static(type(owner.example if is_argument else owner), name, None)
        if is_argument and name == "_replace":
            return self.boundary.class_of(owner)(*self.parts(owner))._replace
        if is_argument and isinstance(member, property | FunctionType):
            self.boundary.class_of(owner)
        if isinstance(member, property) and self._is_ours(member.fget):
            return self._inline(member.fget, [owner], {})
        if not is_argument:
            return self.known(getattr(owner, name))
        if isinstance(member, FunctionType):
            return MethodType(member, owner)
        if hasattr(type(owner.example), "__getattr__") and name in vars(owner.example):
            # Such a class, as any parameter record, is slow to give its attributes.
            self.boundary.class_of(owner)
            fields = self.boundary.read(f"{owner.name}.__dict__", vars(owner.example))
            return self.item(fields, name)
        return self.boundary.read(f"{owner.name}.{name}", getattr(owner.example, name))

    def item(self, owner: Any, key: Any) -> Any:
        if isinstance(owner, Tensor):
            return library.item(owner, self.key(key))
        if varies(key):
            raise UnsupportedError("Only an array takes a subscript that varies.")
        if not isinstance(owner, Opaque):
            return self.known(owner[key])
        if isinstance(key, slice):
            return tuple(self.parts(owner)[key])
        name = repr(key) if isinstance(key, int | str) else self.boundary.name_of(key)
        return self.boundary.read(f"{owner.name}[{name}]", owner.example[key])

    def key(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        return tuple(library.FUNCTIONS[np.array](p) if isinstance(p, list) else p for p in parts)

    def operation(self, name: str, ufunc: np.ufunc, *values: Any) -> Any:
        if any(isinstance(each, Opaque) for each in values):
            values = tuple(tuple(self.parts(v)) if isinstance(v, Opaque) else v for v in values)
        if not any(isinstance(each, Register | Tensor) for each in values):
            if varies(values) and name not in ("add", "mul"):
                raise UnsupportedError("Tuples are not compared.")
            return getattr(operator, name)(*values)
        if name in ("add", "sub") and not any(isinstance(each, Tensor) for each in values):
            values = tuple(converted(v, INT) if kind_of(v) == BOOL else v for v in values)
        return self.call(ufunc, list(values), {})

    def call(self, function: Any, values: list[Any], named: dict[str, Any]) -> Any:
        if isinstance(function, partial):
            return self.call(function.func, [*function.args, *values], function.keywords | named)
        if isinstance(function, MethodType) and self._is_ours(function.__func__):
            return self.call(function.__func__, [function.__self__, *values], named)
        if like := getattr(function, "results_like", None):
            return self.boundary.call_back(function, values, named, like(*values, **named))
        if isinstance(function, FunctionType) and function in _PRIMITIVES:
            return _PRIMITIVES[function](*stored(values), **named)
        if function is primitives.unlocked:
            given = stored(values[1:])
            return products.unlocked(lambda: self.call(values[0], given, {}))
        if self._is_ours(function):
            return self._inline(inspect.unwrap(function), values, named)
        if hasattr(function, "cache_info"):
            return self._cached(function, values)
        if isinstance(function, type) and (is_dataclass(function) or hasattr(function, "_make")):
            return function(*stored(values), **dict(zip(named, stored([*named.values()]))))  # noqa: B905
        if function is replace or getattr(function, "__name__", "") == "_replace":
            return function(*values, **{name: stored(value) for name, value in named.items()})
        if (found := self._built_in(function, values, named)) is not NotImplemented:
            return found
        values = [self._nested(value) for value in values]
        if not _is_pure(function):
            raise UnsupportedError(f"{function!r} may have effects. Mark it `interpreted`.")
        if not (varies([*values, *named.values()]) or function in _MAKING):
            return self.known(function(*values, **named))
        compiled = library.FUNCTIONS.get(function)
        if isinstance(function, np.ufunc) and not named:
            compiled = partial(library.apply, function)
            values = [library.FUNCTIONS[np.asarray](value) for value in values]
        if compiled and (found := compiled(*values, **named)) is not NotImplemented:
            return found
        if function in (np.sort, np.argsort):
            # The functions of these names take longer than a short array's sort.
            function = np.ndarray.argsort if function is np.argsort else _sorted
        array = library.FUNCTIONS[np.asarray]
        values = [array(value) if varies(value) else value for value in values]
        return self.boundary.call_back(function, values, named)

    def _nested(self, value: Any) -> Any:
        if isinstance(value, Opaque) or (type(value) in (tuple, list) and varies(value)):
            return tuple(map(self._nested, self.parts(value)))
        return value

    def _cached(self, function: Any, values: list[Any]) -> Any:
        """A cached function of parameter records is left to Python, before the kernel runs."""
        if any(varies(value) and not isinstance(value, Opaque) for value in values):
            raise UnsupportedError("A cached function cannot take arrays or varying numbers.")
        example = function(*(v.example if isinstance(v, Opaque) else v for v in values))
        names = ", ".join(map(self.boundary.written, values))
        remembering = _remembering(function) if len(values) == 1 else function
        return self.boundary.read(f"{self.boundary.name_of(remembering)}({names})", example)

    def _built_in(self, function: Any, values: list[Any], named: dict[str, Any]) -> Any:
        if function is len:
            (value,) = values
            return value.shape[0] if isinstance(value, Tensor) else len(self.parts(value))
        if function is range and varies(values) and len(values) < 3:
            return Counting(*[0, *values][-2:])
        if function is isinstance:
            value, kinds = values
            kind = self.boundary.class_of(value) if isinstance(value, Opaque) else type(value)
            return issubclass(np.ndarray if isinstance(value, Tensor) else kind, kinds)
        if function is map:
            rows = zip(*map(self.parts, values[1:]), strict=True)
            return tuple(self.call(values[0], list(row), {}) for row in rows)
        if function in _ARRANGING:
            apart = [self.parts(v) if isinstance(v, Opaque | Tensor) else v for v in values]
            return function(*apart, **named)
        return NotImplemented


@cache
def _remembering(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Knows its latest argument again at sight, where a cache would hash all its fields."""
    latest: tuple[Any, Any] = function, None

    def call(argument: Any) -> Any:
        nonlocal latest
        if (known := latest)[0] is not argument:
            known = latest = argument, function(argument)
        return known[1]

    return call


def _sorted(array: Any, *values: Any, **named: Any) -> Any:
    (copy := array.copy()).sort(*values, **named)
    return copy
