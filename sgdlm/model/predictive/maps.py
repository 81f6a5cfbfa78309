"""The covariance of a linear map of some returns."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.model.predictive.blocks import Form, Formed
from sgdlm.model.predictive.operator import (
    NOT_AT_HAND,
    Covariance,
    Parts,
    diagonal,
    multiplied,
    product,
)
from sgdlm.model.predictive.solvers import Marginal, Regressed, Solver

_FEW_LEAVES = 32  # for which products cost less than forming every block


class LinearMap(NamedTuple):
    """y = (diag(scale) + left·right′)x + noise·z, for independent z of unit variance."""

    scale: Vector
    left: Any  # dense and of low rank, or sparse
    right: Any
    noise: Any

    def of_rows(self, x: Matrix) -> Matrix:
        """The map of each row of x, less the noise."""
        return np.asarray(x * self.scale + (self.left @ (self.right.T @ x.T)).T)


class Layer(NamedTuple):
    """A map of low rank, which adds UV′ + VU′ to the scaled covariance beneath it."""

    mapping: LinearMap
    left: Matrix  # U
    right: Matrix  # V
    at_hand: Matrix  # the covariance that it gives, if the one beneath is at hand


@fused
def layer_of(beneath: Covariance, mapping: LinearMap) -> Layer:
    scale, left, right, noise = mapping
    across, matrix = product(beneath, right), NOT_AT_HAND
    partner = scale[:, None] * across + left @ (right.T @ across) / 2
    left, right = np.hstack([left, noise]), np.hstack([partner, noise / 2])
    if len(beneath._at_hand):
        half = left @ right.T
        matrix = beneath._at_hand * (scale[:, None] * scale) + (half + half.T)
    return Layer(mapping, left, right, matrix)


class Mapped(Formed):
    """With a map of low rank."""

    def __init__(self, beneath: Formed, layer: Layer) -> None:
        self.beneath, self.mapping, self._at_hand = beneath, layer.mapping, layer.at_hand
        self._halves = layer.left, layer.right

    @property
    def size(self) -> int:
        return len(self.mapping.scale)

    @property
    def in_blocks(self) -> bool:
        return self.beneath.in_blocks

    @property
    def solves_by_form(self) -> bool:
        return self.beneath.solves_by_form

    def diagonal(self) -> Vector:
        return self._diagonal

    def times(self, x: Matrix) -> Matrix:
        if len(self._at_hand):
            return multiplied(self._at_hand, np.asarray(x, float))
        scale, (left, right) = self.mapping.scale, self._halves
        within = (self.beneath.times((x.T * scale).T).T * scale).T
        return np.asarray(within + left @ (right.T @ x) + right @ (left.T @ x))

    def dense(self) -> Matrix:
        return self._dense

    @cached_property
    def form(self) -> Form:
        blocks, inner, left, right = self.beneath.form
        return Form(blocks, *_widened(self.mapping.scale, inner, left, right, *self._halves))

    @cached_property
    def _diagonal(self) -> Vector:
        if len(self._at_hand):
            return self._at_hand.diagonal().copy()
        return _diagonal(self.beneath, self.mapping.scale, *self._halves)

    @cached_property
    def _dense(self) -> Matrix:
        return self._at_hand if len(self._at_hand) else self.form.dense()


@fused
def _widened(
    scale: Vector, inner: Vector, left: Matrix, right: Matrix, one: Matrix, other: Matrix
) -> tuple[Vector, Matrix, Matrix]:
    left, right = (
        np.hstack([scale[:, None] * left, one, other]),
        np.hstack([scale[:, None] * right, other, one]),
    )
    return scale * inner, left, right


@fused
def _diagonal(beneath: Covariance, scale: Vector, left: Matrix, right: Matrix) -> Vector:
    return np.asarray(scale**2 * diagonal(beneath) + 2 * (left * right).sum(axis=1))


class Widened(Mapped):
    """Scaled, and then with independent noise: of some `variances`, and with some `loadings`."""

    def __init__(
        self,
        beneath: Formed,
        scale: Vector,
        variances: Vector,
        loadings: Matrix,
        jumpy: bool = False,
    ) -> None:
        """If it is `jumpy`, the variances come in jumps as much as each series' own does."""
        none = loadings[:, :0].copy()
        self._scaled = Mapped(beneath, layer_of(beneath, LinearMap(scale, none, none, loadings)))
        self.beneath, self.variances, self.loadings, self.jumpy = (
            beneath,
            variances,
            loadings,
            jumpy,
        )
        self.mapping = self.mapping_with(variances)
        if len(beneath._at_hand):
            self._at_hand = self._scaled._at_hand + np.diag(variances)

    def mapping_with(self, variances: Vector) -> LinearMap:
        own = sparse.diags_array(np.sqrt(variances), format="csc")[
            :, np.flatnonzero(self.variances)
        ]
        noise = sparse.hstack([own, sparse.csc_array(self.loadings)], format="csr")
        return self._scaled.mapping._replace(noise=noise)

    def times(self, x: Matrix) -> Matrix:
        return np.asarray(self._scaled.times(x) + (np.transpose(x) * self.variances).T)

    @cached_property
    def form(self) -> Form:
        form = self._scaled.form
        return form._replace(blocks=form.blocks.plus(self.variances / form.scale**2))

    @cached_property
    def _diagonal(self) -> Vector:
        return self._scaled.diagonal() + self.variances


