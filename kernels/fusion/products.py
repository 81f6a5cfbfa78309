"""The instructions of `multiply_add` and `unlocked`, of the `primitives`.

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
from sgdlm.kernels.fusion.tensors import Strided, same_size, stored
from sgdlm.kernels.fusion.vectors import Vectors, pieces, register_lanes, require_rows, written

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
    if not all(isinstance(m, Strided) and m.ndim == 2 and m.dtype == float for m in (a, b)):
        raise UnsupportedError("multiply_add takes matrices of doubles.")
    require_rows(float, out=(out, 2))
    sizes = list(map(same_size, (*out.shape, a.shape[1]), (a.shape[0], b.shape[1], b.shape[0])))
    written(out)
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


class _Product(Vectors):
    """Writes the routine."""

    def __init__(self, lanes: int) -> None:
        super().__init__(lanes)
        self.given = {name: Register(kind, f"%{name}") for name, kind in _PARAMETERS.items()}

    def whole(self, most: int) -> None:
        """With at most so many vectors in a strip."""
        columns, step = self.given["columns"], most * self.lanes
        cached = code.slot(self.kind, _CACHED_BYTES // (8 * self.lanes))
        with code.loop(pieces(columns, step)) as number:
            first = times(number, step)
            width = _least(calculate(np.subtract, columns, first), step)
            for vectors in range(1, most + 1):
                with code.scope(lines := list[str]()):
                    self.strip(first, width, vectors, cached)
                code.branches(calculate(np.equal, pieces(width, self.lanes), vectors), lines, [])

    def strip(self, first: Register, width: Register, vectors: int, cached: Register) -> None:
        given, step = self.given, _CACHED_BYTES // (8 * self.lanes * vectors)
        with code.loop(calculate(np.maximum, pieces(given["depth"], step), 1)) as number:
            top = times(number, step)
            depth = _least(calculate(np.subtract, given["depth"], top), step)
            corner = plus(times(top, given["b.down"]), times(first, given["b.across"]))
            self.copy(code.offset(FLOAT, given["b"], corner), depth, width, vectors, cached)
            kept = select(calculate(np.logical_or, given["keep"], number), width, 0)
            a = code.offset(FLOAT, given["a"], times(top, given["a.across"]))
            with code.loop(pieces(given["rows"], _ROWS)) as band:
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
                scaled = self.apply("fmul", entries, factors)
                code.store(scaled, code.offset(self.kind, cached, plus(times(row, vectors), each)))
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
        changed: list[Register],
    ) -> None:
        vectors = range(len(changed))
        places = [[code.offset(FLOAT, out, each * self.lanes) for each in vectors] for out in outs]
        totals = [
            [self.total(self.load(*each)) for each in zip(row, kept, strict=True)] for row in places
        ]
        with code.loop(depth) as k:
            start, across = times(k, len(vectors)), times(k, self.given["a.across"])
            b = [
                code.load(self.kind, code.offset(self.kind, cached, plus(start, each)))
                for each in vectors
            ]
            for lead, own in zip(leads, totals, strict=True):
                entry = self.spread(code.load(FLOAT, code.offset(FLOAT, lead, across)))
                for total, vector in zip(own, b, strict=True):
                    self.add_product(total, entry, vector)
        for row, own in zip(places, totals, strict=True):
            for place, total, mask in zip(row, own, changed, strict=True):
                self.store(code.load(self.kind, total), place, mask)


def _least(a: Any, b: Any) -> Any:
    return calculate(np.minimum, a, b)


@cache
def _routine() -> str:
    """Its name, once it is loaded. The totals of a tile must leave a few registers free."""
    lanes = register_lanes()
    with code.kernel():
        _Product(lanes).whole(2 if lanes == 4 else 4)
        parameters = ", ".join(f"{kind} %{name}" for name, kind in _PARAMETERS.items())
        return machine.routine(parameters)
