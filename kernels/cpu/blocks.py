"""The algebra of packed block-diagonal matrices."""

import numpy as np
from scipy.linalg import blas, lapack

from sgdlm.kernels.cpu import linalg
from sgdlm.kernels.cpu.coupling import system_matrix
from sgdlm.kernels.layout import Array, Block, BlockLayout, Inverse
from sgdlm.kernels.threads import each_block


def system_of(
    layout: BlockLayout, block: Block, coefficients: Array, parents: Array, count: Array
) -> Array:
    """One block of I − Γ."""
    rows = block.rows
    own = (
        coefficients[rows, coefficients.shape[1] - parents.shape[1] :].copy(),
        layout.places[parents[rows]].astype(np.int32),
    )
    return system_matrix(*own, count[rows])


def invert(layout: BlockLayout, coefficients: Array, parents: Array, count: Array) -> Inverse:
    """Of I − Γ. The last columns of `coefficients` are those of the `parents`."""
    inverse = Inverse(np.empty(layout.shape), *np.empty((2, len(layout.sizes))))

    def work(block: Block) -> None:
        matrix, sign, log = linalg.invert(system_of(layout, block, coefficients, parents, count))
        layout.square(inverse.matrix, block)[:] = matrix
        inverse.signs[block.number], inverse.log_determinants[block.number] = sign, log

    each_block(layout, work)
    return inverse


def times(layout: BlockLayout, matrix: Array, x: Array, transposed: bool) -> Array:
    """Mx or M′x, for `x` a vector or a matrix."""
    product = np.empty(x.shape)

    def work(block: Block) -> None:
        own = layout.square(matrix, block)
        product[block.rows] = (own.T if transposed else own) @ x[block.rows]

    each_block(layout, work)
    return product


def weighted_squares(layout: BlockLayout, matrix: Array, weights: Array) -> Array:
    """The diagonal of M diag(weights) M′."""
    sums = np.empty(len(weights))

    def work(block: Block) -> None:
        own = layout.square(matrix, block)
        sums[block.rows] = linalg.weighted_squares(own, weights[block.members])

    each_block(layout, work)
    return sums


def covariance(layout: BlockLayout, matrix: Array, weights: Array, added: Array) -> Array:
    """M diag(weights) M′ + diag(added), symmetric to the last bit."""
    product = np.empty(layout.shape)

    def work(block: Block) -> None:
        root = layout.square(matrix, block) * np.sqrt(weights[block.rows])
        own = np.matmul(root, root.T, out=layout.square(product, block))
        own.reshape(-1)[:: len(own) + 1] += added[block.rows]

    each_block(layout, work)
    return product


def among(
    layout: BlockLayout, matrix: Array, part: BlockLayout, rows: Array, ridge: Array
) -> Array:
    """M[rows, rows] + diag(ridge), packed as `part`, whose blocks lie within those of M."""
    chosen = np.empty(part.shape)

    def work(block: Block) -> None:
        series, own = rows[block.rows], part.square(chosen, block)
        whole = layout.square(matrix, layout.blocks[layout.numbers[series[0]]])
        # Two passes of whole rows are much quicker than one by pairs of indices.
        whole[layout.places[series]].take(layout.places[series], axis=1, out=own, mode="clip")
        own.reshape(-1)[:: len(own) + 1] += ridge[block.rows]

    each_block(part, work)
    return chosen


def factor(layout: BlockLayout, matrix: Array) -> tuple[Array, Array]:
    """Factors that only `solve` reads, and each block's log determinant: −∞ if not definite."""
    roots, logs = np.empty(layout.shape), np.empty(len(layout.sizes))

    def work(block: Block) -> None:
        own = layout.square(roots, block)
        own[:] = layout.square(matrix, block)
        failed = lapack.dpotrf(own.T, lower=True, overwrite_a=True, clean=False)[1]
        log = -np.inf if failed else 2 * np.log(own.diagonal()).sum()
        logs[block.number] = log if np.isfinite(log) else -np.inf

    each_block(layout, work)
    return roots, logs


def solve(layout: BlockLayout, factors: Array, scale: Array, x: Array) -> Array:
    """With diag(scale) M diag(scale), for a matrix `x`."""
    solved = np.empty(x.shape)

    def work(block: Block) -> None:
        root, own = layout.square(factors, block).T, scale[block.rows, None]
        given = x[block.rows] / own
        if x.shape[1] == 1:
            # LAPACK would first copy the whole factor, which takes longer than one solve.
            half = blas.dtrsv(root, given[:, 0], lower=True)
            solved[block.rows] = blas.dtrsv(root, half, lower=True, trans=1)[:, None] / own
        else:
            solved[block.rows] = lapack.dpotrs(root, given, lower=True)[0] / own

    if x.size:
        each_block(layout, work)
    return solved
