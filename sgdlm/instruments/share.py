"""Whatever is paid for in full and worth its price: a share, a fund, a coin."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset
from sgdlm.kernels.layout import Array


@dataclass(frozen=True)
class Share(Asset):
    units: Any

    def value(self, levels: Array) -> Array:
        return self.units * levels[0]

    def sensitivities(self, levels: Matrix) -> Matrix:
        return np.asarray(self.units * levels)

    @property
    def quantity(self) -> float:
        return float(self.units)

    shares = quantity

    def after(self, ratio: float, dividend: float) -> tuple[Self, float]:
        return replace(self, units=self.units * ratio), self.units * ratio * dividend
