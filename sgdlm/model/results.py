"""What a day gives back."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from sgdlm.arrays import Vector
from sgdlm.model.stress import Level

# In the order of the kernels' stage numbers.
Stage = Literal["warm-up", "core", "outgoing", "fixed"]


class Outcome(NamedTuple):
    """A filter's account of a day, by position."""

    log_score: float
    entropy: float
    entropy_shares: Vector
    ess: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Day:
    """What the model made of one day.

    Attributes:
        log_score: The log density that was forecast for the observed returns together, or None if
            there were none.
        observed: The number of series that had a return.
        entropy: How far the series' regressions depend on one another, in nats.
        stress: The log entropy in standard deviations from the model's own past, or None while that
            past is too short.
        level: The stress band: `calm`, `elevated` or `high`.
        contributors: The symbols that add most to the entropy, each with its share as a fraction.
        ess: The effective sample size in draws, if the model recouples by sampling.
        warnings: Anything about the day that you should check.
    """

    log_score: float | None
    observed: int
    entropy: float
    stress: float | None
    level: Level | None
    contributors: tuple[tuple[str, float], ...]
    ess: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Parent:
    """A series whose return helps to explain another's on the same day.

    Attributes:
        symbol: The parent's name.
        stage: `warm-up` while it is on trial, then `core` or `outgoing`. It is `fixed` if the
            settings require it.
        coefficient: The child's expected move for a unit move of the parent, with its other parents
            unchanged.
        standard_error: The uncertainty of that coefficient.
    """

    symbol: str
    stage: Stage
    coefficient: float
    standard_error: float
