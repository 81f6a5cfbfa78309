"""A kernel's instructions in LLVM's assembly language, and the arithmetic of single numbers."""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

BOOL, INT, FLOAT, POINTER = "i1", "i64", "double", "ptr"
_WIDENING = BOOL, INT, FLOAT


class UnsupportedError(TypeError):
    """The function does something that cannot be compiled."""


@dataclass(frozen=True, slots=True)
class Register:
    """A number that is known only when the kernel runs. Any other is a Python number."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def __bool__(self) -> bool:
        raise UnsupportedError("This value is known only when the kernel runs.")


class Assembly:
    """The kernel that is being written. A failed check leaves by the label `doubt`."""

    @contextmanager
    def kernel(self) -> Iterator[None]:
        """A cached property that one kernel reads may need another first."""
        outer = dict(vars(self))
        self.slots: list[str] = []
        self.entry: list[str] = []
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self.products: dict[Any, tuple[Any, ...]] = {}
        self._known: dict[str, Any] = {}
        self._count = 0
        try:
            yield
        finally:
            vars(self).update(outer)

    def fresh(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def run(self, kind: str, text: str) -> Register:
        name = "%" + self.fresh()
        self.lines.append(f"{name} = {text}")
        return Register(kind, name)

    def pure(self, kind: str, text: str) -> Register:
        """An instruction with no effects, which is written once where that is in reach."""
        if text not in self._known:
            self._known[text] = self.run(kind, text)
        found: Register = self._known[text]
        return found

    def call(self, kind: str, function: str, *arguments: Any) -> Register:
        typed = [each if isinstance(each, str) else operand(each) for each in arguments]
        kinds = ", ".join(each.split()[0] for each in typed)
        self.declarations[f"declare {kind} @{function}({kinds})"] = None
        text = f"call {kind} @{function}({', '.join(typed)})"
        if kind == "void":
            self.lines.append(text)
            return Register(kind, "")
        return (self.pure if function.startswith("llvm.") else self.run)(kind.split()[-1], text)

    def slot(self, kind: str, count: int = 1) -> Register:
        name = "%" + self.fresh()
        self.slots.append(f"{name} = alloca {kind}, i64 {count}")
        return Register(POINTER, name)

    def load(self, kind: str, address: Register) -> Register:
        return self.run(kind, f"load {kind}, {address}")

    def store(self, value: Any, address: Register) -> None:
        self.lines.append(f"store {operand(value)}, {address}")

    def offset(self, kind: str, address: Register, steps: Any) -> Register:
        if steps == 0:
            return address
        return self.pure(POINTER, f"getelementptr {kind}, {address}, {operand(steps)}")

    def words(self, values: Any) -> Register:
        """Integers or addresses in a row, as C takes them."""
        row = self.slot(INT, max(len(values), 1))
        for place, value in enumerate(values):
            self.store(value, self.offset(INT, row, place))
        return row

    def check(self, condition: Any, otherwise: str = "doubt") -> None:
        if condition is not True and (text := f"br {operand(condition)}") not in self._known:
            self._known[text] = then = self.fresh()
            self.lines += [f"{text}, label %{then}, label %{otherwise}", f"{then}:"]

    @contextmanager
    def scope(self, lines: list[str] | None = None, apart: bool = False) -> Iterator[None]:
        """Instructions that later ones cannot count on. They go to `lines`, if given.

        Those that are `apart` do not count on earlier ones either.
        """
        known, count, outer = self._known, len(self._known), self.lines
        self.lines, self._known = outer if lines is None else lines, {} if apart else known
        yield
        self.lines, self._known = outer, known
        while len(known) > count:
            known.popitem()

    def branches(self, condition: Register, then: list[str], otherwise: list[str]) -> None:
        yes, no, end = (self.fresh() for _ in range(3))
        self.lines += [f"br {condition}, label %{yes}, label %{no}", f"{yes}:", *then]
        self.lines += [f"br label %{end}", f"{no}:", *otherwise, f"br label %{end}", f"{end}:"]

    @contextmanager
    def loop(
        self, count: Any, vectorised: bool = False, going: Register | None = None
    ) -> Iterator[Any]:
        """Vectorising takes most of the time to compile, so only matrices ask for it.

        A loop ends early once the slot `going` holds False.
        """
        if count == 1:
            yield 0
            return
        before, body, again, end, after = (self.fresh() for _ in range(5))
        some = operand(calculate(np.greater, count, 0))
        self.lines += [f"br {some}, label %{before}, label %{end}", f"{before}:"]
        self.lines += [f"br label %{body}", f"{body}:"]
        with self.scope():
            index = self.run(INT, f"phi i64 [0, %{before}], [%{after}, %{again}]")
            yield index
            self.lines += [f"br label %{again}", f"{again}:", f"%{after} = add nsw {index}, 1"]
            more = calculate(np.less, Register(INT, f"%{after}"), count)
            more = (
                calculate(np.bitwise_and, more, self.load(BOOL, going))
                if going is not None
                else more
            )
        self.lines.append(f"br {more}, label %{body}, label %{end}, !llvm.loop !{int(vectorised)}")
        self.lines.append(f"{end}:")


code = Assembly()


def kind_of(value: Any) -> str:
    if isinstance(value, Register):
        return value.kind
    if isinstance(value, bool | np.bool_):
        return BOOL
    if isinstance(value, int | np.integer):
        return INT
    if isinstance(value, float | np.floating):
        return FLOAT
    raise UnsupportedError(f"A {type(value).__name__} stands where a number is needed.")


def widest(*values: Any) -> str:
    return max(map(kind_of, values), key=_WIDENING.index)


def name_of(value: Any) -> str:
    if isinstance(value, Register):
        return value.name
    return "0x" + struct.pack(">d", value).hex() if kind_of(value) == FLOAT else str(int(value))


def operand(value: Any) -> str:
    return f"{kind_of(value)} {name_of(value)}"


def converted(value: Any, kind: str) -> Any:
    if not isinstance(value, Register):
        return {BOOL: bool, INT: int, FLOAT: float}[kind](value)
    if value.kind == kind:
        return value
    if kind == BOOL:
        return calculate(np.not_equal, value, 0)
    if value.kind == FLOAT:
        return code.call(INT, "llvm.fptosi.sat.i64.f64", value)
    step = "zext" if kind == INT else "uitofp" if value.kind == BOOL else "sitofp"
    return code.pure(kind, f"{step} {value} to {kind}")


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    kind, condition = widest(then, otherwise), converted(condition, BOOL)
    then, otherwise = converted(then, kind), converted(otherwise, kind)
    if not isinstance(condition, Register):
        return then if condition else otherwise
    return code.pure(kind, f"select {condition}, {operand(then)}, {operand(otherwise)}")


def plus(a: Any, b: Any) -> Any:
    """Of two places or sizes, as is `times`."""
    return b if a == 0 else a if b == 0 else calculate(np.add, a, b)


def times(a: Any, b: Any) -> Any:
    if 0 in (a, b) or 1 in (a, b):
        return 0 if 0 in (a, b) else b if a == 1 else a
    if isinstance(product := calculate(np.multiply, a, b), Register):
        code.products[product] = factors(a, b)
    return product


def factors(*sizes: Any) -> tuple[Any, ...]:
    """Their product's constant and registers, by which two products compare."""
    terms = [term for size in sizes for term in code.products.get(size, (size,))]
    constant = math.prod(term for term in terms if not isinstance(term, Register))
    return constant, *sorted((term for term in terms if isinstance(term, Register)), key=str)


