"""The inner loops of elimination in float32, written in vector instructions.

At a few hundred rows, LAPACK reaches a fraction of this speed: it spends its time on pivots,
packing and triangular solves. LLVM maps the vectors to whatever registers the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sgdlm.kernels.layout import Array

ROWS, LANES = 4, 16
_MATRIX, _CORNER = types.float32[:, ::1], types.UniTuple(types.int64, 2)
_VECTOR, _ZERO, _FUSED = ir.VectorType(ir.FloatType(), LANES), ir.IntType(64)(0), ["contract"]


def aligned_zeros(rows: int, columns: int) -> Array:
    """float32 rows of whole cache lines, since a vector load across two costs double."""
    width = (columns + 31) // 32 * 32
    flat = np.zeros(rows * width + 16, np.float32)
    start = (16 - flat.ctypes.data // 4 % 16) % 16
    return flat[start : start + rows * width].reshape((rows, width))


class _Matrix:
    """Emits the instructions that address a kernel's first argument."""

    def __init__(self, context: Any, builder: Any, array: Any) -> None:
        self.builder, self.array = builder, context.make_array(_MATRIX)(context, builder, array)

    def entry(self, corner: Any, down: Any = _ZERO, across: Any = _ZERO) -> Any:
        builder = self.builder
        row, column = cgutils.unpack_tuple(builder, corner)
        start = builder.mul(builder.add(row, down), builder.extract_value(self.array.shape, 1))
        return builder.gep(self.array.data, [builder.add(start, builder.add(column, across))])

    def load(self, *place: Any) -> Any:
        pointer = self.builder.bitcast(self.entry(*place), _VECTOR.as_pointer())
        return self.builder.load(pointer, align=4)

    def store(self, vector: Any, *place: Any) -> None:
        pointer = self.builder.bitcast(self.entry(*place), _VECTOR.as_pointer())
        self.builder.store(vector, pointer, align=4)

    def times(self, factor: Any, vector: Any) -> Any:
        single = self.builder.insert_element(_VECTOR(None), factor, _ZERO)
        first_lane = ir.VectorType(ir.IntType(32), LANES)(None)
        spread = self.builder.shuffle_vector(single, single, first_lane)
        return self.builder.fmul(spread, vector, flags=_FUSED)


def _subtract_product(_: Any, matrix: Any, out: Any, left: Any, right: Any, depth: Any) -> Any:
    """Take (ROWS × depth at `left`)·(depth × LANES at `right`) from the block at `out`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        matrix, (out, left, right, depth) = _Matrix(context, builder, arguments[0]), arguments[1:]
        rows = [_ZERO.type(row) for row in range(ROWS)]
        totals = [cgutils.alloca_once_value(builder, matrix.load(out, row)) for row in rows]
        with cgutils.for_range(builder, depth) as loop:
            vector = matrix.load(right, loop.index)
            for row, total in zip(rows, totals, strict=True):
                product = matrix.times(builder.load(matrix.entry(left, row, loop.index)), vector)
                builder.store(builder.fsub(builder.load(total), product, flags=_FUSED), total)
        for row, total in zip(rows, totals, strict=True):
            matrix.store(builder.load(total), out, row)

    return types.void(_MATRIX, _CORNER, _CORNER, _CORNER, types.int64), emit


def _add_row(_: Any, matrix: Any, out: Any, keep: Any, source: Any, factor: Any, size: Any) -> Any:
    """out ← keep·out + factor·source, along `size` entries, a multiple of LANES."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        matrix = _Matrix(context, builder, arguments[0])
        out, keep, source, factor, size = arguments[1:]
        with cgutils.for_range_slice(builder, _ZERO, size, _ZERO.type(LANES)) as (across, _):
            kept = matrix.times(keep, matrix.load(out, _ZERO, across))
            added = matrix.times(factor, matrix.load(source, _ZERO, across))
            matrix.store(builder.fadd(kept, added, flags=_FUSED), out, _ZERO, across)

    return types.void(_MATRIX, _CORNER, types.float32, _CORNER, types.float32, types.int64), emit


subtract_product, add_row = intrinsic(_subtract_product), intrinsic(_add_row)
