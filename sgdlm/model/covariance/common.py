"""The few strongest factors, whose variances and drifts are learned from their own past."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.averages import gain, median, young_gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.covariance.garch import GarchFilters, GarchParameters
from sgdlm.model.predictive.operator import orthonormal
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
    scales: Vector  # from returns to what the basis weighs
    image: Matrix  # of the basis, under the covariance in those units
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
        p, members, today = self.parameters, self.members & ~draft.apart, draft.core.daily_variance
        if not members.any():
            return np.zeros(len(today)), np.ones(len(today))
        usual = p.most_excess**2 * median((today / self.variances)[members])
        deviations = np.sqrt(np.maximum(self.variances, today / usual))
        typical = median(deviations[draft.assets])
        emphasis = np.minimum(np.sqrt(deviations / typical), p.most_emphasis)
        return np.where(draft.assets, emphasis, p.other_emphasis) * members, deviations

    def predict(self, draft: Draft) -> None:
        (emphasis, deviations), core = self._scales(draft), draft.core
        weights = self.basis * (scales := emphasis / deviations)[:, None]
        across = core.operator(1).times(weights)
        root, failure = lapack.dpotrf(weights.T @ across, lower=True)
        pivots = root.diagonal()[: failure - 1 if failure else None]
        if not (count := int(np.cumprod(pivots > _DEGENERATE * pivots[:1]).sum())):
            return
        image = across[:, :count] * scales[:, None]
        weights, loadings, sizes = orthonormal(weights[:, :count], across[:, :count])
        given = (sizes / (emphasis @ np.abs(self.basis[:, :count]))) ** 2
        opinions = self.filters.opinions(given)
        expected = self.filters.expected(opinions, given)
        dynamics, ratios = self.filters.dynamics(expected), expected / given
        # The regressions' levels add up to a noisy drift, and a biased one if returns are skewed.
        drifts = self.filters.drifts(count) * np.sqrt(ratios * np.minimum(dynamics[0], 1))
        drift = loadings @ (drifts - core.level_mean @ weights)
        draft.lay(CommonFactors(np.ascontiguousarray(weights), ratios, dynamics, drift))
        draft.notes[FactorGarch] = _Forecast(scales, image, given, opinions, expected)

    def learn(self, draft: Draft, day: Evidence) -> None:
        p, activity, observed = self.parameters, day.activity, day.observation.observed
        if forecast := draft.notes.get(FactorGarch):
            moves = (day.errors + draft.core.level_mean) @ draft.overlays[CommonFactors].weights
            sizes = np.abs(self.basis[:, : len(moves)])
            used = (observed & ~day.trace.restarted) @ sizes > p.least_observed * sizes.sum(axis=0)
            moves *= np.sqrt(forecast.given)
            self.filters.observe(moves, forecast.opinions, forecast.expected, used)
        seen = np.minimum(draft.core.daily_variance, p.largest_square * self.variances)
        step = observed * young_gain(activity.seen, p.scale_half_life)
        settled = activity.seen > p.least_days
        self.variances = self.variances + step * (seen - self.variances)
        self.variances = np.where(settled, self.variances, np.maximum(activity.variance, 1e-300))
        self.members = day.explaining & settled
        self._follow(forecast.image if forecast else self.basis[:, :0], day.errors * observed)

    def _follow(self, image: Matrix, errors: Vector) -> None:
        """A damped power step. A new factor starts from a day's errors, whatever their order."""
        p, count, members = self.parameters, image.shape[1], self.members
        most = min(max(int(members.sum()) // p.series_a_factor, int(members.any())), MOST_FACTORS)
        self.days += bool(count)
        step, known = max(2 / (self.days + 2), gain(p.half_life)), self.basis[:, :count]
        known = known + step * (image / np.linalg.norm(image, axis=0) - known)
        start = errors / np.sqrt(self.variances) if count else np.ones(len(errors))
        trial = (np.column_stack([known, start]) * members[:, None])[:, :most]
        basis, triangle = np.linalg.qr(trial)
        sizes = triangle.diagonal()
        self.basis = np.zeros(self.basis.shape)
        self.basis[:, : len(sizes)] = basis * np.sign(sizes) * (np.abs(sizes) > _DEGENERATE)
