"""What a reader of a portfolio's weights should be told about them."""

from collections.abc import Iterator

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.portfolio.mandate import Mandate
from sgdlm.wording import listed


def remarks(mandate: Mandate, weights: Vector) -> Iterator[str]:
    definition, outlook = mandate.definition, mandate.outlook
    if mandate.parameters.extremes:
        yield from _extremes(mandate, weights)
    if not mandate.parameters.sells_suspended:
        stuck = np.flatnonzero((outlook.status == "stale") & ~outlook.moved & (weights != 0))
        if len(stuck):
            yield (
                f"It does not trade {listed([outlook.symbols[int(i)] for i in stuck])} "
                f"({np.abs(weights[stuck]).sum():.1%} of its value) while the price is missing or "
                "stands still. Remove a symbol that is gone for good."
            )
    missing = outlook.assets.missing_rates
    if lost := [s for s in definition.symbols or missing if s in missing]:
        yield f"It cannot hold {listed(lost)}. {missing[lost[0]]}"


def _extremes(mandate: Mandate, weights: Vector) -> Iterator[str]:
    limits, symbols = mandate.parameters.extremes, mandate.outlook.symbols
    assert limits
    if (leverage := np.abs(weights).sum()) > limits.leverage + 1e-6:
        yield (
            f"Its leverage is high: the positions sum to {leverage:.0%} of its value. "
            "max_leverage limits that."
        )
    count = max(min(mandate.eligible.sum(), mandate.definition.max_names or np.inf), 1)
    longest = np.clip(limits.equal_weights / count, limits.weight, 1.0)
    large = np.flatnonzero((weights > longest + 1e-6) | (weights < -limits.weight - 1e-6))
    if len(large):
        place = large[np.abs(weights[large]).argmax()]
        yield (
            f"Its weights are concentrated: it holds {weights[place]:.0%} in "
            f"{listed([symbols[place]])}. max_weight and min_weight limit that."
        )
