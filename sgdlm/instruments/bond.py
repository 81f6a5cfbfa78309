"""A bond or a swap, as its sensitivity to one rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset
from sgdlm.kernels.layout import Array


@dataclass(frozen=True)
class Bond(Asset):
    slope: Any
    """Its profit from a rise of one point."""
    intercept: Any

    def value(self, levels: Array) -> Array:
        return self.slope * levels[0] + self.intercept

    def sensitivities(self, levels: Matrix) -> Matrix:
        return np.asarray(self.slope * np.ones_like(levels))
