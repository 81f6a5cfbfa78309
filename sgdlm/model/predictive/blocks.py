"""A covariance that is block diagonal, but for a part of low rank."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.model.predictive.operator import Covariance, Parts
from sgdlm.model.predictive.solvers import ByBlock, Cholesky, Marginal, Solver, Woodbury

# With fewer of a block's series, it is quicker to factor them afresh than to leave the rest out.
_LEAST_KEPT = 0.8


def members_of(blocks: Indices) -> tuple[Indices, ...]:
    """The positions in each block that has any, from the number of each position's block."""
    order = np.argsort(blocks, kind="stable")
    return tuple(np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1))


@dataclass(frozen=True)
class Blocks:
    """A matrix with one of the `matrices` for each set of `members`, and zeros elsewhere."""

    members: tuple[Indices, ...]
    matrices: tuple[Matrix, ...]
    uppers: tuple[Matrix | None, ...]  # their Cholesky factors, if a device has made them
    _solvers: dict[int, Solver] = field(default_factory=dict)

    def dense(self) -> Matrix:
        """It may be shared."""
        if len(self.matrices) == 1:
            return self.matrices[0]
        whole = np.zeros((self._places.shape[1],) * 2)
        for members, matrix in zip(self.members, self.matrices, strict=True):
            whole[members[:, None], members] = matrix
        return whole

    def solver(self, rows: Indices, scale: Vector, ridge: Vector | None = None) -> Solver:
        """For these rows and columns plus diag(ridge), and then scaled on both sides."""
        numbers, places = self._places[:, rows]
        kept = members_of(numbers)
        solvers = [
            self._of_block(numbers[each[0]], places[each], None if ridge is None else ridge[each])
            for each in kept
        ]
        return ByBlock(kept, solvers, scale)

    def _of_block(self, number: int, places: Indices, ridge: Vector | None) -> Solver:
        matrix = self.matrices[number]
        most = len(places) >= _LEAST_KEPT * len(matrix) and np.bincount(places).max() == 1
        if most and ridge is None:
            # The series that are kept may be definite where the whole block is not.
            with suppress(NumericalError):
                if number not in self._solvers:
                    self._solvers[number] = Cholesky(matrix, self.uppers[number])
                whole = self._solvers[number]
                as_it_is = np.array_equal(places, np.arange(len(matrix)))
                return whole if as_it_is else Marginal(whole, len(matrix), places)
        matrix = matrix[places].take(places, axis=1)
        matrix.flat[:: len(places) + 1] += 0.0 if ridge is None else ridge
        return Cholesky(matrix)

    @cached_property
    def _places(self) -> Indices:
        """Two rows: each series' block, and its place in that."""
        places = np.empty((2, sum(map(len, self.members))), np.int64)
        for number, members in enumerate(self.members):
            places[0, members], places[1, members] = number, np.arange(len(members))
        return places


class Form(NamedTuple):
    """diag(scale) B diag(scale) + left·right′, of which the second term is symmetric too."""

    blocks: Blocks  # B
    scale: Vector
    left: Matrix
    right: Matrix

    def dense(self) -> Matrix:
        return np.asarray(cpu.rescaled(self.blocks.dense(), self.scale, self.left / 2, self.right))

    def solver(self, rows: Indices, ridge: Vector | None = None) -> Solver:
        scale = self.scale[rows]
        base = self.blocks.solver(rows, scale, None if ridge is None else ridge / scale**2)
        return Woodbury(base, self.left[rows], self.right[rows])

    def scaled_blocks(self) -> Iterator[Matrix]:
        for members, matrix in zip(self.blocks.members, self.blocks.matrices, strict=True):
            yield matrix * np.outer(self.scale[members], self.scale[members])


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
        form, members = self.form, self.form.blocks.members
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
        return self.form.solver(np.arange(self.size) if rows is None else rows)
