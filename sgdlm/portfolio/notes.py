"""What a reader of a portfolio's weights should be told about them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.portfolio.allocation import GroupTotal
from sgdlm.portfolio.limits import bounds_of
from sgdlm.portfolio.mandate import Mandate, MandateError
from sgdlm.wording import listed, quoted

# Less than this would not show in a note's figures.
_SLACK = 5e-5
_MOST_NAMED = 3
# No one expects so much of a market in a year.
_HIGH_BASELINE = 0.15


def remarks(mandate: Mandate, weights: Vector, groups: Sequence[GroupTotal]) -> Iterator[str]:
    definition, outlook = mandate.definition, mandate.outlook
    yield from _passed_limits(mandate, weights, groups)
    yield from _tags(mandate, weights)
    if definition.rule == "mean-variance" and mandate.views and mandate.market_return is None:
        with suppress(MandateError):
            yield from _high_baseline(mandate)
    if mandate.parameters.extremes:
        yield from _extremes(mandate, weights)
    if not mandate.parameters.sells_suspended:
        stuck = (outlook.status == "stale") & ~outlook.moved & (weights != 0)
        if stuck.any():
            yield (
                f"It does not trade {_named(mandate, stuck)} "
                f"({np.abs(weights[stuck]).sum():.1%} of its value) while the price is missing or "
                "stands still. Remove a symbol that is gone for good."
            )
    missing = outlook.assets.missing_rates
    if lost := [s for s in definition.symbols or missing if s in missing]:
        yield f"It cannot hold {listed(lost)}. {missing[lost[0]]}"


def _passed_limits(
    mandate: Mandate, weights: Vector, groups: Sequence[GroupTotal]
) -> Iterator[str]:
    """Whatever the cause: a missing price, a holiday, a cap on turnover, or no solution."""
    lower, upper = bounds_of(mandate)
    nearest = np.clip(weights, lower, upper)
    # A series that cannot be bought yet has passed no floor.
    beyond = (np.abs(weights - nearest) > _SLACK) & (weights != 0) & mandate.allowed
    held = [(listed([mandate.outlook.symbols[i]]), weights[i], nearest[i]) for i in _places(beyond)]
    for total in groups:
        name = f"the {total.tag} {quoted(total.value)}" if total.value else quoted(total.group)
        for limit, side in (total.min_weight, -1), (total.max_weight, 1):
            if limit is not None and side * (total.weight - limit) > _SLACK and weights.any():
                held.append((name, total.weight, limit))
    leverage, most = float(np.abs(weights).sum()), mandate.definition.max_leverage
    if most is not None and leverage > most + _SLACK:
        held.append(("gross exposure", leverage, most))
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
    if (stuck := beyond & ~mandate.tradable).any():
        yield f"{_named(mandate, stuck)} cannot be traded freely at this close."


def _tags(mandate: Mandate, weights: Vector) -> Iterator[str]:
    """Series that slip past the limits or the budgets of a tag."""
    definition = mandate.definition
    by_tag = [(group.tag, group.value) for group in definition.groups.values()]
    by_tag.append((definition.budget_tag, None))
    for tag in dict.fromkeys(tag for tag, _ in by_tag if tag):
        tags, values = mandate.outlook.tags(tag), {value for key, value in by_tag if key == tag}
        if None in values and (untagged := (tags == "") & (weights != 0)).any():
            yield (
                f"It holds {weights[untagged].sum():.1%} in {_named(mandate, untagged)}, with no "
                f"{tag}, and so outside the rules by {tag}. Give each series its {tag}."
            )
        spellings = defaultdict(list)
        for value in np.unique(tags[mandate.allowed & (tags != "")]).tolist():
            spellings[re.sub(r"[\s_.,&/-]|\band\b", "", value.casefold())].append(value)
        for alike in spellings.values():
            if len(alike) > 1 and (None in values or values.intersection(alike)):
                yield (
                    f"The {tag} is spelled {' and '.join(map(quoted, alike))}, which count apart "
                    f"and together hold {weights[np.isin(tags, alike)].sum():.1%}. "
                    "Spell them alike."
                )


def _high_baseline(mandate: Mandate) -> Iterator[str]:
    implied = float(mandate.market @ mandate.baseline) * mandate.periods_per_year
    if implied > _HIGH_BASELINE:
        yield (
            f"Today's risk puts the market's baseline at {implied:.0%} a year, and a view below a "
            "series' baseline sells it. Set market_return for a steady baseline."
        )


def _places(series: Mask) -> list[int]:
    return [int(place) for place in np.flatnonzero(series)]


def _named(mandate: Mandate, series: Mask) -> str:
    return listed(mandate.outlook.symbols[place] for place in _places(series))


def _extremes(mandate: Mandate, weights: Vector) -> Iterator[str]:
    limits, symbols = mandate.parameters.extremes, mandate.outlook.symbols
    assert limits
    if (leverage := np.abs(weights).sum()) > limits.leverage + 1e-6:
        yield (
            f"Its leverage is high: the positions sum to {leverage:.0%} of its value. "
            "max_leverage limits that."
        )
    count = max(min(mandate.eligible.sum(), mandate.definition.max_names or np.inf), 1)
    longest = np.clip(limits.equal_weights / count, limits.weight, 1.0)
    large = np.flatnonzero((weights > longest + 1e-6) | (weights < -limits.weight - 1e-6))
    if len(large):
        place = large[np.abs(weights[large]).argmax()]
        yield (
            f"Its weights are concentrated: it holds {weights[place]:.0%} in "
            f"{listed([symbols[place]])}. max_weight and min_weight limit that."
        )
