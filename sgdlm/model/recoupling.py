"""From the naive posteriors to the exact one, and back to a product."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.kernels.cpu.coupling import MOST_FEEDBACK
from sgdlm.model.gaps import system_of
from sgdlm.model.state import State
from sgdlm.model.structure import checked_inverse


class Coupling(NamedTuple):
    log_determinant: float  # log E|det(I − Γ)| under the naive posteriors
    entropy: float
    entropy_shares: Vector
    ess: float | None
    warnings: tuple[str, ...]


def recouple(state: State, observed: Mask) -> Coupling:
    """Recouple and decouple in closed form, which docs/model.md derives."""
    backend = state.backend
    inverse, sign, log_determinant = backend.invert(system_of(state))
    checked_inverse(inverse, sign)
    shares = state.host(backend.entropy_shares(state.regressions, inverse))
    feedback = state.host(backend.decouple(state.regressions, inverse, backend.to_device(observed)))
    warnings = []
    if sign < 0:
        warnings.append("det(I − Γ) is negative, so the closed form of recoupling is rough today.")
    if limited := np.count_nonzero(feedback > MOST_FEEDBACK):
        warnings.append(f"Recoupling was limited for {limited} series to keep variances positive.")
    return Coupling(log_determinant, float(shares.sum()), shares, None, tuple(warnings))
