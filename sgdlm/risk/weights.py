"""The risk of any weights under a forecast."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from sgdlm.arrays import Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.instruments import Asset, Basket, Bond, Share
from sgdlm.kernels.fusion import fused
from sgdlm.market.currencies import Currencies, major
from sgdlm.model import DenseCovariance
from sgdlm.model.tails import StudentTails
from sgdlm.risk.engine import BasketRisk, estimate
from sgdlm.risk.labels import in_order
from sgdlm.risk.legs import LegMap, Legs
from sgdlm.risk.returns import Distribution, Returns
from sgdlm.risk.warnings import unsure
from sgdlm.units import Method
from sgdlm.wording import listed

# Weights may be amounts of money. Beyond this their squares would overflow.
_LARGEST_WEIGHT = 1e100


@dataclass(frozen=True)
class Risk:
    """Over the forecast's horizon, in the unit of the weights. Losses are positive."""

    expected_return: float
    """The mean gain."""
    volatility: float
    """The standard deviation of the weighted sum of log returns, not annualised."""
    value_at_risk: float
    """The loss that is exceeded with a probability of 1 − level."""
    expected_shortfall: float
    """The mean loss when the value at risk is exceeded."""
    beta: float | None
    """On the benchmark. None without one, or if a scenario fixes its move."""
    contributions: dict[str, float]
    """Each holding's part of the volatility. They sum to it, and a hedge's is negative."""
    warnings: tuple[str, ...]
    """They name the holdings whose forecast is less sure, or whose currency is not converted."""
    method: Method = "analytic"
    """`analytic` for the closed form, or `simulation` for a full revaluation on fixed draws."""
    value_at_risk_contributions: dict[str, float] = field(default_factory=dict)
    """Each holding's mean loss where the whole loses its value at risk. They sum to it."""
    expected_shortfall_contributions: dict[str, float] = field(default_factory=dict)
    """Each holding's mean loss where the whole loses more. They sum to the expected shortfall."""
    currency: str | None = None
    """The model's base currency, to which foreign holdings are converted."""


def portfolio_risk(forecast: Distribution, weights: Any, level: float = 0.99) -> Risk:
    """The risk of any weights, in their own unit.

    Args:
        forecast: A forecast or a scenario. For a longer horizon, pass `forecast.over(days)`.
        weights: Fractions of a portfolio or amounts of money, by symbol or in the forecast's
            order. They need not sum to 1, and a negative one is a short position.
        level: The confidence of value at risk and expected shortfall, from 0.5 to below 1.
    """
    symbols, returns = forecast.symbols, Returns.of(forecast)
    vector = in_order(weights, symbols, "weights", absent=0.0)
    if np.abs(vector).max() > _LARGEST_WEIGHT:
        raise InputError("A weight is too large. Give fractions of the portfolio, or amounts.")
    # Converted, the price of the base currency itself would have no risk at all.
    base, pairs = major(returns.currency or "")[0], returns.currencies.pairs.items()
    unconverted = [place for place, pair in pairs if major(pair.partition("/")[0])[0] == base]
    legs, index = legs_of(vector, returns, unconverted), None
    if forecast.benchmark is not None:
        unit = np.eye(1, len(symbols), symbols.index(forecast.benchmark))[0]
        index = legs_of(unit, returns, unconverted).on_series if pairs else unit
    risk = BasketRisk(legs, benchmark=index)
    measures = risk.measures(level)
    held = [place for each in legs.basket.assets for place in each.series[0].tolist()]
    order = np.argsort(held).tolist()
    names, table = [symbols[held[i]] for i in order], [risk.contributions, *measures.losses.parts()]
    parts = [dict(zip(names, row[order].tolist(), strict=True)) for row in table]
    moving = {place: symbols[place] for place in legs.places.tolist()}
    return Risk(
        expected_return=measures.expected_profit,
        **measures.figures,
        beta=risk.relative(1.0)[0],
        contributions=parts[0],
        value_at_risk_contributions=parts[1],
        expected_shortfall_contributions=parts[2],
        warnings=(*unsure(moving, forecast.status, returns), *_unconverted(legs, symbols)),
        currency=returns.currency,
    )


