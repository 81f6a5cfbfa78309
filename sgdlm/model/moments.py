"""The SGDLM's one-day forecast in closed form."""

import numpy as np

from sgdlm.model.gaps import system_of
from sgdlm.model.state import State
from sgdlm.model.structure import Structure, checked_inverse


def forecast_structure(state: State) -> Structure:
    """p = Aμ and P = A diag(v) A′, at the prior means, with A = (I − Γ)⁻¹ and

        vⱼ = r/(r − 2) · (sⱼ + x′R_φφ x + tr(R_γγ S[sp(j), sp(j)]))

    S is the second moment of y, from a first pass without the trace.
    """
    backend, regressions, put = state.backend, state.regressions, state.backend.to_device
    width, predictors = regressions.predictors, state.predictors.values()
    mean, dof = state.host(regressions.mean), state.host(regressions.dof)
    level_scale = state.host(regressions.scale[:, :width, :width])
    intercepts = (mean[:, :width] * predictors).sum(axis=1)
    tails = dof / (dof - 2)
    level_noise = np.einsum("ji,jik,jk->j", predictors, level_scale, predictors)
    first_pass = tails * (state.host(regressions.variance) + level_noise)

    inverse = checked_inverse(*backend.invert(system_of(state))[:2])
    root = inverse * put(np.sqrt(first_pass))
    second_moment = root @ root.T
    backend.rank_one(second_moment, inverse @ put(intercepts), 1.0, put(np.ones(len(dof))))
    variances = first_pass + tails * state.host(
        backend.coefficient_noise(regressions, second_moment)
    )
    return Structure(
        count=state.host(regressions.count).copy(),
        parents=state.host(regressions.parents).copy(),
        coefficients=mean[:, width:].copy(),
        intercepts=intercepts,
        levels=mean[:, 0].copy(),
        variances=variances,
        loadings=np.zeros((len(dof), 0)),
        specific_variances=np.zeros(len(dof)),
        level_share=tails * level_scale[:, 0, 0] / variances,
        dof=float(np.median(dof)),
    ).knowing(state.host(inverse))
