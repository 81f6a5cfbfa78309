"""The one calculation of risk, which books, portfolios and bare weights share."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.lazy import cached_property
from sgdlm.model.tails import StudentTails
from sgdlm.risk.analytic import ClosedForm, Losses, closed_form
from sgdlm.risk.curvature import curvature
from sgdlm.risk.draws import FIRST_BATCHES, BasketDraws
from sgdlm.risk.legs import LegMap, Legs
from sgdlm.risk.moments import ProfitMoments
from sgdlm.risk.returns import Returns
from sgdlm.risk.simulation import draws_of, simulate
from sgdlm.units import Method

# The closed form stands while it is within this share of the simulated value at risk. One day's is
# wider under Student-t tails, since a replay must give what portfolios published even in a crash.
_TOLERANCE, _STUDENT_TOLERANCE = 0.04, 0.075
_SHORTFALL_FACTOR = 2.5  # on those, for the expected shortfall
# Version 1 keeps its own figures unless they hide more than this share of the risk.
_MOST_HIDDEN = 0.1
LEAST_VALUE = 1e-9
"""Of a basket that has ratios. An option far from its strike is worth less, but never 0."""


class Measures(NamedTuple):
    """In the basket's currency. Losses are positive, and a profit is signed."""

    expected_profit: float
    volatility: float
    """Of the legs times their log returns, or with options of the revalued profit."""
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
        self.legs, own = legs, legs.map.asked(legs.amounts, len(legs.returns.mean))
        self.others = {name: each for name, each in others.items() if each is not None}
        self._asked = [*own, *self.others.values()]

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
    def linear_variance(self) -> float:
        return max(float(self.legs.on_series @ self.covariances), 0)

    @cached_property
    def _draws(self) -> BasketDraws:
        """Of a basket with contracts, which every level shares. It bends along its gross slopes."""
        legs = self.legs
        return draws_of(legs, legs.map.gather(np.abs(legs.amounts) * legs.compounding)[:, None])

    @cached_property
    def _moments(self) -> ProfitMoments:
        for batch in range(FIRST_BATCHES):
            self._draws.losses(batch)
        assert self._draws.sums is not None
        return self._draws.sums.moments(self.covariances[self.legs.places])

    @property
    def _has_options(self) -> bool:
        """Slopes then tell little: a hedged straddle has none."""
        return bool(self.legs.derived and self.legs.derived.has_options)

    @cached_property
    def volatility(self) -> float:
        if self._has_options:
            return math.sqrt(max(float(self._moments.covariances.sum()), 0))
        return math.sqrt(self.linear_variance)

    @cached_property
    def betas(self) -> Vector:
        """Of the series that move the basket: their covariances with it, over its volatility."""
        return self.covariances[self.legs.places] / (self.volatility or math.inf)

    @property
    def contributions(self) -> Vector:
        """Each position's part of the volatility."""
        if self._has_options:
            return self._moments.covariances / (self.volatility or math.inf)
        return self.legs.by_position(self.legs.amounts * self.legs.map.spread(self.betas))

    def product(self, other: str) -> Vector:
        """Of the covariance with one of the `others`."""
        return np.asarray(self._products[list(self.others).index(other) - len(self.others)])

    def relative(self, value: float) -> tuple[float | None, float | None]:
        """The beta on the `benchmark`, and the variance of the gap to it, per unit of `value`."""
        if (benchmark := self.others.get("benchmark")) is None or value < LEAST_VALUE:
            return None, None
        variance = float(benchmark @ self.product("benchmark"))
        beta = float(benchmark @ self.covariances) / value / variance if variance else None
        active = self.legs.on_series / value - benchmark
        gap = float(active @ (self.covariances / value - self.product("benchmark")))
        if self._has_options:
            gap += max(self.volatility**2 - self.linear_variance, 0) / value**2
        return beta, max(gap, 0)

    def measures(self, level: float, method: Method | None = None) -> Measures:
        """By the closed form where that is accurate, unless a `method` is asked for.

        Contracts have no closed form.
        """
        check_level(level)
        legs, returns = self.legs, self.legs.returns
        if legs.derived:
            return Measures(self._moments.mean, self.volatility, simulate(legs, self._draws, level))
        moments = legs.on_series, self._products[: len(self._asked) - len(self.others)]
        closed = estimate(legs.map, legs.amounts, returns, *moments, level)
        losses = self._losses(closed, level, method)
        if returns.linear_tails and method != "simulation":
            linear = estimate(legs.map, legs.amounts, returns, *moments, level, linear=True)
            hidden = losses.value_at_risk - linear.value_at_risk
            is_long = legs.compounding.all() and (legs.amounts > 0).all()
            impossible = is_long and linear.expected_shortfall > legs.amounts.sum()
            bearable = _MOST_HIDDEN * max(losses.value_at_risk, closed.volatility)
            if method or not (impossible or hidden > bearable):
                closed, losses = linear, self._by_position(linear)
        return Measures(closed.expected_profit, closed.volatility, losses)

    def _losses(self, closed: ClosedForm, level: float, method: Method | None) -> Losses:
        legs, found, leeway = self.legs, self._by_position(closed), closed.leeway
        if method == "analytic" or not legs.compounding.any() or (not method and leeway.is_ample):
            return found
        bending = curvature(legs, closed.exposures, self.betas)
        if not method and leeway.fits(bending.linear, bending.squares):
            return found
        simulated = simulate(legs, draws_of(legs, bending.directions), level)
        tolerances = np.array([1, _SHORTFALL_FACTOR]) * _tolerance(legs.returns)
        agree = np.allclose(found[1:3], simulated[1:3], tolerances, 0)
        return found if agree and not method else simulated

    def _by_position(self, closed: ClosedForm) -> Losses:
        def parts() -> Matrix:
            return np.array([*map(self.legs.by_position, closed.parts)])

        return Losses("analytic", closed.value_at_risk, closed.expected_shortfall, parts)


def estimate(
    legs: LegMap,
    amounts: Vector,
    returns: Returns,
    on_series: Vector,
    products: Matrix,
    level: float,
    linear: bool = False,
) -> ClosedForm:
    """`products` are those of the covariance with `legs.asked`. Version 1's is `linear`."""
    moments = np.asarray(returns.mean, float), returns.covariance.diagonal(), on_series, products
    tails = (linear and returns.linear_tails) or returns.tails
    return closed_form(legs, amounts, moments, tails, float(level), _tolerance(returns), not linear)


def _tolerance(returns: Returns) -> float:
    is_wide = returns.horizon == 1 and isinstance(returns.tails, StudentTails)
    return _STUDENT_TOLERANCE if is_wide else _TOLERANCE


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
