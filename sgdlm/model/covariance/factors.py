"""A statistical factor model, which follows the correlations by one power step a day."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.steps import device_step
from sgdlm.model.covariance.variances import FactorVariances
from sgdlm.model.graph.correlations import SecondMoments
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
        self,
        backend: Backend,
        returns: Vector,
        used: Mask,
        specific: Vector,
        variances: FactorVariances,
    ) -> tuple[Vector, Vector, Vector, Vector]:
        """Today's factors, their variances and exposures; and each series' expected square."""
        count, largest = max(self.used, 1), variances.parameters.largest_square
        scales, widest = np.sqrt(variances.expected()[:count]), self.parameters.widest_move
        terms = returns, used, specific, np.eye(count), largest, widest
        return _posterior(backend, self.loadings[:, :count], scales, *terms)

    def observe(
        self,
        backend: Backend,
        returns: Vector,
        used: Mask,
        apart: Mask,
        specific: Vector,
        variances: FactorVariances,
    ) -> None:
        """Learn the variances from the posterior of today's factors, given their forecast."""
        p, largest = self.parameters, variances.parameters.largest_square
        posterior = self.posterior(backend, returns, used & ~apart, specific, variances)
        factors, uncertainty, exposures, squares = posterior
        gain = used * variances.parameters.slow_gain(self.days, p.specific_half_life)
        change = gain * (np.minimum(squares, largest) - 1)
        limits = p.least_specific_ratio, p.most_specific_ratio
        self.specific_ratio = np.clip(self.specific_ratio * (1 + change), *limits)
        self.days = self.days + used
        seen = np.append(factors**2 + uncertainty, np.ones(len(variances.slow) - len(factors)))
        variances.observe(seen, factors[0] * exposures[0])

    @fused
    def follow(self, backend: Backend, correlations: SecondMoments, apart: Mask) -> None:
        """Maximum-likelihood factors are the eigenvectors of Ψ^-½ C Ψ^-½.

        The basis grows out of the returns themselves, so the order of the series cannot matter.
        """
        p, basis = self.parameters, self.basis[:, : _width(self.basis)]
        weights = self.specific_share**-0.5 * np.where(apart, p.passive_weight, 1.0)
        trial = _trial(backend, basis, correlations.latest, weights)
        squares, turned = _turned(backend, correlations.times(trial), weights)
        most = min(self.basis.shape[1], np.count_nonzero(~apart) // p.series_a_factor + 1)
        kept = min(most, np.count_nonzero(squares > _NEGLIGIBLE * squares[-1]))
        strength = np.sqrt(squares[::-1][:kept])
        basis = turned[:, ::-1][:, :kept] / strength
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


@device_step(lambda *_: (np.zeros(0),) * 4)
def _posterior(
    loadings: Matrix,
    scales: Vector,
    returns: Vector,
    used: Mask,
    specific: Vector,
    prior: Matrix,
    largest: float,
    widest: float,
) -> tuple[Vector, Vector, Vector, Vector]:
    loadings, limit = loadings * scales, np.sqrt(largest * specific)
    weighted = loadings * (used / specific)[:, None]
    uncertainty: Any = np.linalg.inv(prior + loadings.T @ weighted)
    # One series' jump must not pass for a factor's, so fit again with the worst errors clipped.
    reach = widest * np.sqrt(largest * (loadings**2).sum(axis=1)) + limit
    fitted = loadings @ (uncertainty @ (np.minimum(np.maximum(returns, -reach), reach) @ weighted))
    factors = uncertainty @ (
        np.minimum(np.maximum(returns, fitted - limit), fitted + limit) @ weighted
    )
    squares = (returns - loadings @ factors) ** 2 / specific + (
        loadings @ uncertainty * weighted
    ).sum(axis=1)
    return factors, uncertainty.diagonal(), weighted.sum(axis=0), squares


@device_step(lambda basis, *_: basis)
def _trial(basis: Matrix, latest: Vector, weights: Vector) -> Matrix:
    """The basis, and what is new in the latest returns, weighted for a power step."""
    news = latest * weights
    for _ in range(2):
        news = news - basis @ (news @ basis)
    length = news @ news
    news = news * (length > _NEGLIGIBLE) / np.sqrt(np.maximum(length, _NEGLIGIBLE))
    trial: Matrix = np.concatenate([basis, news[:, None]], axis=1)
    return trial * weights[:, None]


@device_step(lambda image, weights: (weights, image))
def _turned(image: Matrix, weights: Vector) -> tuple[Any, Matrix]:
    """The weighted image's squared lengths along its principal axes, ascending, and those axes."""
    image = image * weights[:, None]
    squares, rotation = np.linalg.eigh(image.T @ image)
    return squares, image @ rotation


def _width(columns: Matrix) -> int:
    """Up to the last column that is not all zeros."""
    width = columns.shape[1]
    for _ in range(columns.shape[1]):
        if columns[:, width - 1].any():
            break
        width -= 1
    return int(width)