# For truth values, integers and floats.
_INSTRUCTIONS: dict[Any, tuple[str | None, ...]] = {
    np.add: ("or", "add", "fadd"),
    np.subtract: (None, "sub", "fsub"),
    np.multiply: ("and", "mul", "fmul"),
    np.divide: (None, None, "fdiv"),
    np.bitwise_and: ("and", "and", None),
    np.bitwise_or: ("or", "or", None),
    np.bitwise_xor: ("xor", "xor", None),
    np.equal: ("icmp eq", "icmp eq", "fcmp oeq"),
    np.not_equal: ("icmp ne", "icmp ne", "fcmp une"),
    np.less: ("icmp ult", "icmp slt", "fcmp olt"),
    np.less_equal: ("icmp ule", "icmp sle", "fcmp ole"),
    np.greater: ("icmp ugt", "icmp sgt", "fcmp ogt"),
    np.greater_equal: ("icmp uge", "icmp sge", "fcmp oge"),
}
_INTRINSICS: dict[Any, str] = {
    np.sqrt: "sqrt",
    np.absolute: "fabs",
    np.floor: "floor",
    np.ceil: "ceil",
    np.rint: "rint",
    np.copysign: "copysign",
}


def _extreme(beats: np.ufunc, a: Any, b: Any) -> Any:
    """NaN wins, as in NumPy."""
    unordered = calculate(np.isnan, b)
    return select(unordered, b, select(calculate(beats, b, a), b, a))


