"""The Student-t distribution, scaled so that its variance or covariance is the one given."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, gammaln, poch, stdtr, stdtrit

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.fusion import interpreted
from sgdlm.model.tails.tails import FAR_TAIL, Given, LowerTail, Margin, Margins, Tails


@dataclass(frozen=True)
class StudentTails(Tails, Margins, Margin):
    """√V·z, where z is normal and V is the same for all series. So every sum has this shape too."""

    dof: float

    def of_each(self, deviations: Vector) -> Self:
        return self

    def of_sum(self, weights: Vector, deviation: float) -> Self:
        return self

    def among(self, rows: Indices) -> Self:
        return self

    def knowing(self, rows: Indices, explained: Matrix) -> Self:
        return self

    def quantiles(self, levels: ArrayLike) -> Matrix:
        return np.reshape(stdtrit(self.dof, levels) * math.sqrt(1 - 2 / self.dof), (-1, 1))

    def levels(self, values: Vector) -> Vector:
        return np.asarray(stdtr(self.dof, values / math.sqrt(1 - 2 / self.dof)))

    def lower_tail(self, level: float) -> LowerTail:
        return LowerTail(*_lower_tail(self, level))

    def given(self, values: Vector) -> Given:
        variances = (self.dof - 2 + values**2) / (self.dof - 1)
        return Given(np.zeros((len(values), 0)), variances, 0 * values)

    def variances(self, levels: Vector) -> Vector:
        """The quantiles of V, which turn uniform numbers into draws of it."""
        return np.asarray((self.dof - 2) / chdtri(self.dof, levels))

    def log_density(self, distance: float, log_volume: float, size: int) -> float:
        """From e′P⁻¹e and ½ log det P, where P is the covariance and not the scale matrix."""
        dof = self.dof
        return float(
            gammaln((dof + size) / 2)
            - gammaln(dof / 2)
            - np.log(np.pi * (dof - 2)) * size / 2
            - log_volume
            - np.log1p(distance / (dof - 2)) * (dof + size) / 2
        )


@interpreted(like=lambda *_: (np.ones(1), np.ones(1), 0.0, 0.0))
@lru_cache(maxsize=256)
def _lower_tail(tails: StudentTails, level: float) -> LowerTail:
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # The fourth power gathers the points where the quantile function is steep.
    roots = (nodes + 1) / 2
    points = tails.quantiles((1 - level) * np.concatenate([[1.0], roots**4, [FAR_TAIL]]))[:, 0]
    dof, edge = tails.dof, float(stdtrit(tails.dof, level))
    height = float(poch(dof / 2, 0.5)) / math.sqrt(math.pi * dof)
    density = height * math.exp(-math.log1p(edge**2 / dof) * (dof + 1) / 2)
    shortfall = density * (dof + edge**2) / (dof - 1) / (1 - level) * math.sqrt(1 - 2 / dof)
    return LowerTail(points[:-1], 2 * weights * roots**3, float(points[-1]), shortfall)


def closest_dof(margins: Margins) -> float:
    """Of the Student-t whose central 99.8% is as wide as the median series'."""
    low, high = margins.quantiles([0.001, 0.999])
    dofs = np.geomspace(1000, 4, 200)  # with fewer, that width soon falls again
    widths = 2 * stdtrit(dofs, 0.999) * np.sqrt(1 - 2 / dofs)
    return float(np.interp(np.median(high - low), widths, dofs))
