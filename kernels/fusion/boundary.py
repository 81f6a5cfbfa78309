"""What passes between Python and a kernel.

Arguments are followed to the arrays and numbers that the function reads, on those of its first
call. That gives a few lines of Python, which fetch them, call the kernel, and put its results away.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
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
    kind_of,
    times,
)
from sgdlm.kernels.fusion.tensors import (
    WORKSPACE,
    Buffer,
    Strided,
    Tensor,
    dtype_of,
    kind_in,
    packed,
    shape_of,
    stored,
    strides_of,
)

OTHER_TYPES, DOUBT = object(), object()
"""What is returned for arguments that a kernel was not made for, and after a failed check."""
MARKERS: dict[str, Any] = {"OTHER_TYPES": OTHER_TYPES, "DOUBT": DOUBT}
_ARGUMENTS = Register(POINTER, "%arguments")
_WORD = 8
_NUMBERS = bool | int | float | np.bool_ | np.integer | np.floating
_READERS = {BOOL: "sgdlm.truth", INT: "sgdlm.integer", FLOAT: "sgdlm.real"}


class OnDeviceError(Exception):
    """An argument is a device's array."""


@dataclass(frozen=True, eq=False)
class Opaque:
    """An argument, or a part of one, that is neither an array nor a number."""

    name: str  # in the lines of Python
    example: Any


