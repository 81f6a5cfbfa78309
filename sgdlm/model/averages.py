"""Exponentially weighted averages, which are described by their half-lives in days."""

from typing import Any

import numpy as np


def gain(half_life: float) -> float:
    """The weight of the newest day."""
    return float(1 - 0.5 ** (1 / half_life))


def young_gain(days: Any, half_life: Any) -> Any:
    """The gain of an average that weighs its days equally until it has many of them."""
    return np.maximum(1 / np.maximum(days, 1), 1 - 0.5 ** (1 / half_life))
