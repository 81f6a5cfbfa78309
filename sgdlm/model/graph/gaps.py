"""Stand-ins for missing returns, and one day's share of a return that spans several."""

from typing import Any

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.cpu.blocks import system_of
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Priors
from sgdlm.model.activity import Observation
from sgdlm.model.graph.state import State


def fill_gaps(state: State, day: Observation) -> tuple[Vector, float]:
    """Give each missing series its expected return, given the returns that are known.

    A return over k days is compared with what was expected of those days, and the surprise is
    divided by √k, which leaves it the variance of one day. The number that comes with the filled
    returns turns their log density into that of the returns as they were given.
    """
    if not len(numbers := _blocks_with_gaps(state.layout.numbers, day)):
        return day.returns, 0.0
    prior, layout, filled, score = state.summary().priors, state.layout, day.returns.copy(), 0.0
    for number in numbers.tolist():
        block = layout.blocks[number]
        system = system_of(layout, block, prior.coefficients, prior.parents, prior.count)
        filled[block.rows], shift = _filled(state, prior, system, block.members, day)
        score += shift
    return filled, score


@fused
def _blocks_with_gaps(numbers: Indices, day: Observation) -> Indices:
    return np.flatnonzero(np.bincount(numbers, ~day.observed | (day.spans > 1), len(numbers)))


@fused
def _filled(
    state: State, prior: Priors, system: Matrix, members: Indices, day: Observation
) -> tuple[Vector, float]:
    given: tuple[Any, ...] = day
    returns, observed, spans, silence, shut = Observation(*[each[members] for each in given])
    effects, variance = prior.effects[members], prior.variance[members]
    intercepts = (effects * state.predictors.values(members)).sum(axis=1)
    unknown = ~observed | (spans > 1)
    carried = state.imputed[members] * np.minimum((spans - 1) / np.maximum(silence, 1), 1)
    filled = np.where(unknown, 0.0, returns)
    weights = variance**-0.5
    residuals = (system @ filled - intercepts) * weights
    columns = system[:, np.flatnonzero(unknown)] * weights[:, None]
    precision = columns.T @ columns
    filled[unknown] = -np.linalg.solve(precision, columns.T @ residuals)
    spanning, missing = observed & unknown, ~observed
    if (skipped := np.maximum(spans - 1 - silence, 0)).any():
        # Of days that the model never saw, it expects its level.
        carried += skipped * np.linalg.solve(system, effects[:, 0])
    filled[spanning] += ((returns - carried - filled) / np.sqrt(spans))[spanning]
    inner = missing[unknown]
    precision = precision[inner][:, inner]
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
