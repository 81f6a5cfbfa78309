"""Exponentially weighted correlations, which propose parents and feed the factor model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused, interpreted
from sgdlm.kernels.layout import Array, BlockLayout
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.averages import young_gain
from sgdlm.model.graph.parameters import CorrelationParameters
from sgdlm.model.predictive.operator import NOT_AT_HAND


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
        self, returns: Vector, used: Mask, day: Observation, standing: Standing, memory: int
    ) -> tuple[Vector, Vector]:
        """Take in a day. Returns v and k, for M ← diag(k)(M + vv′)diag(k)."""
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


class SecondMoments(NamedTuple):
    """What the factor model reads of the day's second moments, on the host."""

    latest: Vector
    overlap: Vector
    variance: Vector
    at_hand: Matrix  # the whole matrix, or else an empty one
    total: Vector  # its diagonal, where it is not at hand
    product: Callable[[Matrix], Matrix]

    @classmethod
    def whole(cls, scales: Any, matrix: Matrix) -> "SecondMoments":
        own = scales.latest, scales.overlap, scales.variance
        return cls(*own, matrix, NOT_AT_HAND.ravel(), matrix.__matmul__)

    def diagonal(self) -> Vector:
        return self.at_hand.diagonal() if len(self.at_hand) else self.total

    def times(self, x: Matrix) -> Matrix:
        return self.at_hand @ x if len(self.at_hand) else self._times(x)

    @interpreted(lambda self, x: x)
    def _times(self, x: Matrix) -> Matrix:
        return self.product(x)


@dataclass
class Sketch(Scales):
    """The strongest directions of the second moments, and their diagonal: all that factors need."""

    root: Array  # on the device; its columns are orthogonal, the longest first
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

    def track(
        self, returns: Vector, day: Observation, standing: Standing, memory: int, backend: Backend
    ) -> SecondMoments:
        news = self._news(returns, day, standing, memory)
        root, explained = backend.track_sketch(self.root, *backend.to_device(news))
        self.root, total = root, self.total
        rest = np.maximum(total - backend.to_host(explained), 0)

        def times(x: Matrix) -> Matrix:
            product, x = backend.to_device((rest[:, None] * x, x))
            backend.add_low_rank(product, root, x)
            return np.asarray(backend.to_host(product))

        return SecondMoments(self.latest, self.overlap, self.variance, NOT_AT_HAND, total, times)

    @fused
    def _news(
        self, returns: Vector, day: Observation, standing: Standing, memory: int
    ) -> tuple[Vector, Vector]:
        vector, keep = self.weighed(returns, standing.tracked(day), day, standing, memory)
        self.total = (self.total + vector**2) * keep**2
        return vector, keep


@dataclass
class Correlations(Scales):
    """The second moments of every pair in a block. A state has them packed, on the device."""

    matrix: Array

    @classmethod
    def start(cls, p: CorrelationParameters, layout: BlockLayout) -> "Correlations":
        return cls(**vars(Scales.fresh(p, layout.series)), matrix=layout.diagonal(1.0))

    @classmethod
    def of(cls, scales: Scales, recent: Matrix) -> "Correlations":
        """From weighted returns, with a row for each series, and what is left of the prior."""
        shares = scales.days / (scales.days + scales.parameters.prior_days)
        lengths = np.linalg.norm(recent, axis=1)
        rows = recent * (np.sqrt(shares) / np.where(lengths > 0, lengths, 1))[:, None]
        matrix = rows @ rows.T
        np.fill_diagonal(matrix, 1.0)
        return cls(**vars(scales), matrix=matrix)
