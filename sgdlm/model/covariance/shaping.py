"""Learning the shape of the returns: the factors' shocks, the common turbulence, and own jumps."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused, interpreted
from sgdlm.model.averages import gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.predictive.operator import dense
from sgdlm.model.predictive.overlays import CommonFactors
from sgdlm.model.predictive.solvers import swept
from sgdlm.model.predictive.structure import Shape, Structure
from sgdlm.model.slots import Slots
from sgdlm.model.tails import turbulence
from sgdlm.model.tails.density import DayReading
from sgdlm.model.tails.states import MOST_FACTORS
from sgdlm.versions import Record


class ShockParameters(Record):
    """The shapes that a factor's shocks may have, and a normal prior on them."""

    spreads: tuple[float, ...] = (0.15, 0.35, 0.5, 0.65, 0.8, 0.95, 1.1)
    skews: tuple[float, ...] = (-0.48, -0.36, -0.24, -0.12, 0.0, 0.12, 0.24, 0.36, 0.48)
    usual_spread: float = 0.6
    spread_deviation: float = 0.25
    skew_deviation: float = 0.25
    half_life: float = 2000.0
    largest_shock: float = 12.0


class JumpParameters(Record):
    threshold: float = 3.0  # own deviations, beyond which a move may be a jump
    least_plain: float = 0.5  # the share of it that the series' own return must show
    largest_square: float = 150.0
    normal_share: float = 0.03  # of the variance, that normal moves have beyond the threshold
    half_life: float = 1000.0
    # The moves that the mean over all series counts for in each one, and that a guess does in it.
    pooled_moves: float = 500.0
    prior_moves: float = 1000.0
    prior_share: float = 0.16
    days: int = 1  # that a move covers
    interval: int = 1  # the days between two moves' starts


class ShapeParameters(Record):
    shocks: ShockParameters = ShockParameters()
    daily: JumpParameters = JumpParameters()
    longer: JumpParameters = JumpParameters(
        pooled_moves=200, prior_moves=500, prior_share=0.08, days=10, interval=5
    )
    first_spread: float = 0.35
    # Diversified books of many series carry the risk of lesser factors, whose tails are heavy
    # although no turbulence is common to all. So the least spread rises with the series.
    least_spreads: tuple[float, float] = (0.15, 0.5)
    series: tuple[int, int] = (64, 256)
    most_spread: float = 0.9
    spread_gain: float = 0.004
    largest_step: float = 5.0
    # Among few series, moves too small to be jumps pass for common turbulence, although a hedged
    # book averages them out. So each step leans down by this much.
    spread_lean: float = 0.12
    # Up to this many series, the variances that the others leave are worked out exactly.
    most_exact: int = 128
    most_room: float = 0.85  # the share that jumps may take, of what is surely a series' own
    # A jump's mean over its size is this times the rises' excess over the falls, as a share of
    # the jumps' variance with `least_share` added.
    tilt_factor: float = 0.75
    least_share: float = 0.05
    most_tilt: float = 0.8


@cache
def _shapes(p: ShockParameters) -> tuple[Matrix, Vector, Matrix, Matrix, Matrix]:
    """Rows of spreads and skews, their log prior, and the normals that make up each shape:
    their means, the factors on their squared gaps, and their heights."""
    grid = np.array(list(product(p.spreads, p.skews))).T
    prior = ((grid[0] - p.usual_spread) / p.spread_deviation) ** 2 + (
        grid[1] / p.skew_deviation
    ) ** 2
    means, variances = turbulence.shock_moments(grid[0], grid[1], turbulence.POINTS)
    normals = means, -0.5 / variances, turbulence.CHANCES / np.sqrt(variances)
    return grid.copy(), -prior / 2, normals[0].T.copy(), normals[1].T.copy(), normals[2].T.copy()


@dataclass
class ShockShapes:
    by_series = False
    parameters: ShockParameters
    evidence: Matrix  # log likelihoods, by factor and shape

    @classmethod
    def start(cls, p: ShockParameters) -> "ShockShapes":
        return cls(p, np.zeros((MOST_FACTORS, len(p.spreads) * len(p.skews))))

    def expected(self, factors: int) -> Matrix:
        """Rows of spreads and skews."""
        grid, prior, *_ = _shapes(self.parameters)
        logs = self.evidence[:factors] + prior
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.asarray(grid @ weights.T / weights.sum(axis=1))

    def observe(self, shocks: Vector) -> None:
        p, (*_, means, factors, heights) = self.parameters, _shapes(self.parameters)
        for row in range(len(shocks)):
            if not np.isnan(shocks[row]):
                shock = np.clip(shocks[row], -p.largest_shock, p.largest_shock)
                densities = (np.exp((shock - means) ** 2 * factors) * heights).sum(axis=0)
                logs = np.log(densities / densities.max())
                self.evidence[row] = (1 - gain(p.half_life)) * self.evidence[row] + logs


