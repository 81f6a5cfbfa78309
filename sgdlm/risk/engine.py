"""The one calculation of risk, which books, portfolios and bare weights share."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.risk.analytic import ClosedForm, LegMoments, Losses
from sgdlm.risk.curvature import curvature
from sgdlm.risk.legs import LARGEST_LOG_RETURN, Legs
from sgdlm.risk.returns import Returns
from sgdlm.risk.simulation import simulate
from sgdlm.units import Method

WIDEST = 1.0
"""The volatility of a log return beyond which a few vast gains would make up its mean."""
# The closed form stands while it is within this share of the simulated value at risk. One day's is
# wider under Student-t tails, since a replay must give what portfolios published even in a crash.
_TOLERANCE, _STUDENT_TOLERANCE = 0.04, 0.075
_SHORTFALL_FACTOR = 2.5  # on those, for the expected shortfall
# Version 1 keeps its own figures unless they hide more than this share of the risk.
_MOST_HIDDEN = 0.1


class Measures(NamedTuple):
    """In the basket's currency. Losses are positive, and a profit is signed."""

    expected_profit: float
    volatility: float
    """Of the legs times their log returns."""
    losses: Losses
    """Its parts are by position."""

    @property
    def figures(self) -> dict[str, Any]:
        """Those that every answer on risk has."""
        losses = self.losses._asdict()
        del losses["parts"]
        return {"volatility": self.volatility, **losses}


def check_level(level: float) -> None:
    if not 0.5 <= level < 1:
        raise InputError(f"The level is {level!r}. Give one from 0.5 to below 1, such as 0.99.")


