"""The one calculation of risk, which books, portfolios and any other weights share."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sgdlm.arrays import Mask, Vector
from sgdlm.errors import InputError
from sgdlm.model import Covariance
from sgdlm.model.tails import StudentTails

# Under Student-t log returns a price has no mean, so a short position would have no expected
# shortfall. Within this last share of the tail, a rise is continued along its tangent.
_FAR_TAIL = 1e-3
_LARGEST_LOG_GROWTH = 200.0


class Measures(NamedTuple):
    """In the unit of the positions' values. Losses are positive, and a profit is signed."""

    expected_profit: float
    volatility: float
    """Of the values times their log returns."""
    value_at_risk: float
    expected_shortfall: float
    contributions: Vector
    """Each position's part of the volatility."""
    covariances: Vector
    """Of each position's log return with the whole."""


def measure(
    values: Vector,
    mean: Vector,
    covariance: Covariance,
    dof: float,
    level: float,
    compounding: Mask,
) -> Measures:
    """The risk of positions whose log returns r are Student-t.

    Given that v′r lies z deviations from its mean, each log return has the mean μ + βz, with
    β = Pv/√(v′Pv), and the variance P − β². The profit at z is the sum of the positions' expected
    profits there. That is exact for one position, and no long position loses more than its value.

    Args:
        values: What is held, in money or as weights. A short position is negative.
        mean: Of the log returns.
        covariance: Of the log returns.
        dof: The degrees of freedom of their tails, which is a forecast's `horizon_dof`.
        level: The confidence of value at risk and expected shortfall, from 0.5 to below 1.
        compounding: Where the profit is v·(exp(r) − 1). Elsewhere, as for a rate, it is v·r.
    """
    if not 0.5 <= level < 1:
        raise InputError(f"The level is {level!r}. Give one from 0.5 to below 1, such as 0.99.")
    covariances = covariance.times(values)
    volatility = math.sqrt(max(float(values @ covariances), 0))
    betas = covariances / (volatility or math.inf)
    curved = compounding & (values != 0)
    profit, slope = float(values[~curved] @ mean[~curved]), float(values[~curved] @ betas[~curved])
    at_risk, beyond = (
        slope * StudentTails(dof).quantile(level) - profit,
        slope * StudentTails(dof).shortfall(level) - profit,
    )
    if curved.any():
        held, slopes = values[curved], betas[curved]
        variances = covariance.diagonal()[curved]
        centres = mean[curved] + np.maximum(variances - slopes**2, 0) / 2
        points, weights, far = _tail(level, dof)
        returns = centres + np.outer(points, slopes)
        bent = np.minimum(returns, np.minimum(centres + abs(far * slopes), _LARGEST_LOG_GROWTH))
        losses = -(np.expm1(bent) + np.exp(bent) * (returns - bent)) @ held
        at_risk += float(losses[0])
        beyond = max(beyond + float(weights @ losses[1:]), at_risk)
        profit += float(held @ np.expm1(np.minimum(centres + slopes**2 / 2, _LARGEST_LOG_GROWTH)))
    return Measures(profit, volatility, at_risk, beyond, values * betas, covariances)


@lru_cache(maxsize=256)
def _tail(level: float, dof: float) -> tuple[Vector, Vector, float]:
    """The lower tail's edge and then points beyond it, those points' weights, and the far edge."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # The fourth power gathers the points where the quantile function is steep.
    roots = (nodes + 1) / 2
    shares = np.concatenate([[1.0], roots**4, [_FAR_TAIL]])
    points = stdtrit(dof, (1 - level) * shares) * math.sqrt(1 - 2 / dof)
    return points[:-1], 2 * weights * roots**3, float(points[-1])
