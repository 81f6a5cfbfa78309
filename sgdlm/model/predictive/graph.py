"""A day's parents and their coefficients Γ, and how shocks spread through them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu
from sgdlm.kernels.layout import used_slots
from sgdlm.model.parts import scatter


@dataclass(frozen=True)
class Graph:
    count: NDArray[np.int32]
    parents: NDArray[np.int32]  # series × capacity, of which row j uses count[j]
    coefficients: Matrix  # laid out like `parents`, as are the next two
    standard_errors: NDArray[np.float32]
    stages: NDArray[np.int8]
    known_inverse: Matrix | None = None  # from a device that has worked it out already

    @classmethod
    def empty(cls, size: int) -> Self:
        none = np.zeros((size, 0))
        slots = none.astype(np.int32), none, none.astype(np.float32), none.astype(np.int8)
        return cls(np.zeros(size, np.int32), *slots)

    @property
    def used(self) -> Mask:
        return np.asarray(used_slots(self.count, self.parents.shape[1]))

    @cached_property
    def inverse(self) -> Matrix:
        """A = (I − Γ)⁻¹."""
        if self.known_inverse is not None:
            return self.known_inverse
        if not self.count.any():
            return np.eye(len(self.count))
        system = cpu.system_matrix(self.coefficients, self.parents, self.count)
        return checked_inverse(*cpu.invert(system)[:2])

    def variance(self, shocks: Vector) -> Vector:
        """The diagonal of `covariance`."""
        return np.asarray(np.einsum("ij,ij,j->i", self.inverse, self.inverse, shocks))

    def covariance(self, shocks: Vector) -> Matrix:
        """A diag(shocks) A′, where `shocks` are variances."""
        if not self.count.any():
            return np.diag(shocks)
        root = self.inverse * np.sqrt(shocks)
        return root @ root.T

    def to_arrays(self) -> Arrays:
        used = self.used
        return {
            "count": self.count.astype(np.int16),
            "parents": self.parents[used].astype(np.uint16),
            "coefficients": self.coefficients[used],
            "standard_errors": self.standard_errors[used],
            "stages": self.stages[used],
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
        )


def checked_inverse(inverse: Matrix, sign: float) -> Matrix:
    if not sign:
        raise NumericalError("I − Γ is singular: some series explain each other exactly.")
    return inverse
