"""One portfolio's definition as it reads at one close: in vectors, and with its holdings."""

from dataclasses import dataclass, field
from functools import cached_property
from math import sqrt

import numpy as np

from sgdlm.arrays import Mask, Vector
from sgdlm.portfolio.definition import Definition
from sgdlm.portfolio.outlook import Outlook
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.portfolio.views import Views, blend
from sgdlm.wording import listed, quoted


class MandateError(Exception):
    """The definition refers to something that is not there today."""


@dataclass(frozen=True, eq=False)
class Mandate:
    definition: Definition
    outlook: Outlook
    held: Vector
    phased: Vector | None = None
    """The holdings after today's share of phasing out, if that differs."""
    parameters: PortfolioParameters = field(default_factory=PortfolioParameters.of)
    views: Views | None = None
    variance_ratio: float = 1.0
    tracking_ratio: float = 1.0
    """What the forecast variances of the portfolio and of its tracking are multiplied by."""

    @cached_property
    def sizes(self) -> Vector:
        """How much each series matters: by its holding, or in cash by whether it may be held."""
        return np.abs(self.held) if self.held.any() else self.allowed.astype(float)

    @cached_property
    def periods_per_year(self) -> float:
        """The horizons in a year, counting only the days on which its own markets are open.

        So stocks beside a coin have no weekend risk. A horizon's first day is always an open one.
        """
        outlook, share = self.outlook, 1.0
        risks = self.sizes * np.sqrt(outlook.variances)
        if outlook.open_shares is not None and risks.any():
            share = float(risks @ outlook.open_shares / risks.sum())
        return outlook.periods_per_year * share / (1 + (outlook.horizon - 1) * share)

    @cached_property
    def allowed(self) -> Mask:
        definition, outlook = self.definition, self.outlook
        if definition.symbols is not None:
            named = outlook.spread(dict.fromkeys(definition.symbols, 1.0))
            return outlook.assets.holdable & (named > 0)
        allowed = outlook.assets.usual.copy()
        if isinstance(definition.track, str) and definition.track in outlook.universe.positions:
            allowed[outlook.universe.positions[definition.track]] = False
        return allowed

    @cached_property
    def tradable(self) -> Mask:
        return self.allowed & self.outlook.live

    @cached_property
    def eligible(self) -> Mask:
        """What a rule should count on: also what is held, and has only missed today's close."""
        paused = (self.outlook.status == "live") | (self.outlook.status == "halted")
        return np.asarray(self.tradable | (self.allowed & paused & (self.held != 0)))

    @cached_property
    def pinned(self) -> Vector:
        """The weights of whatever is not traded. What may not be held is sold once it can be."""
        outlook, kept = self.outlook, self.held if self.phased is None else self.phased
        frozen = (outlook.status == "stale") & ~outlook.moved
        sold = ~self.allowed & ((outlook.priced & ~frozen) | ~outlook.assets.holdable)
        return np.where(sold, 0.0, kept)

    @cached_property
    def costs(self) -> Vector:
        return self.outlook.spread(self.definition.costs, self.definition.cost)

    @cached_property
    def fees(self) -> Vector:
        """Annual."""
        return self.outlook.spread(self.definition.borrow_fees, self.definition.borrow_fee)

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
