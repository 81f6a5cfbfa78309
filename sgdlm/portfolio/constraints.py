"""A mandate and its rule's objective, as a programme."""

from collections.abc import Iterator
from math import inf

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.model.forecast import calm_of
from sgdlm.portfolio.limits import bounds_of, members_of, range_of
from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.solver.hessian import Hessian
from sgdlm.portfolio.solver.programme import Kink, Programme

_LEAST_CURVATURE = 1e-8


def pose(
    mandate: Mandate, objective: Objective, size: float = 1.0, anchor: Vector | None = None
) -> Programme:
    """The programme for `size` times what the rule invests, in units of `unit(mandate)`.

    Trades are penalised from `anchor`, which is the holdings unless they are being scaled.
    """
    definition, outlook, held = mandate.definition, mandate.outlook, mandate.held
    nothing, scale = np.zeros(len(held)), 1 / unit(mandate)
    if objective.by_risk:
        # A fund at a constant price has no variance, and the solvers need a little.
        own = scale * outlook.variances
        ridge = np.maximum(definition.shrinkage * own, (_LEAST_CURVATURE - own) * mandate.tradable)
        hessian, linear = Hessian(outlook.covariance, scale, ridge), nothing
    else:
        hessian, linear = Hessian(outlook.covariance, 0.0, nothing + 1), nothing
    if objective.centre is not None:
        linear = linear + size * hessian.times(objective.centre)
    if objective.reward is not None:
        linear = linear + size * scale * objective.reward

    lower, upper = _bounds(mandate, objective)
    kinks = []
    price = size * scale * objective.reluctance * _penalty(mandate)
    # The first purchase, out of cash, is not held to the turnover cap.
    cap = definition.max_turnover if held.any() else None
    if cap == 0:
        lower, upper = np.maximum(lower, held), np.minimum(upper, held)
    if anchor is not None and price.any():
        kinks.append(Kink(anchor, price))
        price = nothing
    if price.any() or cap is not None:
        kinks.append(Kink(held, price, _or(cap, inf)))
    leverage = _or(definition.max_leverage, inf)
    if leverage == size * objective.invested:
        # That is long-only by another name, and as a limit it would be parallel to the budget.
        lower, leverage = np.maximum(lower, 0.0), inf
    # A fee on a short position is half of it on |w|, less half of it on w.
    half_fee = mandate.fees * (lower < 0) * (objective.by_risk * size * scale / 2)
    half_fee /= mandate.periods_per_year * definition.risk_aversion
    if leverage < inf or half_fee.any():
        kinks.append(Kink(nothing, half_fee, leverage))

    rows, row_lower, row_upper = zip(*_rows(mandate, size * objective.invested), strict=True)
    ideal = None
    if objective.centre is not None and objective.reward is None:
        ideal = None if any(kink.price.any() for kink in kinks) else size * objective.centre
    return Programme(
        hessian=hessian,
        linear=linear + half_fee,
        lower=lower,
        upper=upper,
        rows=np.array(rows),
        row_lower=np.array(row_lower),
        row_upper=np.array(row_upper),
        kinks=tuple(kinks),
        most_names=definition.max_names,
        least_position=definition.min_position or 0.0,
        pivots_from=mandate.parameters.pivots_from,
        stops_at_precision=mandate.parameters.stops_at_precision,
        ideal=ideal,
    )


def unit(mandate: Mandate) -> float:
    """The variance that the objective is divided by, so that one tolerance suits any market."""
    variances = mandate.outlook.variances[mandate.tradable]
    return max(float(np.median(variances)), 1e-4 * float(variances.max())) or 1.0


def _penalty(mandate: Mandate) -> Vector:
    """The price of each unit traded, in variance.

    Measured against the holdings' own volatilities, it is as fit for a portfolio that sits in
    bills as for one of the stocks beside them.
    """
    variances, sizes = mandate.outlook.variances, np.abs(mandate.held) * mandate.eligible
    if mandate.parameters.typical_variance == "held" and sizes.any():
        typical = (sizes @ np.sqrt(variances) / sizes.sum()) ** 2
    else:
        typical = np.median(variances[mandate.tradable])
    aversion = mandate.definition.cost_aversion / np.sqrt(mandate.tradable.sum())
    if forecast := mandate.outlook.forecast:
        most = mandate.parameters.most_calm
        aversion *= np.clip(calm_of(forecast), 1 / most, most) ** mandate.parameters.patience
    return np.asarray(mandate.costs * aversion * typical)


def _bounds(mandate: Mandate, objective: Objective) -> tuple[Vector, Vector]:
    lower, upper = bounds_of(mandate)
    if objective.only is not None:
        lower, upper = np.where(objective.only, (lower, upper), np.clip(0.0, lower, upper))
    lower, upper = np.where(mandate.tradable, (lower, upper), mandate.pinned)
    return lower, upper


def _rows(mandate: Mandate, invested: float) -> Iterator[tuple[Vector, float, float]]:
    """Each linear constraint with its range, scaled so that one tolerance suits them all."""
    definition, outlook, tradable = mandate.definition, mandate.outlook, mandate.tradable
    yield np.ones(len(tradable)), invested, invested
    if definition.neutral:
        exposure = outlook.covariance.times(outlook.spread({str(outlook.universe.benchmark): 1.0}))
        if (size := np.abs(exposure[tradable]).max()) > 0:
            yield exposure / size, 0.0, 0.0
    if definition.target_return is not None:
        mean = mandate.blend if definition.rule == "mean-variance" else outlook.mean
        size = np.abs(mean[tradable]).max() or 1 / mandate.periods_per_year
        yield mean / size, definition.target_return / mandate.periods_per_year / size, inf
    for _, group in sorted(definition.groups.items()):
        for members in members_of(group, mandate).values():
            yield members.astype(float), *range_of(group)


def _or(limit: float | None, otherwise: float) -> float:
    return otherwise if limit is None else limit
