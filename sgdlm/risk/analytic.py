"""The closed form of value at risk and expected shortfall, and how far it can be trusted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.tails import Margin
from sgdlm.model.tails.tails import Given, TermShapes
from sgdlm.risk.legs import LARGEST_LOG_RETURN
from sgdlm.units import Method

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
    margin: Margin
    """The distribution of z."""
    terms: TermShapes | None = None

    def variances(self, given: Given) -> Matrix:
        """Values of z by legs."""
        variances = np.outer(given.variances, self.residuals)
        if self.terms:
            variances = np.maximum(variances + np.outer(given.jumps, self.terms.jumpiness), 0)
        return variances

    def profits(self, points: Vector, given: Given, far: Vector) -> Matrix:
        """Each leg's expected profit at each z. Beyond its `far`, a rise follows its tangent."""
        centres = self.means + self.curved * self.residuals / 2
        if self.terms:
            # Among the vast variances of the far tail, a few rises would make up a price's mean.
            variances = np.minimum(self.variances(given), np.maximum(self.residuals, _WIDEST_MEAN))
            centres = (
                self.means + given.surprises @ self.terms.leanings + self.curved * variances / 2
            )
        returns, slopes = centres + points[:, None] * self.betas, np.abs(self.betas)
        bent = np.minimum(returns, np.minimum(centres + slopes * far[:, None], LARGEST_LOG_RETURN))
        bent *= self.curved
        growth = np.expm1(bent)
        returns -= bent
        growth += returns + growth * returns
        return np.asarray(growth * self.amounts)


class ClosedForm:
    """It takes the profit at z for its mean there, which is exact for one leg."""

    def __init__(self, legs: LegMoments, level: float) -> None:
        self._legs, self._tail = legs, (tail := legs.margin.lower_tail(level))
        self._reach = min(float(tail.points[0]), -1.0)
        points = np.concatenate([tail.points, tail.points[0] + self._reach * _CHECKED])
        far, self._given = np.full(len(points), 1e9), legs.margin.given(points)
        far[: len(tail.points)] = abs(tail.far)
        profits = legs.profits(points, self._given, far)
        self._profits, self._checked = profits[: len(tail.points)], profits[len(tail.points) :]

    @property
    def exposures(self) -> Vector:
        """What the amounts have grown to at the tail's edge."""
        return np.asarray(self._legs.amounts + self._legs.curved * self._profits[0])

    def losses(self) -> Losses:
        """Its parts are by leg."""
        legs, tail, losses = self._legs, self._tail, -self._profits
        parts = np.array([losses[0], tail.weights @ losses[1:]])
        if not legs.terms:
            linear = legs.amounts * (legs.betas * tail.shortfall - legs.means)
            parts[1] = np.where(legs.curved, parts[1], linear)
        parts[1] = parts[parts.sum(axis=1).argmax()]
        return Losses("analytic", float(parts[0].sum()), float(parts[1].sum()), lambda: parts)

    def is_accurate(self, tolerance: float, dispersion: Callable[[], tuple[float, float]]) -> bool:
        """Whether what it leaves out, the profit's spread given z, is tolerable.

        Bounds settle most baskets. Only otherwise is `dispersion` called, for the variance of the
        spread's linear part and the sum of its squared curvatures.
        """
        legs, reach, grown = self._legs, self._reach, self.exposures
        given, value_at_risk = Given(*(each[:1] for each in self._given)), -self._profits[0].sum()
        left, there = legs.residuals * legs.curved, legs.variances(given)[0] * legs.curved
        if there.max() > _WIDEST_RESIDUAL:
            return False
        slope, volatility = float(grown @ legs.betas), float(legs.amounts @ legs.betas)
        allowed = tolerance * max(abs(value_at_risk), slope) + 1e-12 * np.abs(legs.amounts).sum()
        losses = -self._checked.sum(axis=1) - value_at_risk
        if slope < 0 or losses[:_INNER].max() > allowed or losses[_INNER:].min() < -allowed:
            return False
        bends, variance = grown * left, float(given.variances[0])
        convexity = bends.sum() / 2
        if legs.terms:
            # Jumps are too large for a second-order term to be more than roughly right.
            jumps = np.abs(grown * (there - variance * left)).sum() / 2
            room = allowed - _UNSURE * abs(convexity * variance) - _UNSURE_JUMPS * jumps
        else:
            # In the tail the variance is higher than was allowed for, and so is the convexity.
            room = allowed - abs(convexity * (variance - 1))

        def fits(linear: float, curvature: float) -> bool:
            """A spread moves a quantile by half its variance times the density's log slope."""
            spread = variance * linear + variance**2 * (1.5 * curvature + convexity**2 / 2)
            return bool(spread * -reach / variance / 2 <= room * max(slope, allowed))

        tilt = np.abs(grown - legs.amounts * slope / (volatility or np.inf)) @ np.sqrt(
            legs.residuals
        )
        bound = bends[bends > 0].sum() ** 2 + bends[bends < 0].sum() ** 2
        return fits(float(tilt) ** 2, float(bound)) or (fits(0, 0) and fits(*dispersion()))
