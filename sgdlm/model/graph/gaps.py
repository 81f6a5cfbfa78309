"""Stand-ins for missing returns, and one day's share of a return that spans several."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels import cpu
from sgdlm.model.activity import Observation
from sgdlm.model.graph.state import State


def fill_gaps(state: State, observation: Observation, predictors: Matrix) -> tuple[Vector, float]:
    """Give each missing series its expected return, given the returns that are known.

    A return over k days is compared with what was expected of those days, and the surprise is
    divided by √k, which leaves it the variance of one day. The number that comes with the filled
    returns turns their log density into that of the returns as they were given.
    """
    returns, observed, spans, silence, shut = observation
    unknown = ~observed | (spans > 1)
    carried = state.imputed * np.minimum((spans - 1) / np.maximum(silence, 1), 1)
    if not unknown.any():
        state.imputed = np.zeros(len(returns))
        return returns, 0.0

    prior, width = state.summary(), predictors.shape[1]
    intercepts, variance = (prior.mean[:, :width] * predictors).sum(axis=1), prior.variance
    system = cpu.system_matrix(prior.mean[:, width:].copy(), prior.parents, prior.count)
    filled = np.where(unknown, 0.0, returns)
    weights = variance**-0.5
    residuals = (system @ filled - intercepts) * weights
    columns = system[:, np.flatnonzero(unknown)] * weights[:, None]
    precision = columns.T @ columns
    filled[unknown] = -np.linalg.solve(precision, columns.T @ residuals)
    spanning, missing = observed & unknown, ~observed
    if (skipped := np.maximum(spans - 1 - silence, 0)).any():
        # Of days that the model never saw, it expects its level.
        carried += skipped * (cpu.invert(system)[0] @ prior.mean[:, 0])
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
    return filled, float(shift)
