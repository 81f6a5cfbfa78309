"""Money, which no series drives in its own currency."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset


@dataclass(frozen=True)
class Cash(Asset):
    amount: Any

    def value(self, levels: Matrix) -> Matrix:
        return np.asarray(self.amount * np.ones(levels.shape[1:]))

    def sensitivities(self, levels: Matrix) -> Matrix:
        return levels

    @property
    def quantity(self) -> float:
        return float(self.amount)
