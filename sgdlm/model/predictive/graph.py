"""A day's parents and their coefficients Γ, and how shocks spread through them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sgdlm.archive import Arrays
from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.cpu.blocks import system_of
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import BlockLayout, used_slots
from sgdlm.model.parts import scatter
from sgdlm.model.predictive.blocks import Blocks


@dataclass(frozen=True)
class Graph:
    count: NDArray[np.int32]
    parents: NDArray[np.int32]  # series × capacity, of which row j uses count[j] and then has 0
    coefficients: Matrix  # laid out like `parents`, as are the next two
    standard_errors: NDArray[np.float32]
    stages: NDArray[np.int8]
    blocks: Indices | None = None  # the number of each series' block, in a model that has several
    known_inverse: Blocks | None = None  # on the device that worked it out, where products then run
    few_products: bool = False

    @classmethod
    def empty(cls, size: int) -> Self:
        none = np.zeros((size, 0))
        slots = none.astype(np.int32), none, none.astype(np.float32), none.astype(np.int8)
        return cls(np.zeros(size, np.int32), *slots)

    @property
    def used(self) -> Mask:
        return np.asarray(used_slots(self.count, self.parents.shape[1]))

    @cached_property
    def _layout(self) -> BlockLayout:
        return (
            BlockLayout.single(len(self.count)) if self.blocks is None else BlockLayout(self.blocks)
        )

    @property
    def inverse(self) -> Blocks:
        """A = (I − Γ)⁻¹."""
        return self.known_inverse or self._inverse

    @cached_property
    def _inverse(self) -> Blocks:
        if not self.count.any():
            return Blocks(cpu, self._layout, self._layout.diagonal(1.0))
        matrix, signs, _ = cpu.invert(self._layout, self.coefficients, self.parents, self.count)
        require_regular(signs)
        return Blocks(cpu, self._layout, matrix)

    def factored(self) -> Self:
        """The same graph for a few products, which need only a third of the work of an inverse."""
        return replace(self, few_products=True)

    @cached_property
    def _factors(self) -> list[Any]:
        layout, terms = self._layout, (self.coefficients, self.parents, self.count)
        return [lapack.dgetrf(system_of(layout, each, *terms).T)[:2] for each in layout.blocks]

    def times(self, x: Matrix, transposed: bool = False) -> Matrix:
        """Ax or A′x, for `x` a vector or a matrix."""
        if not self.few_products:
            return self.inverse.times(x, transposed)
        product = np.empty(x.shape)
        for block, (factors, pivots) in zip(self._layout.blocks, self._factors, strict=True):
            # SciPy shifts the pivots in place while it solves, and other threads share them.
            solved = lapack.dgetrs(factors, pivots.copy(), x[block.rows], trans=not transposed)
            product[block.rows] = solved[0]
        return product

    @fused
    def from_parents(self, x: Vector) -> Vector:
        """Γx."""
        return np.asarray(np.einsum("ij,ij->i", self.coefficients, x[self.parents]))

    def variance(self, shocks: Vector) -> Vector:
        """The diagonal of A diag(shocks) A′, where `shocks` are variances."""
        return self.inverse.weighted_squares(shocks)

    @fused
    def precision(self, shocks: Vector) -> Vector:
        """The diagonal of that matrix's inverse."""
        information = 1 / shocks
        for j in range(len(shocks)):
            weight = 1 / shocks[j]
            for i in range(self.count[j]):
                information[self.parents[j, i]] += self.coefficients[j, i] ** 2 * weight
        return information

    def covariance(self, shocks: Vector, added: Vector) -> Blocks:
        """A diag(shocks) A′ + diag(added)."""
        if self.known_inverse or self.count.any():
            return self.inverse.covariance(shocks, added)
        return Blocks(cpu, self._layout, self._layout.diagonal(shocks + added))

    def to_arrays(self) -> Arrays:
        used = self.used
        return {
            "count": self.count.astype(np.int16),
            "parents": self.parents[used].astype(np.uint16),
            "coefficients": self.coefficients[used],
            "standard_errors": self.standard_errors[used],
            "stages": self.stages[used],
            **({} if self.blocks is None else {"blocks": self.blocks.astype(np.uint16)}),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        count = arrays["count"].astype(np.int32)
        used = used_slots(count, int(count.max()))
        return cls(
            count=count,
            parents=scatter(arrays["parents"].astype(np.int32), used),
            coefficients=scatter(arrays["coefficients"], used),
            standard_errors=scatter(arrays["standard_errors"], used),
            stages=scatter(arrays["stages"], used),
            blocks=arrays["blocks"].astype(np.int64) if "blocks" in arrays else None,
        )


def require_regular(signs: Vector) -> None:
    """`signs` are those of the blocks' determinants of I − Γ."""
    if 0 in signs.tolist():
        raise NumericalError("I − Γ is singular: some series explain each other exactly.")
