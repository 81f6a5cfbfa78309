"""The covariance of a structure, beneath its overlays."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.predictive.blocks import Form, Formed, Product
from sgdlm.model.predictive.operator import NOT_AT_HAND, multiplied
from sgdlm.model.tails.states import MOST_FACTORS

if TYPE_CHECKING:
    from sgdlm.model.predictive.structure import Structure

# Series, up to which a kernel forms and inverts the matrix sooner than it calls out.
_MOST_AT_HAND = 64


@lru_cache(maxsize=64)
def shared_ones(size: int) -> Vector:
    ones = np.ones(size)
    ones.flags.writeable = False
    return ones


class StructuralCovariance(Formed):
    """A structure's covariance over a horizon. Products form no more than its blocks."""

    def __init__(self, structure: "Structure", horizon: int) -> None:
        self._structure, self._horizon = structure, horizon
        self._latest: dict[tuple[int, ...], tuple[bytes, Matrix]] = {}

    @property
    def size(self) -> int:
        return len(self._structure.variances)

    @property
    def in_blocks(self) -> bool:
        return self._structure.graph.blocks is not None

    @property
    def solves_by_form(self) -> bool:
        return self._structure.solves_by_form

    @cached_property
    def _at_hand(self) -> Matrix:  # type: ignore[override]
        structure = self._structure
        few = len(structure.variances) <= _MOST_AT_HAND and structure.graph.blocks is None
        if not few or structure.graph.few_products:
            return NOT_AT_HAND
        return _with_factors(structure.blocks(self._horizon).dense(), self._root)

    def diagonal(self) -> Vector:
        return self._diagonal

    def times(self, x: Matrix) -> Matrix:
        if len(self._at_hand):
            return multiplied(self._at_hand, np.asarray(x, float))
        if x.size > MOST_FACTORS * len(x):
            return self._times(x)
        # The products with equal weights and with the common factors are needed again and again.
        x, shape = np.asarray(x if x.size != len(x) else x.reshape(-1), float), x.shape
        key, latest = x.tobytes(), self._latest.get(x.shape)
        if latest is None or latest[0] != key:
            latest = self._latest[x.shape] = key, self._times(x)
        return latest[1].reshape(shape).copy()

    def _times(self, x: Matrix) -> Matrix:
        structure, (growth, factor_growth) = self._structure, self._growth
        graph, loadings, x = structure.graph, structure.loadings, np.asarray(x, float)
        # One day's blocks are needed anyway. Other horizons take too few products to repay theirs.
        if self._horizon == 1 and not graph.few_products:
            return self._product(x)
        product = graph.times((graph.times(x, True).T * (structure.variances * growth)).T).T
        product += (x.T @ loadings * factor_growth) @ loadings.T
        return np.asarray((product + x.T * (structure.specific_variances * growth)).T)

    @cached_property
    def _product(self) -> Product:
        return Product(self.form.blocks, self.form.left)

    def dense(self) -> Matrix:
        return self._dense

    @cached_property
    def form(self) -> Form:
        return Form(
            self._structure.blocks(self._horizon), shared_ones(self.size), self._root, self._root
        )

    @property
    def _root(self) -> Matrix:
        loadings = self._structure.loadings
        return loadings * np.sqrt(self._growth[1]) if self._horizon > 1 else loadings

    @cached_property
    def _growth(self) -> tuple[Vector, Vector]:
        return self._structure.growth(self._horizon)

    @cached_property
    def _diagonal(self) -> Vector:
        stored = self._structure.known_variance is not None and self._horizon == 1
        if not stored and len(self._at_hand):
            return self._at_hand.diagonal().copy()
        return self._structure.variance(self._horizon)

    @cached_property
    def _dense(self) -> Matrix:
        if len(self._at_hand):
            return self._at_hand
        blocks, _, root, _ = self.form
        return _with_factors(blocks.dense(), root) if root.size else blocks.dense()


@fused
def _with_factors(matrix: Matrix, loadings: Matrix) -> Matrix:
    return matrix + loadings @ loadings.T
