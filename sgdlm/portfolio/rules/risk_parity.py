"""Long weights whose contributions to volatility are in proportion to budgets."""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.errors import NumericalError
from sgdlm.portfolio.mandate import Mandate, MandateError
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.solver.hessian import Hessian

_TOLERANCE = 1e-9
_MOST_STEPS = 200
_RISKLESS = 1e-12
_FEW = 100  # names, for which a factor is quicker than conjugate gradients


def risk_parity(mandate: Mandate) -> Objective:
    """Constraints and costs then keep it as near to these weights as they can, in variance."""
    budgets = _budgets(mandate)
    fixed = np.where(mandate.eligible, 0.0, mandate.pinned)
    centre = fixed + (1 - fixed.sum()) * _balanced(mandate, budgets)
    return Objective(centre=centre, only=budgets > 0)


def _budgets(mandate: Mandate) -> Vector:
    """A tag's budget is shared equally by its series. Cash has no budget unless it is given one."""
    definition, outlook = mandate.definition, mandate.outlook
    given, kinds = definition.risk_budgets, outlook.universe.kinds
    wanted = [
        kind != "cash" or name in given for name, kind in zip(outlook.symbols, kinds, strict=True)
    ]
    eligible = mandate.eligible & wanted & (outlook.variances > _RISKLESS * outlook.variances.max())
    budgets = eligible.astype(float)
    if given or definition.budget_tag:
        tag = definition.budget_tag
        labels = outlook.tags(tag) if tag else np.array(outlook.symbols)
        keys, places, counts = np.unique(labels[eligible], return_inverse=True, return_counts=True)
        rest = round(max(1 - sum(given.values()), 0.0), 9) / max(len(set(keys) - set(given)), 1)
        budgets[eligible] = (np.array([given.get(key, rest) for key in keys]) / counts)[places]
    if not budgets.any():
        raise MandateError("no series with a risk budget can be traded")
    return np.asarray(budgets / budgets.sum())


def _balanced(mandate: Mandate, budgets: Vector) -> Vector:
    """Newton's method on ½ x′Px − Σ bᵢ log xᵢ, at whose minimum xᵢ(Px)ᵢ = bᵢ (Spinu, 2013)."""
    covariance, names = mandate.outlook.covariance, np.flatnonzero(budgets)
    shares, variances = budgets[names], mandate.outlook.variances[names]
    x, ridge = np.zeros((2, len(budgets)))
    warm = (mandate.held[names] > 0).all()
    x[names] = mandate.held[names] if warm else np.sqrt(shares / variances)
    x /= mandate.outlook.volatility(x)
    product = covariance.times(x)[names]
    for _ in range(_MOST_STEPS):
        own = x[names]
        if (error := np.abs(own * product / shares - 1).max()) <= _TOLERANCE:
            return np.asarray(x / x.sum())
        gradient, ridge[names] = product - shares / own, shares / own**2
        hessian = Hessian(covariance, 1.0, ridge)
        if len(names) <= _FEW:
            step = -hessian.solve(names, gradient[:, None])[:, 0]
        else:
            step = -hessian.iterate(names, gradient[:, None], np.clip(error, 1e-4, 0.1))[:, 0]
        length = 1 / max(1.0, (-step / own).max() / 0.9)
        while True:
            x[names] = own + length * step
            moved = covariance.times(x)[names]
            change = length * step @ (product + moved) / 2 - shares @ np.log1p(length * step / own)
            if change <= 0.1 * length * gradient @ step + 1e-14 or length < _TOLERANCE:
                break
            length /= 2
        product = moved
    raise NumericalError("No weights were found that balance the risks.")
