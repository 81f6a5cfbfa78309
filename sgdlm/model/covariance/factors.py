"""A statistical factor model, which follows the correlations by one power step a day."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.covariance.variances import FactorVariances
from sgdlm.model.graph.correlations import Moments
from sgdlm.model.predictive.solvers import swept
from sgdlm.versions import Record

_NEGLIGIBLE = 1e-10


class FactorParameters(Record):
    series_a_factor: int = 3
    least_specific_share: float = 0.05  # of a series' variance
    specific_half_life: float = 86.0
    least_specific_ratio: float = 1e-4
    most_specific_ratio: float = 1e7
    widest_move: float = 2.0  # of the factors, in units of the largest standardised error
    least_overlap: float = 0.05
    passive_weight: float = 1e-3  # at which a series gets its loadings, and moves no factor


@dataclass
class Factors:
    parameters: FactorParameters
    basis: Matrix  # orthonormal columns, or zero until the returns have spanned them
    loadings: Matrix  # in the units of returns, at each factor's average variance
    specific_share: Vector
    # What the factors leave of a series' variance, relative to what its parents leave.
    specific_ratio: Vector
    days: Indices

    @classmethod
    def start(cls, p: FactorParameters, size: int, factors: int) -> "Factors":
        basis, loadings = np.zeros((2, size, factors))
        return cls(p, basis, loadings, np.ones(size), np.ones(size), np.zeros(size, np.int64))

    @property
    def used(self) -> int:
        """The factors that have any loadings, which come first."""
        return _width(self.loadings)

    def restart(self, which: Mask) -> None:
        self.specific_ratio[which], self.days[which] = 1.0, 0

    def posterior(
        self, returns: Vector, used: Mask, specific: Vector, variances: FactorVariances
    ) -> tuple[Matrix, Matrix, Vector, Matrix]:
        """Today's loadings, the same over the specific variances, and the factors' moments."""
        p, largest = self.parameters, variances.parameters.largest_square
        loadings = (self.loadings * np.sqrt(variances.expected()))[:, : max(self.used, 1)]
        limit = np.sqrt(largest * specific)
        weighted = loadings * (used / specific)[:, None]
        information = np.eye(loadings.shape[1]) + loadings.T @ weighted
        uncertainty = swept(information, np.ones(len(information), bool))[0]
        # One series' jump must not pass for a factor's, so fit again with the worst errors clipped.
        common = np.einsum("ij,ij->i", loadings, loadings)
        reach = p.widest_move * np.sqrt(largest * common) + limit
        fitted = loadings @ (uncertainty @ (np.clip(returns, -reach, reach) @ weighted))
        factors = uncertainty @ (np.clip(returns, fitted - limit, fitted + limit) @ weighted)
        return loadings, weighted, factors, uncertainty

    def observe(
        self, returns: Vector, used: Mask, apart: Mask, specific: Vector, variances: FactorVariances
    ) -> None:
        """Learn the variances from the posterior of today's factors, given their forecast."""
        p, largest = self.parameters, variances.parameters.largest_square
        posterior = self.posterior(returns, used & ~apart, specific, variances)
        loadings, weighted, factors, uncertainty = posterior
        squares = (returns - loadings @ factors) ** 2 / specific
        squares += np.einsum("ij,ij->i", loadings @ uncertainty, weighted)
        gain = used * variances.parameters.slow_gain(self.days, p.specific_half_life)
        change = gain * (np.minimum(squares, largest) - 1)
        limits = p.least_specific_ratio, p.most_specific_ratio
        self.specific_ratio = np.clip(self.specific_ratio * (1 + change), *limits)
        self.days = self.days + used
        seen = np.append(
            factors**2 + uncertainty.diagonal(), np.ones(len(variances.slow) - len(factors))
        )
        variances.observe(seen, factors[0] * weighted[:, 0].sum())

    @fused
    def follow(self, correlations: Moments, apart: Mask) -> None:
        """Maximum-likelihood factors are the eigenvectors of Ψ^-½ C Ψ^-½.

        The basis grows out of the returns themselves, so the order of the series cannot matter.
        """
        p, basis = self.parameters, self.basis[:, : _width(self.basis)]
        weights = self.specific_share**-0.5 * np.where(apart, p.passive_weight, 1.0)
        news = correlations.latest * weights
        for _ in range(2):
            news = news - basis @ (news @ basis)
        length = news @ news
        trial = np.column_stack([basis, news * (length**-0.5 if length > _NEGLIGIBLE else 0)])
        image = correlations.times(trial * weights[:, None]) * weights[:, None]
        squares, rotation = np.linalg.eigh(image.T @ image)
        most = min(self.basis.shape[1], np.count_nonzero(~apart) // p.series_a_factor + 1)
        kept = min(most, np.count_nonzero(squares > _NEGLIGIBLE * squares[-1]))
        strength = np.sqrt(squares[::-1][:kept])
        basis = image @ (rotation[:, ::-1][:, :kept] / strength)
        self.basis, loadings = np.zeros(self.basis.shape), np.zeros(self.basis.shape)
        self.basis[:, :kept] = basis
        loadings[:, :kept] = basis * np.sqrt(np.maximum(strength - 1, 0)) / weights[:, None]

        total = correlations.diagonal()
        explained = np.einsum("ij,ij->i", loadings, loadings)
        self.specific_share = np.maximum(total - explained, p.least_specific_share * total)
        # Give newcomers their whole market exposure, so that none passes for a diversifier.
        overlap = np.maximum(correlations.overlap, p.least_overlap)
        market = loadings[:, 0] * correlations.overlap.max() / overlap
        most_market = np.sqrt(np.maximum(total - explained, 0) + loadings[:, 0] ** 2)
        loadings[:, 0] = np.clip(market, -most_market, most_market)
        self.loadings = loadings * np.sqrt(correlations.variance)[:, None]


def _width(columns: Matrix) -> int:
    """Up to the last column that is not all zeros."""
    return int((columns.any(axis=0) * np.arange(1, columns.shape[1] + 1)).max())
