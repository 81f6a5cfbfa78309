"""The SGDLM's one-day forecast in closed form."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.model.averages import median
from sgdlm.model.graph.state import State
from sgdlm.model.predictive.graph import Graph
from sgdlm.model.predictive.structure import Structure


def forecast_structure(state: State) -> Structure:
    """p = Aμ and P = A diag(v) A′, at the prior means, with A = (I − Γ)⁻¹ and

        vⱼ = r/(r − 2) · (sⱼ + x′R_φφ x + tr(R_γγ S[sp(j), sp(j)]))

    S is the second moment of y, from a first pass without the trace.
    """
    backend, regressions, put = state.backend, state.regressions, state.backend.to_device
    width, predictors = regressions.predictors, state.predictors.values()
    dof = state.summary().dof
    tails = dof / (dof - 2)
    level_scale = state.host(regressions.scale[:, :width, :width])
    level_noise = np.einsum("ji,jik,jk->j", predictors, level_scale, predictors)
    inverse = backend.to_host(state.inverse()).checked()
    first = _structure(state, inverse, tails * (state.summary().variance + level_noise))

    root = state.inverse().matrix * put(np.sqrt(first.variances))
    second_moment = root @ root.T
    backend.rank_one(second_moment, put(first.mean(1)), 1.0, put(np.ones(len(dof))))
    trace = state.host(backend.coefficient_noise(regressions, second_moment))
    variances = first.variances + tails * trace
    level_share = tails * level_scale[:, 0, 0] / variances
    return replace(first, variances=variances, level_share=level_share)


def structure_at_means(state: State) -> Structure:
    """With s for the variances of ν, as if the coefficients were known."""
    prior = state.summary()
    assert prior.inverse
    return _structure(state, prior.inverse.checked(), prior.variance.copy())


def _structure(state: State, inverse: Matrix, variances: Vector) -> Structure:
    mean, spreads, dof, variance, count, parents, stage, *_ = state.summary()
    size, width = len(variances), state.regressions.predictors
    graph = Graph(
        count=count.copy(),
        parents=parents.copy(),
        coefficients=mean[:, width:].copy(),
        standard_errors=np.sqrt(abs(spreads[:, width:]) * (dof / (dof - 2))[:, None], dtype="f"),
        stages=stage.astype(np.int8),
        known_inverses=(inverse,),
    )
    return Structure(
        graph=graph,
        intercepts=(mean[:, :width] * state.predictors.values()).sum(axis=1),
        levels=mean[:, 0].copy(),
        variances=variances,
        loadings=np.zeros((size, 0)),
        specific_variances=np.zeros(size),
        level_share=spreads[:, 0] / variance,
        outlook=None,
        dof=float(median(dof)),
    )
