"""The algebra of packed block-diagonal matrices."""

from functools import partial

import numpy as np

from sgdlm.kernels.cpu import linalg
from sgdlm.kernels.cpu.coupling import fill_system
from sgdlm.kernels.layout import Array, Block, BlockLayout, Inverse
from sgdlm.kernels.threads import each_block


def system_of(
    layout: BlockLayout, block: Block, coefficients: Array, parents: Array, count: Array
) -> Array:
    """One block of I − Γ."""
    system = np.empty((len(block.members),) * 2)
    fill_system(block.members, layout.places, coefficients, parents, count, system)
    return system


def invert(layout: BlockLayout, coefficients: Array, parents: Array, count: Array) -> Inverse:
    """Of I − Γ. The last columns of `coefficients` are those of the `parents`."""
    matrix, signs, logs = np.empty(layout.shape), np.empty(layout.count), np.empty(layout.count)

    def work(block: Block) -> None:
        fill = partial(fill_system, block.members, layout.places, coefficients, parents, count)
        signs[block.number], logs[block.number] = linalg.invert(fill, layout.square(matrix, block))

    each_block(layout, work)
    return Inverse(matrix, signs, logs)


def times(layout: BlockLayout, matrix: Array, x: Array, transposed: bool) -> Array:
    """Mx or M′x, for `x` a vector or a matrix."""
    columns = x if x.ndim == 2 else x[:, None]
    product = np.empty(columns.shape)

    def work(block: Block) -> None:
        linalg.times(layout.square(matrix, block), block.members, columns, transposed, product)

    each_block(layout, work)
    return product if x.ndim == 2 else product[:, 0]


def weighted_squares(layout: BlockLayout, matrix: Array, weights: Array) -> Array:
    """The diagonal of M diag(weights) M′."""
    sums = np.empty(layout.series)

    def work(block: Block) -> None:
        linalg.weighted_squares(layout.square(matrix, block), block.members, weights, sums)

    each_block(layout, work)
    return sums


def covariance(layout: BlockLayout, matrix: Array, weights: Array, added: Array) -> Array:
    """M diag(weights) M′ + diag(added), symmetric to the last bit."""
    product = np.empty(layout.shape)

    def work(block: Block) -> None:
        own, out = layout.square(matrix, block), layout.square(product, block)
        linalg.covariance(own, block.members, weights, added, out)

    each_block(layout, work)
    return product


def factor(layout: BlockLayout, matrix: Array) -> tuple[Array, Array]:
    """Factors that only `solve` reads, and each block's log determinant: −∞ if not definite."""
    roots, logs = np.empty(layout.shape), np.empty(layout.count)

    def work(block: Block) -> None:
        own = layout.square(matrix, block), layout.square(roots, block)
        logs[block.number] = linalg.factor(*own)

    each_block(layout, work)
    return roots, logs


def factor_among(
    layout: BlockLayout, matrix: Array, part: BlockLayout, rows: Array, ridge: Array
) -> tuple[Array, Array]:
    """The same of M[rows, rows] + diag(ridge), packed as `part`, whose blocks lie within M's."""
    roots, logs, places = np.empty(part.shape), np.empty(part.count), layout.places[rows]

    def work(block: Block) -> None:
        whole = layout.square(matrix, layout.blocks[layout.numbers[rows[block.members[0]]]])
        linalg.among(whole, block.members, places, ridge, own := part.square(roots, block))
        logs[block.number] = linalg.factor(own, own)

    each_block(part, work)
    return roots, logs


def solve(layout: BlockLayout, factors: Array, scale: Array, x: Array) -> Array:
    """With diag(scale) M diag(scale), for a matrix `x`."""
    solved = np.empty(x.shape)

    def work(block: Block) -> None:
        linalg.solve(layout.square(factors, block), block.members, scale, x, solved)

    each_block(layout, work)
    return solved
