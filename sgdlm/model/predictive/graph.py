"""A day's parents and their coefficients Γ, and how shocks spread through them."""

from collections.abc import Callable, Iterator, Sequence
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
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array, used_slots
from sgdlm.kernels.threads import on_device
from sgdlm.model.parts import scatter
from sgdlm.model.predictive.blocks import Blocks, members_of

Device = tuple[Backend, Sequence[Array]]
"""A back end, and the inverses of a graph's blocks that it holds."""


@dataclass(frozen=True)
class Graph:
    count: NDArray[np.int32]
    parents: NDArray[np.int32]  # series × capacity, of which row j uses count[j]
    coefficients: Matrix  # laid out like `parents`, as are the next two
    standard_errors: NDArray[np.float32]
    stages: NDArray[np.int8]
    blocks: Indices | None = None  # the number of each series' block, in a model that has several
    known_inverses: tuple[Any, ...] = ()  # from a device that has worked them out already

    @classmethod
    def empty(cls, size: int) -> Self:
        none = np.zeros((size, 0))
        slots = none.astype(np.int32), none, none.astype(np.float32), none.astype(np.int8)
        return cls(np.zeros(size, np.int32), *slots)

    @property
    def used(self) -> Mask:
        return np.asarray(used_slots(self.count, self.parents.shape[1]))

    @cached_property
    def members(self) -> tuple[Any, ...]:
        """What selects each block."""
        return (slice(None),) if self.blocks is None else members_of(self.blocks)

    @cached_property
    def inverses(self) -> tuple[Matrix, ...]:
        """The diagonal blocks of A = (I − Γ)⁻¹, which has no other entries."""
        return self.known_inverses or tuple(map(_inverse, self._systems()))

    def factored(self) -> Self:
        """The same graph for a few products, which need only a third of the work of an inverse."""
        return replace(self, known_inverses=tuple(map(_Factored, self._systems())))

    def _systems(self) -> Iterator[Matrix]:
        """The diagonal blocks of I − Γ."""
        places = np.empty(len(self.count), np.int32)
        for members in self.members:
            places[members] = np.arange(len(places[members]))
            terms = np.ascontiguousarray(self.coefficients[members]), places[self.parents[members]]
            yield cpu.system_matrix(*terms, self.count[members])

    def by_block(self, work: Callable[..., Matrix], *arrays: Matrix) -> Matrix:
        """Join what `work` makes of each block's inverse and its rows of the arrays."""
        if self.blocks is None:
            return work(self.inverses[0], *arrays)
        joined = np.empty(arrays[0].shape)
        for members, inverse in zip(self.members, self.inverses, strict=True):
            joined[members] = work(inverse, *(array[members] for array in arrays))
        return joined

    def variance(self, shocks: Vector) -> Vector:
        """The diagonal of A diag(shocks) A′, where `shocks` are variances."""
        return self.by_block(
            lambda a, own: cpu.weighted_squares(np.ascontiguousarray(a), own), shocks
        )

    def precision(self, shocks: Vector) -> Vector:
        """The diagonal of that matrix's inverse."""
        used = self.used
        information = (self.coefficients**2 / shocks[:, None])[used]
        return 1 / shocks + np.bincount(self.parents[used], information, len(shocks))

    def covariance(
        self, shocks: Vector, added: Vector, device: Device | None = None, factor: bool = False
    ) -> Blocks:
        """A diag(shocks) A′ + diag(added). With `factor`, each block is also factored at once."""
        backend, inverses = device or (cpu, self.inverses)

        def block(members: Indices, inverse: Array, terms: Array) -> tuple[Array, Array]:
            deviations, diagonal = terms
            root = inverse * deviations
            linked = device or self.count[members].any()
            matrix = root @ root.T if linked else root * deviations
            matrix.reshape(-1)[:: len(matrix) + 1] += diagonal
            return matrix, backend.cholesky(matrix) if factor else None

        members = tuple(np.arange(len(shocks))[each] for each in self.members)
        terms = backend.to_device(tuple((np.sqrt(shocks[each]), added[each]) for each in members))
        done = backend.to_host(tuple(on_device(backend.name, block, members, inverses, terms)))
        matrices, uppers = zip(*done, strict=True)
        return Blocks(members, matrices, uppers)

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


class _Factored:
    """Stands in for a matrix's inverse, and forms it only if its entries are asked for."""

    __array_ufunc__ = None

    def __init__(self, system: Matrix) -> None:
        self._system, self._factors = system, lapack.dgetrf(system.T)[:2]

    def __matmul__(self, x: Matrix) -> Matrix:
        return np.asarray(lapack.dgetrs(*self._factors, x, trans=1)[0])

    def __rmatmul__(self, x: Matrix) -> Matrix:
        return np.asarray(lapack.dgetrs(*self._factors, x.T)[0].T)

    def __array__(self, *_: Any, **__: Any) -> Matrix:
        return self._entries

    def __mul__(self, x: Matrix) -> Matrix:
        return self._entries * x

    @cached_property
    def _entries(self) -> Matrix:
        return _inverse(self._system)


def _inverse(system: Matrix) -> Matrix:
    if np.count_nonzero(system) == len(system):
        return system
    inverse, sign, _ = cpu.invert(system)
    require_regular(sign)
    return np.asarray(inverse)


def require_regular(sign: float) -> None:
    """`sign` is that of the determinant of I − Γ."""
    if not sign:
        raise NumericalError("I − Γ is singular: some series explain each other exactly.")
