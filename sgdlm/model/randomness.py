"""From a seeded generator on the host to runs of draws on a device."""

import numpy as np

from sgdlm.kernels.layout import Draws


def key_from(random: np.random.Generator) -> int:
    return int(random.integers(2**62))


def chunks(key: int, total: int, most: int) -> list[Draws]:
    step = max(most, 1)
    return [Draws(key, first, min(step, total - first)) for first in range(0, total, step)]