class Boundary:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.objects = dict(MARKERS)
        self.passed: list[str] = []
        self.buffers: list[Buffer] = []
        self._read: dict[str, Any] = {}
        self._names: dict[int, str] = {}  # of the values that Python has already
        self._kept: list[Any] = []
        self._results = 0

    def name_of(self, constant: Any) -> str:
        self.objects[name := f"_c{len(self.objects)}"] = constant
        return name

    def require(self, condition: str) -> None:
        if (line := f"if not ({condition}): return OTHER_TYPES") not in self.lines:
            self.lines.append(line)

    def class_of(self, value: Opaque) -> type:
        kind = type(value.example)
        if (key := f"type({value.name})") not in self._read:
            self._read[key] = kind
            self.require(f"{key} is {self.name_of(kind)}")
        return kind

    def parts(self, value: Opaque) -> list[Any]:
        if not isinstance(value.example, tuple | list):
            raise UnsupportedError(f"A {type(value.example).__name__} cannot be iterated over.")
        self.require(f"len({value.name}) == {len(value.example)}")
        return [self.read(f"{value.name}[{at}]", each) for at, each in enumerate(value.example)]

    def read(self, expression: str, example: Any) -> Any:
        if expression not in self._read:
            name = expression if expression.isidentifier() else f"_v{len(self._read)}"
            self._read[expression] = None
            if name != expression:
                self.lines.append(f"{name} = {expression}")
            self._read[expression] = value = self._taken(name, example)
            if isinstance(value, Register | Tensor):
                self._names[id(value)] = name
        return self._read[expression]

    def forget(self) -> None:
        """Let go of the first call's arguments, which may be a whole day's matrices."""
        for value in self._read.values():
            if isinstance(value, Opaque):
                vars(value)["example"] = None

    def require_one_way_to(self, record: Opaque) -> None:
        """By another way, the kernel would still read the old values of the fields that it set."""
        others = (each for each in self._read.values() if isinstance(each, Opaque))
        if any(each is not record and each.example is record.example for each in others):
            raise UnsupportedError("A record that is changed is reached by two ways.")

    def constant(self, array: Any) -> Any:
        return self.read(self.name_of(array), array)

    def _taken(self, name: str, example: Any) -> Any:
        if example is None or isinstance(example, str):
            self.require(f"{name} is None" if example is None else f"{name} == {example!r}")
            return example
        if type(example) is np.ndarray or isinstance(example, _NUMBERS):
            with code.scope(code.entry, apart=True):
                return self._unboxed(self._passing(name), example, "other")
        if isinstance(example, np.ndarray):
            raise UnsupportedError(f"A {type(example).__name__} is not compiled.")
        if not isinstance(example, tuple) and hasattr(example, "itemsize"):
            self.class_of(Opaque(name, example))
            raise OnDeviceError
        if not isinstance(example, dict):
            self.require(f"{name} is not None")
        return Opaque(name, example)

    def _passing(self, name: str) -> Register:
        self.passed.append(name)
        return code.load(POINTER, code.offset(POINTER, _ARGUMENTS, len(self.passed) - 1))

    def _unboxed(self, boxed: Register, example: Any, otherwise: str) -> Any:
        if not isinstance(example, np.ndarray):
            kind = kind_of(example)
            code.check(code.call(BOOL, _READERS[kind], boxed, slot := code.slot(kind)), otherwise)
            return code.load(kind, slot)
        kind_in(dtype := example.dtype)
        buffer, writes = Buffer(given=otherwise == "other"), f"i1 WRITES{len(self.buffers)}."
        self.buffers.append(buffer)
        layout = ord(dtype.kind), dtype.itemsize, example.ndim, writes
        array = code.call(POINTER, "sgdlm.array", WORKSPACE, boxed, *layout)
        code.check(code.pure(BOOL, f"icmp ne {array}, null"), otherwise)
        # PyArrayObject begins with its data, its number of axes, and their sizes.
        head = object.__basicsize__ // _WORD
        data, sizes = (code.load(POINTER, code.offset(INT, array, head + at)) for at in (0, 2))
        shape = tuple(code.load(INT, code.offset(INT, sizes, at)) for at in range(example.ndim))
        found = Strided(dtype, shape, frozenset([buffer]), data, strides_of(shape))
        return found if shape else found.at([])

    def _boxed(self, value: Any, copy: bool) -> Register:
        if isinstance(value, Opaque):
            with code.scope(code.entry, apart=True):
                boxed = self._passing(value.name)
            code.call("void", "Py_IncRef", boxed)
            return boxed
        if isinstance(value, Tensor):
            array = packed(value) if copy else stored(value)
            steps = code.words([times(stride, array.dtype.itemsize) for stride in array.strides])
            layout = array.ndim, code.words(array.shape), array.dtype.num, steps, array.data
            size = times(array.size, array.dtype.itemsize) if copy else -1
            return code.call(POINTER, "sgdlm.box", *layout, size)
        return code.call(POINTER, f"sgdlm.box.{kind_of(value)}", value)

    def written(self, value: Any) -> str:
        """The Python for a result."""
        if isinstance(value, Opaque):
            return value.name
        if isinstance(value, Register | Tensor):
            if id(value) not in self._names:
                boxed = self._boxed(value, copy=True)
                code.check(code.call(BOOL, "sgdlm.give", WORKSPACE, boxed), "error")
                self._names[id(value)], self._results = f"_r[{self._results}]", self._results + 1
                self._kept.append(value)
            return self._names[id(value)]
        if is_dataclass(value) and not isinstance(value, type):
            parts = (self.written(getattr(value, field.name)) for field in fields(value))
            return f"{self.name_of(type(value))}({', '.join(parts)})"
        if not isinstance(value, tuple | list):
            return self.name_of(value)
        inner = "".join(f"{self.written(each)}, " for each in value)
        if hasattr(value, "_fields"):
            return f"{self.name_of(tuple.__new__)}({self.name_of(type(value))}, ({inner}))"
        return f"({inner})" if isinstance(value, tuple) else f"[{inner}]"

    def call_back(
        self, function: Callable[..., Any], values: list[Any], named: Any, like: Any = None
    ) -> Any:
        """Have the interpreter call a function that changes none of its arguments.

        Its results have the types of `like`, or of a trial on small arrays. Each call checks them.
        """
        everything = [*values, *named.values()]
        varies = Register | Tensor | Opaque
        varying = [at for at, each in enumerate(everything) if isinstance(each, varies)]

        def call(*given: Any) -> Any:
            whole = everything.copy()
            for at, value in zip(varying, given, strict=True):
                whole[at] = value
            return function(*whole[: len(values)], **dict(zip(named, whole[len(values) :])))  # noqa: B905

        # NumPy keeps no view of the kernel's memory, but our own functions might.
        copy, direct = like is not None, not named and len(varying) == len(values)
        with np.errstate(all="ignore"):
            examples = (
                _example(like) if copy else call(*(_example(everything[at]) for at in varying))
            )
        with code.scope(code.entry, apart=True):
            callee = self._passing(self.name_of(function if direct else call))
        boxes = code.words([self._boxed(everything[at], copy) for at in varying])
        results = code.call(POINTER, "sgdlm.call", WORKSPACE, callee, boxes, len(varying))
        code.check(code.pure(BOOL, f"icmp ne {results}, null"), "error")
        if not isinstance(examples, tuple):
            return self._unboxed(results, examples, "doubt")
        code.check(calculate(np.equal, code.call(INT, "PyTuple_Size", results), len(examples)))
        parts = (code.call(POINTER, "PyTuple_GetItem", results, at) for at in range(len(examples)))
        return tuple(self._unboxed(*pair, "doubt") for pair in zip(parts, examples, strict=True))


def _example(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_example, value))
    if isinstance(value, np.ndarray):
        return value
    shape = [size if isinstance(size, int) else 3 for size in shape_of(value)]
    square = np.eye(shape[-2], shape[-1]) if len(shape) > 1 else 1
    example = (np.ones(shape) * square).astype(dtype_of(value))
    return example if shape else example.item()
