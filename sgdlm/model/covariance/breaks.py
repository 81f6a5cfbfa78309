"""The risk that follows a break, such as the end of a peg.

Every other variance clips its errors, so that one bad print cannot spoil it for months. What
lies far beyond the clip is kept here, and fades. It does not spread through the graph, whose
coefficients were learned while the series was calm.
"""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Indices, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.slots import Slots
from sgdlm.versions import Record


class BreakParameters(Record):
    square: float = 150.0  # the squared standardised error from which a move is a break
    gain: float = 0.015  # the share of the excess that the next day's variance takes
    half_life: float = 5.0
    lasting: float = 0.4  # what the days after tomorrow keep of it
    most: int = 6  # that are remembered at once
    negligible: float = 0.02  # of a series' variance
    notable: float = 4.0  # the factor on a variance that is worth a warning
    least_days: int = 20

    def excess(self, errors: Vector, variances: Vector) -> Vector:
        return self.gain * np.maximum(errors**2 - self.square * variances, 0)


@dataclass
class Breaks(Component):
    stored_as = "breaks"
    parameters: BreakParameters
    loadings: Matrix  # a column for each day with a break, so series that broke together stay so

    @classmethod
    def start(cls, p: BreakParameters, slots: Slots) -> "Breaks":
        return cls(p, np.zeros((len(slots.names), p.most)))

    def predict(self, draft: Draft) -> None:
        if np.count_nonzero(self.loadings):
            core, added = draft.core, self.loadings[:, self.loadings.any(axis=0)]
            loadings, outlook = core.with_factors(
                core.loadings, added, (self.parameters.lasting, 0.0)
            )
            draft.amend(core.but(loadings=loadings, outlook=outlook))

    def learn(self, draft: Draft, day: Evidence) -> list[int]:
        return list(self._observe(draft, day).tolist())

    @fused
    def _observe(self, draft: Draft, day: Evidence) -> Indices:
        """A series that is waiting for a close keeps its break."""
        errors, variances = day.errors, draft.variances
        waiting = ~day.observation.observed
        used = ~waiting & (day.activity.seen > self.parameters.least_days)
        p, excess = self.parameters, used * self.parameters.excess(errors, variances)
        faded = self.loadings * np.where(waiting, 1, np.sqrt(1 - gain(p.half_life)))[:, None]
        sizes = faded**2 / variances[:, None]
        self.loadings = faded * (sizes > p.negligible)
        if excess.any():
            self.loadings[:, sizes.sum(axis=0).argmin()] = np.copysign(np.sqrt(excess), errors)
        return np.flatnonzero(excess > (p.notable - 1) * variances)
