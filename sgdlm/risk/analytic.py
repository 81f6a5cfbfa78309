"""The closed form of value at risk and expected shortfall, and how far it can be trusted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.tails import Tails
from sgdlm.model.tails.tails import Given, LowerTail, TermShapes
from sgdlm.risk.legs import LARGEST_LOG_RETURN, LegMap
from sgdlm.units import Method

WIDEST = 1.0
"""The volatility of a log return beyond which a few vast gains would make up its mean."""
# Beyond this variance of a leg given z, the estimate's second-order terms no longer tell the error.
_WIDEST_RESIDUAL = 0.1
_WIDEST_MEAN = 0.5
# The shares by which the convexity may be off under learned tails, and the jumps' part of it.
_UNSURE, _UNSURE_JUMPS = 0.15, 0.5
# Where the loss is checked for falling all the way from the tail's edge to the other side's, and
# then for rising beyond it. These are steps outwards from the edge, in its own size.
_CHECKED, _INNER = np.array([-0.5, -1.0, -1.5, -2.0, -2.5, 0.25, 0.75]), 5


class Losses(NamedTuple):
    """Losses are positive."""

    method: Method
    value_at_risk: float
    expected_shortfall: float
    parts: Callable[[], Matrix]
    """Two rows that sum to those: the mean losses at the value at risk, and beyond it."""


class LegMoments(NamedTuple):
    """Of legs whose log returns have the mean μ + βz and the variance s², given that the linear
    part of their profit lies z deviations from its mean. Learned tails amend both by `terms`."""

    amounts: Vector
    curved: Mask
    """Where the profit is v·(exp(r) − 1). Elsewhere, as for a rate, it is v·r."""
    means: Vector
    betas: Vector
    residuals: Vector
    terms: TermShapes | None

    def variances(self, factors: Any, jumps: Any) -> Matrix:
        """By legs, at one value of z or at a column of them."""
        if self.terms:
            whole = np.maximum(factors * self.residuals + jumps * self.terms.jumpiness, 0)
            return np.asarray(whole)
        return np.asarray(factors * self.residuals)

    def profits(self, points: Vector, given: Given, far: Vector) -> Matrix:
        """Each leg's expected profit at each z. Beyond its `far`, a rise follows its tangent."""
        if self.terms:
            variances = self.variances(given.variances[:, None], given.jumps[:, None])
            # Among the vast variances of the far tail, a few rises would make up a price's mean.
            most, shifts = np.maximum(self.residuals, _WIDEST_MEAN), self.terms.leanings
            centres = given.surprises @ shifts + (
                self.means + self.curved * np.minimum(variances, most) / 2
            )
        else:
            centres = self.means + self.curved * self.residuals / 2
        returns = centres + points[:, None] * self.betas
        bent = self.curved * np.minimum(
            returns, np.minimum(centres + np.abs(self.betas) * far[:, None], LARGEST_LOG_RETURN)
        )
        growth = np.expm1(bent)
        return np.asarray((growth + (returns - bent) * (1 + growth)) * self.amounts)

    def mean_profit(self) -> float:
        spreads = np.minimum(self.residuals + self.betas**2, WIDEST**2) / 2
        growth = np.expm1(np.minimum(self.means + spreads, LARGEST_LOG_RETURN))
        return float(self.amounts @ np.where(self.curved, growth, self.means))


class Leeway(NamedTuple):
    """How much of what the closed form leaves out, the profit's spread given z, is tolerable."""

    room: float
    """For the spread's variance, less its part from convexity. Negative if nothing would do."""
    variance: float
    """The factor on the legs' variances at the tail's edge."""
    most_linear: float
    most_curvature: float
    """These two bound the arguments of `fits`, and so settle most baskets."""

    def fits(self, linear: float, curvature: float) -> bool:
        """From the variance of the spread's linear part, and the sum of its squared curvatures."""
        return self.variance * linear + 1.5 * self.variance**2 * curvature <= self.room

    @property
    def is_ample(self) -> bool:
        return self.fits(self.most_linear, self.most_curvature)


class ClosedForm(NamedTuple):
    """It takes the profit at z for its mean there, which is exact for one leg."""

    expected_profit: float
    volatility: float
    value_at_risk: float
    expected_shortfall: float
    parts: Matrix
    """As those of `Losses`, by leg."""
    exposures: Vector
    """What the amounts have grown to at the tail's edge."""
    leeway: Leeway


