"""From the naive posteriors to the exact one, and back to a product."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.kernels.layout import MOST_FEEDBACK
from sgdlm.model.gaps import system_of
from sgdlm.model.graph import checked_inverse
from sgdlm.model.sampling import sample_and_decouple
from sgdlm.model.state import State

# The effective sample size below which the noise in a day's posterior is worth a warning.
_FEW_DRAWS = 50


class Coupling(NamedTuple):
    log_determinant: float  # log E|det(I − Γ)| under the naive posteriors
    entropy: float
    entropy_shares: Vector
    ess: float | None
    warnings: tuple[str, ...]


def recouple(state: State, observed: Mask, day: int) -> Coupling:
    """Recouple and decouple, in closed form (docs/model.md) or by sampling (docs/sampling.md).

    Draws do not say which series the entropy comes from, so its shares are always closed form.
    """
    backend, warnings = state.backend, []
    inverse, sign, log_determinant = backend.invert(system_of(state))
    checked_inverse(inverse, sign)
    shares = state.host(backend.entropy_shares(state.regressions, inverse))
    if state.settings.recoupling == "sampling":
        log_determinant, entropy, ess, limited = sample_and_decouple(state, observed, day)
        if ess < _FEW_DRAWS:
            warnings.append(f"The effective sample size is only {ess:.0f}. Use more draws.")
    else:
        feedback = backend.decouple(state.regressions, inverse, backend.to_device(observed))
        limited = int(np.count_nonzero(state.host(feedback) > MOST_FEEDBACK))
        entropy, ess = float(shares.sum()), None
        if sign < 0:
            warnings.append(
                "det(I − Γ) is negative, so the closed form of recoupling is rough today."
            )
    if limited:
        warnings.append(f"Recoupling was limited for {limited} series to keep variances positive.")
    return Coupling(float(log_determinant), entropy, shares, ess, tuple(warnings))
