"""The instructions of `primitives`.

A product is worked a strip of columns at a time. The strip of b is copied into the first cache, and
a few rows of the result stay in vector registers while they run down it.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sgdlm.kernels.fusion import machine
from sgdlm.kernels.fusion.assembly import (
    BOOL,
    FLOAT,
    INT,
    POINTER,
    Register,
    UnsupportedError,
    calculate,
    code,
    converted,
    plus,
    select,
    times,
)
from sgdlm.kernels.fusion.tensors import CHANGED, Strided, same_size, stored

_ROWS = 6
_CACHED_BYTES = 24 * 1024
_PARAMETERS = {
    **dict.fromkeys(["out", "a", "b"], POINTER),
    **dict.fromkeys(["out.down", "a.down", "a.across", "b.down", "b.across"], INT),
    **dict.fromkeys(["rows", "columns", "depth"], INT),
    "factor": FLOAT,
    "keep": BOOL,
}


def multiply_add(out: Any, a: Any, b: Any, factor: Any, keep: Any) -> None:
    a, b = stored((a, b))
    if not all(isinstance(m, Strided) and m.ndim == 2 and m.dtype == float for m in (out, a, b)):
        raise UnsupportedError("multiply_add takes matrices of doubles.")
    if out.strides[1] != 1:
        raise UnsupportedError("The rows of a product must be contiguous.")
    sizes = list(map(same_size, (*out.shape, a.shape[1]), (a.shape[0], b.shape[1], b.shape[0])))
    for buffer in out.buffers:
        buffer.written = True
    if any(buffer.given for buffer in out.buffers):
        code.store(True, CHANGED)
    layout = out.data, a.data, b.data, out.strides[0], *a.strides, *b.strides, *sizes
    code.call("void", _routine(), *layout, converted(factor, FLOAT), converted(keep, BOOL))


def unlocked(work: Callable[[], Any]) -> Any:
    state, lines, refused = code.call(POINTER, "PyEval_SaveThread"), list[str](), code.fresh()
    with code.scope(lines):
        found = work()
    if any(re.search(r"@(?!llvm\.|fused_|sgdlm\.(numpy|other)\.)", line) for line in lines):
        raise UnsupportedError("An unlocked function makes an array, or calls Python.")
    code.lines += [line.replace("label %doubt", f"label %{refused}") for line in lines]
    code.lines += [f"br label %{refused}.not", f"{refused}:"]
    code.call("void", "PyEval_RestoreThread", state)
    code.lines += ["br label %doubt", f"{refused}.not:"]
    code.call("void", "PyEval_RestoreThread", state)
    return found


class _Product:
    """Writes the routine, for vectors of some `lanes`."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.vector, self.mask = lanes, f"<{lanes} x double>", f"<{lanes} x i1>"
        self.given = {name: Register(kind, f"%{name}") for name, kind in _PARAMETERS.items()}
        self.zero = Register(self.vector, "zeroinitializer")

    def spread(self, value: Register) -> Register:
        kind = f"<{self.lanes} x {value.kind}>"
        first = code.pure(kind, f"insertelement {kind} poison, {value}, i64 0")
        return code.pure(
            kind, f"shufflevector {first}, {first}, <{self.lanes} x i32> zeroinitializer"
        )

    def below(self, count: Register) -> Register:
        """The mask of the first lanes."""
        lanes = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
        return code.pure(self.mask, f"icmp sgt {self.spread(count)}, <{lanes}>")

    def load(self, address: Register, mask: Register) -> Register:
        name = f"llvm.masked.load.v{self.lanes}f64.p0"
        code.declarations[
            f"declare {self.vector} @{name}(ptr, i32, {self.mask}, {self.vector})"
        ] = None
        return code.run(
            self.vector, f"call {self.vector} @{name}({address}, i32 8, {mask}, {self.zero})"
        )

    def store(self, value: Register, address: Register, mask: Register) -> None:
        name = f"llvm.masked.store.v{self.lanes}f64.p0"
        code.declarations[f"declare void @{name}({self.vector}, ptr, i32, {self.mask})"] = None
        code.lines.append(f"call void @{name}({value}, {address}, i32 8, {mask})")

    def add_product(self, total: Register, a: Register, b: Register) -> None:
        product = code.run(self.vector, f"fmul contract {a}, {b.name}")
        code.store(
            code.run(self.vector, f"fadd contract {code.load(self.vector, total)}, {product.name}"),
            total,
        )

    def whole(self, most: int) -> None:
        """With at most so many vectors in a strip."""
        columns, step = self.given["columns"], most * self.lanes
        cached = code.slot(self.vector, _CACHED_BYTES // (8 * self.lanes))
        with code.loop(_pieces(columns, step)) as number:
            first = times(number, step)
            width = _least(calculate(np.subtract, columns, first), step)
            for vectors in range(1, most + 1):
                with code.scope(lines := list[str]()):
                    self.strip(first, width, vectors, cached)
                code.branches(calculate(np.equal, _pieces(width, self.lanes), vectors), lines, [])

    def strip(self, first: Register, width: Register, vectors: int, cached: Register) -> None:
        given, step = self.given, _CACHED_BYTES // (8 * self.lanes * vectors)
        with code.loop(calculate(np.maximum, _pieces(given["depth"], step), 1)) as number:
            top = times(number, step)
            depth = _least(calculate(np.subtract, given["depth"], top), step)
            corner = plus(times(top, given["b.down"]), times(first, given["b.across"]))
            self.copy(code.offset(FLOAT, given["b"], corner), depth, width, vectors, cached)
            kept = select(calculate(np.logical_or, given["keep"], number), width, 0)
            a = code.offset(FLOAT, given["a"], times(top, given["a.across"]))
            with code.loop(_pieces(given["rows"], _ROWS)) as band:
                # Rows beyond the last repeat it.
                last = plus(given["rows"], -1)
                rows = [_least(plus(times(band, _ROWS), row), last) for row in range(_ROWS)]
                outs = [
                    code.offset(FLOAT, given["out"], plus(times(row, given["out.down"]), first))
                    for row in rows
                ]
                leads = [code.offset(FLOAT, a, times(row, given["a.down"])) for row in rows]
                self.tile(
                    outs,
                    leads,
                    cached,
                    depth,
                    self.masks(kept, vectors),
                    self.masks(width, vectors),
                )

    def masks(self, width: Register, vectors: int) -> list[Register]:
        return [self.below(plus(width, -self.lanes * each)) for each in range(vectors)]

    def copy(
        self, b: Register, depth: Register, width: Register, vectors: int, cached: Register
    ) -> None:
        """factor·b, with zeros beyond the width. Rows that are not contiguous go entry by entry."""
        down, across, factor = (self.given[name] for name in ("b.down", "b.across", "factor"))
        together = select(calculate(np.equal, across, 1), width, 0)
        masks, factors = self.masks(together, vectors), self.spread(factor)
        with code.loop(depth) as row:
            for each, mask in enumerate(masks):
                entries = self.load(
                    code.offset(FLOAT, b, plus(times(row, down), each * self.lanes)), mask
                )
                scaled = code.run(self.vector, f"fmul {entries}, {factors.name}")
                code.store(
                    scaled, code.offset(self.vector, cached, plus(times(row, vectors), each))
                )
        with code.loop(calculate(np.subtract, width, together)) as column, code.loop(depth) as row:
            entry = code.load(
                FLOAT, code.offset(FLOAT, b, plus(times(row, down), times(column, across)))
            )
            place = code.offset(FLOAT, cached, plus(times(row, vectors * self.lanes), column))
            code.store(calculate(np.multiply, entry, factor), place)

    def tile(
        self,
        outs: list[Register],
        leads: list[Register],
        cached: Register,
        depth: Register,
        kept: list[Register],
        written: list[Register],
    ) -> None:
        vectors = range(len(written))
        places = [[code.offset(FLOAT, out, each * self.lanes) for each in vectors] for out in outs]
        totals = [[code.slot(self.vector) for _ in vectors] for _ in outs]
        for row, own in zip(places, totals, strict=True):
            for place, total, mask in zip(row, own, kept, strict=True):
                code.store(self.load(place, mask), total)
        with code.loop(depth) as k:
            start, across = times(k, len(vectors)), times(k, self.given["a.across"])
            b = [
                code.load(self.vector, code.offset(self.vector, cached, plus(start, each)))
                for each in vectors
            ]
            for lead, own in zip(leads, totals, strict=True):
                entry = self.spread(code.load(FLOAT, code.offset(FLOAT, lead, across)))
                for total, vector in zip(own, b, strict=True):
                    self.add_product(total, entry, vector)
        for row, own in zip(places, totals, strict=True):
            for place, total, mask in zip(row, own, written, strict=True):
                self.store(code.load(self.vector, total), place, mask)


def _least(a: Any, b: Any) -> Any:
    return calculate(np.minimum, a, b)


def _pieces(size: Register, step: int) -> Register:
    return code.pure(INT, f"udiv {plus(size, step - 1)}, {step}")


@cache
def _routine() -> str:
    """Its name, once it is loaded. The totals of a tile must leave a few registers free."""
    features = machine.features()
    lanes, vectors = (8, 4) if "+avx512f" in features else (4, 2) if "+avx" in features else (2, 4)
    with code.kernel():
        _Product(lanes).whole(vectors)
        parameters = ", ".join(f"{kind} %{name}" for name, kind in _PARAMETERS.items())
        return machine.routine(parameters)
