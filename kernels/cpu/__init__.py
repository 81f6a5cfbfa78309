"""The CPU back end: Numba kernels and LAPACK. This module is a `Backend`."""

import numpy as np

from sgdlm.kernels.cpu.coupling import decouple, entropy_shares, system_matrix
from sgdlm.kernels.cpu.filtering import coefficient_noise, evolve, update
from sgdlm.kernels.cpu.linalg import invert
from sgdlm.kernels.cpu.selection import rank_one, revise_parents, strongest
from sgdlm.kernels.layout import Array

__all__ = [
    "coefficient_noise",
    "decouple",
    "entropy_shares",
    "evolve",
    "invert",
    "name",
    "rank_one",
    "revise_parents",
    "strongest",
    "system_matrix",
    "to_device",
    "to_host",
    "update",
]

name = "cpu"


def to_device(array: Array) -> Array:
    return np.ascontiguousarray(array)


def to_host(array: Array) -> Array:
    return array
