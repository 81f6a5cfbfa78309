"""A covariance that is block diagonal, but for a part of low rank."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Array, BlockLayout
from sgdlm.model.predictive.operator import Covariance, Parts
from sgdlm.model.predictive.solvers import INDEFINITE, Marginal, Solver

# Series, as a share of one block's. With more left out, it is quicker to factor the rest afresh.
_MOST_LEFT_OUT = 0.125


class Blocks:
    """A block-diagonal matrix M that lies packed on a device, and is never changed.

    Its methods take and return the host's arrays.
    """

    def __init__(self, backend: Backend, layout: BlockLayout, packed: Array) -> None:
        self.backend, self.layout, self.packed = backend, layout, packed
        self._hosted: Matrix | None = None
        self._diagonal: Vector | None = None
        self._factors: tuple[Array, Array] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled or copied one is on the CPU."""
        return _on_the_cpu, (self.layout, self.layout.packed(self.squares()))

    def times(self, x: Matrix, transposed: bool = False) -> Matrix:
        """Mx or M′x, for `x` a vector or a matrix."""
        backend = self.backend
        with backend.guarded():
            product = backend.times(
                self.layout, self.packed, _uploaded(backend, self.layout, x), transposed
            )
            return np.asarray(backend.to_host(product))

    def diagonal(self) -> Vector:
        """It is shared."""
        if self._diagonal is None:
            with (backend := self.backend).guarded():
                cells = backend.to_device(self.layout.diagonal_cells)
                self._diagonal = backend.to_host(self.packed.reshape(-1)[cells])
        return self._diagonal

    def weighted_squares(self, weights: Vector) -> Vector:
        """The diagonal of M diag(weights) M′."""
        backend = self.backend
        with backend.guarded():
            sums = backend.weighted_squares(self.layout, self.packed, backend.to_device(weights))
            return np.asarray(backend.to_host(sums))

    def covariance(self, weights: Vector, added: Vector) -> "Blocks":
        """M diag(weights) M′ + diag(added)."""
        backend, layout = self.backend, self.layout
        with backend.guarded():
            terms = backend.to_device((weights, added))
            return Blocks(backend, layout, backend.covariance(layout, self.packed, *terms))

    def plus(self, diagonal: Vector) -> "Blocks":
        """M + diag(diagonal)."""
        with (backend := self.backend).guarded():
            cells, added = backend.to_device((self.layout.diagonal_cells, diagonal))
            packed = self.packed.copy()
            packed.reshape(-1)[cells] += added
            return Blocks(backend, self.layout, packed)

    def factors(
        self, rows: Indices | None, ridge: Vector | None
    ) -> tuple[BlockLayout, Array, Array]:
        """As the device gives them, for M or for M[rows, rows] + diag(ridge), and their layout."""
        backend, layout = self.backend, self.layout
        if rows is None:
            self._factors = self._factors or backend.factor(layout, self.packed)
            return layout, *self._factors
        part = BlockLayout(layout.numbers[rows])
        terms = backend.to_device((rows, np.zeros(len(rows)) if ridge is None else ridge))
        return part, *backend.factor_among(layout, self.packed, part, *terms)

    def squares(self) -> list[Matrix]:
        """They are shared."""
        if self._hosted is None:
            with self.backend.guarded():
                self._hosted = self.backend.to_host(self.packed)
        return [self.layout.square(self._hosted, block) for block in self.layout.blocks]

    def dense(self) -> Matrix:
        """It may be shared."""
        if len(squares := self.squares()) == 1:
            return squares[0]
        whole = np.zeros((self.layout.series,) * 2)
        for block, square in zip(self.layout.blocks, squares, strict=True):
            whole[block.members[:, None], block.members] = square
        return whole


def _uploaded(backend: Backend, layout: BlockLayout, x: Matrix) -> Array:
    """A vector or a matrix to multiply. A GPU's kernels would read beyond one that is short."""
    x = np.asarray(x, float)
    if x.ndim not in (1, 2) or len(x) != layout.series:
        raise ValueError(f"The shape {x.shape} is not a row for each of {layout.series} series.")
    return backend.to_device(x)


def _on_the_cpu(layout: BlockLayout, packed: Array) -> Blocks:
    return Blocks(cpu, layout, packed)


class Product:
    """With B + LL′, for a symmetric B, on B's device."""

    def __init__(self, blocks: Blocks, root: Matrix) -> None:
        self._given = blocks, root
        with blocks.backend.guarded():
            self._root = blocks.backend.to_device(root)

    def __reduce__(self) -> tuple[Any, ...]:
        return Product, self._given

    def __call__(self, x: Matrix) -> Matrix:
        backend = (blocks := self._given[0]).backend
        with backend.guarded():
            x = _uploaded(backend, blocks.layout, x)
            product = backend.times(blocks.layout, blocks.packed, x, False)
            backend.add_low_rank(product, self._root, x)
            return np.asarray(backend.to_host(product))