def figures_of(weights: Vector, returns: Returns, level: float) -> dict[str, Any]:
    """`BasketRisk`'s figures, for which a basket is made only if the closed form is in doubt."""
    every = _map_of_every(returns.currencies, returns.currency, returns.rates.tobytes())
    legs, amounts, asked = _held(every, weights)
    closed = estimate(legs, amounts, returns, asked[0], returns.covariance.times(asked.T).T, level)
    if returns.linear_tails or not closed.leeway.is_ample:
        return BasketRisk(legs_of(weights, returns)).measures(level).figures
    return {
        "volatility": closed.volatility,
        "method": "analytic",
        "value_at_risk": closed.value_at_risk,
        "expected_shortfall": closed.expected_shortfall,
    }


@lru_cache(maxsize=16)
def _map_of_every(currencies: Currencies, base: str | None, rates: bytes) -> LegMap:
    """Of weights on all the series, which needs none of a forecast's figures."""
    ones, unused = np.ones(len(rates)), DenseCovariance(np.zeros((0, 0)))
    facts = np.frombuffer(rates, bool), 1, base, currencies
    return legs_of(ones, Returns(ones, unused, StudentTails(np.inf), *facts)).map


@fused
def _held(every: LegMap, weights: Vector) -> tuple[LegMap, Vector, Matrix]:
    """The legs that have a weight, their amounts, and what they ask of the covariance."""
    places, chains, series, currency, compounding = every
    held = np.flatnonzero(weights[places[series]])
    legs = LegMap(places, chains, series[held], currency[held], compounding[held])
    amounts = weights[places[legs.series]]
    return legs, amounts, legs.asked(amounts, len(weights))


def legs_of(weights: Vector, returns: Returns, unconverted: Any = ()) -> Legs:
    """Weights as a basket of shares at a price of 1. Those on a rate are bonds."""
    left, currencies, base = (weights != 0) & ~returns.rates, returns.currencies, returns.currency
    holdings: list[Asset] = []
    for code, places in currencies.priced_in.items() if base else ():
        if code != base and len(held := np.setdiff1d(np.array(places)[left[places]], unconverted)):
            with suppress(InputError):
                scale = currencies.conversion(code, base).scale
                holdings.append(Share(code, (held,), weights[held] / scale))
                left[held] = False
    if len(held := np.flatnonzero(left)):
        holdings.append(Share(base, (held,), weights[held]))
    if len(held := np.flatnonzero(weights * returns.rates)):
        holdings.append(Bond(base, (held,), weights[held], 0 * weights[held]))
    basket = Basket(holdings, base, currencies.conversion)
    levels, counted = 1.0 * ~returns.rates[basket.series], np.ones(len(basket.in_currency), bool)
    return Legs(basket, levels, basket.series, counted, returns)


def _unconverted(legs: Legs, symbols: tuple[str, ...]) -> list[str]:
    """A warning of the holdings that are taken in their own currencies, if those differ."""
    if not legs.returns.currencies.priced_in:
        return []
    base = legs.returns.currency
    local = {p for each in legs.basket.assets if each.currency == base for p in each.series[0]}
    foreign = {
        place: major(code)[0]
        for code, places in legs.returns.currencies.priced_in.items()
        for place in local.intersection(places)
        if major(code)[0] != major(base or "")[0]
    }
    if not foreign or (base is None and len(set(foreign.values())) == 1):
        return []
    cause = f"no exchange rate but its own leads to {base}" if base else "it has no base currency"
    names = listed([symbols[place] for place in sorted(foreign)])
    return [f"The model takes {names} in {listed({*foreign.values()})}, unconverted, as {cause}."]
