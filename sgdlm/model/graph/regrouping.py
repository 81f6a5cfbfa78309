"""Moving series, with all that has been learned of them, from one set of blocks to another."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Matrix
from sgdlm.kernels.layout import Regressions, used_slots
from sgdlm.model import parts
from sgdlm.model.graph.correlations import Correlations, Scales
from sgdlm.model.graph.filter import GraphFilter
from sgdlm.model.graph.predictors import Predictors
from sgdlm.model.graph.state import Learned


def gathered(blocks: Sequence[GraphFilter], members: Sequence[Indices]) -> Learned:
    """The state of every block on the host, by the series' places in the model."""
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
    return Learned(
        regressions._replace(parents=renamed(each.parents for each in hosted)),
        record(Scales, [state.proposal for state in states]),
        record(Predictors, [state.predictors for state in states]),
        joined(state.imputed for state in states),
        renamed(state.originals for state in states),
        renamed(state.partners for state in states),
    )


def deal(whole: Learned, block: GraphFilter, members: Indices, recent: Matrix) -> None:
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
    blank = Scales.fresh(state.parameters.correlations, len(members))
    learned = parts.carry_over(whole, state.learned(regressions, blank), members)
    assert isinstance(learned.proposal, Scales)
    block.install(replace(learned, proposal=Correlations.of(learned.proposal, recent)))
