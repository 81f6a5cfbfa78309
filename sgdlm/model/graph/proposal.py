"""The local-level Wishart DLM, which the paper uses to propose parents."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.kernels.backend import Backend
from sgdlm.kernels.layout import Array, BlockLayout
from sgdlm.model.graph.parameters import GraphParameters
from sgdlm.model.settings import Settings


@dataclass
class Wishart:
    """The prior NIW(a, R, r, B). It holds B, or B⁻¹ where only that is needed."""

    parameters: GraphParameters
    level: Vector
    level_variance: float
    dof: float
    matrix: Array

    @classmethod
    def start(
        cls, p: GraphParameters, size: int, settings: Settings, *, inverse: bool
    ) -> "Wishart":
        squares = p.prior_dof * settings.prior_variance
        return cls(
            parameters=p,
            level=np.zeros(size),
            level_variance=settings.prior_level_variance / settings.prior_variance,
            dof=p.prior_dof,
            matrix=np.eye(size) * (1 / squares if inverse else squares),
        )

    def step(self, returns: Vector, used: Mask, delta: float, beta: float) -> tuple[Vector, Vector]:
        """Move a, R and r on by a day. Returns e/√q, and the root of each row's discount.

        D = B + ee′/q, and then B = D (r + m − 1)/(n + m − 1). Unused series keep their variance.
        """
        errors, spread = np.where(used, returns - self.level, 0.0), 1 + self.level_variance
        self.level = self.level + errors * self.level_variance / spread
        self.level_variance /= spread * delta
        posterior_dof, others = self.dof + 1, max(int(used.sum()) - 1, 0)
        self.dof = beta * posterior_dof
        discount = (self.dof + others) / (posterior_dof + others)
        return errors / np.sqrt(spread), np.where(used, np.sqrt(discount), 1.0)

    def track_inverse(self, errors: Array, keep: Array, unit: float, backend: Backend) -> None:
        """Update B⁻¹ on the device by Sherman-Morrison, from what `step` gave."""
        gain = self.matrix @ errors
        gain = gain / (1 + gain @ errors) ** 0.5
        room = self.matrix.diagonal() * unit < self.parameters.most_precision
        layout = BlockLayout.single(len(errors))
        backend.rank_one(layout, self.matrix, gain, -1.0, room / keep + (1 - room))
