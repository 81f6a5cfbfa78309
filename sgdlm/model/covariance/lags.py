"""What one day's returns say of the next day's, as when markets close at different hours."""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.activity import Observation
from sgdlm.model.averages import gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.predictive.overlays import LaggedEffects
from sgdlm.model.slots import Slots
from sgdlm.versions import Record


class LagParameters(Record):
    factors: int = 8
    half_life: float = 500.0
    ridge: float = 100.0  # in days
    largest_move: float = 4.0  # standard deviations
    skill_half_life: float = 500.0
    # A series takes its fitted effect in so far as that has predicted, beyond this many standard
    # errors of chance.
    standard_errors: float = 1.0
    prior_skill: float = 2.0


@dataclass
class Lags(Component):
    """A ridge regression of standardised returns on the day before's principal components.

    With the days before as the columns of X and the days after as those of Y, it keeps XV and YV,
    where V holds the leading right singular vectors of X. Then B = YV (V′X′XV + λ)⁻¹ (XV)′.
    """

    stored_as = "lags"
    parameters: LagParameters
    before: Matrix  # XV, whose columns are orthogonal
    after: Matrix  # YV
    latest: Vector  # the last day's returns, less their level
    pending: Vector  # the effects on the days since each series was last observed
    products: Vector  # of the fitted effect with what followed
    squares: Vector  # of the fitted effect

    @classmethod
    def start(cls, p: LagParameters, slots: Slots) -> "Lags":
        size = len(slots.names)
        return cls(p, *np.zeros((2, size, p.factors)), *np.zeros((4, size)))

    def _signals(self) -> Matrix:
        strengths = np.einsum("ij,ij->j", self.before, self.before)
        return np.asarray(self.before / (strengths + self.parameters.ridge))

    def _standardised(self, returns: Vector, deviations: Vector) -> Vector:
        largest = self.parameters.largest_move
        return np.clip(returns / deviations, -largest, largest)

    def predict(self, draft: Draft) -> None:
        trusted, effects = self._effects(draft)
        draft.lay(effects if trusted else None)

    @fused
    def _effects(self, draft: Draft) -> tuple[bool, LaggedEffects]:
        p, deviations, skill = (
            self.parameters,
            np.sqrt(draft.variances),
            np.maximum(self.products, 1e-300),
        )
        skill = np.maximum(skill - p.standard_errors**2 * self.squares / skill, 0)
        trust = np.minimum(skill / (self.squares + p.prior_skill), 1)
        used = np.flatnonzero(self.before.any(axis=0))
        responses = self.after[:, used] * (trust * deviations)[:, None]
        signals = self._signals()[:, used]
        mean = responses @ (self._standardised(self.latest, deviations) @ signals)
        return bool(trust.any()), LaggedEffects(mean, responses, signals / deviations[:, None])

    @fused
    def unforeseen(self, observation: Observation, effects: Vector) -> Observation:
        """A return after a gap also covers the effects of the gap."""
        day = observation
        owed = effects + self.pending * (day.spans > 1)
        self.pending = np.where(day.observed, 0.0, self.pending + effects)
        return day._replace(returns=day.returns - owed * day.observed)

    @fused
    def learn(self, draft: Draft, day: Evidence) -> None:
        p, observed, explaining = self.parameters, day.observation.observed, day.explaining
        returns, deviations = day.errors + day.foreseen, np.sqrt(draft.variances)
        before, after = (self._standardised(each, deviations) for each in (self.latest, returns))
        before *= explaining
        fitted = self.after @ (before @ self._signals())
        keep = 1 - observed * gain(p.skill_half_life)
        self.products = keep * self.products + observed * fitted * after
        self.squares = keep * self.squares + observed * fitted**2

        keep_root = np.sqrt(1 - gain(p.half_life))
        wider = np.column_stack([keep_root * self.before * explaining[:, None], before])
        strengths, rotation = np.linalg.eigh(wider.T @ wider)
        rotation = (rotation * (strengths > 1e-12 * strengths[-1]))[:, :0:-1]
        self.before = wider @ rotation
        self.after = np.column_stack([keep_root * self.after, after]) @ rotation
        self.latest = returns
