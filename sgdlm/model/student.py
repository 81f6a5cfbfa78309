"""The multivariate Student-t density."""

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.special import gammaln

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import NumericalError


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


def lower_root(covariance: Matrix) -> Matrix:
    root, failure = lapack.dpotrf(covariance.T, lower=True)
    if failure:
        raise NumericalError("The forecast covariance is not positive definite.")
    return np.asarray(root)
