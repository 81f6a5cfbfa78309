"""The least tracking error to a symbol, a book or weights."""

import numpy as np

from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.rules.objective import Objective


def tracking(mandate: Mandate) -> Objective:
    """It holds as much cash as what it tracks."""
    tracked, rates = mandate.tracked, mandate.outlook.universe.rates
    invested = float(tracked[~rates].sum())
    return Objective(centre=tracked, invested=invested, reluctance=_reluctance(mandate))


def _reluctance(mandate: Mandate) -> float:
    """The best stand-ins for an index change with each day's forecast, and chasing them only
    costs. Weights that can themselves be held have no such noise, so it follows those closely."""
    risks = np.abs(mandate.tracked) * np.sqrt(mandate.outlook.variances)
    if not risks.any() or np.count_nonzero(risks) > (mandate.definition.max_names or np.inf):
        return 1.0
    return max(
        float(risks @ ~mandate.policy.allowed / risks.sum()), mandate.parameters.copying_penalty
    )
