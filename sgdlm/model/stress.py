"""The stress index: entropy, rescaled by its own past."""

import math
from dataclasses import dataclass
from typing import Literal

from sgdlm.model.averages import young_gain
from sgdlm.versions import Record

Level = Literal["calm", "elevated", "high"]
"""The band that the stress index is in."""


class StressParameters(Record):
    # While the first parents are chosen, entropy says nothing of the market.
    settling_days: int = 60
    burn_in_days: int = 120
    half_life: float = 1730.0
    # A first year of calm must not make every later ripple look like a crisis.
    least_deviation: float = 0.25
    elevated: float = 1.0
    high: float = 2.0
    contributors: int = 5

    def band(self, stress: float | None) -> Level | None:
        if stress is None:
            return None
        return "high" if stress >= self.high else "elevated" if stress >= self.elevated else "calm"


@dataclass
class Gauge:
    """The running mean and variance of log entropy."""

    parameters: StressParameters
    days: int = 0
    mean: float = 0.0
    variance: float = 0.0

    def read(self, entropy: float) -> float | None:
        """Today's log entropy in standard deviations from the mean of earlier days."""
        if entropy <= 0:
            return None
        p = self.parameters
        self.days += 1
        if self.days <= p.settling_days:
            return None
        gap = math.log(entropy) - self.mean
        stress = gap / max(math.sqrt(self.variance), p.least_deviation)
        weight = float(young_gain(self.days - p.settling_days, p.half_life))
        self.mean += weight * gap
        self.variance = (1 - weight) * (self.variance + weight * gap**2)
        return stress if self.days > p.burn_in_days else None
