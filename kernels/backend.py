"""What the model needs of a device. The CPU kernels' docstrings give the equations."""

from contextlib import AbstractContextManager
from typing import Protocol

from sgdlm.kernels.layout import Array, Discounts, Draws, Factored, Regressions, Selection


class Backend(Protocol):
    """Kernels take and return the device's own arrays. A transfer may share memory or copy."""

    name: str

    def to_device(self, array: Array) -> Array:
        """One array, or in one transfer all the arrays in some nested tuples."""

    def to_host(self, array: Array) -> Array:
        """Likewise."""

    def guarded(self) -> AbstractContextManager[None]:
        """A scope for work on the device's arrays, in which its faults become `DeviceError`."""

    def spare_bytes(self) -> int:
        """The memory that a chunk of draws may take."""

    def update(
        self,
        state: Regressions,
        x: Array,
        y: Array,
        observed: Array,
        floor: Array,
        outlier_dof: float,
    ) -> tuple[Array, Array]: ...

    def evolve(
        self,
        state: Regressions,
        observed: Array,
        eligible: Array,
        predictor_variance: Array,
        series_variance: Array,
        discounts: Discounts,
    ) -> None: ...

    def coefficient_noise(self, state: Regressions, second_moment: Array) -> Array: ...

    def system_matrix(self, coefficients: Array, parents: Array, count: Array) -> Array: ...

    def invert(self, system: Array) -> tuple[Array, Array, Array]: ...

    def cholesky(self, matrix: Array) -> Array: ...

    def decouple(
        self, state: Regressions, A: Array, observed: Array, most_feedback: float
    ) -> Array: ...

    def parent_forms(self, state: Regressions, A: Array) -> Array: ...

    def entropy_shares(self, state: Regressions, A: Array) -> Array: ...

    def rank_one(self, matrix: Array, vector: Array, sign: float, scale: Array) -> None: ...

    def strongest(self, matrix: Array, weights: Array, rules: Array, wanted: int) -> Array: ...

    def revise_parents(
        self,
        state: Regressions,
        candidates: Array,
        rules: Array,
        observed: Array,
        eligible: Array,
        series_variance: Array,
        selection: Selection,
    ) -> None: ...

    def log_determinants(self, naive: Factored, spreads: Array, draws: Draws) -> Array: ...

    def weighted_moments(
        self, naive: Factored, spreads: Array, weights: Array, draws: Draws
    ) -> Array: ...

    def normals(self, rows: int, draws: Draws) -> Array: ...

    def exp(self, array: Array) -> Array: ...
