"""Exponentially weighted correlations, which propose parents and feed the factor model."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array

_PRIOR_DAYS = 10
_SCALE_MEMORY = 200
_PAIR_ABOVE, _PART_BELOW = 0.97, 0.9
_LARGEST_MOVE = 4.0  # standard deviations


@dataclass
class Correlations:
    """Second moments of returns, each divided by its own slowly moving scale."""

    matrix: Array
    variance: Vector
    latest: Vector  # the last scaled returns
    days: Indices
    # A series that missed days has its correlations with the rest shrunk by this factor.
    overlap: Vector
    all_days: int

    @classmethod
    def start(cls, size: int) -> "Correlations":
        latest, overlap = np.zeros((2, size))
        return cls(np.eye(size), np.ones(size), latest, np.zeros(size, np.int64), overlap, 0)

    def track(
        self, returns: Vector, used: Mask, own_variance: Vector, memory: int, backend: Backend
    ) -> Vector:
        """Take in a day. Returns the weights that turn a row into an order of correlation."""
        self.days = self.days + used
        self.all_days += bool(used.any())
        variance = np.where(self.days <= _PRIOR_DAYS, own_variance, self.variance)
        scaled = np.clip(returns / np.sqrt(variance), -_LARGEST_MOVE, _LARGEST_MOVE) * used
        change = used * (scaled**2 - 1) / np.minimum(self.days + 1, _SCALE_MEMORY)
        self.variance, self.latest = variance * (1 + change), scaled

        rate = used / np.minimum(self.days + _PRIOR_DAYS, memory)
        lead = used.any() / min(self.all_days + _PRIOR_DAYS, memory)
        self.overlap = np.sqrt((1 - rate) * (1 - lead)) * self.overlap + np.sqrt(rate * lead)
        vector, keep = scaled * np.sqrt(rate / (1 - rate)), np.sqrt(1 - rate)
        backend.rank_one(self.matrix, backend.to_device(vector), 1.0, backend.to_device(keep))
        return np.asarray(backend.to_host(self.matrix.diagonal()) ** -0.5)

    def partners(self, current: Indices, allowed: Mask, backend: Backend) -> Indices:
        """For each series, an earlier one that it follows closely, such as another share class."""
        matrix, rows = backend.to_host(self.matrix), np.arange(len(current))
        # What is left of the identity that the matrix started from would hide a young pair.
        own = matrix.diagonal() - _PRIOR_DAYS / (self.days + _PRIOR_DAYS)
        scale = np.where(self.days >= 2 * _PRIOR_DAYS, np.maximum(own, 0.1) ** -0.5, 0.0)
        closeness = np.tril(np.abs(matrix) * allowed, -1) * scale * scale[:, None]
        closest = closeness.argmax(axis=1)
        found = np.where(closeness[rows, closest] > _PAIR_ABOVE, closest, -1)
        return np.where((current >= 0) & (closeness[rows, current] > _PART_BELOW), current, found)
