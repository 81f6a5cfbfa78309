"""What the model needs of a device. The CPU kernels' docstrings give the equations."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol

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


class Backend(Protocol):
    """Kernels take and return the device's own arrays. A transfer may share memory or copy.

    A kernel that takes a layout works on all of its blocks, and its square matrices are packed.
    """

    name: str
    is_host: bool
    """Whether its arrays are the host's own, so that a step needs no call of `apply`."""
    library: Any
    """NumPy or CuPy, for steps that are written once over the arrays of either."""

    def to_device(self, array: Array) -> Array:
        """One array, or in one transfer all the arrays in some nested tuples."""

    def to_host(self, array: Array) -> Array:
        """Likewise."""

    def guarded(self) -> AbstractContextManager[None]:
        """A scope for work on the device's arrays, in which its faults become `DeviceError`."""

    def spare_bytes(self) -> int:
        """The memory that a chunk of draws may take."""

    def apply(self, step: Callable[..., Any], *values: Any) -> Any:
        """Run a function of arrays there, with one transfer each way."""

    def together(self, layout: BlockLayout, kernels: Callable[[BlockLayout], Rows]) -> Rows:
        """Run several kernels on the layout that `kernels` is given, and do nothing else there.

        It returns arrays with a row for each series. A CPU finishes one block before the next,
        while that is in its cache.
        """

    def update(
        self,
        layout: BlockLayout,
        state: Regressions,
        x: Array,
        y: Array,
        observed: Array,
        floor: Array,
        outlier_dof: float,
    ) -> tuple[Array, Array]: ...

    def evolve(
        self,
        layout: BlockLayout,
        state: Regressions,
        observed: Array,
        eligible: Array,
        predictor_variance: Array,
        series_variance: Array,
        discounts: Discounts,
    ) -> None: ...

    def coefficient_noise(self, state: Regressions, second_moment: Array) -> Array: ...

    def priors(self, state: Regressions) -> Priors: ...

    def decouple(
        self,
        layout: BlockLayout,
        state: Regressions,
        A: Array,
        observed: Array,
        most_feedback: float,
    ) -> Array: ...

    def parent_forms(self, state: Regressions, A: Array) -> Array: ...

    def entropy_shares(self, layout: BlockLayout, state: Regressions, A: Array) -> Array: ...

    def rank_one(
        self, layout: BlockLayout, matrix: Array, vector: Array, sign: float, scale: Array
    ) -> None: ...

    def strongest(
        self,
        layout: BlockLayout,
        matrix: Array,
        rules: Array,
        eligible: Array,
        scaled: bool,
        best: Array,
    ) -> None: ...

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
    ) -> Array: ...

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
    ) -> None: ...

    def invert(
        self, layout: BlockLayout, coefficients: Array, parents: Array, count: Array
    ) -> Inverse: ...

    def times(self, layout: BlockLayout, matrix: Array, x: Array, transposed: bool) -> Array: ...

    def sparse_times(self, matrix: Any, x: Array) -> Array: ...

    def weighted_squares(self, layout: BlockLayout, matrix: Array, weights: Array) -> Array: ...

    def covariance(
        self, layout: BlockLayout, matrix: Array, weights: Array, added: Array
    ) -> Array: ...

    def factor_among(
        self, layout: BlockLayout, matrix: Array, part: BlockLayout, rows: Array, ridge: Array
    ) -> tuple[Array, Array]: ...

    def factor(self, layout: BlockLayout, matrix: Array) -> tuple[Array, Array]: ...

    def solve(self, layout: BlockLayout, factors: Array, scale: Array, x: Array) -> Array: ...

    def overlap(self, left: Array, right: Array) -> Array: ...

    def add_low_rank(self, product: Array, root: Array, x: Array) -> None: ...

    def woodbury(self, within: Array, solved: Array, overlap: Array, right: Array) -> None: ...

    def track_sketch(self, root: Array, vector: Array, keep: Array) -> tuple[Array, Array]: ...

    def log_determinants(self, naive: Factored, spreads: Array, draws: Draws) -> Array: ...

    def weighted_moments(
        self, naive: Factored, spreads: Array, weights: Array, draws: Draws
    ) -> Array: ...

    def normals(self, rows: int, draws: Draws) -> Array: ...

    def exp(self, array: Array) -> Array: ...
