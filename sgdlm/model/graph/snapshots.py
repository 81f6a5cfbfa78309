"""What an SGDLM of one block has learned, as named arrays."""

from dataclasses import replace

import numpy as np

from sgdlm.archive import Arrays
from sgdlm.kernels.layout import BlockLayout, Regressions, in_use
from sgdlm.model import parts
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.state import Learned
from sgdlm.model.settings import Settings


def stored(learned: Learned) -> Arrays:
    regressions = learned.regressions
    entries = zip(Regressions._fields, regressions, _stored(regressions), strict=True)
    arrays = {f"regressions.{name}": array[used] for name, array, used in entries}
    arrays["capacity"] = np.array(regressions.parents.shape[1])
    return arrays | parts.store("", learned)


def restored(arrays: Arrays, p: GraphParameters, settings: Settings) -> Learned:
    count = arrays["regressions.count"]
    blank = Learned.blank(BlockLayout.single(len(count)), int(arrays["capacity"]), p, settings)
    masks = zip(Regressions._fields, _stored(blank.regressions._replace(count=count)), strict=True)
    regressions = Regressions._make(
        parts.scatter(arrays[f"regressions.{name}"], used) for name, used in masks
    )
    regressions.scale[:] += np.tril(regressions.scale, -1).swapaxes(1, 2)
    return parts.restore("", replace(blank, regressions=regressions), arrays)


def _stored(regressions: Regressions) -> Regressions:
    """Masks of the entries in use, with one triangle of each scale matrix."""
    used = in_use(regressions)
    return used._replace(scale=used.scale & np.tri(used.mean.shape[1], dtype=bool))
