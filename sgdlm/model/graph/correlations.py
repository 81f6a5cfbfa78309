"""Exponentially weighted correlations, which propose parents and feed the factor model."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.layout import Array
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.averages import young_gain
from sgdlm.model.graph.parameters import CorrelationParameters


@dataclass
class Scales:
    """Each return is divided by its own slowly moving scale before it enters a correlation."""

    parameters: CorrelationParameters
    variance: Vector
    latest: Vector  # the last scaled returns
    days: Indices
    # A series that missed days has its correlations with the rest shrunk by this factor.
    overlap: Vector
    all_days: int

    @staticmethod
    def fresh(p: CorrelationParameters, size: int) -> "Scales":
        latest, overlap = np.zeros((2, size))
        return Scales(p, np.ones(size), latest, np.zeros(size, np.int64), overlap, 0)

    def weighed(
        self, returns: Vector, day: Observation, standing: Standing, memory: int
    ) -> tuple[Vector, Vector]:
        """Take in a day. Returns v and k, for M ← diag(k)(M + vv′)diag(k)."""
        used = standing.tracked(day)
        p, self.days = self.parameters, self.days + used
        self.all_days += bool(used.any())
        variance = np.where(self.days <= p.prior_days, standing.guessed_variance, self.variance)
        scaled = np.clip(returns / np.sqrt(variance), -p.largest_move, p.largest_move) * used
        change = used * (scaled**2 - 1) * young_gain(self.days + 1, p.scale_half_life)
        self.variance, self.latest = variance * (1 + change), scaled

        gain = used / np.minimum(self.days + p.prior_days, memory)
        lead = used.any() / min(self.all_days + p.prior_days, memory)
        overlap = np.sqrt((1 - gain) * (1 - lead)) * self.overlap + np.sqrt(gain * lead)
        self.overlap = np.where(day.shut, self.overlap, overlap)
        return scaled * np.sqrt(gain / (1 - gain)), np.sqrt(1 - gain)


@dataclass
class Sketch(Scales):
    """The strongest directions of the second moments, and their diagonal: all that factors need."""

    root: Matrix  # whose columns are orthogonal, the longest first
    total: Vector

    @classmethod
    def start(cls, p: CorrelationParameters, size: int, rank: int) -> "Sketch":
        return cls(**vars(Scales.fresh(p, size)), root=np.zeros((size, rank)), total=np.ones(size))

    @classmethod
    def of(cls, whole: "Correlations", rank: int) -> "Sketch":
        scales = dict(vars(whole))
        matrix = scales.pop("matrix")
        strengths, directions = np.linalg.eigh(matrix)
        root = (directions * np.sqrt(np.maximum(strengths, 0)))[:, ::-1][:, :rank]
        root = np.pad(root, [(0, 0), (0, rank - root.shape[1])])
        return cls(**scales, root=root, total=matrix.diagonal().copy())

    def track(self, returns: Vector, day: Observation, standing: Standing, memory: int) -> None:
        vector, keep = self.weighed(returns, day, standing, memory)
        wider = np.column_stack([self.root, vector]) * keep[:, None]
        self.root = wider @ np.linalg.eigh(wider.T @ wider)[1][:, :0:-1]
        self.total = (self.total + vector**2) * keep**2

    def times(self, x: Matrix) -> Matrix:
        rest = np.maximum(self.total - np.einsum("ij,ij->i", self.root, self.root), 0)
        return np.asarray(self.root @ (self.root.T @ x) + rest[:, None] * x)

    def diagonal(self) -> Vector:
        return self.total


@dataclass
class Correlations(Scales):
    """The second moments of every pair. A state has them on the device, and reads a copy."""

    matrix: Array

    @classmethod
    def start(cls, p: CorrelationParameters, size: int) -> "Correlations":
        return cls(**vars(Scales.fresh(p, size)), matrix=np.eye(size))

    @classmethod
    def of(cls, scales: Scales, recent: Matrix) -> "Correlations":
        """From weighted returns, with a row for each series, and what is left of the prior."""
        shares = scales.days / (scales.days + scales.parameters.prior_days)
        lengths = np.linalg.norm(recent, axis=1)
        rows = recent * (np.sqrt(shares) / np.where(lengths > 0, lengths, 1))[:, None]
        matrix = rows @ rows.T
        np.fill_diagonal(matrix, 1.0)
        return cls(**vars(scales), matrix=matrix)

    def times(self, x: Matrix) -> Matrix:
        return np.asarray(self.matrix @ x)

    def diagonal(self) -> Vector:
        return np.asarray(self.matrix.diagonal())

    def partners(self, current: Indices, allowed: Mask) -> Indices:
        """For each series, an earlier one that it follows closely, such as another share class."""
        p, matrix, rows = self.parameters, self.matrix, np.arange(len(current))
        # What is left of the identity that the matrix started from would hide a young pair.
        own = matrix.diagonal() - p.prior_days / (self.days + p.prior_days)
        scale = np.where(self.days >= p.pairing_days, np.maximum(own, p.least_moment) ** -0.5, 0.0)
        closeness = np.tril(np.abs(matrix) * allowed, -1) * scale * scale[:, None]
        closest = closeness.argmax(axis=1)
        found = np.where(closeness[rows, closest] > p.pair_above, closest, -1)
        return np.where((current >= 0) & (closeness[rows, current] > p.part_below), current, found)
