"""A definition read against a universe: all that stays the same from one close to the next."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.lazy import cached_property
from sgdlm.market import Universe
from sgdlm.portfolio.allocation import GroupTotal
from sgdlm.portfolio.definition import Bounds, Definition, Group
from sgdlm.portfolio.outlook import Assets, Outlook, assets, spread, tags_of


class Ceilings(NamedTuple):
    """Infinite where the definition sets none."""

    leverage: float
    turnover: float
    names: float


class GroupLimits(NamedTuple):
    """A row for each set of series whose summed weight is limited."""

    members: Mask
    least: Vector
    most: Vector


@dataclass(frozen=True, eq=False)
class Policy:
    definition: Definition
    universe: Universe
    currency: str | None

    @classmethod
    def of(cls, definition: Definition, outlook: Outlook, known: "Policy | None") -> "Policy":
        """The one that is `known`, unless something has changed."""
        same = known and known.definition is definition and known.universe is outlook.universe
        if known and same and known.currency == outlook.currency:
            return known
        return cls(definition, outlook.universe, outlook.currency)

    @cached_property
    def assets(self) -> Assets:
        return assets(self.universe, self.currency)

    @cached_property
    def allowed(self) -> Mask:
        definition, positions = self.definition, self.universe.positions
        if definition.symbols is not None:
            named = spread(self.universe, dict.fromkeys(definition.symbols, 1.0))
            return self.assets.holdable & (named > 0)
        allowed = self.assets.usual.copy()
        if isinstance(definition.track, str) and definition.track in positions:
            allowed[positions[definition.track]] = False
        return allowed

    @cached_property
    def unconverted(self) -> list[str]:
        """The symbols that it would hold, if an exchange rate led to the base currency."""
        missing = self.assets.missing_rates
        return [symbol for symbol in self.definition.symbols or missing if symbol in missing]

    @cached_property
    def costs(self) -> Vector:
        return spread(self.universe, self.definition.costs, self.definition.cost)

    @cached_property
    def fees(self) -> Vector:
        """Annual."""
        return spread(self.universe, self.definition.borrow_fees, self.definition.borrow_fee)

    @cached_property
    def ceilings(self) -> Ceilings:
        own = self.definition.max_leverage, self.definition.max_turnover, self.definition.max_names
        return Ceilings(*(inf if limit is None else float(limit) for limit in own))

    @cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """The least and the most of each series, whether or not it can be traded today."""
        definition, positions = self.definition, self.universe.positions
        usual = _range_of(definition)
        lower, upper = (np.full(len(positions), limit, float) for limit in usual)
        for symbol, bounds in definition.bounds.items():
            lower[positions[symbol]], upper[positions[symbol]] = _range_of(bounds, usual)
        return np.maximum(lower, 0.0) if definition.long_only else lower, upper

    @cached_property
    def groups(self) -> GroupLimits:
        named = sorted(self.definition.groups.items())
        sets = [(group, each) for name, group in named for each in self._members[name].values()]
        members = np.array([each for _, each in sets], bool).reshape(-1, len(self.allowed))
        least, most = np.reshape([_range_of(group) for group, _ in sets], (-1, 2)).T.copy()
        return GroupLimits(members, least, most)

    @cached_property
    def _members(self) -> dict[str, dict[str | None, Mask]]:
        return {name: self._sets_of(group) for name, group in self.definition.groups.items()}

    def _sets_of(self, group: Group) -> dict[str | None, Mask]:
        """Each set of series that the group limits, by its value of the tag."""
        if group.tag is None:
            return {None: spread(self.universe, dict.fromkeys(group.symbols, 1.0)) > 0}
        tags = tags_of(self.universe, group.tag)
        values = [group.value] if group.value else np.unique(tags[self.allowed & (tags != "")])
        return {str(value): tags == value for value in values}

    def group_totals(self, weights: Vector) -> Iterator[GroupTotal]:
        for name, group in self.definition.groups.items():
            limits = group.min_weight, group.max_weight
            for value, members in self._members[name].items():
                yield GroupTotal(name, group.tag, value, float(weights[members].sum()), *limits)
            if group.tag and not group.value:
                untagged = weights[self.loopholes[group.tag].untagged]
                if untagged.any():
                    yield GroupTotal(name, group.tag, None, float(untagged.sum()), None, None)

    @cached_property
    def loopholes(self) -> dict[str, "Loopholes"]:
        """For each tag that has limits or budgets."""
        by_tag = [(group.tag, group.value) for group in self.definition.groups.values()]
        by_tag.append((self.definition.budget_tag, None))
        return {
            tag: self._loopholes(tag, {value for key, value in by_tag if key == tag})
            for tag, _ in by_tag
            if tag
        }

    def _loopholes(self, tag: str, values: set[str | None]) -> "Loopholes":
        tags, spellings = tags_of(self.universe, tag), defaultdict(list)
        for value in np.unique(tags[self.allowed & (tags != "")]).tolist():
            spellings[re.sub(r"[\s_.,&/-]|\band\b", "", value.casefold())].append(value)
        ruled = [each for each in spellings.values() if None in values or values.intersection(each)]
        return Loopholes((tags == "") & (None in values), [each for each in ruled if len(each) > 1])


class Loopholes(NamedTuple):
    """How series slip past the rules by a tag."""

    untagged: Mask
    spellings: list[list[str]]
    """Of what seems to be one value."""


def _range_of(bounds: Bounds, otherwise: tuple[float, float] = (-inf, inf)) -> tuple[float, float]:
    least, most = bounds.min_weight, bounds.max_weight
    return otherwise[0] if least is None else least, otherwise[1] if most is None else most
