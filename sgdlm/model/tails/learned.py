"""Learned tails: r = μ + BF + √V(normal + jumps), for factors F and a level V from the states."""

from dataclasses import dataclass, replace

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.fusion import fused, interpreted
from sgdlm.model.tails.jumps import Jumps, Reach
from sgdlm.model.tails.margins import LearnedMargin, LearnedMargins
from sgdlm.model.tails.states import States
from sgdlm.model.tails.tails import Tails, TermShapes


@dataclass(frozen=True, eq=False)
class LearnedTails(Tails):
    """The normal part has whatever covariance the factors and the jumps leave."""

    states: States
    loadings: Matrix  # B
    jumps: Jumps

    @fused
    def of_each(self, deviations: Vector) -> LearnedMargins:
        risky = deviations > 1e-70
        scales = risky / np.where(risky, deviations, 1.0)
        second, third, fourth = self.jumps.cumulants
        pairs = (2, second), (3, third), (4, fourth)
        cumulants = np.array([_to_series(self.jumps, each, n) * scales**n for n, each in pairs])
        return LearnedMargins(self.states, self.loadings * scales[:, None], cumulants)

    def of_sum(self, weights: Vector, deviation: float) -> LearnedMargin:
        weights, jumps = weights / (deviation or np.inf), self.jumps
        exposures = _reached_sources(jumps, weights) if jumps.reach else weights
        cumulants = jumps._replace(sizes=jumps.sizes * exposures).cumulants.sum(axis=1)
        return _Sum.of(self.states, weights @ self.loadings, cumulants, self, weights, exposures)

    def among(self, rows: Indices) -> "LearnedTails":
        return replace(self, loadings=self.loadings[rows], jumps=self.jumps.among(rows))

    def knowing(self, rows: Indices, explained: Matrix) -> "LearnedTails":
        scales = np.linalg.norm(explained[rows], axis=1, keepdims=True) + 1e-150
        known = np.linalg.lstsq(explained[rows] / scales, self.loadings[rows] / scales)[0]
        free = np.isin(np.arange(len(explained)), rows, invert=True)
        loadings, jumps = (self.loadings - explained @ known) * free[:, None], self.jumps.only(free)
        if jumps.reach is not None:
            jumps = jumps._replace(reach=Reach((jumps.reach.matrix * free[:, None]).tocsr()))
        return replace(self, loadings=loadings, jumps=jumps)


@dataclass(eq=False)
class _Sum(LearnedMargin):
    tails: LearnedTails
    weights: Vector  # which give a variance of 1
    exposures: Vector  # to the sources of jumps

    def terms(self, betas: Vector) -> TermShapes:
        loadings, jumps, exposures = self.tails.loadings, self.tails.jumps, self.exposures
        variances = jumps.variances
        # The lower tail's jumps are mostly those of the series that tend to jump against the sum.
        adverse = variances * (1 - jumps.tilts * np.sign(exposures))
        adverse = adverse / (adverse @ exposures**2 + 1e-200)
        covariances = (
            variances * exposures * (self.jump_share / (variances @ exposures**2 + 1e-200))
        )
        rest = betas - loadings @ self.loadings - _to_series(jumps, covariances, 1)
        leanings = np.vstack([loadings.T, _to_series(jumps, adverse * exposures, 1), rest])
        leanings = leanings - np.outer(leanings @ self.weights, betas)
        # A jump falls on one series, where the means spread it over them all.
        spread = _to_series(jumps, adverse * (1 - adverse * exposures**2), 2)
        return TermShapes(leanings, spread, self.jump_share)


def _to_series(jumps: Jumps, values: Vector, power: int) -> Vector:
    return _reached_series(jumps, values, power) if jumps.reach else values


# Kernels leave products with a sparse matrix to SciPy.
@interpreted(like=lambda _, values, power: values)
def _reached_series(jumps: Jumps, values: Vector, power: int) -> Vector:
    return jumps.to_series(values, power)


@interpreted(like=lambda _, weights: weights)
def _reached_sources(jumps: Jumps, weights: Vector) -> Vector:
    return jumps.to_sources(weights)
