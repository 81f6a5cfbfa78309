"""Taking what has been learned apart into blocks, and joining it again. All is on the host."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sgdlm.arrays import Indices
from sgdlm.kernels.layout import Array, BlockLayout, Regressions, used_slots
from sgdlm.model import parts
from sgdlm.model.graph.correlations import Correlations, Scales
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.state import Learned
from sgdlm.model.settings import Settings


def without_moments(learned: Learned) -> Learned:
    """The moments belong to one set of blocks, and all else to the series."""
    scales = {name: value for name, value in vars(learned.proposal).items() if name != "matrix"}
    return replace(learned, proposal=Scales(**scales))


def among(whole: Learned, members: Indices, p: GraphParameters, settings: Settings) -> Learned:
    """These series as a model of their own, with no moments. They lose any other parent."""
    own = Regressions(*(each[members] for each in whole.regressions))
    parents, width = parts.renumbered(own.parents, members, len(whole.imputed)), own.predictors
    stays = used_slots(own.count, parents.shape[1]) & (parents >= 0)
    own.parents[:] = np.maximum(parents, 0)
    rows = np.flatnonzero(stays.sum(axis=1) < own.count)
    slots = np.argsort(~stays[rows], axis=1, kind="stable")
    terms = np.hstack([np.tile(np.arange(width), (len(rows), 1)), slots + width])
    own.mean[rows] = own.mean[rows[:, None], terms]
    own.scale[rows] = own.scale[rows[:, None, None], terms[:, :, None], terms[:, None]]
    own.count[:] = stays.sum(axis=1)
    for array in own.parents, own.stage, own.age:
        array[rows] = array[rows[:, None], slots]
    blank = without_moments(Learned.blank(BlockLayout.single(len(members)), 0, p, settings))
    return parts.carry_over(without_moments(whole), replace(blank, regressions=own), members)


def joined(layout: BlockLayout, pieces: Iterable[Learned], whole: Learned) -> Learned:
    """Fill `whole` from a model for each block, of which only one is needed at a time."""
    for block, piece in zip(layout.blocks, pieces, strict=True):
        assert isinstance(whole.proposal, Correlations)
        assert isinstance(piece.proposal, Correlations)
        layout.square(whole.proposal.matrix, block)[:] = piece.proposal.matrix
        whole.proposal.all_days = max(whole.proposal.all_days, piece.proposal.all_days)
        for into, own in zip(_by_series(whole), _by_series(piece), strict=True):
            into[block.rows] = own
        names = np.append(block.members, -1)
        for positions in whole.regressions.parents, whole.originals, whole.partners:
            positions[block.rows] = names[positions[block.rows]]
    return whole


def _by_series(learned: Learned) -> list[Array]:
    predictors = learned.predictors
    records = learned, without_moments(learned).proposal, predictors, predictors.persistence
    values = (value for record in records if record for value in vars(record).values())
    return [*learned.regressions, *(each for each in values if isinstance(each, np.ndarray))]
