"""One day of the SGDLM in all its blocks, which takes one upload to the device and one download.

The host knows all that a day needs before the device starts, so it plans the day first.
"""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Indices, Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Array, BlockLayout, Rows
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import SecondMoments
from sgdlm.model.graph.gaps import fill_gaps
from sgdlm.model.graph.parents import (
    Revision,
    find_partners,
    plan_revision,
    revise_parents,
    rules_of,
)
from sgdlm.model.graph.recoupling import Coupling, Recoupled, recouple
from sgdlm.model.graph.rescaling import keeping_slopes, rescale
from sgdlm.model.graph.state import HostView, Restart, State


class Trace(NamedTuple):
    """All that the day showed, for the components that build on it."""

    returns: Vector  # with gaps filled
    errors: Vector  # of each regression's prior
    leverage: Vector  # q/s, which is large when a parent has jumped
    variances: Vector  # s
    least_variances: Vector
    restarted: Mask
    coupling: Coupling
    gap_score: float  # turns the filled returns' log density into that of those that were given
    correlations: SecondMoments | None  # for a blended covariance


class _Inputs(NamedTuple):
    predictors: Matrix
    returns: Vector
    observed: Mask
    floor: Vector
    typical_squares: Matrix
    revision: Revision


def cycle(
    state: State,
    day: Observation,
    standing: Standing,
    apart: Mask,
    external: Matrix,
    mean: Vector | None,
) -> Trace:
    """Update, recouple and decouple, revise parents, evolve.

    The series `apart` are not chosen as parents. `mean` is what was forecast for the day, for a
    model that uses its errors.
    """
    backend, predictors, prior = state.backend, state.predictors, state.summary().priors
    returns, gap_score = fill_gaps(state, day)
    partners = find_partners(state, standing, apart)
    inputs, restarted, restarting, new_leaders = _plan(
        state, returns, day, standing, apart, partners
    )
    restart = Restart.of(state, restarted, standing.guessed_variance) if restarting else None
    rules = rules_of(state) if new_leaders or state.rules is None else None
    if predictors.uses_errors and mean is not None:
        predictors.note_errors(np.where(day.observed, returns - mean, 0.0))
    growth = predictors.note_external(external)
    units = None if growth is None else keeping_slopes(state, growth, standing.variance)

    outputs = _run(state, standing.days, *backend.to_device((inputs, restart, rules, units)))
    errors, spreads, recoupled, summary = backend.to_host(outputs)
    state.known_summary = summary
    return Trace(
        returns,
        errors,
        _leverage(spreads, prior.variance, day.observed),
        summary.priors.variance,
        inputs.floor,
        restarted,
        recoupled.coupling(state.parameters),
        gap_score,
        None if summary.moments is None else SecondMoments.whole(state.proposal, summary.moments),
    )


@fused
def _plan(
    state: State,
    returns: Vector,
    day: Observation,
    standing: Standing,
    apart: Mask,
    partners: Indices,
) -> tuple[_Inputs, Mask, bool, bool]:
    """With the series that restart, whether there are any, and whether any has another leader."""
    changed = ((standing.originals != state.originals) | (partners != state.partners)).any()
    restarted, revision = plan_revision(state, returns, day, standing, apart, partners)
    state.imputed = np.where(day.observed, 0.0, state.imputed + returns)
    floor = state.parameters.variance_floor * standing.variance
    values, squares = state.predictors.values(), state.predictors.typical_squares(standing.variance)
    inputs = _Inputs(values, returns, day.observed, floor, squares, revision)
    return inputs, restarted, bool(restarted.any()), bool(changed)


@fused
def _leverage(spreads: Vector, variance: Vector, observed: Mask) -> Vector:
    return np.where(observed, spreads / variance, 1.0)


def _run(
    state: State, day: int, inputs: _Inputs, restart: Restart | None, rules: Array, units: Array
) -> tuple[Array, Array, Recoupled, HostView]:
    """The device's part. Returns e and q first."""
    settings, p, backend, layout = state.settings, state.parameters, state.backend, state.layout
    observed, revision = inputs.observed, inputs.revision
    prior = state.inverse() if p.reuse_inverse and settings.covariance == "blended" else None
    state.forget()
    outlier_dof = settings.outlier_dof or 0.0
    errors, spreads = backend.update(layout, state.regressions, *inputs[:4], outlier_dof)
    recoupled = recouple(state, prior or state.inverse(), observed, day)
    if units is not None:
        rescale(state.regressions, units)
    if restart:
        restart.apply(state)
    if rules is not None:
        state.rules = rules
    terms = observed, revision.eligible, inputs.typical_squares, revision.variance

    def to_tomorrow(blocks: BlockLayout) -> Rows:
        revise_parents(state, blocks, revision)
        backend.evolve(blocks, state.regressions, *terms, state.discounts)
        return ()

    backend.together(layout, to_tomorrow)
    state.forget()
    return errors, spreads, recoupled, state.summary_on_device()
