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
    log_score: float | None  # log density of the observed returns together; None if there were none
    observed: int
    entropy: float
    stress: float | None
    level: Level | None
    contributors: tuple[tuple[str, float], ...]  # the symbols with the largest shares of entropy
    ess: float | None  # the effective sample size, when recoupling by sampling
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Parent:
    symbol: str
    stage: Stage
    coefficient: float
    standard_error: float
