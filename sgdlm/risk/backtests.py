"""Tests of a value at risk and an expected shortfall against the losses that followed."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from sgdlm.arrays import Mask, Vector
from sgdlm.units import Zone

# The Basel Committee's traffic light: its window, and the probabilities at which it changes.
ZONE_DAYS = 250
_YELLOW, _RED = 0.95, 0.9999
# The shape of the generalised Pareto tail that a Student-t with 4 degrees of freedom tends to.
_TAIL_SHAPE = 0.25
# The records that are simulated: fewer where they have many breaches, so that the work is bounded.
_MOST_RECORDS, _FEWEST_RECORDS, _MOST_DRAWS = 10_000, 1000, 100_000


class Coverage(NamedTuple):
    """Each p-value is None, as is the zone, until there are days enough to work it out."""

    kupiec_p: float | None
    christoffersen_p: float | None
    conditional_coverage_p: float | None
    zone: Zone | None
    zone_breaches: int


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


def shortfall_test(
    losses: Vector, value_at_risk: Vector, shortfall: Vector
) -> tuple[float, float] | tuple[None, None]:
    """Of breaches: their mean loss over the expected shortfall, and the chance of one so high.

    This is Acerbi and Székely's (2014) first test. The chance is simulated, so it holds for one
    breach too. A record keeps only two figures of each forecast, so losses are drawn from the
    generalised Pareto tail that has those two. Under thinner tails the test errs towards no alarm.
    """
    if not len(losses) or shortfall.min() <= 0:
        return None, None
    records = np.clip(_MOST_DRAWS // len(losses), _FEWEST_RECORDS, _MOST_RECORDS)
    draws = np.random.default_rng(0).standard_exponential((records, len(losses)))
    # Each excess over the value at risk has a mean of 1.
    excesses = np.expm1(_TAIL_SHAPE * draws) * (1 / _TAIL_SHAPE - 1)
    simulated = excesses @ (1 - value_at_risk / shortfall)
    as_high = np.count_nonzero(simulated >= np.sum((losses - value_at_risk) / shortfall))
    return float(np.mean(losses / shortfall)), float((1 + as_high) / (1 + records))


def _best_fit(counts: np.ndarray) -> float:
    """The log likelihood of two counts at their own frequencies."""
    return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())
