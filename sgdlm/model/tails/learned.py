"""Learned tails: r = μ + BF + √V(normal + jumps), for factors F and a level V from the states."""

from dataclasses import dataclass, replace

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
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

    def of_each(self, deviations: Vector) -> LearnedMargins:
        scales = np.divide(1, deviations, out=np.zeros(len(deviations)), where=deviations > 1e-70)
        pairs = enumerate(self.jumps.cumulants, 2)
        cumulants = np.array([self.jumps.to_series(each, n) * scales**n for n, each in pairs])
        return LearnedMargins(self.states, self.loadings * scales[:, None], cumulants)

    def of_sum(self, weights: Vector, deviation: float) -> LearnedMargin:
        return _Sum(self, weights / (deviation or np.inf))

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


class _Sum(LearnedMargin):
    def __init__(self, tails: LearnedTails, weights: Vector) -> None:
        """The `weights` give a variance of 1."""
        self._tails, self._weights = tails, weights
        self._exposures = exposures = tails.jumps.to_sources(weights)
        own = tails.jumps._replace(sizes=tails.jumps.sizes * exposures)
        super().__init__(tails.states, weights @ tails.loadings, own.cumulants.sum(axis=1))

    def terms(self, betas: Vector) -> TermShapes:
        loadings, jumps, exposures = self._tails.loadings, self._tails.jumps, self._exposures
        covariances = jumps.variances * exposures
        # The lower tail's jumps are mostly those of the series that tend to jump against the sum.
        adverse = jumps.variances * (1 - jumps.tilts * np.sign(exposures))
        adverse /= adverse @ exposures**2 + 1e-200
        covariances *= self.jumps.variances / (covariances @ exposures + 1e-200)
        rest = betas - loadings @ self.loadings - jumps.to_series(covariances)
        leanings = np.vstack([loadings.T, jumps.to_series(adverse * exposures), rest])
        leanings -= np.outer(leanings @ self._weights, betas)
        # A jump falls on one series, where the means spread it over them all.
        spread = jumps.to_series(adverse * (1 - adverse * exposures**2), 2)
        return TermShapes(leanings, spread, float(self.jumps.variances[0]))
