"""The CPU back end: compiled kernels and LAPACK. This module is a `Backend`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from sgdlm.kernels import low_rank
from sgdlm.kernels.cpu.blocks import (
    covariance,
    factor,
    factor_among,
    invert,
    solve,
    times,
    weighted_squares,
)
from sgdlm.kernels.cpu.filtering import coefficient_noise, priors
from sgdlm.kernels.cpu.linalg import rescaled
from sgdlm.kernels.cpu.regressions import (
    decouple,
    entropy_shares,
    evolve,
    parent_forms,
    partners,
    rank_one,
    revise_parents,
    strongest,
    together,
    update,
)
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Array
from sgdlm.kernels.low_rank import add_low_rank, overlap
from sgdlm.lazy import importer

if TYPE_CHECKING:
    from sgdlm.kernels.cpu.sampling import log_determinants, lower_roots, weighted_moments
    from sgdlm.kernels.cpu.variates import normals
else:
    # Only draws need Numba, which is slow to load.
    _DRAWING = {
        "kernels.cpu.sampling": "log_determinants lower_roots weighted_moments",
        "kernels.cpu.variates": "normals",
    }
    __getattr__ = importer(__name__, _DRAWING)

__all__ = [
    "add_low_rank",
    "apply",
    "coefficient_noise",
    "covariance",
    "decouple",
    "entropy_shares",
    "evolve",
    "exp",
    "factor",
    "factor_among",
    "guarded",
    "invert",
    "is_host",
    "library",
    "log_determinants",
    "lower_roots",
    "name",
    "normals",
    "overlap",
    "parent_forms",
    "partners",
    "priors",
    "rank_one",
    "rescaled",
    "revise_parents",
    "solve",
    "spare_bytes",
    "sparse_times",
    "strongest",
    "times",
    "to_device",
    "to_host",
    "together",
    "track_sketch",
    "update",
    "weighted_moments",
    "weighted_squares",
    "woodbury",
]

name = "cpu"
is_host = True
library: Any = np
_UNGUARDED = nullcontext()


def to_device(array: Array) -> Array:
    return array if isinstance(array, tuple) else np.ascontiguousarray(array)


def to_host(array: Array) -> Array:
    return array


def apply(step: Callable[..., Any], *values: Any) -> Any:
    return step(*values)


def guarded() -> AbstractContextManager[None]:
    return _UNGUARDED


def spare_bytes() -> int:
    """Larger chunks would only fall out of the cache."""
    return 2**24


def exp(array: Array) -> Array:
    return np.exp(array)


def sparse_times(matrix: Any, x: Array) -> Array:
    """Mx, for a matrix `x` and a sparse M of SciPy's, which stays on the host."""
    return matrix @ x


@fused
def woodbury(within: Array, solved: Array, overlap: Array, right: Array) -> None:
    low_rank.woodbury(np, within, solved, overlap, right)


def track_sketch(root: Array, vector: Array, keep: Array) -> tuple[Array, Array]:
    return low_rank.track_sketch(np, root, vector, keep)
