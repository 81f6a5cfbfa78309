"""Exponentially weighted correlations, which propose parents and feed the factor model."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array
from sgdlm.model.averages import young_gain
from sgdlm.model.graph.parameters import CorrelationParameters


@dataclass
class Correlations:
    """Second moments of returns, each divided by its own slowly moving scale."""

    parameters: CorrelationParameters
    matrix: Array
    variance: Vector
    latest: Vector  # the last scaled returns
    days: Indices
    # A series that missed days has its correlations with the rest shrunk by this factor.
    overlap: Vector
    all_days: int

    @classmethod
    def start(cls, p: CorrelationParameters, size: int) -> "Correlations":
        latest, overlap = np.zeros((2, size))
        return cls(p, np.eye(size), np.ones(size), latest, np.zeros(size, np.int64), overlap, 0)

    def track(
        self,
        returns: Vector,
        used: Mask,
        shut: Mask,
        own_variance: Vector,
        memory: int,
        backend: Backend,
    ) -> Vector:
        """Take in a day. Returns the weights that turn a row into an order of correlation."""
        p, self.days = self.parameters, self.days + used
        self.all_days += bool(used.any())
        variance = np.where(self.days <= p.prior_days, own_variance, self.variance)
        scaled = np.clip(returns / np.sqrt(variance), -p.largest_move, p.largest_move) * used
        change = used * (scaled**2 - 1) * young_gain(self.days + 1, p.scale_half_life)
        self.variance, self.latest = variance * (1 + change), scaled

        gain = used / np.minimum(self.days + p.prior_days, memory)
        lead = used.any() / min(self.all_days + p.prior_days, memory)
        overlap = np.sqrt((1 - gain) * (1 - lead)) * self.overlap + np.sqrt(gain * lead)
        self.overlap = np.where(shut, self.overlap, overlap)
        vector, keep = scaled * np.sqrt(gain / (1 - gain)), np.sqrt(1 - gain)
        backend.rank_one(self.matrix, backend.to_device(vector), 1.0, backend.to_device(keep))
        return np.asarray(backend.to_host(self.matrix.diagonal()) ** -0.5)

    def partners(self, current: Indices, allowed: Mask, backend: Backend) -> Indices:
        """For each series, an earlier one that it follows closely, such as another share class."""
        p, matrix, rows = self.parameters, backend.to_host(self.matrix), np.arange(len(current))
        # What is left of the identity that the matrix started from would hide a young pair.
        own = matrix.diagonal() - p.prior_days / (self.days + p.prior_days)
        scale = np.where(self.days >= p.pairing_days, np.maximum(own, p.least_moment) ** -0.5, 0.0)
        closeness = np.tril(np.abs(matrix) * allowed, -1) * scale * scale[:, None]
        closest = closeness.argmax(axis=1)
        found = np.where(closeness[rows, closest] > p.pair_above, closest, -1)
        return np.where((current >= 0) & (closeness[rows, current] > p.part_below), current, found)
