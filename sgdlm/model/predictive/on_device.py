"""What a simulation applies to its draws, as arrays of its device. Draws are series × draws."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array
from sgdlm.model.predictive.blocks import Blocks
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.maps import LinearMap
from sgdlm.model.tails.jumps import Events


def inverse_on(backend: Backend, graph: Graph) -> Blocks:
    """A model's own is there already."""
    if (inverse := graph.inverse).backend is backend:
        return inverse
    packed = backend.to_device(inverse.backend.to_host(inverse.packed))
    return Blocks(backend, inverse.layout, packed)


def _times(backend: Backend, matrix: Any, x: Array) -> Array:
    return backend.sparse_times(matrix, x) if sparse.issparse(matrix) else matrix @ x


class DeviceMap(NamedTuple):
    """An overlay's `LinearMap`, in a form that goes to a device with other arrays."""

    scale: Array | None  # as are the next three, it is None where it would do nothing
    left: Any
    right: Any  # transposed
    noise: Any
    shocks: int  # the columns of `noise`

    @classmethod
    def of(cls, mapping: LinearMap) -> "DeviceMap":
        scale, left, right, noise = mapping
        matrices = (each if each.size else None for each in (left, right.T, noise))
        return cls._make(
            [scale[:, None] if (scale != 1).any() else None, *matrices, noise.shape[1]]
        )

    def apply(self, backend: Backend, x: Array, shocks: Array) -> None:
        """To `x` in place. `shocks` has a row for each column of the noise."""
        read = None if self.right is None else _times(backend, self.right, x)
        if self.scale is not None:
            x *= self.scale
        if read is not None:
            x += _times(backend, self.left, read)
        if self.noise is not None:
            x += _times(backend, self.noise, shocks)


class JumpCells(NamedTuple):
    """The jumps of some draws. No cell comes twice, so a device needs no atomic additions."""

    sources: Array
    columns: Array
    sizes: Array

    @classmethod
    def of(cls, events: Events, draws: Indices) -> "JumpCells | None":
        """The `draws` ascend. None if they have no jump."""
        near = slice(*events.draws.searchsorted([draws[0], draws[-1] + 1]))
        columns = draws.searchsorted(events.draws[near])
        ours = draws[columns] == events.draws[near]
        cells = (events.sources[near].astype(np.int64) * len(draws) + columns)[ours]
        if not len(cells):
            return None
        cells, sizes = cells[(order := cells.argsort())], events.sizes[near][ours][order]
        firsts = np.flatnonzero(cells != np.concatenate([[-1], cells[:-1]]))
        return cls._make([*np.divmod(cells[firsts], len(draws)), np.add.reduceat(sizes, firsts)])

    def add_to(self, sums: Array) -> None:
        sums[self.sources, self.columns] += self.sizes
