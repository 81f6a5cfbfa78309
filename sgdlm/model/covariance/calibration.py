"""Scaling the forecast by its own past errors, so that no constant has to suit every market.

Two ratios of realised to forecast variance are followed: that of equal weights, which any long
book resembles, and that of what equal weights leave unexplained, which any hedged book does.
"""

from dataclasses import dataclass

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.model.averages import gain
from sgdlm.model.covariance.component import Component, Draft, Evidence
from sgdlm.model.predictive.operator import Covariance, diagonal, product
from sgdlm.model.predictive.overlays import CommonFactors, LaggedEffects, Rescaling
from sgdlm.model.slots import Slots
from sgdlm.versions import Record

_BENEATH = CommonFactors, LaggedEffects


class RatioParameters(Record):
    horizon: int = 1
    interval: int = 1  # the days between two forecasts that are checked
    market_half_life: float = 500.0
    market_prior: float = 300.0  # the forecasts that a ratio of 1 counts for
    rest_half_life: float = 250.0
    # In returns. Where there are few series, one of them would sway all, and pooling does better.
    rest_prior: float = 50_000.0
    largest_square: float = 25.0
    largest_rest_square: float = 50.0
    least_observed: float = 0.8  # of the market's weight, for its error to count


class CalibrationParameters(Record):
    daily: RatioParameters = RatioParameters()
    longer: RatioParameters = RatioParameters(
        horizon=10, interval=5, market_half_life=1000, market_prior=100, rest_prior=100
    )


@dataclass
class VarianceRatios:
    """Each array has a column for each forecast whose horizon has not yet passed."""

    parameters: RatioParameters
    weights: Matrix  # scaled to a variance of 1
    exposures: Matrix  # the covariances with those weights
    variances: Matrix  # that they leave, or 0 for a series that is not judged
    errors: Matrix
    days: int = 0
    market_sum: float = 0.0
    market_count: float = 0.0
    rest_sum: float = 0.0
    rest_count: float = 0.0

    @classmethod
    def start(cls, p: RatioParameters, size: int) -> "VarianceRatios":
        return cls(p, *np.zeros((4, size, p.horizon // p.interval)))

    @property
    def ratios(self) -> Vector:
        """Of the market, and of the rest."""
        p = self.parameters
        market = (self.market_sum + p.market_prior) / (self.market_count + p.market_prior)
        return np.array([market, (self.rest_sum + p.rest_prior) / (self.rest_count + p.rest_prior)])

    @property
    def due(self) -> bool:
        return self.days % self.parameters.interval == 0

    def _column(self) -> int:
        return self.days % self.parameters.horizon // self.parameters.interval

    @fused
    def expect(self, covariance: Covariance, mean: Vector, weights: Vector) -> None:
        """Note the forecast for the horizon that starts today."""
        column, covariances = self._column(), product(covariance, weights)
        deviation, total = np.sqrt(weights @ covariances), diagonal(covariance)
        self.weights[:, column] = weights / deviation
        self.exposures[:, column] = covariances / deviation
        left = total - self.exposures[:, column] ** 2
        self.variances[:, column] = left * (weights > 0) * (left > 1e-6 * total)
        self.errors[:, column] = -mean

    def observe(self, returns: Vector, judged: Mask) -> None:
        p, self.days = self.parameters, self.days + 1
        self.errors += returns[:, None]
        self.variances *= judged[:, None]
        if not self.due:
            return
        weights, exposures, variances, errors = (
            each[:, self._column()]
            for each in (self.weights, self.exposures, self.variances, self.errors)
        )
        market, used = float(weights @ errors), variances > 0
        # Equal weights can meet the share exactly, and rounding must not decide that.
        if (weights * used).sum() > (p.least_observed - 1e-9) * weights.sum():
            keep = (1 - gain(p.market_half_life)) ** p.interval
            self.market_sum = keep * self.market_sum + min(market**2, p.largest_square)
            self.market_count = keep * self.market_count + 1
            squares = (errors - market * exposures) ** 2 / np.where(used, variances, np.inf)
            keep = (1 - gain(p.rest_half_life)) ** p.interval
            total = float(np.minimum(squares, p.largest_rest_square).sum())
            self.rest_sum = keep * self.rest_sum + total
            self.rest_count = keep * self.rest_count + used.sum()
        weights[:] = variances[:] = 0.0


@dataclass
class VarianceScaling(Component):
    """The longer horizon is judged after one day's ratios, so it learns only what they miss."""

    stored_as = "calibration"
    daily: VarianceRatios
    longer: VarianceRatios

    @classmethod
    def start(cls, p: CalibrationParameters, slots: Slots) -> "VarianceScaling":
        return cls(*(VarianceRatios.start(each, len(slots.names)) for each in (p.daily, p.longer)))

    def predict(self, draft: Draft) -> None:
        draft.lay(self._rescaling(draft.assets))

    @fused
    def _rescaling(self, assets: Mask) -> Rescaling:
        daily, reach = self.daily.ratios, 1 - 1 / self.longer.parameters.horizon
        ratios = np.stack([daily, daily * self.longer.ratios ** (1 / reach)])
        return Rescaling(assets.astype(float), ratios)

    def learn(self, draft: Draft, day: Evidence) -> None:
        rescaling, laid = draft.overlays[Rescaling], draft.overlays
        forecast = draft.core.under(tuple(laid[kind] for kind in _BENEATH if kind in laid))
        if self.longer.due:
            horizon, daily = self.longer.parameters.horizon, rescaling.ratios[[0, 0]]
            scaled = forecast.under((*forecast.overlays, Rescaling(rescaling.weights, daily)))
            self.longer.expect(scaled.operator(horizon), scaled.mean(horizon), rescaling.weights)
        self._observe(day, forecast.operator(1), forecast.mean(1), rescaling.weights)

    @fused
    def _observe(
        self, day: Evidence, covariance: Covariance, mean: Vector, weights: Vector
    ) -> None:
        returns, now = day.trace.returns + day.foreseen, day.activity.liveness
        self.daily.expect(covariance, mean, weights)
        self.daily.observe(returns, day.observation.observed & ~now.young)
        # This forecast does not yet know of the days on which a market is shut.
        self.longer.observe(returns / np.sqrt(now.open_share), now.trading & ~now.young)
