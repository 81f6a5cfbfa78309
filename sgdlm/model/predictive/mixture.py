"""Quantiles of a return that is normal once its variance is known.

Averaging the normal distribution functions is much steadier than sorting simulated returns.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.predictive.parameters import HorizonParameters

_HALVINGS = 30


class Mixture(NamedTuple):
    weights: Vector
    deviations: Matrix  # series × components, ascending

    @classmethod
    def of(cls, p: HorizonParameters, variances: Matrix) -> "Mixture":
        """From equally likely variances: series × draws."""
        draws = variances.shape[1]
        # Draws are pooled by rank, most finely at the two ends, where the variances differ most.
        edges = ndtr(np.arange(-p.mixture_reach, p.mixture_reach, p.mixture_step))
        starts = np.unique((edges * draws).astype(int))
        sizes = np.diff(starts, append=draws)
        pooled = np.add.reduceat(np.sort(variances), starts, axis=1, dtype=float) / sizes
        return cls(sizes / draws, np.sqrt(pooled))

    def quantile(self, level: float) -> Vector:
        """Of each series, about a mean of 0."""
        tail = min(level, 1 - level)
        near, far = -ndtri(tail) * self.deviations[:, [0, -1]].T
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            beyond = ndtr(-middle[:, None] / self.deviations) @ self.weights > tail
            near, far = np.where(beyond, middle, near), np.where(beyond, far, middle)
        return np.asarray(np.copysign((near + far) / 2, level - 0.5))
