"""Vector instructions, and the `primitives` that work along the rows of a small matrix.

LLVM splits a vector among whatever registers the processor has. Its own vectorised loops spend
most of a row of 30 entries on starting and ending.
"""

from typing import Any

import numpy as np

from sgdlm.kernels.fusion import machine
from sgdlm.kernels.fusion.assembly import (
    BOOL,
    FLOAT,
    INT,
    Register,
    UnsupportedError,
    calculate,
    code,
    converted,
    name_of,
    plus,
    times,
)
from sgdlm.kernels.fusion.primitives import FORM_COLUMNS, FORM_ROWS
from sgdlm.kernels.fusion.tensors import CHANGED, Strided, same_size


def register_lanes() -> int:
    """The doubles in one of the processor's vector registers."""
    features = machine.features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def pieces(size: Any, step: int) -> Register:
    return code.pure(INT, f"udiv i64 {name_of(plus(size, step - 1))}, {step}")


def written(array: Strided) -> None:
    for buffer in array.buffers:
        buffer.written += 1
    if any(buffer.given for buffer in array.buffers):
        code.store(True, CHANGED)


def require_rows(dtype: Any, **axes: tuple[Any, int]) -> None:
    """That each array, with so many axes, has contiguous rows of this type."""
    for name, (array, count) in axes.items():
        fits = isinstance(array, Strided) and (array.ndim, array.dtype) == (count, dtype)
        if not (fits and array.strides[-1] == 1):
            raise UnsupportedError(f"{name} needs {count} axes, and contiguous rows of {dtype}.")


class Vectors:
    """Writes instructions for vectors of so many `lanes`."""

    def __init__(self, lanes: int, entry: str = FLOAT) -> None:
        self.lanes, self.kind, self._mask = lanes, f"<{lanes} x {entry}>", f"<{lanes} x i1>"
        self._suffix = f"v{lanes}f{64 if entry == FLOAT else 32}.p0"
        self.zero = Register(self.kind, "zeroinitializer")

    def spread(self, value: Any) -> Register:
        value = value if isinstance(value, Register) else Register(FLOAT, name_of(float(value)))
        kind = f"<{self.lanes} x {value.kind}>"
        first = code.pure(kind, f"insertelement {kind} poison, {value}, i64 0")
        lanes = f"<{self.lanes} x i32> zeroinitializer"
        return code.pure(kind, f"shufflevector {first}, {first}, {lanes}")

    def below(self, count: Any) -> Register:
        """The mask of the first lanes."""
        lanes = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
        spread = self.spread(Register(INT, name_of(count)))
        return code.pure(self._mask, f"icmp sgt {spread}, <{lanes}>")

    def load(self, address: Register, mask: Register | None = None) -> Register:
        if mask is None:
            return code.run(self.kind, f"load {self.kind}, {address}, align 4")
        head = f"{self.kind} @llvm.masked.load.{self._suffix}"
        code.declarations[f"declare {head}(ptr, i32, {self._mask}, {self.kind})"] = None
        return code.run(self.kind, f"call {head}({address}, i32 4, {mask}, {self.zero})")

    def store(self, value: Register, address: Register, mask: Register | None = None) -> None:
        if mask is None:
            code.lines.append(f"store {value}, {address}, align 4")
            return
        head = f"void @llvm.masked.store.{self._suffix}"
        code.declarations[f"declare {head}({self.kind}, ptr, i32, {self._mask})"] = None
        code.lines.append(f"call {head}({value}, {address}, i32 4, {mask})")

    def apply(self, instruction: str, a: Register, b: Register) -> Register:
        return code.run(self.kind, f"{instruction} {a}, {b.name}")

    def total(self, start: Register | None = None) -> Register:
        """A slot for a running sum."""
        code.store(self.zero if start is None else start, slot := code.slot(self.kind))
        return slot

    def add_product(self, total: Register, a: Register, b: Register) -> None:
        product = self.apply("fmul contract", a, b)
        code.store(self.apply("fadd contract", code.load(self.kind, total), product), total)


