"""Exponentially weighted averages, which are described by their half-lives in days."""

from typing import Any

import numpy as np


def gain(half_life: float) -> float:
    """The weight of the newest day."""
    return float(1 - 0.5 ** (1 / half_life))


def young_gain(days: Any, half_life: Any) -> Any:
    """The gain of an average that weighs its days equally until it has many of them."""
    return np.maximum(1 / np.maximum(days, 1), 1 - 0.5 ** (1 / half_life))


def median(values: Any) -> Any:
    """Along the last axis. NumPy's own takes ten times as long on a few values."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
