"""Stand-ins for missing returns, and one day's share of a return that spans several."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Matrix
from sgdlm.kernels.layout import Array
from sgdlm.model.activity import Observation
from sgdlm.model.graph.state import State
from sgdlm.model.predictive.graph import checked_inverse


class Filled(NamedTuple):
    returns: Matrix
    # Turns the density of the filled vector into that of the returns as they were given.
    log_score_shift: float


def system_of(state: State) -> Array:
    """I − Γ at the current means, on the device."""
    regressions = state.regressions
    coefficients = regressions.mean[:, regressions.predictors :].copy()
    return state.backend.system_matrix(coefficients, regressions.parents, regressions.count)


class Inverse(NamedTuple):
    matrix: Array
    sign: float  # of the determinant of I − Γ
    log_determinant: float


def inverse_of(state: State) -> Inverse:
    inverse = Inverse(*state.backend.invert(system_of(state)))
    checked_inverse(inverse.matrix, inverse.sign)
    return inverse


def fill_gaps(state: State, observation: Observation, predictors: Matrix) -> Filled:
    """Give each missing series its expected return, given the returns that are known.

    A return over k days is compared with what was expected of those days, and the surprise is
    divided by √k, which leaves it the variance of one day.
    """
    returns, observed, spans, silence, shut = observation
    unknown = ~observed | (spans > 1)
    carried = state.imputed * np.minimum((spans - 1) / np.maximum(silence, 1), 1)
    if not unknown.any():
        state.imputed = np.zeros(len(returns))
        return Filled(returns, 0.0)

    put, regressions = state.backend.to_device, state.regressions
    intercepts = (state.host(regressions.mean[:, : regressions.predictors]) * predictors).sum(
        axis=1
    )
    variance, system = state.host(regressions.variance), system_of(state)
    filled = np.where(unknown, 0.0, returns)
    weights = variance**-0.5
    residuals = (state.host(system @ put(filled)) - intercepts) * weights
    columns = state.host(system[:, put(np.flatnonzero(unknown))]) * weights[:, None]
    precision = columns.T @ columns
    filled[unknown] = -np.linalg.solve(precision, columns.T @ residuals)
    spanning, missing = observed & unknown, ~observed
    if (skipped := np.maximum(spans - 1 - silence, 0)).any():
        # Of days that the model never saw, it expects its level.
        carried += skipped * state.host(state.backend.invert(system)[0] @ regressions.mean[:, 0])
    filled[spanning] += ((returns - carried - filled) / np.sqrt(spans))[spanning]
    inner = missing[unknown]
    precision = precision[np.ix_(inner, inner)]
    if spanning.any():
        misfit = residuals + columns @ filled[unknown]
        filled[missing] -= np.linalg.solve(precision, misfit @ columns[:, inner])
    # A stand-in is drawn from the open markets, which would then seem to follow it.
    filled[shut] = 0.0
    state.imputed = np.where(observed, 0.0, state.imputed + filled)

    # Integrate the missing series out: their own rows score as normal, and so does the integral.
    own_rows = (residuals + columns @ filled[unknown])[missing]
    shift = -0.5 * (
        own_rows @ own_rows
        + np.log(variance[missing]).sum()
        + np.linalg.slogdet(precision)[1]
        + np.log(spans).sum()
    )
    return Filled(filled, float(shift))
