"""The closed form of value at risk and expected shortfall, and how far it can be trusted."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.tails import Tails
from sgdlm.risk.legs import LARGEST_LOG_RETURN
from sgdlm.units import Method

# Under Student-t log returns a price has no mean, so a short position would have no expected
# shortfall. Within this last share of the tail, losses are kept from running away.
FAR_TAIL = 1e-3
# Beyond this variance of a leg given z, the estimate's second-order terms no longer tell the error.
_WIDEST_RESIDUAL = 0.1
# Where the loss is checked for falling all the way from the tail's edge to the other side's.
_OTHER_SIDE = np.array([0.5, 0.0, -0.5, -1.0, -1.5])


class Losses(NamedTuple):
    """Losses are positive."""

    method: Method
    value_at_risk: float
    expected_shortfall: float
    parts: Callable[[], Matrix]
    """Two rows that sum to those: the mean losses at the value at risk, and beyond it."""


class LegMoments(NamedTuple):
    """Of legs whose log returns have the mean μ + βz and the variance s², given that the linear
    part of their profit lies z deviations from its mean."""

    amounts: Vector
    curved: Mask
    """Where the profit is v·(exp(r) − 1). Elsewhere, as for a rate, it is v·r."""
    means: Vector
    betas: Vector
    residuals: Vector

    def profits(self, points: Vector, far: float = 1e9) -> Matrix:
        """Each leg's expected profit at each z. Beyond `far`, a rise follows its tangent."""
        centres = self.means + self.curved * self.residuals / 2
        returns, slopes = centres + points[:, None] * self.betas, np.abs(self.betas)
        bent = np.minimum(returns, np.minimum(centres + slopes * far, LARGEST_LOG_RETURN))
        bent *= self.curved
        growth = np.expm1(bent)
        returns -= bent
        growth += returns + growth * returns
        return np.asarray(growth * self.amounts)

    def exposures(self, point: float) -> Vector:
        """What the amounts have grown to there."""
        return np.asarray(self.amounts + self.curved * self.profits(np.array([point]))[0])


def closed_form(legs: LegMoments, tails: Tails, level: float) -> Losses:
    """It takes the profit at z for its mean there, which is exact for one leg. Parts are by leg."""
    points, weights, far = _tail(tails, level)
    losses = -legs.profits(points, abs(far))
    linear = legs.amounts * (legs.betas * tails.shortfall(level) - legs.means)
    parts = np.array([losses[0], np.where(legs.curved, weights @ losses[1:], linear)])
    parts[1] = parts[parts.sum(axis=1).argmax()]
    return Losses("analytic", float(parts[0].sum()), float(parts[1].sum()), lambda: parts)


def is_accurate(
    legs: LegMoments,
    tails: Tails,
    level: float,
    value_at_risk: float,
    tolerance: float,
    dispersion: Callable[[], tuple[float, float]],
) -> bool:
    """Whether what the closed form leaves out, the profit's spread given z, is tolerable.

    Bounds settle most baskets. Only otherwise is `dispersion` called, for the variance of the
    spread's linear part and the sum of its squared curvatures.
    """
    edge, volatility = float(_tail(tails, level)[0][0]), float(legs.amounts @ legs.betas)
    grown, left = legs.exposures(edge), legs.residuals * legs.curved
    slope, variance = float(grown @ legs.betas), tails.variance_given(edge)
    if variance * left.max() > _WIDEST_RESIDUAL:
        return False
    allowed = tolerance * max(abs(value_at_risk), slope) + 1e-12 * np.abs(legs.amounts).sum()
    reach = min(edge, -1.0)
    within, beyond = edge + (1 - _OTHER_SIDE) * -reach, edge + reach * np.array([0.25, 0.75])
    losses = -legs.profits(np.concatenate([within, beyond])).sum(axis=1) - value_at_risk
    if slope < 0 or losses[: len(within)].max() > allowed or losses[len(within) :].min() < -allowed:
        return False
    bends = grown * left
    convexity = bends.sum() / 2
    # In the tail the variance is higher than the closed form allows for, and so is the convexity.
    room = allowed - abs(convexity * (variance - 1))

    def fits(linear: float, curvature: float) -> bool:
        """A spread moves a quantile by about half its variance times the density's log slope."""
        spread = variance * linear + variance**2 * (1.5 * curvature + convexity**2 / 2)
        return bool(spread * -reach / variance / 2 <= room * max(slope, allowed))

    tilt = np.abs(grown - legs.amounts * slope / (volatility or np.inf)) @ np.sqrt(legs.residuals)
    bound = bends[bends > 0].sum() ** 2 + bends[bends < 0].sum() ** 2
    return fits(float(tilt) ** 2, float(bound)) or (fits(0, 0) and fits(*dispersion()))


@lru_cache(maxsize=256)
def _tail(tails: Tails, level: float) -> tuple[Vector, Vector, float]:
    """The lower tail's edge and then points beyond it, those points' weights, and the far edge."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # The fourth power gathers the points where the quantile function is steep.
    roots = (nodes + 1) / 2
    points = tails.quantiles((1 - level) * np.concatenate([[1.0], roots**4, [FAR_TAIL]]))
    return points[:-1], 2 * weights * roots**3, float(points[-1])
