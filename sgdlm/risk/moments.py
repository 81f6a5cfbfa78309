"""The mean and the variance of a revalued basket's profit, from weighted draws.

Those of its linear part are known exactly, and so correct most of what the draws get wrong.
"""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.risk.legs import Legs

# Under heavy tails a price has no variance, so draws in which one rises this far are left out.
_LARGEST_RISE = 1.5


class ProfitMoments(NamedTuple):
    mean: float
    covariances: Vector
    """Of each position's profit with the basket's."""


class MomentSums:
    def __init__(self, legs: Legs) -> None:
        self._legs, self._slopes = legs, legs.on_series[legs.places]
        self._prices = ~legs.returns.rates[legs.places]
        self._weight = 0.0
        # Of the positions' profits and the series' moves: alone, times the profit, and times its
        # linear part.
        self._sums = np.zeros((len(legs.counted), 3)), np.zeros((len(legs.places), 3))

    def add(self, profits: Matrix, moves: Matrix, weights: Vector) -> None:
        weights = weights * (moves[self._prices] < _LARGEST_RISE).all(axis=0)
        factors = weights * np.array(
            [np.ones(len(weights)), profits.sum(axis=0), self._slopes @ moves]
        )
        self._weight += float(weights.sum())
        for sums, values in zip(self._sums, (profits, moves), strict=True):
            sums += values @ factors.T

    def moments(self, covariances: Vector) -> ProfitMoments:
        """`covariances` are the exact ones of the basket's series with its linear part."""
        legs, (profits, moves) = self._legs, (each / (self._weight or 1) for each in self._sums)
        mean, linear_mean = float(profits[:, 0].sum()), float(self._slopes @ moves[:, 0])
        drawn = profits[:, 1] - profits[:, 0] * mean
        drawn_linear = moves[:, 2] - moves[:, 0] * linear_mean
        if not (linear := float(self._slopes @ drawn_linear)) > 0:
            return ProfitMoments(mean, drawn)
        ratio = float(self._slopes @ covariances) / linear
        errors = legs.by_position(
            legs.amounts * legs.map.spread(covariances - ratio * drawn_linear)
        )
        slope = (float(profits[:, 2].sum()) - mean * linear_mean) / linear
        mean += slope * (float(self._slopes @ legs.returns.mean[legs.places]) - linear_mean)
        return ProfitMoments(mean, ratio * drawn + min(slope**2, 1) * errors)
