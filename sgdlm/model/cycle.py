"""One day of the SGDLM."""

import numpy as np
from scipy.special import gammaln

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.layout import Discounts
from sgdlm.model.activity import Activity, Observation
from sgdlm.model.gaps import fill_gaps
from sgdlm.model.parents import revise_parents
from sgdlm.model.recoupling import recouple
from sgdlm.model.results import Outcome
from sgdlm.model.state import State

# Of a series' own variance: an exact relation between series must not make one riskless.
_VARIANCE_FLOOR = 1e-6


def advance(state: State, observation: Observation, activity: Activity) -> tuple[Vector, Outcome]:
    """Update, recouple and decouple, revise parents, evolve. Also gives the filled returns."""
    observed, predictors = observation.observed, state.predictors.values()
    returns, gap_score = fill_gaps(state, observation, predictors)
    naive_score = update(state, predictors, returns, observed, activity)
    coupling = recouple(state, observed, activity.days)
    eligible = revise_parents(state, returns, observed, activity)
    evolve(state, observed, eligible, activity)
    return returns, Outcome(naive_score + coupling.log_determinant + gap_score, *coupling[1:])


def update(
    state: State, predictors: Matrix, returns: Vector, observed: Mask, activity: Activity
) -> float:
    """Make the naive posteriors, and return Σⱼ log t(eⱼ; rⱼ, qⱼ)."""
    dof = state.host(state.regressions.dof)[observed]
    vectors = (
        predictors,
        returns,
        observed,
        np.ones(len(returns)),
        _VARIANCE_FLOOR * activity.variance,
    )
    results = state.backend.update(
        state.regressions, *map(state.backend.to_device, vectors), state.settings.outlier_dof or 0.0
    )
    errors, spreads = (state.host(result)[observed] for result in results)
    log_densities = (
        gammaln((dof + 1) / 2)
        - gammaln(dof / 2)
        - np.log(np.pi * dof * spreads) / 2
        - np.log1p(errors**2 / (dof * spreads)) * (dof + 1) / 2
    )
    return float(log_densities.sum())


def evolve(state: State, observed: Mask, eligible: Mask, activity: Activity) -> None:
    settings, put = state.settings, state.backend.to_device
    discounts = Discounts(
        settings.volatility_discount,
        settings.level_discount,
        settings.parent_discount,
        settings.warm_up_days,
    )
    sizes = put(state.predictors.typical_squares(activity.variance)), put(activity.variance)
    state.backend.evolve(state.regressions, put(observed), put(eligible), *sizes, discounts)
