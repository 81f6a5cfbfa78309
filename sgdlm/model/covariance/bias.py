"""Optimisation bias: the risk that an optimiser cannot see, measured on minimum variance itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import gain, median
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.predictive.operator import Covariance, precision, product
from sgdlm.model.predictive.overlays import CommonFactors, Rescaling
from sgdlm.model.predictive.structure import Structure
from sgdlm.model.slots import Slots
from sgdlm.versions import Record


class BiasParameters(Record):
    half_life: float = 34.0
    largest_square: float = 25.0
    least_ratio: float = 0.5
    most_ratio: float = 20.0
    # Portfolios that trade slowly miss more than that one: this share of its forecast variance
    # more, in so far as it misses as much.
    allowance: float = 0.35
    # The benchmark misses by its beta on that portfolio, in which every series has a beta of 1.
    # Stale and new series miss in full, or an optimiser would hide in them.
    benchmark_by_beta: bool = True
    most_from_market: float = 0.5  # the share of its variance that the market factor may give up


class MinimumVariance(NamedTuple):
    weights: Vector
    variance: float
    whole: Covariance
    log_determinant: float  # of the covariance among the assets


@fused
def minimum_variance(whole: Covariance, assets: Mask) -> MinimumVariance:
    inverse = precision(whole, assets)
    solution = inverse.times(np.ones(len(assets)))
    variance = 1 / float(solution.sum())
    return MinimumVariance(solution * variance, variance, whole, inverse.log_determinant)


@dataclass
class OptimisationBias(Component):
    stored_as = "optimism"
    parameters: BiasParameters
    ratio: float = 1.0  # of that portfolio's realised variance to its forecast

    @classmethod
    def start(cls, p: BiasParameters, slots: Slots) -> "OptimisationBias":
        return cls(p)

    def predict(self, draft: Draft) -> None:
        draft.notes[MinimumVariance] = least = minimum_variance(draft.covariance, draft.assets)
        loadings, outlook = self.corrected(draft.core, least, draft.assets, draft.slots)
        draft.amend(draft.core.but(loadings=loadings, outlook=outlook))

    def learn(self, draft: Draft, day: Evidence) -> None:
        laid = draft.overlays.get(Rescaling), draft.overlays.get(CommonFactors)
        self._observe(draft.notes[MinimumVariance], day, draft.covariance, *laid)

    @fused
    def _observe(
        self,
        least: MinimumVariance,
        day: Evidence,
        core: Covariance,
        rescaling: Rescaling | None,
        common: CommonFactors | None,
    ) -> None:
        if (day.trace.restarted & (least.weights != 0)).any():
            return
        errors = rescaling.undone(day.errors, core) if rescaling else day.errors
        # Back to the forecast before this correction, or each would feed on the other's.
        errors = common.undone(errors, least.whole) if common else errors
        p, square = self.parameters, float(least.weights @ errors) ** 2 / least.variance
        change = gain(p.half_life) * (min(square, p.largest_square * self.ratio) - self.ratio)
        self.ratio = float(np.clip(self.ratio + change, p.least_ratio, p.most_ratio))

    @fused
    def corrected(
        self, structure: Structure, least: MinimumVariance, assets: Mask, slots: Slots
    ) -> tuple[Matrix, Matrix]:
        """Add c·11′, which raises the least variance by c and leaves its weights as they are.

        The market factor gives up as much, so that equal weights keep their variance. Returns the
        loadings and the outlook.
        """
        excess = max(self.ratio - 1, 0)
        missed = (excess + self.parameters.allowance * min(excess, 1)) * least.variance
        loadings, size = structure.loadings.copy(), len(assets)
        market = ((loadings[:, 0] @ assets) / assets.sum()) ** 2 if loadings.size else 0.0
        if market > 0:
            loadings[:, 0] *= np.sqrt(1 - min(missed / market, self.parameters.most_from_market))
        # Rates have other units than prices, and cash has next to no risk to miss.
        alike = np.ones(size)
        if self.parameters.benchmark_by_beta and missed and slots.is_benchmark.any():
            betas = product(least.whole, least.weights) / least.variance
            alike = np.where(slots.is_benchmark, betas, alike)
        for kind in slots.of_kind("rate"), slots.of_kind("cash"):
            alike *= ~kind | (kind & assets).any()
        # It moves with the series' own variances.
        assert structure.outlook is not None
        outlook = median(structure.outlook[:, :size])
        return structure.with_factors(loadings, np.sqrt(missed) * alike[:, None], outlook)
