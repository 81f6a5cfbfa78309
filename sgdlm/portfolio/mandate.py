"""One portfolio's definition as it reads at one close: in vectors, and with its holdings."""

from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from sgdlm.arrays import Indices, Vector
from sgdlm.kernels.fusion import fused
from sgdlm.lazy import cached_property
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.portfolio.policy import Policy
from sgdlm.portfolio.views import Views, blend
from sgdlm.wording import listed, quoted


class MandateError(Exception):
    """The definition refers to something that is not there today."""


@dataclass(eq=False)
class Mandate:
    definition: Definition
    outlook: Outlook
    held: Vector
    days_leaving: Indices | None = None
    """For how many closes each holding has been phased out."""
    parameters: PortfolioParameters = field(default_factory=PortfolioParameters.of)
    views: Views | None = None
    variance_ratio: float = 1.0
    tracking_ratio: float = 1.0
    """What the forecast variances of the portfolio and of its tracking are multiplied by."""
    earlier: Policy | None = None
    """Of an earlier close, which serves again if nothing has changed."""

    def __post_init__(self) -> None:
        self.policy = Policy.of(self.definition, self.outlook, self.earlier)
        days = self.days_leaving
        self._read(np.zeros(len(self.held), np.int64) if days is None else days)

    @fused
    def _read(self, days_leaving: Indices) -> None:
        outlook, held, allowed = self.outlook, self.held, self.policy.allowed
        statuses, parameters = outlook.statuses, self.parameters
        self.in_cash, self.invested = not held.any(), float(held.sum())
        self.tradable = allowed & outlook.live
        self.can_trade = bool(self.tradable.any())
        paused = allowed & (statuses.live | statuses.halted) & (held != 0)
        self.eligible = self.tradable | paused
        """What a rule should count on: also what is held, and has only missed today's close."""

        days_left = np.maximum(self.definition.phase_out_days + 1 - days_leaving, 1)
        kept = held - outlook.leaving(parameters.sells_suspended) * held / days_left
        frozen = statuses.stale & ~outlook.moved
        sold = ~allowed & ((outlook.priced & ~frozen) | ~self.policy.assets.holdable)
        self.pinned = np.where(sold, 0.0, kept)
        """The weights of whatever is not traded. What may not be held is sold once it can be."""

        # How much each series matters: by its holding, or in cash by whether it may be held.
        sizes = np.where(self.in_cash, 1.0 * allowed, np.abs(held))
        self.on_holiday = outlook.is_holiday(sizes, parameters.shut_share)
        risks = sizes * np.sqrt(outlook.variances)
        share = 1 - float(risks @ outlook.shut_shares / risks.sum()) if risks.any() else 1.0
        days = outlook.periods_per_year * share
        self.periods_per_year: float = days / (1 + (outlook.horizon - 1) * share)
        """The horizons in a year, counting only the days on which its own markets are open.

        So stocks beside a coin have no weekend risk. A horizon's first day is always an open one.
        """

    @cached_property
    def tracked(self) -> Vector:
        """The weights that tracking error is measured against."""
        outlook, track = self.outlook, self.definition.track
        track = outlook.universe.benchmark if track is None else track
        if isinstance(track, str) and track not in outlook.universe.positions:
            if track not in outlook.books:
                raise MandateError(f"there is no symbol, and no book of any value, {quoted(track)}")
            return outlook.books[track]
        if not track:
            raise MandateError("nothing is left to track")
        weights = {track: 1.0} if isinstance(track, str) else track
        if lost := weights.keys() & outlook.assets.missing_rates.keys():
            raise MandateError(f"{listed(lost)} cannot be converted to the base currency")
        return outlook.spread(weights)

    @cached_property
    def market(self) -> Vector:
        """What the portfolio tracks, or else the benchmark, or else equal weights."""
        if self.definition.track is None and self.outlook.universe.benchmark is None:
            return np.asarray(self.eligible / max(self.eligible.sum(), 1))
        return self.tracked

    @cached_property
    def equilibrium(self) -> Vector:
        """The returns of one period at which the market is the best portfolio at today's risk."""
        return self.parameters.market_risk_aversion * self.outlook.covariance.times(self.market)

    @property
    def market_return(self) -> float | None:
        """Annual. None if it follows today's risk."""
        own = self.definition.market_return
        return self.parameters.market_return if own is None else own

    @cached_property
    def baseline(self) -> Vector:
        """The returns of one period that views are measured from: betas times the market's."""
        implied = float(self.market @ self.equilibrium)
        if self.market_return is None or implied <= 0:
            return self.equilibrium
        # Any cash in the market earns nothing.
        expected = self.market_return * float(self.market.sum()) / self.periods_per_year
        return self.equilibrium * (expected / implied)

    @cached_property
    def blend(self) -> Vector:
        """The expected returns of one period: the baseline, moved towards the views."""
        if self.views is None:
            return self.baseline
        return blend(self.views, self.baseline, self.outlook, self.periods_per_year)

    def annual_volatility(self, weights: Vector) -> float:
        return self.outlook.volatility(weights) * sqrt(self.variance_ratio * self.periods_per_year)

    def annual_tracking_error(self, weights: Vector) -> float:
        gap = self.outlook.volatility(weights - self.tracked)
        return gap * sqrt(self.tracking_ratio * self.periods_per_year)