@fused
def closed_form(
    legs: LegMap,
    amounts: Vector,
    moments: tuple[Vector, Vector, Vector, Matrix],
    tails: Tails,
    level: float,
    tolerance: float,
    bends: bool = True,
) -> ClosedForm:
    """The `moments` are by the forecast's series: their means and variances, the basket's
    sensitivities, and the covariance's products with `legs.asked`.

    Unless it `bends`, the profit is the sum of the amounts times their log returns.
    """
    mean, variances, on_series, products = moments
    volatility = math.sqrt(max(float(on_series @ products[0]), 0.0))
    slopes, margin = products[0] / (volatility or math.inf), tails.of_sum(on_series, volatility)
    betas, means = legs.spread(slopes[legs.places]), legs.spread(mean[legs.places])
    residuals = np.maximum(legs.variances(variances, products[1:]) - betas**2, 0)
    if terms := margin.terms(slopes):
        # A leg's jumps cannot add to its variance what the basket's own move has settled.
        most = residuals / max(terms.jump_share, 1e-12)
        jumpiness = np.minimum(legs.own(terms.jumpiness[legs.places]), most)
        terms = TermShapes(legs.spread(terms.leanings[:, legs.places]), jumpiness, terms.jump_share)
    own = LegMoments(amounts, legs.compounding & bends, means, betas, residuals, terms)

    tail = margin.lower_tail(level)
    reach, count = min(float(tail.points[0]), -1.0), len(tail.points)
    points = np.concatenate([tail.points, tail.points[0] + reach * _CHECKED])
    given, far = margin.given(points), np.where(np.arange(len(points)) < count, abs(tail.far), 1e9)
    profits = own.profits(points, given, far)
    at, beyond = -profits[0], _beyond(own, tail, profits[1:count])
    value_at_risk, shortfall = float(at.sum()), float(beyond.sum())
    parts = np.array([at, np.where(shortfall > value_at_risk, beyond, at)])
    grown = amounts + own.curved * profits[0]

    slope = float(grown @ betas)
    allowed = tolerance * max(abs(value_at_risk), slope) + 1e-12 * float(np.abs(amounts).sum())
    rises = -profits[count:].sum(axis=1) - value_at_risk
    turns = slope < 0 or rises[:_INNER].max() > allowed or rises[_INNER:].min() < -allowed
    leeway = _leeway(own, given, grown, reach, allowed, turns)
    figures = own.mean_profit(), volatility, value_at_risk, max(shortfall, value_at_risk)
    return ClosedForm(*figures, parts, grown, leeway)


def _beyond(legs: LegMoments, tail: LowerTail, profits: Matrix) -> Vector:
    """Each leg's mean loss over the tail."""
    losses: Vector = -(tail.weights @ profits)
    if legs.terms:
        return losses
    return np.where(legs.curved, losses, legs.amounts * (legs.betas * tail.shortfall - legs.means))


def _leeway(
    legs: LegMoments, given: Given, grown: Vector, reach: float, allowed: float, turns: bool
) -> Leeway:
    """`allowed` is the error in the value at risk. The loss `turns` if it does not grow with −z."""
    variance, left = float(given.variances[0]), legs.residuals * legs.curved
    there, bends = legs.variances(variance, given.jumps[0]) * legs.curved, grown * left
    convexity, slope = float(bends.sum()) / 2, float(grown @ legs.betas)
    if legs.terms:
        # Jumps are too large for a second-order term to be more than roughly right.
        jumps = float(np.abs(grown * (there - variance * left)).sum()) / 2
        error = allowed - _UNSURE * abs(convexity * variance) - _UNSURE_JUMPS * jumps
    else:
        # In the tail the variance is higher than was allowed for, and so is the convexity.
        error = allowed - abs(convexity * (variance - 1))
    # A spread moves a quantile by half its variance times the density's log slope.
    room = error * max(slope, allowed) * 2 * variance / -reach - (variance * convexity) ** 2 / 2
    if turns or there.max(initial=0.0) > _WIDEST_RESIDUAL:
        room = -1.0
    share = slope / (float(legs.amounts @ legs.betas) or math.inf)
    tilt = float(np.abs(grown - legs.amounts * share) @ np.sqrt(legs.residuals))
    bound = np.maximum(bends, 0).sum() ** 2 + np.minimum(bends, 0).sum() ** 2
    return Leeway(room, variance, tilt**2, float(bound))
