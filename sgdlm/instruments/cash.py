"""Money, which no series drives in its own currency."""

from dataclasses import dataclass
from typing import Any

from sgdlm.arrays import Matrix
from sgdlm.instruments.instrument import Asset
from sgdlm.kernels.layout import Array


@dataclass(frozen=True)
class Cash(Asset):
    amount: Any

    is_cash = True

    def value(self, levels: Array) -> Array:
        return self.amount + levels.sum(axis=0)

    def sensitivities(self, levels: Matrix) -> Matrix:
        return levels

    @property
    def quantity(self) -> float:
        return float(self.amount)
