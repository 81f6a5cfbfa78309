"""The optimum when nothing is bounded and costs are left out of the objective."""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.programme import InfeasibleError, Programme

_TOLERANCE = 1e-9


def solve_closed_form(programme: Programme, outlook: Outlook) -> Vector:
    """w = P⁻¹(A′λ − c), where c is the covariance with pinned holdings and λ makes Aw = b.

    The one inequality that there can be, a target return, binds only if it is missed without.
    """
    free = outlook.tradable
    base = np.where(free, 0.0, programme.lower)
    directions = programme.rows[:, free].T
    if programme.covariance is not None:
        directions = np.transpose([outlook.divide(row) for row in directions.T])
        if base.any():
            base[free] = -outlook.divide((programme.covariance @ base)[free])

    for binding in (programme.row_lower == programme.row_upper, slice(None)):
        rows, steps = programme.rows[binding], directions[:, binding]
        shortfall = programme.row_lower[binding] - rows @ base
        weights = base.copy()
        weights[free] += steps @ np.linalg.lstsq(rows[:, free] @ steps, shortfall, rcond=1e-12)[0]
        if programme.violation(weights) <= _TOLERANCE:
            return weights
    raise InfeasibleError
