"""A `Backend` whose arrays are CuPy's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from sgdlm.errors import DeviceError
from sgdlm.kernels import low_rank
from sgdlm.kernels.cuda.launcher import Launcher
from sgdlm.kernels.cuda.source import PANEL
from sgdlm.kernels.layout import (
    Array,
    BlockLayout,
    Discounts,
    Draws,
    Factored,
    Inverse,
    Priors,
    Regressions,
    Rows,
    Selection,
)
from sgdlm.kernels.nesting import in_one_buffer

# The packages whose exceptions mean that the device, its driver or its libraries failed.
_DEVICE_PACKAGES = "cupy", "cupy_backends", "cupyx", "cuda"


class Cuda:
    name, is_host = "cuda", False

    def __init__(self, cupy: Any) -> None:
        self._cupy = self.library = cupy
        self._layouts: WeakKeyDictionary[BlockLayout, tuple[Array, ...]] = WeakKeyDictionary()
        with self.guarded():
            self._run = Launcher(cupy)

    def to_device(self, array: Array) -> Array:
        if isinstance(array, tuple):
            return in_one_buffer(array, np, self.to_device)
        return self._cupy.asarray(np.ascontiguousarray(array), blocking=True)

    def to_host(self, array: Array) -> Array:
        if isinstance(array, tuple):
            return in_one_buffer(array, self._cupy, self.to_host)
        return self._cupy.asnumpy(array)

    def apply(self, step: Callable[..., Any], *values: Any) -> Any:
        with self.guarded():
            return self.to_host(step(*self.to_device(values)))

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
            # Kernels run behind the host, so a fault could otherwise surface in a later day.
            self._cupy.cuda.runtime.deviceSynchronize()
        except Exception as error:
            if type(error).__module__.partition(".")[0] not in _DEVICE_PACKAGES:
                raise
            raise DeviceError(
                f"The GPU failed ({type(error).__name__}: {error}). "
                "Restore the last snapshot, on the CPU if it happens again."
            ) from error

    def spare_bytes(self) -> int:
        """Half of what is free, since CuPy's pool fragments and cuBLAS needs room of its own."""
        pool = self._cupy.get_default_memory_pool()
        free = self._cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        if limit := pool.get_limit():
            free = min(free, limit - pool.used_bytes())
        return int(free // 2)

    def _index(self, layout: BlockLayout) -> tuple[Array, ...]:
        """The arguments that the kernels' LAYOUT stands for. They are uploaded once."""
        if layout not in self._layouts:
            arrays = layout.numbers, layout.places, layout.order, layout.starts, layout.corners
            self._layouts[layout] = self.to_device(arrays)
        return self._layouts[layout]

    def _by_series(self, kernel: str, layout: BlockLayout, *arguments: Any) -> None:
        self._run.threads(kernel, layout.series, *self._index(layout), layout.series, *arguments)

    def _by_entry(self, kernel: str, layout: BlockLayout, *arguments: Any) -> None:
        m, largest = layout.series, layout.largest
        self._run.threads(kernel, m * largest, *self._index(layout), m, largest, *arguments)

    def together(self, layout: BlockLayout, kernels: Callable[[BlockLayout], Rows]) -> Rows:
        return kernels(layout)

    def update(
        self,
        layout: BlockLayout,
        state: Regressions,
        x: Array,
        y: Array,
        observed: Array,
        floor: Array,
        outlier_dof: float,
    ) -> tuple[Array, Array]:
        results = self._cupy.empty(len(y)), self._cupy.empty(len(y))
        inputs = x, y, observed, floor, outlier_dof
        self._run.blocks("update", len(y), *_spread(state), *inputs, *results)
        return results

    def evolve(
        self,
        layout: BlockLayout,
        state: Regressions,
        observed: Array,
        eligible: Array,
        predictor_variance: Array,
        series_variance: Array,
        discounts: Discounts,
    ) -> None:
        inputs = observed, eligible, predictor_variance, series_variance, *discounts
        self._run.blocks("evolve", len(observed), *_spread(state), *inputs)

    def coefficient_noise(self, state: Regressions, second_moment: Array) -> Array:
        traces = self._cupy.empty(len(second_moment))
        self._run.blocks("coefficient_noise", len(traces), *_spread(state), second_moment, traces)
        return traces

    def priors(self, state: Regressions) -> Priors:
        kinds = np.int32, np.float64, np.float32, np.int8
        slots = [self._cupy.empty(state.parents.shape, kind) for kind in kinds]
        self._run.threads("priors", state.parents.size, *_spread(state), *slots)
        rest = state.mean[:, : state.predictors], state.scale[:, 0, 0], state.dof, state.variance
        return Priors._make([state.count.copy(), *slots, *(each.copy() for each in rest)])

    def decouple(
        self,
        layout: BlockLayout,
        state: Regressions,
        A: Array,
        observed: Array,
        most_feedback: float,
    ) -> Array:
        feedback = self._cupy.empty(layout.series)
        inputs = *self._index(layout), *_spread(state), A, observed, most_feedback
        self._run.blocks("decouple", layout.series, *inputs, feedback)
        return feedback

    def parent_forms(self, state: Regressions, A: Array) -> Array:
        forms = self._cupy.empty(A.shape, np.float32)
        self._run.threads("parent_forms", A.size, *_spread(state), A, A.shape[1], forms)
        return forms

    def entropy_shares(self, layout: BlockLayout, state: Regressions, A: Array) -> Array:
        forms, shares = self._cupy.empty(A.shape, np.float32), self._cupy.empty(layout.series)
        inputs = *self._index(layout), *_spread(state), layout.largest, A
        self._run.threads("block_forms", layout.series * layout.largest, *inputs, forms)
        self._by_series("entropy_shares", layout, forms, shares)
        return shares

    def rank_one(
        self, layout: BlockLayout, matrix: Array, vector: Array, sign: float, scale: Array
    ) -> None:
        self._by_entry("rank_one", layout, matrix, vector, sign, scale)

    def strongest(
        self,
        layout: BlockLayout,
        matrix: Array,
        rules: Array,
        eligible: Array,
        scaled: bool,
        best: Array,
    ) -> None:
        self._by_series("strongest", layout, matrix, rules, eligible, scaled, best.shape[1], best)

    def partners(
        self,
        layout: BlockLayout,
        matrix: Array,
        rules: Array,
        eligible: Array,
        grown: Array,
        prior: Array,
        current: Array,
        least_moment: float,
        pair_above: float,
        part_below: float,
    ) -> Array:
        found = self._cupy.empty(layout.series, np.int64)
        limits = least_moment, pair_above, part_below
        self._by_series(
            "partners", layout, matrix, rules, eligible, grown, prior, current, *limits, found
        )
        return found

    def revise_parents(
        self,
        layout: BlockLayout,
        state: Regressions,
        candidates: Array,
        rules: Array,
        observed: Array,
        eligible: Array,
        series_variance: Array,
        sets: Selection,
    ) -> None:
        inputs = candidates, candidates.shape[1], rules, observed, eligible, series_variance, *sets
        self._run.threads(
            "revise_parents", layout.series, *self._index(layout), *_spread(state), *inputs
        )

    def invert(
        self, layout: BlockLayout, coefficients: Array, parents: Array, count: Array
    ) -> Inverse:
        matrix = self._cupy.zeros(layout.shape)
        inputs = coefficients, parents, count, coefficients.shape[1], parents.shape[1]
        self._by_series("system_matrix", layout, *inputs, matrix)
        swaps, signs, logs = self._eliminate(layout, matrix, definite=False)
        self._by_series("undo_swaps", layout, swaps, matrix)
        return Inverse(matrix, signs, logs)

    def factor(self, layout: BlockLayout, matrix: Array) -> tuple[Array, Array]:
        """The inverse of each Cholesky factor, so that a solve is two products."""
        roots = matrix.copy()
        return roots, self._eliminate(layout, roots, definite=True)[2]

    def _eliminate(
        self, layout: BlockLayout, matrix: Array, definite: bool
    ) -> tuple[Array, Array, Array]:
        """In place. CuPy's own would take one block at a time, and wait for each one's status."""
        cupy, count = self._cupy, layout.count
        swaps, leads = cupy.empty(layout.series, np.int32), cupy.empty((layout.series, PANEL))
        results = swaps, cupy.empty(count), cupy.empty(count)
        for first in range(0, layout.largest, PANEL):
            inputs = *self._index(layout), first, definite, matrix, leads
            self._run.squares("eliminate_panel", count, *inputs, *results)
            self._by_entry("apply_panel", layout, first, definite, leads, matrix)
        return results

    def times(self, layout: BlockLayout, matrix: Array, x: Array, transposed: bool) -> Array:
        product, columns = self._cupy.empty(x.shape), x.size // layout.series
        inputs = *self._index(layout), layout.series, matrix, x, columns, transposed
        self._run.threads("block_times", x.size, *inputs, product)
        return product

    def sparse_times(self, matrix: Any, x: Array) -> Array:
        rows, product = matrix.tocsr(), self._cupy.empty((matrix.shape[0], x.shape[1]))
        arrays = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
        inputs = *self.to_device(arrays), x, *product.shape
        self._run.threads("sparse_times", product.size, *inputs, product)
        return product

    def solve(self, layout: BlockLayout, factors: Array, scale: Array, x: Array) -> Array:
        half = self.times(layout, factors, x / scale[:, None], False)
        return self.times(layout, factors, half, True) / scale[:, None]

    def weighted_squares(self, layout: BlockLayout, matrix: Array, weights: Array) -> Array:
        sums = self._cupy.empty(layout.series)
        self._by_series("weighted_squares", layout, matrix, weights, sums)
        return sums

    def covariance(self, layout: BlockLayout, matrix: Array, weights: Array, added: Array) -> Array:
        root, product = self._cupy.empty(layout.shape), self._cupy.empty(layout.shape)
        self._by_entry("turned_root", layout, matrix, weights, root)
        self._by_entry("covariance", layout, root, added, product)
        return product

    def factor_among(
        self, layout: BlockLayout, matrix: Array, part: BlockLayout, rows: Array, ridge: Array
    ) -> tuple[Array, Array]:
        chosen, (numbers, places, _, starts, corners) = (
            self._cupy.empty(part.shape),
            self._index(layout),
        )
        self._by_entry("among", part, numbers, places, starts, corners, matrix, rows, ridge, chosen)
        return chosen, self._eliminate(part, chosen, definite=True)[2]

    def overlap(self, left: Array, right: Array) -> Array:
        return low_rank.overlap(left, right)

    def add_low_rank(self, product: Array, root: Array, x: Array) -> None:
        low_rank.add_low_rank(product, root, x)

    def woodbury(self, within: Array, solved: Array, overlap: Array, right: Array) -> None:
        low_rank.woodbury(self._cupy, within, solved, overlap, right)

    def track_sketch(self, root: Array, vector: Array, keep: Array) -> tuple[Array, Array]:
        return low_rank.track_sketch(self._cupy, root, vector, keep)

    def log_determinants(self, naive: Factored, spreads: Array, draws: Draws) -> Array:
        """In float64 with pivoting, by cuBLAS's batched LU, which works on a copy."""
        (m, width), logs = naive.mean.shape, self._cupy.empty(draws.size)
        for part, v in self._whitened(naive, spreads, draws, 16 * m * m):
            size = v.shape[2]
            systems = self._cupy.zeros((size, m, m))
            inputs = *naive, m, naive.predictors, width, v, size
            self._run.threads("sampled_systems", m * size, *inputs, systems)
            logs[part] = self._cupy.linalg.slogdet(systems)[1]
            del systems  # so that the next chunk can take its memory
        return logs

    def weighted_moments(
        self, naive: Factored, spreads: Array, weights: Array, draws: Draws
    ) -> Array:
        parts = self._whitened(naive, spreads, draws, 0)
        return sum((v * weights[part]) @ v.swapaxes(1, 2) for part, v in parts)

    def _whitened(
        self, naive: Factored, spreads: Array, draws: Draws, other_bytes: int
    ) -> Iterator[tuple[slice, Array]]:
        """(1/spread, z) for as many draws at a time as the free memory allows."""
        m, width = naive.mean.shape
        for chunk in draws.chunks(self.spare_bytes() // (24 * m * (1 + width) + other_bytes)):
            part = slice(chunk.first - draws.first, chunk.first - draws.first + chunk.size)
            v = self._cupy.zeros((m, 1 + width, chunk.size))
            inputs = naive.count, m, naive.predictors, width, spreads[:, part], *chunk
            self._run.threads("whitened", m * chunk.size, *inputs, v)
            yield part, v

    def normals(self, rows: int, draws: Draws) -> Array:
        streams = (rows + 3) // 4
        out = self._cupy.empty((4 * streams, draws.size), np.float32)
        self._run.threads("normals", streams * draws.size, streams, *draws, out)
        return out[:rows]

    def exp(self, array: Array) -> Array:
        return self._cupy.exp(array)


def _spread(state: Regressions) -> tuple[Any, ...]:
    """The arguments that the kernels' REGRESSIONS stands for."""
    return *state, len(state.count), state.predictors, state.parents.shape[1]
