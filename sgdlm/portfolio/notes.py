"""What a reader of a portfolio's weights should be told about them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.portfolio.allocation import GroupTotal
from sgdlm.portfolio.mandate import Mandate, MandateError
from sgdlm.portfolio.parameters import Extremes
from sgdlm.portfolio.policy import Loopholes
from sgdlm.wording import listed, quoted

# Less than this would not show in a note's figures.
_SLACK = 5e-5
_MOST_NAMED = 3
# No one expects so much of a market in a year.
_HIGH_BASELINE = 0.15
_USUAL_EXTREMES = Extremes()


class _Unusual(NamedTuple):
    leverage: float
    beyond: Indices
    """The places of the weights that are outside their bounds."""
    large: Indices
    stuck: Indices


def remarks(mandate: Mandate, weights: Vector, groups: Sequence[GroupTotal]) -> Iterator[str]:
    definition, policy, extremes = mandate.definition, mandate.policy, mandate.parameters.extremes
    found = _unusual(mandate, weights, extremes or _USUAL_EXTREMES)
    if groups or len(found.beyond) or found.leverage > policy.ceilings.leverage + _SLACK:
        yield from _passed_limits(mandate, weights, groups, found)
    for tag, loopholes in policy.loopholes.items():
        yield from _slipped(mandate, weights, tag, loopholes)
    if definition.rule == "mean-variance" and mandate.views and mandate.market_return is None:
        with suppress(MandateError):
            yield from _high_baseline(mandate)
    if extremes and found.leverage > extremes.leverage + 1e-6:
        yield (
            f"Its leverage is high: the positions sum to {found.leverage:.0%} of its value. "
            "max_leverage limits that."
        )
    if extremes and len(large := found.large):
        place = large[np.abs(weights[large]).argmax()]
        yield (
            f"Its weights are concentrated: it holds {weights[place]:.0%} in "
            f"{_named(mandate, [place])}. max_weight and min_weight limit that."
        )
    if len(stuck := found.stuck) and not mandate.parameters.sells_suspended:
        yield (
            f"It does not trade {_named(mandate, stuck)} "
            f"({np.abs(weights[stuck]).sum():.1%} of its value) while the price is missing or "
            "stands still. Remove a symbol that is gone for good."
        )
    if lost := policy.unconverted:
        yield f"It cannot hold {listed(lost)}. {policy.assets.missing_rates[lost[0]]}"


@fused
def _unusual(mandate: Mandate, weights: Vector, limits: Extremes) -> _Unusual:
    policy, outlook, held = mandate.policy, mandate.outlook, weights != 0
    # A series that cannot be bought yet has passed no floor.
    beyond = (np.abs(weights - np.clip(weights, *policy.bounds)) > _SLACK) & held & policy.allowed
    count = max(min(1.0 * mandate.eligible.sum(), policy.ceilings.names), 1.0)
    longest = min(max(limits.equal_weights / count, limits.weight), 1.0)
    large = (weights > longest + 1e-6) | (weights < -limits.weight - 1e-6)
    stuck = outlook.statuses.stale & ~outlook.moved & held
    return _Unusual(float(np.abs(weights).sum()), *map(np.flatnonzero, (beyond, large, stuck)))


def _passed_limits(
    mandate: Mandate, weights: Vector, groups: Sequence[GroupTotal], found: _Unusual
) -> Iterator[str]:
    """Whatever the cause: a missing price, a holiday, a cap on turnover, or no solution."""
    (lower, upper), beyond = mandate.policy.bounds, found.beyond
    held = [
        (_named(mandate, [i]), weights[i], min(max(weights[i], lower[i]), upper[i])) for i in beyond
    ]
    for total in groups:
        for limit, side in (total.min_weight, -1), (total.max_weight, 1):
            if limit is not None and side * (total.weight - limit) > _SLACK and weights.any():
                value = total.value
                name = f"the {total.tag} {quoted(value)}" if value else quoted(total.group)
                held.append((name, total.weight, limit))
    if found.leverage > (most := mandate.policy.ceilings.leverage) + _SLACK:
        held.append(("gross exposure", found.leverage, most))
    if not held:
        return
    held.sort(key=lambda each: -abs(each[1] - each[2]))
    parts = [
        f"{name} is at {weight:.2%}, {'above' if weight > limit else 'below'} {100 * limit:g}%"
        for name, weight, limit in held[:_MOST_NAMED]
    ]
    if len(held) > _MOST_NAMED:
        parts.append(f"and {len(held) - _MOST_NAMED} more")
    yield f"{'A limit is' if len(held) == 1 else 'Limits are'} passed: {'; '.join(parts)}."
    if len(stuck := beyond[~mandate.tradable[beyond]]):
        yield f"{_named(mandate, stuck)} cannot be traded freely at this close."


def _slipped(mandate: Mandate, weights: Vector, tag: str, loopholes: Loopholes) -> Iterator[str]:
    if len(untagged := np.flatnonzero(weights * loopholes.untagged)):
        yield (
            f"It holds {weights[untagged].sum():.1%} in {_named(mandate, untagged)}, with no "
            f"{tag}, and so outside the rules by {tag}. Give each series its {tag}."
        )
    for alike in loopholes.spellings:
        total = weights[np.isin(mandate.outlook.tags(tag), alike)].sum()
        yield (
            f"The {tag} is spelled {' and '.join(map(quoted, alike))}, which count apart "
            f"and together hold {total:.1%}. Spell them alike."
        )


def _high_baseline(mandate: Mandate) -> Iterator[str]:
    implied = float(mandate.market @ mandate.baseline) * mandate.periods_per_year
    if implied > _HIGH_BASELINE:
        yield (
            f"Today's risk puts the market's baseline at {implied:.0%} a year, and a view below a "
            "series' baseline sells it. Set market_return for a steady baseline."
        )


def _named(mandate: Mandate, places: Iterable[int]) -> str:
    return listed(mandate.outlook.symbols[place] for place in places)
