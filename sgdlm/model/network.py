"""The network of parents: its edges, their churn, and the links between groups of series."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NotRequired, Protocol, Self, TypedDict, get_args

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.kernels.layout import CORE, FIXED, used_slots
from sgdlm.market.universe import Universe
from sgdlm.model.forecast import Forecast
from sgdlm.model.parts import renumbered
from sgdlm.model.results import Stage
from sgdlm.wording import listed

MOST_GROUPS = 200
_UNTAGGED = "Untagged"
_STAGES = np.array(get_args(Stage), object)


class Edge(TypedDict):
    """`parent` helps to explain the return of `symbol` on the same day.

    `strength` is the size of the coefficient, with each series in units of its own volatility.
    """

    symbol: str
    parent: str
    stage: Stage
    coefficient: float
    standard_error: float
    strength: float


class GroupLink(TypedDict):
    """The core parents that the series of `group` have in `parent_group`.

    `deviation` is `links` over the number `expected` of a uniform choice, less 1, or None if none
    is expected. `strength` and `strength_deviation` weigh each link by its strength.
    """

    group: str
    parent_group: str
    links: int
    expected: float
    deviation: float | None
    strength: float
    strength_deviation: float | None


class Network(TypedDict):
    """Every edge; the share of series whose core parents changed; and the links between groups."""

    edges: list[Edge]
    churn: float | None
    groups: NotRequired[list[GroupLink]]


class ParentSets(Protocol):
    """Row j of `parents` and `stages` has `count[j]` entries in use."""

    @property
    def count(self) -> Any: ...
    @property
    def parents(self) -> Any: ...
    @property
    def stages(self) -> Any: ...


@dataclass(frozen=True)
class Edges:
    """A forecast's edges as columns, by child and then largest coefficient first."""

    symbols: tuple[str, ...]
    children: Indices
    parents: Indices
    stages: NDArray[np.int8]
    coefficients: Vector
    standard_errors: Vector
    strengths: Vector

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        structure, shown = forecast._structure, forecast._shown
        graph, used = structure.graph, structure.graph.used
        if leaves := structure.leaves:
            used[leaves.places] = False
        terms = graph.parents, graph.stages, graph.coefficients, graph.standard_errors
        columns: list[Any] = [np.nonzero(used)[0], *(each[used] for each in terms)]
        if leaves:
            fixed = np.full(len(leaves.rows), FIXED, np.int8)
            related = leaves.places[leaves.rows], leaves.parents, fixed
            more: tuple[Any, ...] = *related, leaves.coefficients, leaves.standard_errors
            columns = [np.concatenate(pair) for pair in zip(columns, more, strict=True)]
        pairs, (stages, coefficients, errors) = np.array(columns[:2], np.int64), columns[2:]
        # Beneath the overlays, so that a holiday or an announcement moves no strength.
        volatility = np.sqrt(structure.daily_variance)[pairs]
        strengths = abs(coefficients) * volatility[1] / volatility[0]
        children, parents = pairs = renumbered(pairs, shown, len(graph.count))
        edges = cls(forecast.symbols, children, parents, stages, coefficients, errors, strengths)
        order = np.lexsort((-abs(coefficients), children))
        return edges.only(order[((children >= 0) & (parents >= 0))[order]])

    def __len__(self) -> int:
        return len(self.children)

    def only(self, chosen: Mask | Indices) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)[1:]})

    def strongest_first(self) -> Indices:
        return np.argsort(-self.strengths, kind="stable")

    def records(self) -> list[Edge]:
        names = np.array(self.symbols, object)
        labels = names[self.children], names[self.parents], _STAGES[self.stages]
        figures = self.coefficients, self.standard_errors, self.strengths
        return [
            Edge(symbol=j, parent=k, stage=stage, coefficient=c, standard_error=e, strength=s)
            for j, k, stage, c, e, s in zip(*(x.tolist() for x in labels + figures), strict=True)
        ]


def network_of(
    forecast: Forecast, churn: float | None, groups: Mapping[str, str] | None = None
) -> Network:
    """`groups`, from `groups_by`, adds the table of links between them."""
    edges = Edges.of(forecast)
    network = Network(edges=edges.records(), churn=churn)
    if groups is not None:
        network["groups"] = links_between(edges, groups)
    return network


