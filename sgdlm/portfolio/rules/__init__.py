"""The objectives. A rule is a function from a mandate to an `Objective`, and a line in this table.

Constraints, costs and targets are added afterwards, so each rule has them all.
"""

from collections.abc import Callable

from sgdlm.portfolio.mandate import Mandate
from sgdlm.portfolio.rules.objective import Objective
from sgdlm.portfolio.rules.risk_parity import risk_parity
from sgdlm.portfolio.rules.tracking import tracking


def min_variance(_: Mandate) -> Objective:
    return Objective()


def equal(_: Mandate) -> Objective:
    return Objective(by_risk=False)


def mean_variance(mandate: Mandate) -> Objective:
    """It starts from the market, whatever the baseline, and leans as the blend departs from it."""
    returns = mandate.blend + (mandate.equilibrium - mandate.baseline)
    return Objective(reward=returns / mandate.definition.risk_aversion)


_OBJECTIVES: dict[str, Callable[[Mandate], Objective]] = {
    "equal": equal,
    "P0": equal,
    "mean-variance": mean_variance,
    "risk-parity": risk_parity,
    "tracking": tracking,
}


def objective_of(mandate: Mandate) -> Objective:
    """The rules that are not in the table are presets of minimum variance."""
    return _OBJECTIVES.get(mandate.definition.rule, min_variance)(mandate)
