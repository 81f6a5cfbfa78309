"""Mixtures of normal distributions, many at once."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sgdlm.arrays import Matrix, Vector

_MOST_STEPS = 200
_CLOSE = 1e-6  # a step of Newton's method that leaves an error of about its square


class Normals(NamedTuple):
    """A row is a mixture with a mean of 0 and a variance of 1, and a column is a component."""

    weights: Matrix
    means: Matrix
    deviations: Matrix

    def levels(self, values: Vector) -> Vector:
        below = ndtr((values[:, None] - self.means) / self.deviations)
        return np.asarray(np.einsum("ij,ij->i", self.weights, below))

    def quantiles(self, levels: Vector) -> Matrix:
        """Levels by mixtures. Newton's method works on the log of the nearer tail, in a bracket."""
        signs = np.where(levels > 0.5, -1.0, 1.0)[:, None]
        tails = np.minimum(levels, 1 - levels)[:, None]
        means, normal = signs[..., None] * self.means, ndtri(tails)
        ends = means + normal[..., None] * self.deviations
        low, high, inverses = ends.min(axis=2), ends.max(axis=2), 1 / self.deviations
        heights = self.weights * inverses / math.sqrt(2 * math.pi)
        values = np.clip(normal * (0.8 + normal**2 / 16), low, high)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                z = (values[..., None] - means) * inverses
                below = (ndtr(z) * self.weights).sum(axis=2)
                steps = np.log(tails / below) * below / (np.exp(z * z * -0.5) * heights).sum(axis=2)
                if (np.abs(steps) < _CLOSE).all():
                    return np.asarray(signs * (values + steps))
                over = below > tails
                low, high = np.where(over, low, values), np.where(over, values, high)
                values += steps
                values = np.where((low <= values) & (values <= high), values, (low + high) / 2)
        return np.asarray(signs * values)

    def lower_mean(self, edge: float) -> float:
        """Of the first mixture: the integral of its values up to `edge`."""
        z = (edge - self.means[0]) / self.deviations[0]
        heights = np.exp(z * z * -0.5) / math.sqrt(2 * math.pi)
        return float(self.weights[0] @ (self.means[0] * ndtr(z) - self.deviations[0] * heights))
