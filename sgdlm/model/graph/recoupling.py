"""From the naive posteriors to the exact one, and back to a product."""

from typing import NamedTuple

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.kernels.fusion import fused
from sgdlm.kernels.layout import Array, BlockLayout, Inverse, Rows
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.graph.sampling import Sampled, sample_and_decouple
from sgdlm.model.graph.state import State
from sgdlm.model.predictive.graph import require_regular


class Coupling(NamedTuple):
    log_determinant: float  # log E|det(I − Γ)| under the naive posteriors
    entropy: float
    entropy_shares: Vector
    ess: float | None
    warnings: tuple[str, ...]


class Recoupled(NamedTuple):
    """What recoupling leaves on the device."""

    shares: Array
    signs: Array  # of each block's determinant
    log_determinants: Array
    feedback: Array  # in closed form
    sampled: Sampled | None

    def coupling(self, p: GraphParameters) -> Coupling:
        """Once the arrays are on the host."""
        singular, negative, log_determinant, entropy, limited = self._totals(p)
        if singular:
            require_regular(self.signs)
        warnings, ess = [], None
        if self.sampled:
            log_determinant, entropy, ess, limited = self.sampled
            if ess < p.few_draws:
                warnings.append(f"The effective sample size is only {ess:.0f}. Use more draws.")
        elif negative:
            warnings.append(
                "det(I − Γ) is negative, so the closed form of recoupling is rough today."
            )
        if limited:
            warnings.append(
                f"Recoupling was limited for {limited} series to keep variances positive."
            )
        return Coupling(float(log_determinant), entropy, self.shares, ess, tuple(warnings))

    @fused
    def _totals(self, p: GraphParameters) -> tuple[bool, bool, float, float, int]:
        limited = 0 if self.feedback is None else np.count_nonzero(self.feedback > p.most_feedback)
        sums = float(self.log_determinants.sum()), float(self.shares.sum())
        return not self.signs.all(), bool(self.signs.min() < 0), *sums, int(limited)


def recouple(state: State, inverse: Inverse, observed: Array, day: int) -> Recoupled:
    """Recouple and decouple, in closed form or by sampling.

    Draws do not say which series the entropy comes from, so its shares are always closed form.
    """
    backend, layout, (matrix, signs, log_determinants) = state.backend, state.layout, inverse
    regressions, most = state.regressions, state.parameters.most_feedback
    if state.settings.recoupling == "sampling":
        shares = backend.entropy_shares(layout, regressions, matrix)
        sampled = sample_and_decouple(state, state.host(observed), day)
        return Recoupled(shares, signs, log_determinants, None, sampled)

    def closed_form(blocks: BlockLayout) -> Rows:
        shares = backend.entropy_shares(blocks, regressions, matrix)
        return shares, backend.decouple(blocks, regressions, matrix, observed, most)

    shares, feedback = backend.together(layout, closed_form)
    return Recoupled(shares, signs, log_determinants, feedback, None)
