"""The SGDLM's one-day forecast in closed form."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Priors
from sgdlm.model.averages import median
from sgdlm.model.graph.predictors import Predictors
from sgdlm.model.graph.rescaling import own_scales
from sgdlm.model.graph.state import State
from sgdlm.model.predictive.blocks import Blocks
from sgdlm.model.predictive.graph import Graph, require_regular
from sgdlm.model.predictive.structure import Structure


def forecast_structure(state: State) -> Structure:
    """p = Aμ and P = A diag(v) A′, at the prior means, with A = (I − Γ)⁻¹ and

        vⱼ = r/(r − 2) · (sⱼ + x′R_φφ x + tr(R_γγ S[sp(j), sp(j)]))

    S is the second moment of y, from a first pass without the trace.
    """
    backend, regressions, put = state.backend, state.regressions, state.backend.to_device
    predictors, prior = state.predictors.values(), state.summary().priors
    dof = prior.dof
    tails = dof / (dof - 2)
    level_scale = own_scales(state)
    level_noise = np.einsum("ji,jik,jk->j", predictors, level_scale, predictors)
    require_regular(state.host(state.inverse().signs))
    first = _structure(state, tails * (prior.variance + level_noise), float(median(dof)))

    variances, none, mean = put((first.variances, np.zeros(len(dof)), first.mean(1)))
    second_moment = backend.covariance(state.layout, state.inverse().matrix, variances, none)
    backend.rank_one(state.layout, second_moment, mean, 1.0, none + 1)
    trace = state.host(backend.coefficient_noise(regressions, second_moment))
    variances = first.variances + tails * trace
    level_share = tails * level_scale[:, 0, 0] / variances
    return replace(first, variances=variances, level_share=level_share)


def structure_at_means(state: State) -> Structure:
    """With s for the variances of ν, as if the coefficients were known."""
    summary = state.summary()
    require_regular(summary.signs)
    return _structure(state, summary.priors.variance, state.settings.tail_dof)


def _structure(state: State, variances: Vector, dof: float) -> Structure:
    prior, inverse = (
        state.summary().priors,
        Blocks(state.backend, state.layout, state.inverse().matrix),
    )
    intercepts, levels, loadings, specific, shares = _terms(prior, state.predictors)
    effects = None
    if prior.effects.shape[1] > 1:
        inflation = (prior.dof / (prior.dof - 2))[:, None, None]
        effects = state.predictors.effects(prior.effects, own_scales(state) * inflation)
    return Structure(
        Graph(*prior[:5], state.blocks, inverse),
        intercepts,
        levels,
        variances,
        loadings,
        specific,
        shares,
        None,
        dof,
        effects=effects,
    )


@fused
def _terms(prior: Priors, predictors: Predictors) -> tuple[Vector, Vector, Matrix, Vector, Vector]:
    """The intercepts, the levels, no loadings, no specific variances, and the level shares."""
    intercepts, size = (prior.effects * predictors.values()).sum(axis=1), len(prior.variance)
    none = np.zeros((size, 0)), np.zeros(size)
    return intercepts, prior.effects[:, 0].copy(), *none, prior.level_scale / prior.variance
