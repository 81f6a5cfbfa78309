"""A mandate and its rule's objective, as a programme."""

from math import inf, sqrt

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.solver.hessian import Hessian
from sgdlm.portfolio.solver.programme import Programme

_LEAST_CURVATURE = 1e-8
_OUT_OF_REACH = 1e100  # for a target on means that are all but 0, and short of overflowing


def pose(
    mandate: Mandate, objective: Objective, size: float = 1.0, anchor: Vector | None = None
) -> Programme:
    """The programme for `size` times what the rule invests, in units of `unit(mandate)`.

    Trades are penalised from `anchor`, which is the holdings unless they are being scaled.
    """
    definition, outlook, parameters = mandate.definition, mandate.outlook, mandate.parameters
    bounds, anchor = mandate.policy.bounds, mandate.held if anchor is None else anchor
    if objective.only is not None:
        bounds = tuple(np.where(objective.only, bounds, np.clip(0.0, *bounds)))
    exposures = means = outlook.variances  # which stand in for rows that are not used
    if definition.neutral:
        exposures = outlook.benchmark_covariances
    if (target := definition.target_return) is not None:
        means = mandate.blend if definition.rule == "mean-variance" else outlook.mean
    aims = exposures, means, -inf if target is None else target
    terms = _terms(mandate, objective, size, anchor, bounds, aims)
    programme = Programme(
        Hessian.of(outlook.covariance, *terms[:2]),
        *terms[2:],
        most_names=definition.max_names,
        least_position=definition.min_position or 0.0,
        pivots_first=parameters.pivots_first,
        pivots_from=parameters.pivots_from,
        stops_at_precision=parameters.stops_at_precision,
    )
    if objective.centre is not None:
        programme.linear += size * programme.hessian.times(objective.centre)
    if objective.reward is not None:
        programme.linear += size * programme.hessian.scale * objective.reward
    elif objective.centre is not None and not programme.prices.any():
        programme.ideal = size * objective.centre
    elif not (objective.by_risk or definition.cost_aversion):
        programme.ideal = _equal(mandate, size * objective.invested)
    return programme


@fused
def _terms(
    mandate: Mandate,
    objective: Objective,
    size: float,
    anchor: Vector,
    bounds: tuple[Vector, ...],
    aims: tuple[Vector, Vector, float],
) -> tuple[float, Vector, Vector, Vector, Vector, Matrix, Matrix, Matrix, Vector, Vector]:
    """The Hessian's scale and ridge, and then the programme's arrays."""
    definition, policy, held = mandate.definition, mandate.policy, mandate.held
    median, invested = _median_variance(mandate), size * objective.invested
    scale = 1 / _unit(mandate, median)
    # A fund at a constant price has no variance, and the solvers need a little.
    own = scale * mandate.outlook.variances
    ridge = np.maximum(definition.shrinkage * own, (_LEAST_CURVATURE - own) * mandate.tradable)

    lower = np.where(mandate.tradable, bounds[0], mandate.pinned)
    upper = np.where(mandate.tradable, bounds[1], mandate.pinned)
    # The first purchase, out of cash, is not held to the turnover cap.
    cap, leverage = inf if mandate.in_cash else policy.ceilings.turnover, policy.ceilings.leverage
    if cap == 0:
        lower, upper = np.maximum(lower, held), np.minimum(upper, held)
    if leverage == invested:
        # That is long-only by another name, and as a limit it would be parallel to the budget.
        lower, leverage = np.maximum(lower, 0.0), inf
    price = size * scale * objective.reluctance * _penalty(mandate, median) * policy.costs
    # A fee on a short position is half of it on |w|, less half of it on w.
    fee_share = objective.by_risk * size * scale / 2
    fee_share /= mandate.periods_per_year * definition.risk_aversion
    half_fee = policy.fees * (lower < 0) * fee_share

    charged, moved = price.any(), (anchor != held).any()
    fees_or_limit = leverage < inf or half_fee.any()
    kinks = np.array([charged and moved, (charged and not moved) or cap < inf, fees_or_limit])
    centres = np.array([anchor, held, np.zeros(len(held))])[kinks]
    prices = np.array([price, np.where(moved, 0.0, price), half_fee])[kinks]
    limits = np.array([inf, cap, leverage])[kinks]
    rows, least, most = _rows(mandate, invested, *aims)
    least, most = np.append(least, np.full(len(limits), -inf)), np.append(most, limits)
    scale, ridge = scale * objective.by_risk, np.where(objective.by_risk, ridge, 1.0)
    return scale, ridge, half_fee, lower, upper, rows, centres, prices, least, most


def unit(mandate: Mandate) -> float:
    """The variance that the objective is divided by, so that one tolerance suits any market."""
    return _unit(mandate, _median_variance(mandate))


def _unit(mandate: Mandate, median: float) -> float:
    return max(median, 1e-4 * float((mandate.outlook.variances * mandate.tradable).max())) or 1.0


def _median_variance(mandate: Mandate) -> float:
    ranked = np.sort(mandate.outlook.variances[mandate.tradable])
    return float(ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2


def _penalty(mandate: Mandate, median: float) -> float:
    """The price of each unit of cost, in variance.

    Measured against the holdings' own volatilities, it is as fit for a portfolio that sits in
    bills as for one of the stocks beside them.
    """
    parameters, typical = mandate.parameters, median
    sizes = np.abs(mandate.held) * mandate.eligible
    if parameters.typical_variance == "held" and sizes.any():
        typical = float(sizes @ np.sqrt(mandate.outlook.variances) / sizes.sum()) ** 2
    calm = min(max(mandate.outlook.calm, 1 / parameters.most_calm), parameters.most_calm)
    aversion = mandate.definition.cost_aversion / sqrt(mandate.tradable.sum())
    return float(aversion * calm**parameters.patience * typical)


def _rows(
    mandate: Mandate, invested: float, exposures: Vector, means: Vector, target: float
) -> tuple[Matrix, Vector, Vector]:
    """The linear constraints and their ranges, scaled so that one tolerance suits them all."""
    groups, periods = mandate.policy.groups, mandate.periods_per_year
    exposure = float(np.abs(exposures * mandate.tradable).max())
    mean = float(np.abs(means * mandate.tradable).max()) or 1 / periods
    used = np.array([True, mandate.definition.neutral and exposure > 0, target > -inf])
    rows = np.array([np.ones(len(means)), exposures / (exposure or 1.0), means / mean])[used]
    least = np.array([invested, 0.0, min(target / periods / mean, _OUT_OF_REACH)])[used]
    most = np.array([invested, 0.0, inf])[used]
    rows = np.vstack([rows, groups.members])
    return rows, np.append(least, groups.least), np.append(most, groups.most)


@fused
def _equal(mandate: Mandate, invested: float) -> Vector:
    """Equal shares of what the holdings that cannot be traded leave."""
    tradable = mandate.tradable
    share = (invested - (mandate.pinned * ~tradable).sum()) / tradable.sum()
    return np.where(tradable, share, mandate.pinned)
