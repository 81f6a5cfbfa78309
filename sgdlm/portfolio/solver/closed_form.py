"""The optimum when there are no costs in the objective and no limits on weights."""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.model import Covariance
from sgdlm.portfolio.solver.hessian import LARGEST_DENSE
from sgdlm.portfolio.solver.programme import InfeasibleError, Programme

_TOLERANCE = 1e-9


def solve_closed_form(programme: Programme, among: Covariance) -> Vector:
    """w = H⁻¹(A′λ − g), where g is the gradient at the pinned holdings and λ makes Aw = b.

    `among` is the covariance of the names that are not pinned, whose factor portfolios share.
    The one inequality that there can be, a target return, binds only if it is missed without.
    """
    free, hessian = programme.lower < programme.upper, programme.hessian
    base = np.where(free, 0.0, programme.lower)
    gradient = programme.gradient(base) if base.any() else -programme.linear
    sides = np.column_stack([gradient[free], programme.rows[:, free].T])
    many = programme.pivots_from is not None and len(sides) > LARGEST_DENSE
    if hessian.ridge.any() or many:
        solved = hessian.solve(np.flatnonzero(free), sides)
    else:
        solved = among.solve(sides) / hessian.scale
    base[free], directions = -solved[:, 0], solved[:, 1:]

    for binding in (programme.least == programme.most, slice(None)):
        rows, steps = programme.rows[binding], directions[:, binding]
        shortfall = programme.least[binding] - rows @ base
        weights = base.copy()
        weights[free] += steps @ np.linalg.lstsq(rows[:, free] @ steps, shortfall, rcond=1e-12)[0]
        if programme.violation(weights) <= _TOLERANCE:
            return weights
    raise InfeasibleError
