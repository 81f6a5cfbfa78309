"""A `Backend` whose arrays are CuPy's."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sgdlm.errors import DeviceError
from sgdlm.kernels.cuda.launcher import Launcher
from sgdlm.kernels.layout import Array, Discounts, Draws, Factored, Regressions, Selection
from sgdlm.kernels.nesting import in_one_buffer

# The packages whose exceptions mean that the device, its driver or its libraries failed.
_DEVICE_PACKAGES = "cupy", "cupy_backends", "cupyx", "cuda"


class Cuda:
    name = "cuda"

    def __init__(self, cupy: Any, linalg: Any) -> None:
        """`linalg` is `cupyx.scipy.linalg`."""
        self._cupy, self._linalg = cupy, linalg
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

    def update(
        self,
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

    def system_matrix(self, coefficients: Array, parents: Array, count: Array) -> Array:
        m, capacity = parents.shape
        system = self._cupy.zeros((m, m))
        self._run.threads("system_matrix", m, coefficients, parents, count, m, capacity, system)
        return system

    def invert(self, system: Array) -> tuple[Array, Array, Array]:
        """One LU factorisation gives the inverse and the determinant, which stay on the device."""
        cupy, linalg, size = self._cupy, self._linalg, len(system)
        # CuPy takes the transpose as it lies, in Fortran's order, and answers in that order too.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            factors, order = linalg.lu_factor(system.T, check_finite=False)
        inverse = linalg.lu_solve((factors, order), cupy.eye(size), check_finite=False)
        determinant = cupy.empty(2)
        self._run.threads("determinant", 1, factors.diagonal(), order, size, determinant)
        return inverse.T, determinant[0], determinant[1]

    def cholesky(self, matrix: Array) -> Array:
        return self._cupy.linalg.cholesky(matrix).T

    def decouple(
        self, state: Regressions, A: Array, observed: Array, most_feedback: float
    ) -> Array:
        feedback = self._cupy.empty(len(A))
        self._run.blocks("decouple", len(A), *_spread(state), A, observed, most_feedback, feedback)
        return feedback

    def parent_forms(self, state: Regressions, A: Array) -> Array:
        forms = self._cupy.empty(A.shape, np.float32)
        self._run.threads("parent_forms", A.size, *_spread(state), A, A.shape[1], forms)
        return forms

    def entropy_shares(self, state: Regressions, A: Array) -> Array:
        shares = self._cupy.empty(len(A))
        self._run.threads("entropy_shares", len(A), self.parent_forms(state, A), len(A), shares)
        return shares

    def rank_one(self, matrix: Array, vector: Array, sign: float, scale: Array) -> None:
        self._run.threads("rank_one", matrix.size, matrix, vector, sign, scale, len(matrix))

    def strongest(self, matrix: Array, weights: Array, rules: Array, wanted: int) -> Array:
        best = self._cupy.empty((len(matrix), wanted), np.int32)
        self._run.threads("strongest", len(best), matrix, weights, rules, *best.shape, best)
        return best

    def revise_parents(
        self,
        state: Regressions,
        candidates: Array,
        rules: Array,
        observed: Array,
        eligible: Array,
        series_variance: Array,
        selection: Selection,
    ) -> None:
        inputs = candidates, candidates.shape[1], rules, observed, eligible, series_variance
        self._run.threads("revise_parents", len(rules), *_spread(state), *inputs, *selection)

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