@dataclass
class JumpShares:
    """The share of each series' own variance that large moves make up, and which way they go."""

    parameters: JumpParameters
    # Fading sums of the large squares: in units of their days' level, and signed as they came.
    squares: Matrix
    counts: Vector
    # A column for each move that has begun: what all other series leave of it, what the first
    # factor alone does, and the variance that was expected of the former.
    moves: Matrix
    plain: Matrix
    expected: Matrix
    level: float = 1.0  # of all own variances, over about the last move
    days: int = 0

    @classmethod
    def start(cls, p: JumpParameters, size: int) -> "JumpShares":
        begun = np.zeros((3, size, p.days // p.interval))
        return cls(p, np.zeros((size, 2)), np.zeros(size), begun[0], begun[1], begun[2])

    def shares(self) -> tuple[Vector, Vector]:
        """That of jumps, and that of large rises less that of large falls."""
        p = self.parameters
        pooled = self.squares.sum(axis=0) + np.array([p.prior_moves * p.prior_share, 0])
        pooled /= self.counts.sum() + p.prior_moves
        large, signed = (self.squares + p.pooled_moves * pooled).T / (self.counts + p.pooled_moves)
        return np.maximum(large - p.normal_share, 0), signed

    @fused
    def observe(self, day: DayReading, observed: Mask, judged: Mask) -> None:
        p, (errors, plain) = self.parameters, day.errors * observed
        if not self.days % p.interval:
            column = self.days % p.days // p.interval
            self.moves[:, column] = self.plain[:, column] = 0.0
            self.expected[:, column] = p.days * day.own
        self.days += 1
        self.level = ((p.days - 1) * self.level + 2 * day.level) / (p.days + 1)
        self.moves += errors[:, None]
        self.plain += plain[:, None]
        self.expected *= judged[:, None]
        if self.days % p.interval:
            return
        column = self.days % p.days // p.interval
        moves, used = self.moves[:, column], self.expected[:, column] > 0
        # A series that only stayed behind when its neighbour jumped did not jump.
        own = used & (moves * self.plain[:, column] > p.least_plain * moves**2)
        squares = moves**2 / np.where(own, self.expected[:, column], np.inf)
        # A turbulent spell is the common level's doing, but that cannot make moves lopsided.
        both = np.column_stack([squares / self.level, squares])
        both = np.minimum(both, p.largest_square) * (both > p.threshold**2)
        both[:, 1] *= np.sign(moves)
        keep = np.where(used, (1 - gain(p.half_life)) ** p.interval, 1.0)
        self.squares, self.counts = keep[:, None] * self.squares + both, keep * self.counts + used


@dataclass
class Shaping(Component):
    """It learns from `Evidence.reading`, so from the errors of the forecast that was published."""

    stored_as = "shape"
    parameters: ShapeParameters
    shocks: ShockShapes
    daily: JumpShares
    longer: JumpShares
    rest_spread: float

    @classmethod
    def start(cls, p: ShapeParameters, slots: Slots) -> "Shaping":
        jumps = (JumpShares.start(each, len(slots.names)) for each in (p.daily, p.longer))
        return cls(p, ShockShapes.start(p.shocks), next(jumps), next(jumps), p.first_spread)

    def predict(self, draft: Draft) -> None:
        common = draft.overlays.get(CommonFactors)
        exact = len(draft.apart) <= self.parameters.most_exact
        draft.shape = self._shape(draft, len(common.ratios) if common else 0, exact)

    @fused
    def _shape(self, draft: Draft, factors: int, exact: bool) -> Shape:
        p, (spreads, skews), among = self.parameters, self.shocks.expected(factors), ~draft.apart
        daily, longer = self.daily.shares(), self.longer.shares()
        shares, signed = (np.stack([daily[row], longer[row]]) for row in range(2))
        if exact:
            own, room = _own_variances(dense(draft.covariance), among, shares.max() / p.most_room)
        else:
            own, room = _roughly_own(draft.core) * among, draft.core.specific_variances * among
        jumps = np.minimum(shares * own, p.most_room * room)
        tilts = p.tilt_factor * signed * own / (jumps + p.least_share * own + 1e-300)
        tilts = np.clip(tilts, -p.most_tilt, p.most_tilt)
        compact = (each.astype(np.float32) for each in (own, jumps, tilts))
        return Shape(spreads, skews, self.rest_spread, *compact)

    def learn(self, draft: Draft, day: Evidence) -> None:
        reading, activity, observed = day.reading, day.activity, day.observation.observed
        assert reading is not None
        if activity.days > activity.parameters.enough_history // 2:
            known = self._observe(reading, day)
            self.daily.observe(reading, observed, known & observed)
            self.longer.observe(reading, observed, known)

    @fused
    def _observe(self, reading: DayReading, day: Evidence) -> Mask:
        """Take in what all series share. Returns those whose own jumps can be judged."""
        p = self.parameters
        self.shocks.observe(reading.shocks)
        step = min(reading.spread_step, p.largest_step) - p.spread_lean
        spread = self.rest_spread * np.exp(p.spread_gain * step)
        (few, many), (low, high) = p.series, p.least_spreads
        share = np.clip(np.log((1 + day.informative.sum()) / few) / np.log(many / few), 0, 1)
        self.rest_spread = float(np.clip(spread, low + share * (high - low), p.most_spread))
        return day.explaining & ~day.activity.liveness.young


@interpreted(lambda core: np.zeros(0))
def _roughly_own(core: Structure) -> Vector:
    return 1 / core.graph.precision(core.variances) + core.specific_variances


def _own_variances(covariance: Matrix, among: Mask, wanted: float) -> tuple[Vector, Vector]:
    """What all others leave of each variance, and what can be taken from them all at once.

    The latter is exact only if it is less than the share `wanted`.
    """
    precision = swept(covariance * (1 + 1e-12 * np.eye(len(among))), among)[0]
    own = 1 / np.where(among, precision.diagonal(), np.inf)
    partial = precision * np.outer(np.sqrt(own), np.sqrt(own))
    square = partial @ partial
    largest = float((square**2).sum()) ** 0.25  # at least the largest eigenvalue
    if wanted * largest > 1:
        largest = np.linalg.eigvalsh(partial)[-1]
    return own, own / largest
