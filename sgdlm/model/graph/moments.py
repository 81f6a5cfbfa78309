"""The SGDLM's one-day forecast in closed form."""

from dataclasses import replace

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.kernels.layout import Array
from sgdlm.model.averages import median
from sgdlm.model.graph.gaps import inverse_of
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
    dof = state.host(regressions.dof)
    tails = dof / (dof - 2)
    level_scale = state.host(regressions.scale[:, :width, :width])
    level_noise = np.einsum("ji,jik,jk->j", predictors, level_scale, predictors)
    inverse = inverse_of(state).matrix
    first = _structure(state, inverse, tails * (state.host(regressions.variance) + level_noise))

    root = inverse * put(np.sqrt(first.variances))
    second_moment = root @ root.T
    backend.rank_one(second_moment, put(first.mean(1)), 1.0, put(np.ones(len(dof))))
    trace = state.host(backend.coefficient_noise(regressions, second_moment))
    variances = first.variances + tails * trace
    level_share = tails * level_scale[:, 0, 0] / variances
    return replace(first, variances=variances, level_share=level_share)


def structure_at_means(state: State, inverse: Array) -> Structure:
    """With s for the variances of ν, as if the coefficients were known."""
    return _structure(state, inverse, state.host(state.regressions.variance).copy())


def _structure(state: State, inverse: Array, variances: Vector) -> Structure:
    regressions, size, width = state.regressions, len(variances), state.regressions.predictors
    mean, dof = state.host(regressions.mean), state.host(regressions.dof)
    spreads = state.host(regressions.scale.diagonal(0, 1, 2))
    graph = Graph(
        count=state.host(regressions.count).copy(),
        parents=state.host(regressions.parents).copy(),
        coefficients=mean[:, width:].copy(),
        standard_errors=np.sqrt(abs(spreads[:, width:]) * (dof / (dof - 2))[:, None], dtype="f"),
        stages=state.host(regressions.stage).astype(np.int8),
        known_inverses=(state.host(inverse),),
    )
    return Structure(
        graph=graph,
        intercepts=(mean[:, :width] * state.predictors.values()).sum(axis=1),
        levels=mean[:, 0].copy(),
        variances=variances,
        loadings=np.zeros((size, 0)),
        specific_variances=np.zeros(size),
        level_share=spreads[:, 0] / state.host(regressions.variance),
        outlook=None,
        dof=float(median(dof)),
    )