def combine_rows(out: Any, weights: Any, matrix: Any) -> None:
    require_rows(float, out=(out, 1), weights=(weights, 1), matrix=(matrix, 2))
    rows, columns = map(same_size, matrix.shape, (*weights.shape, *out.shape))
    wide = Vectors(4 * register_lanes())
    written(out)
    with code.loop(pieces(columns, wide.lanes)) as strip:
        first, total = times(strip, wide.lanes), wide.total()
        mask = wide.below(calculate(np.subtract, columns, first))
        with code.loop(rows) as row:
            entries = wide.load(matrix.address([row, first]), mask)
            wide.add_product(total, wide.spread(weights.at([row])), entries)
        wide.store(code.load(wide.kind, total), out.address([first]), mask)


def adjust(matrix: Any, vector: Any, sign: Any, scale: Any, factor: Any) -> None:
    given = {
        name: (v, 1) for name, v in {"vector": vector, "scale": scale}.items() if v is not None
    }
    require_rows(float, matrix=(matrix, 2), **given)
    size, wide = same_size(*matrix.shape), Vectors(4 * register_lanes())
    for each, _ in given.values():
        same_size(each.shape[0], size)
    written(matrix)
    with code.loop(size) as row, code.loop(pieces(size, wide.lanes)) as strip:
        first, weights = times(strip, wide.lanes), wide.spread(converted(factor, FLOAT))
        mask, place = wide.below(calculate(np.subtract, size, first)), matrix.address([row, first])
        entries = wide.load(place, mask)
        if vector is not None:
            lead = wide.spread(calculate(np.multiply, sign, vector.at([row])))
            change = wide.apply("fmul", lead, wide.load(vector.address([first]), mask))
            entries = wide.apply("fadd", entries, change)
        if scale is not None:
            lead, others = wide.spread(scale.at([row])), wide.load(scale.address([first]), mask)
            weights = wide.apply("fmul", wide.apply("fmul", lead, others), weights)
        wide.store(wide.apply("fmul", entries, weights), place, mask)


def quadratic_forms(out: Any, lower: Any, matrix: Any, rows: Any) -> None:
    """A strip of columns is finished before the next, so that it stays in the first cache."""
    require_rows(np.float32, out=(out, 1), lower=(lower, 2), matrix=(matrix, 2))
    require_rows(np.int64, rows=(rows, 1))
    size = same_size(same_size(*lower.shape), rows.shape[0])
    columns, wide = same_size(out.shape[0], matrix.shape[1]), Vectors(4 * register_lanes(), "float")
    for count, group in (size, FORM_ROWS), (columns, FORM_COLUMNS):
        code.check(calculate(np.equal, calculate(np.remainder, count, group), 0))
    with code.loop(size) as k:
        code.check(code.pure(BOOL, f"icmp ult {rows.at([k])}, {name_of(matrix.shape[0])}"))
    written(out)
    with code.loop(pieces(columns, wide.lanes)) as strip:
        first, forms = times(strip, wide.lanes), wide.total()
        with code.loop(pieces(size, FORM_ROWS)) as group:
            own = [plus(times(group, FORM_ROWS), row) for row in range(FORM_ROWS)]
            totals = [wide.total() for _ in own]
            with code.loop(own[0]) as k:
                _add_column(
                    wide, wide.load(matrix.address([rows.at([k]), first])), lower, k, own, totals
                )
            for place, k in enumerate(own):
                entries = wide.load(matrix.address([rows.at([k]), first]))
                _add_column(wide, entries, lower, k, own[place:], totals[place:])
                wide.add_product(forms, code.load(wide.kind, totals[place]), entries)
        wide.store(code.load(wide.kind, forms), out.address([first]))


def _add_column(
    wide: Vectors,
    entries: Register,
    lower: Strided,
    k: Any,
    rows: list[Any],
    totals: list[Register],
) -> None:
    for i, total in zip(rows, totals, strict=True):
        wide.add_product(total, wide.spread(code.load("float", lower.address([i, k]))), entries)