class Related(Mapped):
    """The series at `places` become `effects` times the others, plus `noise` times new shocks.

    Both matrices are sparse by rows, with one for each place.
    """

    def __init__(self, beneath: Formed, places: Indices, effects: Any, noise: Any) -> None:
        count, scale = len(places), np.ones(beneath.size)
        scale[places] = 0.0
        entries = np.ones(count), places, np.arange(count + 1)
        chosen = sparse.csc_array(entries, shape=(len(scale), count))
        self.beneath, self.mapping = beneath, LinearMap(scale, chosen, effects.T, chosen @ noise)
        self._places, self._effects, self._noise = places, effects, noise @ noise.T
        self._at_hand = self._dense if len(beneath._at_hand) else NOT_AT_HAND

    @cached_property
    def matrix(self) -> Any:
        """The whole map, less the noise."""
        kept, effects = np.flatnonzero(self.mapping.scale), self._effects
        rows = np.append(kept, np.repeat(self._places, np.diff(effects.indptr)))
        entries = np.append(np.ones(len(kept)), effects.data)
        cells = rows, np.append(kept, effects.indices)
        return sparse.csr_array((entries, cells), shape=(self.size, self.size))

    def times(self, x: Matrix) -> Matrix:
        if len(self._at_hand):
            return multiplied(self._at_hand, np.asarray(x, float))
        (scale, left, right, noise), (left_t, right_t, noise_t) = self.mapping, self._transposes
        inner = self.beneath.times((x.T * scale).T + right @ (left_t @ x))
        return np.asarray((inner.T * scale).T + left @ (right_t @ inner) + noise @ (noise_t @ x))

    @cached_property
    def _transposes(self) -> list[Any]:
        """Turning a sparse matrix takes longer than its product with a vector."""
        return [each.T for each in self.mapping[1:]]

    def parts(self) -> Parts:
        if not self.in_blocks:
            return super().parts()
        (near, left, right), whole, noise = self.beneath._parts, self.matrix, self.mapping.noise
        return Parts(
            (whole @ near @ whole.T + noise @ noise.T).tocsr(), whole @ left, whole @ right
        )

    def preconditioner(self, rows: Indices, ridge: Vector) -> Solver | None:
        # Beneath, each leaf is a series like any other, so only a few directions differ.
        return self.beneath.preconditioner(rows, ridge)

    def _factored(self, rows: Indices | None) -> Solver:
        if not self.solves_by_form:
            return super()._factored(rows)
        rows = np.arange(self.size) if rows is None else rows
        if not len(leaves := np.flatnonzero(np.isin(self._places, rows))):
            return self.beneath._factored(rows)
        effects, place = self._effects[leaves], np.empty(self.size, np.int64)
        needed = np.zeros(self.size, bool)
        needed[rows], needed[self._places], needed[effects.indices] = True, False, True
        given = np.flatnonzero(needed)
        order = np.append(given, self._places[leaves])
        place[order] = np.arange(len(order))
        noise = self._noise[leaves][:, leaves]
        joint = Regressed(self.beneath._factored(given), effects[:, given], noise)
        return Marginal(joint, len(order), place[rows])

    @cached_property
    def _diagonal(self) -> Vector:
        effects, diagonal = self._effects, self.beneath.diagonal().copy()
        if self.in_blocks and len(self._places) > _FEW_LEAVES:
            near, left, right = self.beneath._parts
            explained = (effects @ near * effects).sum(axis=1)
            explained += np.einsum("ij,ij->i", effects @ left, effects @ right)
        else:
            columns = effects.T.toarray()
            explained = np.einsum("ij,ij->j", columns, self.beneath.times(columns))
        diagonal[self._places] = explained + self._noise.diagonal()
        return diagonal

    @cached_property
    def _dense(self) -> Matrix:
        matrix, places = self.beneath.dense().copy(), self._places
        rows = self._effects @ matrix
        inner = self._effects @ rows.T + self._noise.toarray()
        rows[:, places] = (inner + inner.T) / 2
        matrix[places], matrix[:, places] = rows, rows.T
        return matrix


def layers_of(covariance: Covariance) -> list[Mapped]:
    """The maps that make it, in the order in which they apply."""
    return [*layers_of(covariance.beneath), covariance] if isinstance(covariance, Mapped) else []
