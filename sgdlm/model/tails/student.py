"""The Student-t distribution, scaled so that its variance or covariance is the one given."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, gammaln, poch, stdtrit

from sgdlm.arrays import Vector
from sgdlm.model.tails.tails import Tails


@dataclass(frozen=True)
class StudentTails(Tails):
    dof: float

    def quantiles(self, levels: ArrayLike) -> Vector:
        return np.asarray(stdtrit(self.dof, levels) * math.sqrt(1 - 2 / self.dof))

    def variances(self, levels: Vector) -> Vector:
        return np.asarray((self.dof - 2) / chdtri(self.dof, levels))

    def variance_given(self, value: float) -> float:
        return (self.dof - 2 + value**2) / (self.dof - 1)

    def shortfall(self, level: float) -> float:
        dof, edge = self.dof, float(stdtrit(self.dof, level))
        height = float(poch(dof / 2, 0.5)) / math.sqrt(math.pi * dof)
        density = height * math.exp(-math.log1p(edge**2 / dof) * (dof + 1) / 2)
        return density * (dof + edge**2) / (dof - 1) / (1 - level) * math.sqrt(1 - 2 / dof)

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
