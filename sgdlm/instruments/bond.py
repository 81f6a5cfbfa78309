"""A bond or a swap, as its sensitivity to one rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset
from sgdlm.kernels.layout import Array
from sgdlm.units import BASIS_POINTS


@dataclass(frozen=True)
class Bond(Asset):
    slope: Any
    """Its profit from a rise of one point."""
    intercept: Any

    is_debt = True

    def value(self, levels: Array) -> Array:
        return self.slope * levels[0] + self.intercept

    def sensitivities(self, levels: Matrix) -> Matrix:
        return np.asarray(self.slope * np.ones_like(levels))

    def figures(self, levels: Matrix) -> Mapping[str, Matrix]:
        return {"dv01": -self.sensitivities(levels)[0] / BASIS_POINTS}