class BasketRisk:
    """A basket under a forecast. A linear one takes one product with the covariance.

    That product also serves any `others`, which are weights on the forecast's series.
    """

    def __init__(self, legs: Legs, **others: Vector | None) -> None:
        self.legs, self._foreign = legs, np.flatnonzero(legs.chains.any(axis=0))
        self.others = {name: each for name, each in others.items() if each is not None}
        chains = legs.in_forecast(legs.chains[:, self._foreign]).T
        self._asked = [legs.on_series, *self.others.values(), *chains]

    @staticmethod
    def together(baskets: Sequence["BasketRisk"]) -> None:
        """Take the products of some under one forecast at once, which is much quicker."""
        if baskets:
            asked = np.array([vector for each in baskets for vector in each._asked])
            answers = baskets[0].legs.returns.covariance.times(asked.T).T
            for each in baskets:
                each._products, answers = answers[: len(each._asked)], answers[len(each._asked) :]

    @cached_property
    def _products(self) -> Matrix:
        return self.legs.returns.covariance.times(np.array(self._asked).T).T

    @property
    def covariances(self) -> Vector:
        """Of each of the forecast's series with the basket's profit."""
        return np.asarray(self._products[0])

    @cached_property
    def volatility(self) -> float:
        return math.sqrt(max(float(self.legs.on_series @ self.covariances), 0))

    @cached_property
    def betas(self) -> Vector:
        """Of the series that move the basket: their covariances with it, over its volatility."""
        return self.covariances[self.legs.places] / (self.volatility or math.inf)

    @property
    def contributions(self) -> Vector:
        """Each position's part of the volatility."""
        return self.legs.by_position(self._moments.amounts * self._moments.betas)

    def product(self, other: str) -> Vector:
        """Of the covariance with one of the `others`."""
        return np.asarray(self._products[1 + list(self.others).index(other)])

    def relative(self, value: float) -> tuple[float | None, float | None]:
        """The beta on the `benchmark`, and the variance of the gap to it, per unit of `value`."""
        if (benchmark := self.others.get("benchmark")) is None or value <= 0:
            return None, None
        variance = float(benchmark @ self.product("benchmark"))
        beta = float(benchmark @ self.covariances) / value / variance if variance else None
        active = self.legs.on_series / value - benchmark
        return beta, max(float(active @ (self.covariances / value - self.product("benchmark"))), 0)

    @cached_property
    def _moments(self) -> LegMoments:
        legs, with_currencies = self.legs, np.zeros(self.legs.chains.shape)
        across = self._products[len(self._asked) - len(self._foreign) :]
        with_currencies[:, self._foreign] = across[:, legs.places].T
        betas, means = legs.spread(self.betas), legs.spread(legs.returns.mean[legs.places])
        residuals = np.maximum(legs.variances(with_currencies) - betas**2, 0)
        margin = legs.returns.tails.of_sum(legs.on_series, self.volatility)
        if terms := margin.terms(self.covariances / (self.volatility or math.inf)):
            # A leg's jumps cannot add to its variance what the basket's own move has settled.
            most = residuals / max(terms.jump_share, 1e-12)
            jumpiness = np.minimum(legs.own(terms.jumpiness[legs.places]), most)
            leanings = legs.spread(terms.leanings[:, legs.places])
            terms = terms._replace(leanings=leanings, jumpiness=jumpiness)
        return LegMoments(legs.amounts, legs.compounding, means, betas, residuals, margin, terms)

    def measures(self, level: float, method: Method | None = None) -> Measures:
        """By the closed form where that is accurate, unless a `method` is asked for."""
        check_level(level)
        legs, moments = self.legs, self._moments
        losses, tails = self._losses(level, method), legs.returns.linear_tails
        if tails and method != "simulation":
            flat = moments._replace(curved=np.zeros_like(moments.curved), margin=tails)
            linear = self._by_position(ClosedForm(flat, level).losses())
            hidden = losses.value_at_risk - linear.value_at_risk
            is_long = legs.compounding.all() and (legs.amounts > 0).all()
            impossible = is_long and linear.expected_shortfall > legs.amounts.sum()
            bearable = _MOST_HIDDEN * max(losses.value_at_risk, self.volatility)
            if method or not (impossible or hidden > bearable):
                return Measures(float(moments.amounts @ moments.means), self.volatility, linear)
        spreads = np.minimum(moments.residuals + moments.betas**2, WIDEST**2) / 2
        growth = np.expm1(np.minimum(moments.means + spreads, LARGEST_LOG_RETURN))
        profit = moments.amounts @ np.where(moments.curved, growth, moments.means)
        return Measures(float(profit), self.volatility, losses)

    def _losses(self, level: float, method: Method | None) -> Losses:
        legs, moments = self.legs, self._moments
        closed = ClosedForm(moments, level)
        found = self._by_position(closed.losses())
        if method == "analytic" or not moments.curved.any():
            return found
        bending = cache(lambda: curvature(legs, closed.exposures, self.betas))
        is_wide = legs.returns.horizon == 1 and not moments.terms
        tolerance = _STUDENT_TOLERANCE if is_wide else _TOLERANCE
        if not method and closed.is_accurate(tolerance, lambda: bending()[:2]):
            return found
        simulated = simulate(legs, bending().directions, level)
        agree = np.allclose(
            found[1:3], simulated[1:3], np.array([1, _SHORTFALL_FACTOR]) * tolerance, 0
        )
        return found if agree and not method else simulated

    def _by_position(self, losses: Losses) -> Losses:
        return losses._replace(
            parts=lambda: np.array([*map(self.legs.by_position, losses.parts())])
        )


def value_at_risk_of_each(returns: Returns, level: float) -> Vector:
    """What `BasketRisk` gives for a holding of 1 in each series, in the series' own currency."""
    mean, volatility = returns.mean, np.sqrt(returns.covariance.diagonal())
    fall = mean + volatility * returns.tails.of_each(volatility).quantiles(1 - level)[0]
    losses: Vector = -np.where(returns.rates, fall, np.expm1(fall))
    if tails := returns.linear_tails:
        tail = tails.lower_tail(level)
        possible = returns.rates | (volatility * tail.shortfall - mean <= 1)
        losses = np.where(possible, -volatility * tail.points[0] - mean, losses)
    return losses
