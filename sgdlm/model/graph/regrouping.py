"""Moving series, with all that has been learned of them, from one set of blocks to another."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.layout import Regressions, used_slots
from sgdlm.model import parts
from sgdlm.model.graph.correlations import Correlations, Scales
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.graph.predictors import Predictors


@dataclass
class Whole:
    """The state of every block on the host, by the series' places in the model."""

    regressions: Regressions
    scales: Scales
    predictors: Predictors
    imputed: Vector
    originals: Indices
    partners: Indices


def gathered(blocks: Sequence[GraphFilter], members: Sequence[Indices]) -> Whole:
    states, places = [block.state for block in blocks], np.argsort(np.concatenate(members))

    def joined(arrays: Any) -> Any:
        return np.concatenate(list(arrays))[places]

    def record(kind: Any, records: Any) -> Any:
        columns = ([getattr(each, field.name) for each in records] for field in fields(kind))
        return kind(*(joined(own) if isinstance(own[0], np.ndarray) else own[0] for own in columns))

    def renamed(arrays: Any) -> Any:
        return joined(np.append(own, -1)[array] for own, array in zip(members, arrays, strict=True))

    hosted = [Regressions(*map(state.host, state.regressions)) for state in states]
    regressions = Regressions(*map(joined, zip(*hosted, strict=True)))
    return Whole(
        regressions._replace(parents=renamed(each.parents for each in hosted)),
        record(Scales, [state.proposal for state in states]),
        record(Predictors, [state.predictors for state in states]),
        joined(state.imputed for state in states),
        renamed(state.originals for state in states),
        renamed(state.partners for state in states),
    )


def carried(old: Whole, fresh: Whole, kept: Indices) -> Whole:
    """`fresh`, with its first series taken from the series `kept` of `old`."""
    size, room = len(old.imputed), max(each.regressions.parents.shape[1] for each in (old, fresh))
    before, after = (_widened(each.regressions, room) for each in (old, fresh))
    before = before._replace(parents=parts.renumbered(before.parents, kept, size))
    for new, array in zip(after, before, strict=True):
        new[: len(kept)] = array[kept]
    fresh.imputed[: len(kept)] = old.imputed[kept]
    fresh.originals[: len(kept)] = parts.renumbered(old.originals[kept], kept, size)
    fresh.partners[: len(kept)] = parts.renumbered(old.partners[kept], kept, size)
    scales = parts.carry_over(old.scales, fresh.scales, kept)
    predictors = parts.carry_over(old.predictors, fresh.predictors, kept)
    return replace(fresh, regressions=after, scales=scales, predictors=predictors)


def _widened(regressions: Regressions, room: int) -> Regressions:
    more = (0, room - regressions.parents.shape[1])
    return Regressions(*(np.pad(each, [(0, 0), *[more] * (each.ndim - 1)]) for each in regressions))


def deal(whole: Whole, block: GraphFilter, members: Indices, recent: Matrix) -> None:
    """Give a new block its members. They lose any parent that is not among them."""
    size, state = len(whole.imputed), block.state
    own = Regressions(*(each[members] for each in whole.regressions))
    parents, width = parts.renumbered(own.parents, members, size), own.predictors
    stays = used_slots(own.count, parents.shape[1]) & (parents >= 0)
    rows, slots = np.arange(len(members))[:, None], np.argsort(~stays, axis=1, kind="stable")
    terms = np.hstack([np.tile(np.arange(width), (len(members), 1)), slots + width])
    regressions = own._replace(
        mean=own.mean[rows, terms],
        scale=own.scale[rows[:, None], terms[:, :, None], terms[:, None]],
        count=stays.sum(axis=1, dtype=np.int32),
        parents=np.maximum(parents[rows, slots], 0).astype(np.int32),
        stage=own.stage[rows, slots],
        age=own.age[rows, slots],
    )
    assert isinstance(state.proposal, Correlations)
    scales = parts.carry_over(
        whole.scales, Scales.fresh(whole.scales.parameters, len(rows)), members
    )
    block.install(regressions, Correlations.of(scales, recent))
    state.predictors = parts.carry_over(whole.predictors, state.predictors, members)
    state.imputed = whole.imputed[members]
    state.originals = parts.renumbered(whole.originals[members], members, size)
    state.partners = parts.renumbered(whole.partners[members], members, size)
