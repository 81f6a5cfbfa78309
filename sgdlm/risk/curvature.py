"""The directions in which a basket's profit bends most, apart from its linear one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.risk.legs import Legs

_PROBES = 7


class Curvature(NamedTuple):
    linear: float
    """The variance of the profit's linear part, once the basket's own direction is known."""
    squares: float
    """The sum of the squared eigenvalues of its second derivative, in units of what is left."""
    directions: Matrix
    """Weights on the series, the most curved first."""


def curvature(legs: Legs, exposures: Vector, betas: Vector) -> Curvature:
    """By a randomised Rayleigh–Ritz step, which takes two products and is exact for few series.

    Args:
        legs: The basket.
        exposures: What its legs have grown to.
        betas: The series' covariances with its own direction, at unit variance.
    """

    def left(amounts: Matrix) -> Matrix:
        return legs.times(amounts) - np.outer(betas, betas @ amounts)

    slopes, own = legs.map.gather(exposures), legs.map.gather(exposures * legs.compounding)
    bent, variances = legs.map.curved(exposures), legs.returns.covariance.diagonal()[legs.places]
    scale, probes = np.sqrt(variances + 1e-300)[:, None], _probes(len(own))
    sizes = np.sqrt(np.abs(own) + np.abs(own).mean() / 10)[:, None]
    first = left(np.column_stack([slopes, sizes * probes]))
    basis = np.linalg.qr(bent(first[:, 1:]) * scale)[0] / scale
    moves = left(basis)
    spreads, mixes = np.linalg.eigh(basis.T @ moves)
    whitening = mixes[:, spreads > 1e-9] / np.sqrt(spreads[spreads > 1e-9])
    values, turns = np.linalg.eigh(whitening.T @ moves.T @ bent(moves) @ whitening)
    loadings, order = moves @ whitening @ turns, np.argsort(-np.abs(values))
    unseen = np.maximum(variances - betas**2 - (loadings**2).sum(axis=1), 0)
    # Rounding decides an eigenvector's sign, and all of one whose value is next to nothing.
    directions = basis @ whitening @ turns * np.sign(probes[:, 0] @ (loadings / scale))
    order = order[np.abs(values[order]) > 1e-4 * np.abs(own) @ variances]
    squares = values @ values + ((own * unseen) ** 2).sum()
    return Curvature(float(slopes @ first[:, 0]), float(squares), directions[:, order])


@lru_cache(maxsize=32)
def _probes(size: int) -> Matrix:
    return np.random.default_rng(0).standard_normal((size, min(size, _PROBES)))
