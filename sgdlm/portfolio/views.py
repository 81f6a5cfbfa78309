"""A user's expected returns, and their blend with a baseline (Black and Litterman)."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sgdlm.arrays import Vector
from sgdlm.portfolio.definition import MOST_SYMBOLS, followed
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.solver.hessian import Hessian

Confidence = Annotated[float, Field(ge=0, le=1)]
USUAL_CONFIDENCE = 0.5


class Views(BaseModel):
    """What a user expects some series to earn. They stay in force until they are replaced."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    expected_returns: dict[str, Annotated[float, Field(ge=-3, le=3)]] = Field(
        max_length=MOST_SYMBOLS,
        description="Annual, above cash and in the base currency: 0.08 is 8%.",
        examples=[{"KO": 0.08, "MSFT": 0.12}],
    )
    confidence: Confidence | Annotated[dict[str, Confidence], Field(max_length=MOST_SYMBOLS)] = (
        Field(
            default=USUAL_CONFIDENCE,
            description="From 0, which ignores a view, to 1, which takes it as it stands. "
            "One number, or one for each symbol.",
        )
    )

    @property
    def confidences(self) -> dict[str, float]:
        """The confidence of each view."""
        given = self.confidence
        return {
            symbol: given.get(symbol, USUAL_CONFIDENCE) if isinstance(given, dict) else given
            for symbol in self.expected_returns
        }

    def relabelled(self, names: Mapping[str, str]) -> Self:
        """Follow symbols to their new `names`, and forget those that have none."""
        changed = {key: followed(table, names) for key, table in self if isinstance(table, dict)}
        return self.model_copy(update=changed)


def blend(views: Views, baseline: Vector, outlook: Outlook, periods_per_year: float) -> Vector:
    """The posterior mean of one period: π + P[:, k]·(P[k, k] + Ω)⁻¹·(q − π[k]).

    Ω is diagonal, and (1 − c)/c times each series' variance. So a lone view of confidence c moves
    its series the share c of the way from the baseline π (Idzorek, 2005).
    """
    trust = outlook.spread(views.confidences)
    if not len(names := np.flatnonzero(trust > 1e-12)):
        return baseline
    doubt, pull = np.zeros((2, len(trust)))
    doubt[names] = (1 / trust[names] - 1) * outlook.variances[names]
    gaps = outlook.spread(views.expected_returns) / periods_per_year - baseline
    pull[names] = Hessian(outlook.covariance, 1.0, doubt).solve(names, gaps[names, None])[:, 0]
    return baseline + outlook.covariance.times(pull)
