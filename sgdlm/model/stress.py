"""The stress index: entropy, rescaled by its own past."""

import math
from dataclasses import dataclass
from typing import Literal

Level = Literal["calm", "elevated", "high"]

SETTLING_DAYS = 60  # while the first parents are chosen, entropy says nothing of the market
BURN_IN_DAYS = 120
ELEVATED, HIGH = 1.0, 2.0
_MEMORY = 2500
# A first year of calm must not make every later ripple look like a crisis.
_LEAST_DEVIATION = 0.25


@dataclass
class Gauge:
    """The running mean and variance of log entropy."""

    days: int = 0
    mean: float = 0.0
    variance: float = 0.0

    def read(self, entropy: float) -> float | None:
        """Today's log entropy in standard deviations from the mean of earlier days."""
        if entropy <= 0:
            return None
        self.days += 1
        if self.days <= SETTLING_DAYS:
            return None
        gap = math.log(entropy) - self.mean
        stress = gap / max(math.sqrt(self.variance), _LEAST_DEVIATION)
        weight = 1 / min(self.days - SETTLING_DAYS, _MEMORY)
        self.mean += weight * gap
        self.variance = (1 - weight) * (self.variance + weight * gap**2)
        return stress if self.days > BURN_IN_DAYS else None


def level_of(stress: float | None) -> Level | None:
    if stress is None:
        return None
    return "high" if stress >= HIGH else "elevated" if stress >= ELEVATED else "calm"
