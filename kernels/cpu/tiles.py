"""The inner loop of elimination, written in vector instructions.

At a few hundred rows, LAPACK reaches a fraction of this speed: it spends its time on pivots,
packing and triangular solves. LLVM maps the vectors to whatever registers the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sgdlm.kernels.cpu.compiler import compiled
from sgdlm.kernels.layout import Array

ROWS, LANES = 4, 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


@compiled
def aligned_zeros(rows: int, columns: int) -> Array:
    """float32 rows of whole cache lines, since a vector load across two costs double."""
    width = (columns + 31) // 32 * 32
    flat = np.zeros(rows * width + 16, np.float32)
    start = (16 - np.int64(flat.ctypes.data) // 4 % 16) % 16
    return flat[start : start + rows * width].reshape((rows, width))


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    stride = builder.extract_value(matrix.shape, 1)
    out, left, right = (cgutils.unpack_tuple(builder, corner) for corner in arguments[1:4])
    zero, fast = ir.Constant(stride.type, 0), ["contract"]

    def entry(corner: Any, down: Any, across: Any) -> Any:
        row, column = builder.add(corner[0], down), builder.add(corner[1], across)
        return builder.gep(matrix.data, [builder.add(builder.mul(row, stride), column)])

    def lanes(corner: Any, down: Any) -> Any:
        return builder.bitcast(entry(corner, down, zero), _VECTOR.as_pointer())

    rows = [ir.Constant(stride.type, row) for row in range(ROWS)]
    sums = [cgutils.alloca_once_value(builder, builder.load(lanes(out, i), align=4)) for i in rows]
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    with cgutils.for_range(builder, arguments[4]) as loop:
        vector = builder.load(lanes(right, loop.index), align=4)
        for row, total in zip(rows, sums, strict=True):
            factor = builder.load(entry(left, row, loop.index))
            single = builder.insert_element(ir.Constant(_VECTOR, None), factor, zero)
            spread = builder.shuffle_vector(single, single, first_lane)
            product = builder.fmul(spread, vector, flags=fast)
            builder.store(builder.fsub(builder.load(total), product, flags=fast), total)
    for row, total in zip(rows, sums, strict=True):
        builder.store(builder.load(total), lanes(out, row), align=4)
    return context.get_dummy_value()


def _declare(_: Any, matrix: Any, out: Any, left: Any, right: Any, depth: Any) -> Any:
    corner = types.UniTuple(types.intp, 2)
    return types.void(types.float32[:, ::1], corner, corner, corner, types.intp), _emit


# subtract_product(matrix, out, left, right, depth) takes from the ROWS × LANES block whose corner
# is `out` the product of the ROWS × depth block at `left` and the depth × LANES block at `right`.
subtract_product = intrinsic(_declare)
