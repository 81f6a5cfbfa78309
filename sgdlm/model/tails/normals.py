"""Mixtures of normal distributions, many at once."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.cpu import mixtures
from sgdlm.kernels.fusion import fused, interpreted


class Normals(NamedTuple):
    """A row is a mixture with a mean of 0 and a variance of 1, and a column is a component."""

    weights: Matrix
    means: Matrix
    deviations: Matrix

    @fused
    def levels(self, values: Vector) -> Vector:
        below = ndtr((values[:, None] - self.means) / self.deviations)
        return np.asarray(np.einsum("ij,ij->i", self.weights, below))

    def quantiles(self, levels: Vector) -> Matrix:
        """Levels by mixtures."""
        return _quantiles(self.weights, self.means, self.deviations, levels)

    def lower_mean(self, edge: float) -> float:
        """Of the first mixture: the integral of its values up to `edge`."""
        z = (edge - self.means[0]) / self.deviations[0]
        heights = np.exp(z * z * -0.5) / math.sqrt(2 * math.pi)
        return float(self.weights[0] @ (self.means[0] * ndtr(z) - self.deviations[0] * heights))


@interpreted(like=lambda weights, *_: weights)
def _quantiles(weights: Matrix, means: Matrix, deviations: Matrix, levels: Vector) -> Matrix:
    found = np.empty((len(levels), len(weights)))
    mixtures.quantiles(weights, means, deviations, np.array(levels), ndtri(levels), found)
    return found
