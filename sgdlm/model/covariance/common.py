"""The few strongest factors, whose variances and drifts are learned from their own past."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import gain, median, young_gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.covariance.garch import GarchFilters, GarchParameters
from sgdlm.model.predictive.operator import orthonormal, product
from sgdlm.model.predictive.overlays import CommonFactors
from sgdlm.model.slots import Slots
from sgdlm.model.tails.states import MOST_FACTORS
from sgdlm.versions import Record

_DEGENERATE = 1e-4  # a factor's deviation over the first one's


class CommonParameters(Record):
    series_a_factor: int = 3
    least_days: int = 20
    half_life: float = 60.0  # of the factors' weights
    scale_half_life: float = 1500.0
    largest_square: float = 25.0
    # A series whose volatility has outrun the others' by more, as after a break, weighs less.
    most_excess: float = 2.0
    # Volatile series hold most of a book's risk, so they count by the root of their volatility
    # over the median. This is the most, and the next is that of series that are no assets.
    most_emphasis: float = 1.7
    other_emphasis: float = 0.7
    least_observed: float = 0.6  # of a factor's weight, for its move to count
    garch: GarchParameters = GarchParameters()


class _Forecast(NamedTuple):
    image: Matrix  # of the basis, under the covariance in the units that it weighs
    given: Vector
    opinions: Matrix
    expected: Vector


@dataclass
class FactorGarch(Component):
    """A factor is a weighted mean of returns over their long-run volatilities, less its regression
    on the factors before it. Its scale thus outlasts a change of series."""

    stored_as = "common"
    parameters: CommonParameters
    basis: Matrix  # orthonormal columns that follow the leading eigenvectors, or zeros
    variances: Vector  # of each series, in the long run
    members: Mask
    filters: GarchFilters
    days: int = 0

    @classmethod
    def start(cls, p: CommonParameters, slots: Slots) -> "FactorGarch":
        size, filters = len(slots.names), GarchFilters.start(p.garch, MOST_FACTORS)
        return cls(p, np.zeros((size, MOST_FACTORS)), np.ones(size), np.zeros(size, bool), filters)

    def _scales(self, draft: Draft) -> tuple[Vector, Vector]:
        """Each series' emphasis, and its volatility."""
        p, members, today = self.parameters, self.members & ~draft.apart, draft.variances
        usual = p.most_excess**2 * median((today / self.variances)[members])
        deviations = np.sqrt(np.maximum(self.variances, today / usual))
        typical = median(deviations[draft.assets])
        emphasis = np.minimum(np.sqrt(deviations / typical), p.most_emphasis)
        return np.where(draft.assets, emphasis, p.other_emphasis) * members, deviations

    def predict(self, draft: Draft) -> None:
        count, scales, across, emphasis = self._spanned(draft)
        if count:
            common, draft.notes[FactorGarch] = self._forecast(draft, scales, across, emphasis)
            draft.lay(common)

    @fused
    def _spanned(self, draft: Draft) -> tuple[int, Vector, Matrix, Vector]:
        """How many factors are distinct, with their scales, their covariances and the emphasis."""
        if not (self.members & ~draft.apart).any():
            return 0, self.variances, self.basis, self.variances
        emphasis, deviations = self._scales(draft)
        weights = self.basis * (scales := emphasis / deviations)[:, None]
        across = product(draft.covariance, weights)
        left, count = weights.T @ across, 0
        least = _DEGENERATE**2 * max(left[0, 0], 0.0)
        for factor in range(len(left)):
            if count == factor and left[factor, factor] > least:
                left = left - left[:, factor, None] * left[factor] / left[factor, factor]
                count += 1
        return count, scales, across[:, :count].copy(), emphasis

    @fused
    def _forecast(
        self, draft: Draft, scales: Vector, across: Matrix, emphasis: Vector
    ) -> tuple[CommonFactors, _Forecast]:
        basis, image = self.basis[:, : across.shape[1]], across * scales[:, None]
        turn, loadings, sizes = orthonormal(weights := basis * scales[:, None], across)
        weights, given = weights @ turn, (sizes / (emphasis @ np.abs(basis))) ** 2
        opinions = self.filters.opinions(given)
        expected = self.filters.expected(opinions, given)
        dynamics, ratios = self.filters.dynamics(expected), expected / given
        # The regressions' levels add up to a noisy drift, and a biased one if returns are skewed.
        drifts = self.filters.drifts(len(given)) * np.sqrt(ratios * np.minimum(dynamics[0], 1))
        drift = loadings @ (drifts - draft.level_mean @ weights)
        common = CommonFactors(weights, ratios, dynamics, drift)
        return common, _Forecast(image, given, opinions, expected)

    def learn(self, draft: Draft, day: Evidence) -> None:
        if forecast := draft.notes.get(FactorGarch):
            self._weigh(draft, day, forecast, draft.overlays[CommonFactors].weights)
        self._follow(draft, day, forecast.image if forecast else self.basis[:, :0])

    @fused
    def _weigh(self, draft: Draft, day: Evidence, forecast: _Forecast, weights: Matrix) -> None:
        moves = (day.errors + draft.level_mean) @ weights * np.sqrt(forecast.given)
        sizes, counted = (
            np.abs(self.basis[:, : len(moves)]),
            day.observation.observed & ~day.trace.restarted,
        )
        used = counted @ sizes > self.parameters.least_observed * sizes.sum(axis=0)
        self.filters.observe(moves, forecast.opinions, forecast.expected, used)

    @fused
    def _follow(self, draft: Draft, day: Evidence, image: Matrix) -> None:
        """A damped power step. A new factor starts from a day's errors, whatever their order."""
        p, activity, observed = self.parameters, day.activity, day.observation.observed
        seen = np.minimum(draft.variances, p.largest_square * self.variances)
        moved = observed * young_gain(activity.seen, p.scale_half_life) * (seen - self.variances)
        settled, count = activity.seen > p.least_days, image.shape[1]
        self.variances = np.where(
            settled, self.variances + moved, np.maximum(activity.variance, 1e-300)
        )
        self.members = members = day.explaining & settled
        most = min(max(int(members.sum()) // p.series_a_factor, int(members.any())), MOST_FACTORS)
        self.days += count > 0
        step, known = max(2 / (self.days + 2), gain(p.half_life)), self.basis[:, :count]
        known = known + step * (image / np.linalg.norm(image, axis=0) - known)
        start = np.where(count > 0, day.errors * observed / np.sqrt(self.variances), 1.0)
        self.basis = _orthonormalised(
            (np.column_stack([known, start]) * members[:, None])[:, :most]
        )


def _orthonormalised(columns: Matrix) -> Matrix:
    """By Gram and Schmidt, with zeros for a column that adds nothing, and for those not given."""
    basis = np.zeros((MOST_FACTORS, len(columns)))
    for factor in range(columns.shape[1]):
        column = columns[:, factor] - basis @ columns[:, factor] @ basis
        size = float(np.sqrt(column @ column))
        basis[factor] = column * (size > _DEGENERATE) / max(size, _DEGENERATE)
    return basis.T.copy()
