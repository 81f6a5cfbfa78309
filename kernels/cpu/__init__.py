"""The CPU back end: Numba kernels and LAPACK. This module is a `Backend`."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from sgdlm.kernels.cpu.coupling import decouple, entropy_shares, parent_forms, system_matrix
from sgdlm.kernels.cpu.filtering import coefficient_noise, evolve, update
from sgdlm.kernels.cpu.linalg import cholesky, invert, rescaled, weighted_squares
from sgdlm.kernels.cpu.sampling import log_determinants, weighted_moments
from sgdlm.kernels.cpu.selection import rank_one, revise_parents, strongest
from sgdlm.kernels.cpu.variates import normals
from sgdlm.kernels.layout import Array
from sgdlm.kernels.nesting import with_arrays

__all__ = [
    "cholesky",
    "coefficient_noise",
    "decouple",
    "entropy_shares",
    "evolve",
    "exp",
    "guarded",
    "invert",
    "log_determinants",
    "name",
    "normals",
    "parent_forms",
    "rank_one",
    "rescaled",
    "revise_parents",
    "spare_bytes",
    "strongest",
    "system_matrix",
    "to_device",
    "to_host",
    "update",
    "weighted_moments",
    "weighted_squares",
]

name = "cpu"


def to_device(array: Array) -> Array:
    return with_arrays(array, np.ndarray, np.ascontiguousarray)


def to_host(array: Array) -> Array:
    return array


def guarded() -> AbstractContextManager[None]:
    return nullcontext()


def spare_bytes() -> int:
    """Larger chunks would only fall out of the cache."""
    return 2**24


def exp(array: Array) -> Array:
    return np.exp(array)
