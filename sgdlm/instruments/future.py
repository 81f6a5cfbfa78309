"""A future, for which nothing was paid, so that it is worth only its profit."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset
from sgdlm.kernels.layout import Array


@dataclass(frozen=True)
class Future(Asset):
    units: Any
    notional: Any
    """When it was taken on."""

    label = "future"
    terms: ClassVar[dict[str, Any]] = {"future": True}

    def value(self, levels: Array) -> Array:
        return self.units * levels[0] - self.notional

    def sensitivities(self, levels: Matrix) -> Matrix:
        return np.asarray(self.units * levels)

    @property
    def quantity(self) -> float:
        return float(self.units)

    def after(self, ratio: float, dividend: float) -> tuple[Self, float]:
        return replace(self, units=self.units * ratio), 0.0
