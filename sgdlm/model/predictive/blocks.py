"""A covariance that is block diagonal, but for a part of low rank."""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.model.predictive.operator import Covariance, Parts
from sgdlm.model.predictive.solvers import Solver, Woodbury


def members_of(blocks: Indices) -> tuple[Indices, ...]:
    """The positions in each block that has any, from the number of each position's block."""
    order = np.argsort(blocks, kind="stable")
    return tuple(np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1))


class Form(NamedTuple):
    """B + left·right′, where B has one of the `matrices` for each set of `members`."""

    members: tuple[Indices, ...]
    matrices: tuple[Matrix, ...]
    left: Matrix
    right: Matrix

    def among(self, rows: Indices) -> "Form":
        block, place = np.empty((2, len(self.left)), np.int64)
        for number, members in enumerate(self.members):
            block[members], place[members] = number, np.arange(len(members))
        kept = members_of(block[rows])
        matrices = tuple(
            self.matrices[block[chosen[0]]][place[chosen]].take(place[chosen], axis=1)
            for chosen in (rows[each] for each in kept)
        )
        return Form(kept, matrices, self.left[rows], self.right[rows])


class Formed(Covariance):
    """A covariance that works through its `Form` when it is in blocks."""

    @abstractmethod
    def _formed(self) -> Form: ...

    @cached_property
    def form(self) -> Form:
        return self._formed()

    def parts(self) -> Parts:
        if not self.in_blocks:
            return super().parts()
        members, matrices, left, right = self.form
        columns = np.concatenate([np.tile(each.astype(np.int32), len(each)) for each in members])
        lengths = np.concatenate([[0], *(np.full(len(each), len(each)) for each in members)])
        entries = np.concatenate(matrices, axis=None), columns, lengths.cumsum(dtype=np.int32)
        by_block = sparse.csr_array(entries, shape=(len(left),) * 2)
        return Parts(by_block[np.argsort(np.concatenate(members))], left, right)

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        if not self.in_blocks:
            return None
        form = self.form.among(rows)
        for members, matrix in zip(form.members, form.matrices, strict=True):
            matrix.flat[:: len(members) + 1] += ridge[members]
        try:
            return Woodbury(*form)
        except NumericalError:
            return None

    def _factored(self, rows: Indices | None) -> Solver:
        if not self.in_blocks or (rows is not None and not len(rows)):
            return super()._factored(rows)
        return Woodbury(*(self.form if rows is None else self.form.among(rows)))
