"""From the naive posteriors to the exact one, and back to a product."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.model.graph.gaps import Inverse
from sgdlm.model.graph.sampling import sample_and_decouple
from sgdlm.model.graph.state import State


class Coupling(NamedTuple):
    log_determinant: float  # log E|det(I − Γ)| under the naive posteriors
    entropy: float
    entropy_shares: Vector
    ess: float | None
    warnings: tuple[str, ...]


def recouple(state: State, inverted: Inverse, observed: Mask, day: int) -> Coupling:
    """Recouple and decouple, in closed form or by sampling.

    Draws do not say which series the entropy comes from, so its shares are always closed form.
    """
    backend, most_feedback, warnings = state.backend, state.parameters.most_feedback, []
    inverse, sign, log_determinant = inverted
    shares = state.host(backend.entropy_shares(state.regressions, inverse))
    if state.settings.recoupling == "sampling":
        log_determinant, entropy, ess, limited = sample_and_decouple(state, observed, day)
        if ess < state.parameters.few_draws:
            warnings.append(f"The effective sample size is only {ess:.0f}. Use more draws.")
    else:
        feedback = backend.decouple(
            state.regressions, inverse, backend.to_device(observed), most_feedback
        )
        limited = int(np.count_nonzero(state.host(feedback) > most_feedback))
        entropy, ess = float(shares.sum()), None
        if sign < 0:
            warnings.append(
                "det(I − Γ) is negative, so the closed form of recoupling is rough today."
            )
    if limited:
        warnings.append(f"Recoupling was limited for {limited} series to keep variances positive.")
    return Coupling(float(log_determinant), entropy, shares, ess, tuple(warnings))
