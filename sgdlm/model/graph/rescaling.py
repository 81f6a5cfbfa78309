"""Changes to the regressions' priors that come from outside the day's cycle."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.layout import Array, Regressions
from sgdlm.model.graph.state import State


def own_scales(state: State) -> Matrix:
    """R of the predictors' coefficients, on the host."""
    width = state.regressions.predictors
    return state.host(state.regressions.scale[:, :width, :width])


def _room(state: State, variance: Vector) -> Matrix:
    """The factor that each predictor's R may grow by, and be no vaguer than at the start."""
    at_first = state.predictors.prior_variances(variance, state.settings)
    return np.asarray(np.maximum(at_first / np.einsum("jii->ji", own_scales(state)), 1))


def keeping_slopes(state: State, growth: Matrix, variance: Vector) -> Matrix:
    """The factors on the predictors' coefficients, when the external ones' units have grown so."""
    factors = np.sqrt(_room(state, variance))
    first = factors.shape[1] - growth.shape[1]
    factors[:, :first], factors[:, first:] = 1.0, np.minimum(factors[:, first:], growth)
    return factors


def rescale(regressions: Regressions, factors: Array) -> None:
    """On the device: a ← Ga and R ← GRG, where G has the `factors` for the predictors."""
    width, scale = regressions.predictors, regressions.scale
    regressions.mean[:, :width] *= factors
    scale[:, :width, :width] *= factors[:, :, None] * factors[:, None, :]
    scale[:, :width, width:] *= factors[:, :, None]
    scale[:, width:, :width] *= factors[:, None, :]


def discount(state: State, kept: Vector, variance: Vector) -> None:
    """R ← R/κ and r ← κr, where each series has the share κ `kept` of what it has learned.

    So that a forecast stays usable, r stops at its first value, a predictor's R at its own, and
    the parents' R once their coefficients' errors would double the series' variance.
    """
    prior, regressions = state.summary().priors, state.regressions
    rows, width = np.flatnonzero(kept < 1), regressions.predictors
    inflation = prior.dof / (prior.dof - 2)
    spreads = prior.standard_errors.astype(float) ** 2 * prior.variance[prior.parents]
    least = np.clip(spreads.sum(axis=1) / (inflation * prior.variance), 1e-6, 1)
    factors = np.tile(1 / np.maximum(kept, least)[:, None], regressions.mean.shape[1])
    factors[:, :width] = 1 / np.maximum(kept[:, None], 1 / _room(state, variance))
    dof = np.maximum(kept * prior.dof, np.minimum(prior.dof, state.parameters.prior_dof))
    rows, roots, dof = state.backend.to_device((rows, np.sqrt(factors[rows]), dof[rows]))
    regressions.scale[rows] *= roots[:, :, None] * roots[:, None, :]
    regressions.dof[rows] = dof
    state.known_summary = None