class Woodbury:
    """A `Solver` for diag(scale) B diag(scale) + UV′, on B's device.

    B is the `blocks`, or some `rows` and columns of them with a `ridge` added.
    """

    def __init__(
        self,
        blocks: Blocks,
        scale: Vector,
        left: Matrix,
        right: Matrix,
        rows: Indices | None = None,
        ridge: Vector | None = None,
    ) -> None:
        self._given, backend = (blocks, scale, left, right, rows, ridge), blocks.backend
        with backend.guarded():
            layout, factors, logs = blocks.factors(rows, ridge)
            own, left, right = backend.to_device((scale, left, right))
            self._base = layout, factors, own
            solved = backend.solve(*self._base, left)
            self._low_rank = solved, backend.overlap(right, solved), right
            # Only the download tells whether the factors are sound.
            self.log_determinant = _log_determinant(
                scale, *backend.to_host((logs, self._low_rank[1]))
            )
        if not self.log_determinant > -np.inf:
            raise NumericalError(INDEFINITE)

    def __reduce__(self) -> tuple[Any, ...]:
        return Woodbury, self._given

    def solve(self, x: Matrix) -> Matrix:
        backend, x = self._given[0].backend, np.asarray(x)
        with backend.guarded():
            columns = _uploaded(backend, self._base[0], x[:, None] if x.ndim == 1 else x)
            within = backend.solve(*self._base, columns)
            if x.size and self._given[2].size:
                backend.woodbury(within, *self._low_rank)
            return np.asarray(backend.to_host(within)).reshape(x.shape)


@fused
def _log_determinant(scale: Vector, logs: Vector, overlap: Matrix) -> float:
    """−∞ unless the matrix is definite."""
    if not logs.min() > -np.inf:
        return -np.inf
    sign, added = np.linalg.slogdet(np.eye(len(overlap)) + overlap)
    return float(logs.sum() + 2 * np.log(scale).sum() + added) if sign > 0 else -np.inf


@fused
def _within_reach(rows: Indices, scale: Vector, most_left_out: float) -> bool:
    """Whether these rows follow cheaply from a solver for all."""
    distinct = np.count_nonzero(np.bincount(rows, np.ones(len(rows)), len(scale))) == len(rows)
    return bool(distinct and len(rows) >= len(scale) - most_left_out and scale.all())


class Form(NamedTuple):
    """diag(scale) B diag(scale) + left·right′, of which the second term is symmetric too."""

    blocks: Blocks  # B
    scale: Vector
    left: Matrix
    right: Matrix

    def dense(self) -> Matrix:
        matrix = np.empty((len(self.scale),) * 2)
        cpu.rescaled(self.blocks.dense(), self.scale, self.left, self.right, matrix)
        return matrix

    def solver(self, rows: Indices | None, ridge: Vector | None = None) -> Solver:
        """For all the series, or for some, and with a ridge on their diagonal."""
        blocks, scale, left, right = self
        if rows is None:
            return Woodbury(*self)
        rows = np.arange(len(scale))[rows]  # Places may count from the end.
        if ridge is None and _within_reach(rows, scale, _MOST_LEFT_OUT * blocks.layout.largest):
            # The series that are kept may be definite where the whole is not.
            with suppress(NumericalError):
                return Marginal(Woodbury(*self), len(scale), rows)
        ridge = None if ridge is None else ridge / scale[rows] ** 2
        return Woodbury(blocks, scale[rows], left[rows], right[rows], rows, ridge)

    def scaled_blocks(self) -> Iterator[Matrix]:
        for block, square in zip(self.blocks.layout.blocks, self.blocks.squares(), strict=True):
            yield square * np.outer(self.scale[block.rows], self.scale[block.rows])


class Formed(Covariance):
    """A covariance with a `Form`, whose blocks are factored once for all that share them."""

    @property
    @abstractmethod
    def form(self) -> Form: ...

    @property
    @abstractmethod
    def solves_by_form(self) -> bool:
        """Whether that is quicker than to factor the whole matrix."""

    def parts(self) -> Parts:
        if not self.in_blocks:
            return super().parts()
        form, members = self.form, [block.members for block in self.form.blocks.layout.blocks]
        columns = np.concatenate([np.tile(each.astype(np.int32), len(each)) for each in members])
        lengths = np.concatenate([[0], *(np.full(len(each), len(each)) for each in members)])
        values = np.concatenate(list(form.scaled_blocks()), axis=None)
        entries = values, columns, lengths.cumsum(dtype=np.int32)
        by_block = sparse.csr_array(entries, shape=(self.size,) * 2)
        return Parts(by_block[np.argsort(np.concatenate(members))], form.left, form.right)

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        with suppress(NumericalError):
            return self.form.solver(rows, ridge) if self.in_blocks else None
        return None

    def _factored(self, rows: Indices | None) -> Solver:
        if not self.solves_by_form or (rows is not None and not len(rows)):
            return super()._factored(rows)
        return self.form.solver(rows)
