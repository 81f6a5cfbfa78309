"""The Student-t distribution, scaled so that its variance or covariance is the one given."""

import math

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.special import gammaln, poch, stdtrit

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import NumericalError


def quantile(level: float, dof: float) -> float:
    """At unit variance, the value that is not exceeded with probability `level`."""
    return float(stdtrit(dof, level)) * math.sqrt(1 - 2 / dof)


def shortfall(level: float, dof: float) -> float:
    """The mean of the values beyond that quantile."""
    edge = float(stdtrit(dof, level))
    height = float(poch(dof / 2, 0.5)) / math.sqrt(math.pi * dof)
    density = height * math.exp(-math.log1p(edge**2 / dof) * (dof + 1) / 2)
    return density * (dof + edge**2) / (dof - 1) / (1 - level) * math.sqrt(1 - 2 / dof)


def log_density(distance: float, log_volume: float, size: int, dof: float) -> float:
    """From e′P⁻¹e and ½ log det P, where P is the covariance and not the scale matrix."""
    return float(
        gammaln((dof + size) / 2)
        - gammaln(dof / 2)
        - np.log(np.pi * (dof - 2)) * size / 2
        - log_volume
        - np.log1p(distance / (dof - 2)) * (dof + size) / 2
    )


def log_score(errors: Vector, root: Matrix, dof: float) -> float:
    """`root` is the covariance's lower Cholesky factor."""
    whitened = solve_triangular(root, errors, lower=True, check_finite=False)
    return log_density(whitened @ whitened, np.log(root.diagonal()).sum(), len(errors), dof)


def lower_root(covariance: Matrix, *, overwrite: bool = False) -> Matrix:
    root, failure = lapack.dpotrf(covariance.T, lower=True, overwrite_a=overwrite)
    if failure:
        raise NumericalError("The forecast covariance is not positive definite.")
    return np.asarray(root)
