"""What predictors explain of the factors' part of the returns, which the blocks never see."""

from dataclasses import dataclass, replace

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.model.averages import young_gain
from sgdlm.model.graph.state import State
from sgdlm.model.predictive.effects import PredictorEffects


@dataclass
class CommonSlopes:
    """A Kalman gain for each series and predictor. The slopes go into the series' own regressions,
    as far as the series share the predictor."""

    scales: Matrix  # a slope's variance, over `variance`
    variance: Vector  # of the factors' part of each regression's errors
    days: Vector

    @classmethod
    def start(cls, size: int, width: int, share: float) -> "CommonSlopes":
        return cls(np.full((size, width), share), np.zeros(size), np.zeros(size))

    def learn(self, state: State, values: Matrix, errors: Vector, observed: Mask) -> None:
        """From the standardised `values` that forecast the day, and that part of its errors."""
        p, followed = state.predictors.parameters, state.predictors.persistence
        assert followed is not None
        values = values * observed[:, None]
        gains = self.scales * values / (1 + (self.scales * values**2).sum(axis=1))[:, None]
        widened = self.scales * (1 - gains * values) / state.settings.level_discount
        self.scales, self.days = np.minimum(widened, p.external_share), self.days + observed
        weight = observed * young_gain(self.days, p.external_half_life)
        self.variance = self.variance + weight * (errors**2 - self.variance)
        width, steps = state.regressions.predictors, gains * followed.commonness * errors[:, None]
        state.regressions.mean[:, width - values.shape[1] : width] += state.backend.to_device(steps)
        state.known_summary = None

    def with_errors(self, state: State, effects: PredictorEffects) -> PredictorEffects:
        """The standard errors allow for these slopes too."""
        errors, units = effects.standard_errors.copy(), state.predictors.external_variance
        added = self.scales * self.variance[:, None] * effects.commonness**2
        own = errors[:, -units.shape[1] :]
        own[:] = np.sqrt(own**2 + added / np.where(units > 0, units, np.nan))
        return replace(effects, standard_errors=errors)
