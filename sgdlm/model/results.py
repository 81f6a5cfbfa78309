"""What a day gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sgdlm.arrays import Vector
from sgdlm.model.interventions import InterventionOutcome
from sgdlm.model.slots import Slots
from sgdlm.model.stress import Gauge, Reading, largest_shares
from sgdlm.units import StressLevel

# In the order of the kernels' stage numbers.
Stage = Literal["warm-up", "core", "outgoing", "fixed"]


class Outcome(NamedTuple):
    """A filter's account of a day, by position, since a filter is not told of new symbols."""

    log_score: float
    entropy: float
    entropy_shares: Vector
    ess: float | None = None
    warnings: tuple[str, ...] = ()
    readings: Mapping[str, Reading] = {}  # for the stress index, beside the entropy
    broken: Sequence[int] = ()  # the series that broke with their past


@dataclass(frozen=True)
class Day:
    """What the model made of one day.

    Attributes:
        log_score: The log density that was forecast for the observed returns together, or None if
            there were none.
        observed: The number of series that had a return.
        entropy: How far the series' regressions depend on one another, in nats.
        stress: The stress index, in standard deviations from the model's own past, or None while
            that past is too short.
        level: The stress band: `calm`, `elevated` or `high`.
        contributors: The symbols that add most to the entropy, each with its share as a fraction.
        ess: The effective sample size in draws, if the model recouples by sampling.
        warnings: Anything about the day that you should check.
        components: The parts that `stress` is the sum of: `entropy`, and from version 2 of the
            default also `correlation` and `volatility`. It is empty while `stress` is None.
        component_contributors: For each of those parts, the symbols that add most to it, each with
            its share as a fraction.
        interventions: How each series of each intervention that took effect turned out.
    """

    log_score: float | None
    observed: int
    entropy: float
    stress: float | None
    level: StressLevel | None
    contributors: tuple[tuple[str, float], ...]
    ess: float | None
    warnings: tuple[str, ...]
    components: Mapping[str, float] = field(default_factory=dict, hash=False)
    component_contributors: Mapping[str, tuple[tuple[str, float], ...]] = field(
        default_factory=dict, hash=False
    )
    interventions: tuple[InterventionOutcome, ...] = ()


def day_of(
    outcome: Outcome,
    observed: int,
    interventions: tuple[InterventionOutcome, ...],
    gauge: Gauge,
    slots: Slots,
) -> Day:
    """By symbol, and with the stress index, which the `gauge` takes in."""
    readings = {"entropy": Reading(outcome.entropy, outcome.entropy_shares), **outcome.readings}
    in_turn = tuple(readings.values())
    components = dict(zip(readings, gauge.read(in_turn).tolist(), strict=False))
    stress = sum(components.values()) if components else None
    count, symbols = gauge.parameters.contributors, slots.universe.symbols
    places, shares = largest_shares(in_turn, slots.shown, count)
    behind = {}
    for name, top, fractions in zip(readings, places.tolist(), shares.tolist(), strict=True):
        some = fractions[: count - fractions.count(0.0)]
        behind[name] = tuple(zip(map(symbols.__getitem__, top), some, strict=False))
    return Day(
        log_score=outcome.log_score if observed else None,
        observed=observed,
        entropy=outcome.entropy,
        stress=stress,
        level=gauge.parameters.band(stress),
        contributors=behind["entropy"],
        ess=outcome.ess,
        warnings=outcome.warnings,
        components=components,
        component_contributors=behind,
        interventions=interventions,
    )


def day_from_json(facts: Mapping[str, Any]) -> Day:
    """The day that was stored as its fields. The first release stored no components."""
    contributors, stress = tuple(map(tuple, facts["contributors"])), facts["stress"]
    behind = facts.get("component_contributors", {"entropy": contributors})
    tidied: dict[str, Any] = {
        "contributors": contributors,
        "warnings": tuple(facts["warnings"]),
        "components": facts.get("components", {} if stress is None else {"entropy": stress}),
        "component_contributors": {name: tuple(map(tuple, top)) for name, top in behind.items()},
        "interventions": tuple(InterventionOutcome(**e) for e in facts.get("interventions", ())),
    }
    return Day(**{**facts, **tidied})


@dataclass(frozen=True)
class Parent:
    """A series whose return helps to explain another's on the same day.

    Attributes:
        symbol: The parent's name.
        stage: `warm-up` while it is on trial, then `core` or `outgoing`. It is `fixed` if the
            settings require it, or if it is part of an exact relation.
        coefficient: The child's expected move for a unit move of the parent, with its other parents
            unchanged.
        standard_error: The uncertainty of that coefficient.
    """

    symbol: str
    stage: Stage
    coefficient: float
    standard_error: float


@dataclass(frozen=True)
class Coefficient:
    """One term of a series' regression, whose forecast is the sum of them all.

    Attributes:
        name: `intercept`, a predictor's name, or a parent's symbol.
        kind: `intercept`, `predictor` or `parent`.
        coefficient: The expected log return for one unit of it, with all the others unchanged.
        standard_error: The uncertainty of that coefficient.
        total_effect: For a predictor that all series share, what one unit of it adds to the
            forecast, together with its effect through the parents. Otherwise None.
    """

    name: str
    kind: Literal["intercept", "predictor", "parent"]
    coefficient: float
    standard_error: float
    total_effect: float | None = None
