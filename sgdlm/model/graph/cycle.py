"""One day of the SGDLM."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Discounts
from sgdlm.model.activity import Observation, Standing
from sgdlm.model.graph.correlations import Correlations, Sketch
from sgdlm.model.graph.gaps import Inverse, fill_gaps, inverse_of
from sgdlm.model.graph.parents import restart_unsettled, revise_parents
from sgdlm.model.graph.recoupling import Coupling, recouple
from sgdlm.model.graph.state import State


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
    correlations: Correlations | Sketch | None  # to be read only, on the device of `backend`
    backend: Backend


def advance(
    state: State, observation: Observation, standing: Standing, apart: Mask, prior: Inverse | None
) -> Trace:
    """Update, recouple and decouple, revise parents, evolve.

    Recoupling uses the inverse of I − Γ at the `prior` means, if that is given.
    """
    observed, predictors = observation.observed, state.predictors.values()
    floor = state.parameters.variance_floor * standing.variance
    returns, gap_score = fill_gaps(state, observation, predictors)
    errors, leverage, naive_score = update(state, predictors, returns, observed, floor)
    coupling = recouple(state, prior or inverse_of(state), observed, standing.days)
    restarted = restart_unsettled(state, observed, standing, apart)
    eligible = revise_parents(state, returns, observation, standing, apart)
    evolve(state, observed, eligible, standing)
    return Trace(
        returns=returns,
        errors=errors,
        leverage=leverage,
        variances=state.host(state.regressions.variance),
        least_variances=floor,
        restarted=restarted,
        coupling=coupling,
        log_score=naive_score + coupling.log_determinant + gap_score,
        correlations=state.proposal if isinstance(state.proposal, Correlations) else None,
        backend=state.backend,
    )


def update(
    state: State, predictors: Matrix, returns: Vector, observed: Mask, floor: Vector
) -> tuple[Vector, Vector, float]:
    """Make the naive posteriors. Returns e, q/s and Σⱼ log t(eⱼ; rⱼ, qⱼ)."""
    put, dof = state.backend.to_device, state.host(state.regressions.dof).copy()
    variance = state.host(state.regressions.variance).copy()
    results = state.backend.update(
        state.regressions,
        put(predictors),
        put(returns),
        put(observed),
        put(floor),
        state.settings.outlier_dof or 0.0,
    )
    errors, spreads = map(state.host, results)
    log_densities = (
        gammaln((dof + 1) / 2)
        - gammaln(dof / 2)
        - np.log(np.pi * dof * spreads) / 2
        - np.log1p(errors**2 / (dof * spreads)) * (dof + 1) / 2
    )
    return errors, np.where(observed, spreads / variance, 1.0), float(log_densities[observed].sum())


def evolve(state: State, observed: Mask, eligible: Mask, standing: Standing) -> None:
    settings, put = state.settings, state.backend.to_device
    discounts = Discounts(
        settings.volatility_discount,
        settings.level_discount,
        settings.parent_discount,
        settings.warm_up_days,
        state.parameters.wind_up_limit,
    )
    sizes = put(state.predictors.typical_squares(standing.variance)), put(standing.variance)
    state.backend.evolve(state.regressions, put(observed), put(eligible), *sizes, discounts)
