"""A day's forecast in structural form: small to store, and one inverse from its covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sgdlm.archive import Arrays
from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import NumericalError
from sgdlm.kernels import cpu

_PERSISTENCE = 0.98  # a day, of a variance's distance from its long run


@dataclass(frozen=True)
class Structure:
    """y = (I − Γ)⁻¹(μ + ν) + Lf + ε, with independent ν, f and ε, and f of unit variance.

    An SGDLM needs only the first term, and a WDLM only its mean and the second.
    """

    count: NDArray[np.int32]
    parents: NDArray[np.int32]  # series × capacity, of which row j uses count[j]
    coefficients: Matrix  # Γ, laid out like `parents`
    standard_errors: NDArray[np.float32]  # likewise
    stages: NDArray[np.int8]
    intercepts: Vector  # μ
    levels: Vector  # μ after the first day, when the other predictors are unknown
    variances: Vector  # of ν
    loadings: Matrix  # L
    specific_variances: Vector  # of ε
    level_share: Vector  # of one day's variance, the part due to an unknown mean
    # The variances of the days just after the first, and of the long run, relative to the first
    # day's: two rows, with a column for each series and then each factor. None if they stay level.
    outlook: Matrix | None
    dof: float  # of the Student-t tails of one day's return

    @cached_property
    def inverse(self) -> Matrix:
        """(I − Γ)⁻¹."""
        if not self.count.any():
            return np.eye(len(self.count))
        system = cpu.system_matrix(self.coefficients, self.parents, self.count)
        return checked_inverse(*cpu.invert(system)[:2])

    def knowing(self, inverse: Matrix) -> "Structure":
        """Keep an inverse that the caller has already paid for."""
        self.__dict__["inverse"] = inverse
        return self

    def mean(self, horizon: int) -> Vector:
        return self.inverse @ (self.intercepts + (horizon - 1) * self.levels)

    def growth(self, horizon: int) -> tuple[Vector, Vector]:
        """The variance over the horizon relative to one day's, of ν and ε, and of each factor.

        An error in the mean repeats every day, so its variance grows with the square.
        """
        size, factors = self.loadings.shape
        level_share = np.append(self.level_share, np.full(factors, self.level_share.mean()))
        growth = horizon + horizon * (horizon - 1) * level_share
        if self.outlook is not None:
            soon, long_run = self.outlook
            fading = (1 - _PERSISTENCE ** (horizon - 1)) / (1 - _PERSISTENCE)
            growth += (horizon - 1) * (long_run - 1) + fading * (soon - long_run)
        return growth[:size], growth[size:]

    def variance(self, horizon: int) -> Vector:
        growth, factor_growth = self.growth(horizon)
        graph = np.einsum("ij,ij,j->i", self.inverse, self.inverse, self.variances * growth)
        factors = np.einsum("ij,ij,j->i", self.loadings, self.loadings, factor_growth)
        return np.asarray(graph + factors + self.specific_variances * growth)

    @cached_property
    def daily_covariance(self) -> Matrix:
        """Shared by the forecast and by the score of the day that follows. Not to be changed."""
        return self.covariance(1)

    def covariance(self, horizon: int) -> Matrix:
        (growth, factor_growth), size = self.growth(horizon), len(self.count)
        width = size if self.variances.any() else 0
        root = np.empty((size, width + self.loadings.shape[1]))
        deviations = np.sqrt(self.variances * growth)
        np.multiply(self.inverse[:, :width], deviations[:width], out=root[:, :width])
        np.multiply(self.loadings, np.sqrt(factor_growth), out=root[:, width:])
        covariance = root @ root.T
        covariance.flat[:: size + 1] += self.specific_variances * growth
        return covariance

    def to_arrays(self) -> Arrays:
        used = used_slots(self.count, self.parents.shape[1])
        filled = self.loadings != 0
        return {
            "count": self.count.astype(np.int16),
            "parents": self.parents[used].astype(np.uint16),
            "coefficients": self.coefficients[used],
            "standard_errors": self.standard_errors[used],
            "stages": self.stages[used],
            "intercepts": self.intercepts,
            **({"levels": self.levels} if (self.levels != self.intercepts).any() else {}),
            "variances": self.variances,
            "factors": np.array(self.loadings.shape[1]),
            "loadings_filled": np.packbits(filled),
            "loadings": self.loadings[filled],
            "specific_variances": self.specific_variances,
            "level_share": self.level_share,
            **({} if self.outlook is None else {"outlook": self.outlook}),
            "dof": np.array(self.dof),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Structure":
        count = arrays["count"].astype(np.int32)
        used = used_slots(count, int(count.max()))
        shape = len(count), int(arrays["factors"])
        filled = np.unpackbits(arrays["loadings_filled"], count=shape[0] * shape[1]).reshape(shape)
        return cls(
            count=count,
            parents=scatter(arrays["parents"].astype(np.int32), used),
            coefficients=scatter(arrays["coefficients"], used),
            standard_errors=scatter(arrays["standard_errors"], used),
            stages=scatter(arrays["stages"], used),
            intercepts=arrays["intercepts"],
            levels=arrays.get("levels", arrays["intercepts"]),
            variances=arrays["variances"],
            loadings=scatter(arrays["loadings"], filled.astype(bool)),
            specific_variances=arrays["specific_variances"],
            level_share=arrays["level_share"],
            outlook=arrays.get("outlook"),
            dof=float(arrays["dof"]),
        )


def checked_inverse(inverse: Matrix, sign: float) -> Matrix:
    if not sign:
        raise NumericalError("I − Γ is singular: some series explain each other exactly.")
    return inverse


def used_slots(count: NDArray[np.int32], width: int) -> NDArray[np.bool_]:
    return np.arange(width) < count[:, None]


def scatter(values: NDArray[Any], where: NDArray[np.bool_]) -> NDArray[Any]:
    full = np.zeros(where.shape, values.dtype)
    full[where] = values
    return full