def groups_by(universe: Universe, tag: str) -> dict[str, str]:
    """Each symbol's value of a tag. A benchmark with none stands alone, as in the paper."""
    groups = {s: each.tags[tag] for s, each in universe.series.items() if tag in each.tags}
    if not groups:
        known = sorted({name for each in universe.series.values() for name in each.tags})
        advice = f"Choose {listed(known, 'or')}." if known else "Describe the series first."
        raise InputError(f"No series has the tag {listed([tag])}. {advice}")
    return {s: groups.get(s, s if s == universe.benchmark else _UNTAGGED) for s in universe.symbols}


def links_between(edges: Edges, groups: Mapping[str, str]) -> list[GroupLink]:
    """A row for each pair of groups.

    A uniform choice takes as many core parents for each series as it has, from all the others but
    its fixed parents, which cannot be chosen.
    """
    labels = [groups.get(symbol, _UNTAGGED) for symbol in edges.symbols]
    places = {name: place for place, name in enumerate(sorted(set(labels)))}
    if (count := len(places)) > MOST_GROUPS:
        raise InputError(
            f"That tag makes {count:,} groups, and the table of links holds up to {MOST_GROUPS}. "
            "Choose a broader one, such as sector."
        )
    own, size = np.array([places[label] for label in labels]), len(labels)
    core, fixed = edges.only(edges.stages == CORE), edges.only(edges.stages == FIXED)
    choices = np.maximum(size - 1 - np.bincount(fixed.children, minlength=size), 1)

    def summed(some: Edges, weights: Vector) -> Matrix:
        cells = own[some.children] * count + own[some.parents]
        return np.bincount(cells, weights, count**2).astype(float).reshape(count, count)

    def uniform(weights: Vector) -> Matrix:
        each = np.bincount(core.children, weights, size) / choices
        total = np.bincount(own, each, count)
        expected = total[:, None] * (np.bincount(own) - np.eye(count))
        expected -= summed(fixed, each[fixed.children])
        # Where all of a group are fixed parents, only rounding is left.
        return np.asarray(np.where(expected > 1e-10 * total[:, None], expected, 0.0))

    ones = np.ones(len(core))
    links, expected = summed(core, ones), uniform(ones)
    strength, usual = summed(core, core.strengths), uniform(core.strengths)
    return [
        GroupLink(
            group=group,
            parent_group=parent_group,
            links=int(links[j, k]),
            expected=float(expected[j, k]),
            deviation=_excess(links[j, k], expected[j, k]),
            strength=float(strength[j, k]),
            strength_deviation=_excess(strength[j, k], usual[j, k]),
        )
        for group, j in places.items()
        for parent_group, k in places.items()
    ]


def _excess(seen: float, expected: float) -> float | None:
    return float(seen / expected - 1) if expected else None


def churn(before: ParentSets, after: ParentSets, shown: Indices | None = None) -> float:
    """The share of series whose set of core parents changed. Both are in one order.

    Only the `shown` count, as children and as parents, so that a removal is no churn.
    """
    shown = np.arange(len(after.count)) if shown is None else shown
    return _changed(_core(before, shown), _core(after, shown), len(shown))


def churn_between(before: Forecast, after: Forecast, names: Mapping[str, str]) -> float | None:
    """The churn among the series that both have. `names` gives the later symbol of each."""
    if not names:
        return None
    sets = []
    for forecast, symbols in ((before, names.keys()), (after, names.values())):
        slots = dict(zip(forecast.symbols, forecast._shown.tolist(), strict=True))
        sets.append(_core(forecast._structure.graph, np.array([slots[s] for s in symbols])))
    return _changed(sets[0], sets[1], len(names))


def _core(sets: ParentSets, among: Indices) -> Indices:
    """A number for each core edge among some series, from their places there."""
    used = used_slots(sets.count, sets.parents.shape[1]) & (sets.stages == CORE)
    pairs = renumbered(np.array([np.nonzero(used)[0], sets.parents[used]]), among, len(used))
    children, parents = pairs[:, (pairs >= 0).all(axis=0)]
    return np.asarray(children * len(among) + parents)


def _changed(before: Indices, after: Indices, size: int) -> float:
    return len(np.unique(np.setxor1d(before, after, assume_unique=True) // size)) / size