def _remainder(a: Any, b: Any) -> Any:
    if widest(a, b) != INT:
        raise UnsupportedError("Only integers have remainders.")
    code.check(calculate(np.greater, b, 0))
    rest = code.pure(INT, f"srem {operand(a)}, {name_of(b)}")
    return select(calculate(np.less, rest, 0), plus(rest, b), rest)


def _quotient(a: Any, b: Any) -> Any:
    whole = calculate(np.subtract, a, _remainder(a, b))
    return code.pure(INT, f"sdiv {whole}, {name_of(b)}")


def _sign(a: Any) -> Any:
    other = select(calculate(np.equal, a, 0), 0, a)
    return select(calculate(np.greater, a, 0), 1, select(calculate(np.less, a, 0), -1, other))


def _truths(operation: np.ufunc) -> Any:
    return lambda a, b: calculate(operation, converted(a, BOOL), converted(b, BOOL))


_FORMULAS: dict[Any, Any] = {
    np.maximum: lambda a, b: _extreme(np.greater, a, b),
    np.minimum: lambda a, b: _extreme(np.less, a, b),
    np.remainder: _remainder,
    np.floor_divide: _quotient,
    np.sign: _sign,
    np.negative: lambda a: calculate(np.multiply, a, -1),
    np.square: lambda a: calculate(np.multiply, a, a),
    np.absolute: lambda a: calculate(np.maximum, a, calculate(np.negative, a)),
    np.invert: lambda a: calculate(np.bitwise_xor, a, a.kind == BOOL or -1),
    np.isnan: lambda a: a.kind == FLOAT and calculate(np.not_equal, a, a),
    np.isfinite: lambda a: calculate(np.less, calculate(np.absolute, a), np.inf),
    np.isinf: lambda a: calculate(np.equal, calculate(np.absolute, a), np.inf),
    np.logical_not: lambda a: calculate(np.equal, a, False),
    np.logical_and: _truths(np.bitwise_and),
    np.logical_or: _truths(np.bitwise_or),
}
ARITHMETIC = {*_INSTRUCTIONS, *_INTRINSICS, *_FORMULAS}


def calculate(ufunc: np.ufunc, *values: Any) -> Any:
    """One of `ARITHMETIC`, rounded exactly as NumPy rounds it."""
    if not any(type(value) is Register for value in values):
        return ufunc(*values).item()
    kind = widest(*values)
    values = tuple(converted(value, kind) for value in values)
    if ufunc in _INSTRUCTIONS and (step := _INSTRUCTIONS[ufunc][_WIDENING.index(kind)]):
        text = f"{step} {operand(values[0])}, {name_of(values[1])}"
        return code.pure(BOOL if "cmp" in step else kind, text)
    if ufunc in _INTRINSICS and kind == FLOAT:
        return code.call(FLOAT, f"llvm.{_INTRINSICS[ufunc]}.f64", *values)
    if ufunc not in _FORMULAS:
        raise UnsupportedError(f"numpy.{ufunc.__name__} cannot take these types.")
    return _FORMULAS[ufunc](*values)
