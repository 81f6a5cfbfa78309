"""A statistical factor model, which follows the correlations by one power step a day."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.model.blend.variances import LARGEST_SURPRISE, Swings, learning_rate
from sgdlm.model.correlations import Correlations

SERIES_A_FACTOR = 3
_LEAST_SPECIFIC = 0.05  # of a series' variance
_SPECIFIC_RATE = 0.008
_NEGLIGIBLE = 1e-10


@dataclass
class Factors:
    basis: Matrix  # orthonormal columns, or zero until the returns have spanned them
    loadings: Matrix  # in the units of returns, at each factor's average variance
    specific_share: Vector
    # What the factors leave of a series' variance, relative to what its parents leave.
    specific_ratio: Vector
    days: Indices

    @classmethod
    def start(cls, size: int, factors: int) -> "Factors":
        basis, loadings = np.zeros((2, size, factors))
        return cls(basis, loadings, np.ones(size), np.ones(size), np.zeros(size, np.int64))

    def restart(self, which: Mask) -> None:
        self.specific_ratio[which], self.days[which] = 1.0, 0

    def observe(self, returns: Vector, used: Mask, specific: Vector, swings: Swings) -> None:
        """Learn the variances from the posterior of today's factors, given their forecast."""
        loadings = self.loadings * np.sqrt(swings.expected())
        limit = np.sqrt(LARGEST_SURPRISE * specific)
        weighted = loadings * (used / specific)[:, None]
        uncertainty = np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ weighted)
        # One series' jump must not pass for a factor's, so fit again with the worst errors clipped.
        reach = 2 * np.sqrt(LARGEST_SURPRISE * np.einsum("ij,ij->i", loadings, loadings)) + limit
        fitted = loadings @ (uncertainty @ (np.clip(returns, -reach, reach) @ weighted))
        factors = uncertainty @ (np.clip(returns, fitted - limit, fitted + limit) @ weighted)
        surprises = (returns - loadings @ factors) ** 2 / specific
        surprises += np.einsum("ij,ij->i", loadings @ uncertainty, weighted)
        rate = used * learning_rate(self.days, _SPECIFIC_RATE)
        change = rate * (np.minimum(surprises, LARGEST_SURPRISE) - 1)
        self.specific_ratio = np.clip(self.specific_ratio * (1 + change), 1e-4, 1e7)
        self.days = self.days + used
        swings.observe(factors**2 + uncertainty.diagonal(), factors[0] * weighted[:, 0].sum())

    def follow(self, correlations: Correlations, backend: Backend) -> None:
        """Maximum-likelihood factors are the eigenvectors of Ψ^-½ C Ψ^-½.

        The basis grows out of the returns themselves, so the order of the series cannot matter.
        """
        size, most = self.basis.shape
        weights = self.specific_share**-0.5
        news = correlations.latest * weights
        for _ in range(2):
            news = news - self.basis @ (news @ self.basis)
        length = news @ news
        trial = np.column_stack([self.basis, news * (length**-0.5 if length > _NEGLIGIBLE else 0)])
        image = correlations.matrix @ backend.to_device(trial * weights[:, None])
        image = backend.to_host(image) * weights[:, None]
        squares, rotation = np.linalg.eigh(image.T @ image)
        squares, rotation = squares[:0:-1], rotation[:, :0:-1]
        kept = (squares > _NEGLIGIBLE * squares[0]) & (
            np.arange(most) < size // SERIES_A_FACTOR + 1
        )
        strength = np.sqrt(np.where(kept, squares, 1.0))
        self.basis = image @ (rotation * kept / strength)

        loadings = self.basis * np.sqrt(np.maximum(strength - 1, 0)) / weights[:, None]
        total = backend.to_host(correlations.matrix.diagonal())
        explained = np.einsum("ij,ij->i", loadings, loadings)
        self.specific_share = np.maximum(total - explained, _LEAST_SPECIFIC * total)
        # Give newcomers their whole market exposure, so that none passes for a diversifier.
        market = (
            loadings[:, 0] * correlations.overlap.max() / np.maximum(correlations.overlap, 0.05)
        )
        most_market = np.sqrt(np.maximum(total - explained, 0) + loadings[:, 0] ** 2)
        loadings[:, 0] = np.clip(market, -most_market, most_market)
        self.loadings = loadings * np.sqrt(correlations.variance)[:, None]
