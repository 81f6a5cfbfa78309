"""One day of the SGDLM, which takes one upload to the device and one download.

The host knows all that a day needs before the device starts. So a `Cycle` is planned on the host,
run on the device, and concluded on the host, and many blocks can share the two transfers.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.layout import Array, Discounts
from sgdlm.kernels.threads import on_device
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import Correlations, Sketch
from sgdlm.model.graph.gaps import fill_gaps
from sgdlm.model.graph.parents import Revision, plan_revision, revise_parents
from sgdlm.model.graph.recoupling import Coupling, Recoupled, recouple
from sgdlm.model.graph.state import HostView, State


class Trace(NamedTuple):
    """All that the day showed, for the components that build on it."""

    returns: Vector  # with gaps filled
    errors: Vector  # of each regression's prior
    leverage: Vector  # q/s, which is large when a parent has jumped
    variances: Vector  # s
    least_variances: Vector
    restarted: Mask
    coupling: Coupling
    log_score: float
    correlations: Correlations | Sketch | None  # on the host, to be read only


class _Inputs(NamedTuple):
    predictors: Matrix
    returns: Vector
    observed: Mask
    floor: Vector
    typical_squares: Matrix
    revision: Revision


class _Outputs(NamedTuple):
    errors: Array
    spreads: Array  # q
    recoupled: Recoupled
    summary: HostView


class Cycle:
    """Update, recouple and decouple, revise parents, evolve.

    The series `apart` are not chosen as parents. `mean` is what was forecast for the day, for a
    model that uses its errors.
    """

    def __init__(
        self,
        state: State,
        day: Observation,
        standing: Standing,
        apart: Mask,
        external: Matrix,
        mean: Vector | None,
    ) -> None:
        self.state, self._day = state, standing.days
        prior, predictors = state.summary(), state.predictors
        self._dof, self._variance = prior.dof.copy(), prior.variance.copy()
        returns, self._gap_score = fill_gaps(state, day, values := predictors.values())
        self._restarted, revision = plan_revision(state, returns, day, standing, apart)
        floor = state.parameters.variance_floor * standing.variance
        squares = predictors.typical_squares(standing.variance)
        self.inputs = _Inputs(values, returns, day.observed, floor, squares, revision)
        if predictors.uses_errors and mean is not None:
            predictors.note_errors(np.where(day.observed, returns - mean, 0.0))
        predictors.note_external(external)

    def run(self, inputs: _Inputs) -> _Outputs:
        state, observed, revision = self.state, inputs.observed, inputs.revision
        settings, p, backend = state.settings, state.parameters, state.backend
        prior = state.inverse() if p.reuse_inverse and settings.covariance == "blended" else None
        state.forget()
        errors, spreads = backend.update(
            state.regressions, *inputs[:4], settings.outlier_dof or 0.0
        )
        recoupled = recouple(state, prior or state.inverse(), observed, self._day)
        revise_parents(state, revision)
        discounts = Discounts(
            settings.volatility_discount,
            settings.level_discount,
            settings.parent_discount,
            settings.warm_up_days,
            p.wind_up_limit,
        )
        sizes = inputs.typical_squares, revision.variance
        backend.evolve(state.regressions, observed, revision.eligible, *sizes, discounts)
        state.forget()
        return _Outputs(errors, spreads, recoupled, state.summary_on_device())

    def conclude(self, outputs: _Outputs) -> Trace:
        (errors, spreads, recoupled, summary), dof, state = outputs, self._dof, self.state
        state.known_summary, observed = summary, self.inputs.observed
        log_densities = (
            gammaln((dof + 1) / 2)
            - gammaln(dof / 2)
            - np.log(np.pi * dof * spreads) / 2
            - np.log1p(errors**2 / (dof * spreads)) * (dof + 1) / 2
        )
        coupling, correlations = recoupled.coupling(state.parameters), None
        if isinstance(state.proposal, Correlations):
            correlations = replace(state.proposal, matrix=summary.moments)
        naive_score = float(log_densities[observed].sum())
        return Trace(
            returns=self.inputs.returns,
            errors=errors,
            leverage=np.where(observed, spreads / self._variance, 1.0),
            variances=summary.variance,
            least_variances=self.inputs.floor,
            restarted=self._restarted,
            coupling=coupling,
            log_score=naive_score + coupling.log_determinant + self._gap_score,
            correlations=correlations,
        )


def advance(cycles: Sequence[Cycle]) -> list[Trace]:
    backend = cycles[0].state.backend
    inputs = backend.to_device(tuple(cycle.inputs for cycle in cycles))
    outputs = backend.to_host(tuple(on_device(backend.name, Cycle.run, cycles, inputs)))
    return list(map(Cycle.conclude, cycles, outputs))
