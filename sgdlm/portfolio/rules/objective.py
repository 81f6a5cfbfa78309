"""What a rule aims at, before any constraint or cost."""

from typing import NamedTuple

from sgdlm.arrays import Mask, Vector


class Objective(NamedTuple):
    """Minimise ½ (w − centre)′P(w − centre) − reward·w, for the covariance P of one period."""

    centre: Vector | None = None
    reward: Vector | None = None
    invested: float = 1.0
    """What the weights sum to."""
    only: Mask | None = None
    """The series that it has a use for, if not all."""
    by_risk: bool = True
    """If false, P is the identity."""
    reluctance: float = 1.0
    """What the penalty on trading is multiplied by."""
