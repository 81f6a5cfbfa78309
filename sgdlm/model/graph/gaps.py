"""Stand-ins for missing returns, and one day's share of a return that spans several."""

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.cpu.blocks import system_of
from sgdlm.model.activity import Observation
from sgdlm.model.graph.state import State


def fill_gaps(state: State, day: Observation, predictors: Matrix) -> tuple[Vector, float]:
    """Give each missing series its expected return, given the returns that are known.

    A return over k days is compared with what was expected of those days, and the surprise is
    divided by √k, which leaves it the variance of one day. The number that comes with the filled
    returns turns their log density into that of the returns as they were given.
    """
    unknown = ~day.observed | (day.spans > 1)
    if not unknown.any():
        state.imputed = np.zeros(len(unknown))
        return day.returns, 0.0
    prior, layout = state.summary().priors, state.layout
    intercepts = (prior.effects * predictors).sum(axis=1)
    filled, score = day.returns.copy(), 0.0
    # Only the blocks that have gaps have a system to solve.
    for number in np.unique(layout.numbers[unknown]):
        block = layout.blocks[number]
        system = system_of(layout, block, prior.coefficients, prior.parents, prior.count)
        terms = intercepts, prior.effects[:, 0], prior.variance, state.imputed
        own = Observation._make(np.asarray(each)[block.rows] for each in day)
        filled[block.rows], shift = _filled(system, own, *(each[block.rows] for each in terms))
        score += shift
    state.imputed = np.where(day.observed, 0.0, state.imputed + filled)
    return filled, score


def _filled(
    system: Matrix,
    day: Observation,
    intercepts: Vector,
    levels: Vector,
    variance: Vector,
    imputed: Vector,
) -> tuple[Vector, float]:
    returns, observed, spans, silence, shut = day
    unknown = ~observed | (spans > 1)
    carried = imputed * np.minimum((spans - 1) / np.maximum(silence, 1), 1)
    filled = np.where(unknown, 0.0, returns)
    weights = variance**-0.5
    residuals = (system @ filled - intercepts) * weights
    columns = system[:, np.flatnonzero(unknown)] * weights[:, None]
    precision = columns.T @ columns
    filled[unknown] = -np.linalg.solve(precision, columns.T @ residuals)
    spanning, missing = observed & unknown, ~observed
    if (skipped := np.maximum(spans - 1 - silence, 0)).any():
        # Of days that the model never saw, it expects its level.
        carried += skipped * np.linalg.solve(system, levels)
    filled[spanning] += ((returns - carried - filled) / np.sqrt(spans))[spanning]
    inner = missing[unknown]
    precision = precision[np.ix_(inner, inner)]
    if spanning.any():
        misfit = residuals + columns @ filled[unknown]
        filled[missing] -= np.linalg.solve(precision, misfit @ columns[:, inner])
    # A stand-in is drawn from the open markets, which would then seem to follow it.
    filled[shut] = 0.0

    # Integrate the missing series out: their own rows score as normal, and so does the integral.
    own_rows = (residuals + columns @ filled[unknown])[missing]
    shift = -0.5 * (
        own_rows @ own_rows
        + np.log(variance[missing]).sum()
        + np.linalg.slogdet(precision)[1]
        + np.log(spans).sum()
    )
    return filled, float(shift)
