"""Tests of a value at risk against the days on which it was breached."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from sgdlm.arrays import Mask
from sgdlm.errors import InputError
from sgdlm.units import LONGEST_HORIZON, Zone

# The Basel Committee's traffic light: its window, and the probabilities at which it changes.
ZONE_DAYS = 250
_YELLOW, _RED = 0.95, 0.9999


class Coverage(NamedTuple):
    """Each p-value is None, as is the zone, until there are days enough to work it out."""

    kupiec_p: float | None
    christoffersen_p: float | None
    conditional_coverage_p: float | None
    zone: Zone | None
    zone_breaches: int


def check_horizon(horizon: object) -> None:
    """For a backtest, which lays out its windows before it opens any forecast."""
    is_whole = isinstance(horizon, Integral) and not isinstance(horizon, bool)
    if not (is_whole and horizon in range(1, LONGEST_HORIZON + 1)):
        raise InputError(
            f"The horizon is {horizon!r}. Give a whole number of days, 1 to {LONGEST_HORIZON}."
        )


def coverage(breached: Mask, level: float) -> Coverage:
    """Whether breaches came as often as `level` says, and independently of the day before."""
    days, chance = len(breached), 1 - level
    if not days:
        return Coverage(None, None, None, None, 0)
    counts = np.bincount(breached, minlength=2)
    frequency = max(2 * (_best_fit(counts) - float(counts @ np.log([level, chance]))), 0)
    pairs = np.bincount(2 * breached[:-1] + breached[1:], minlength=4).reshape(2, 2)
    clustering = max(2 * (sum(map(_best_fit, pairs)) - _best_fit(pairs.sum(axis=0))), 0)
    recent = breached[-ZONE_DAYS:]
    breaches = int(recent.sum())
    # Over a few days even no breach at all is likelier than 95%, and that is no bad sign.
    at_most = bdtr(breaches, len(recent), chance) if breaches else 0.0
    return Coverage(
        float(chdtrc(1, frequency)),
        float(chdtrc(1, clustering)) if days > 1 else None,
        float(chdtrc(2, frequency + clustering)) if days > 1 else None,
        "green" if at_most < _YELLOW else "yellow" if at_most < _RED else "red",
        breaches,
    )


def _best_fit(counts: np.ndarray) -> float:
    """The log likelihood of two counts at their own frequencies."""
    return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())
