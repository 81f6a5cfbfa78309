"""A forecast's statuses as masks. They seldom change from one day to the next."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask


class StatusMasks(NamedTuple):
    live: Mask
    halted: Mask
    stale: Mask
    duplicate: Mask


@lru_cache(maxsize=16)
def masks_of(status: tuple[str, ...]) -> StatusMasks:
    words = np.array(status)
    return StatusMasks(*(words == word for word in StatusMasks._fields))
