"""The risk of any weights under a forecast."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.model import Covariance, DenseCovariance
from sgdlm.risk.labels import in_order
from sgdlm.risk.measures import measure
from sgdlm.wording import listed

# Weights may be amounts of money. Beyond this their squares would overflow.
_LARGEST_WEIGHT = 1e100
_UNSURE = {"new": "too little history", "halted": "no latest close", "stale": "a stale price"}


class Distribution(Protocol):
    """What a `Forecast` and a `Scenario` both say about returns."""

    @property
    def symbols(self) -> tuple[str, ...]: ...
    @property
    def benchmark(self) -> str | None: ...
    @property
    def status(self) -> tuple[str, ...]: ...
    @property
    def mean(self) -> Vector: ...
    @property
    def covariance(self) -> Matrix: ...
    @property
    def degrees_of_freedom(self) -> float: ...


def terms_of(forecast: Distribution) -> tuple[Covariance, float, Mask]:
    """Its `operator`, `horizon_dof` and `compounding`, which a user's own object need not have."""
    operator = getattr(forecast, "operator", None) or DenseCovariance(forecast.covariance)
    dof = getattr(forecast, "horizon_dof", None) or forecast.degrees_of_freedom
    compounding = getattr(forecast, "compounding", None)
    linear = np.zeros(len(forecast.symbols), bool)
    return operator, dof, linear if compounding is None else compounding


@dataclass(frozen=True)
class Risk:
    """Over the forecast's horizon, in the unit of the weights. Losses are positive.

    Gains and losses come from simple returns, but from log returns in a model of version 1.
    """

    expected_return: float
    """The mean gain."""
    volatility: float
    """The standard deviation of the gain, not annualised."""
    value_at_risk: float
    """The loss that is exceeded with a probability of 1 − level."""
    expected_shortfall: float
    """The mean loss when the value at risk is exceeded."""
    beta: float | None
    """On the benchmark. None without one, or if a scenario fixes its move."""
    contributions: dict[str, float]
    """Each holding's part of the volatility. They sum to it, and a hedge's is negative."""
    warnings: tuple[str, ...]
    """They name the holdings whose forecast is less sure."""


def portfolio_risk(forecast: Distribution, weights: Any, level: float = 0.99) -> Risk:
    """The risk of any weights, in their own unit.

    Args:
        forecast: A forecast or a scenario. For a longer horizon, pass `forecast.over(days)`.
        weights: Fractions of a portfolio or amounts of money, by symbol or in the forecast's
            order. They need not sum to 1, and a negative one is a short position.
        level: The confidence of value at risk and expected shortfall, from 0.5 to below 1.
    """
    symbols, (covariance, dof, compounding) = forecast.symbols, terms_of(forecast)
    vector = in_order(weights, symbols, "weights", absent=0.0)
    if np.abs(vector).max() > _LARGEST_WEIGHT:
        raise InputError("A weight is too large. Give fractions of the portfolio, or amounts.")
    held = np.flatnonzero(vector).tolist()
    risk = measure(vector, forecast.mean, covariance, dof, level, compounding)

    beta = None
    if forecast.benchmark is not None:
        index = symbols.index(forecast.benchmark)
        if (variance := covariance.diagonal()[index]) > 0:
            beta = float(risk.covariances[index] / variance)
    warnings = tuple(
        f"The forecast for {listed(names)} rests on {reason}."
        for status, reason in _UNSURE.items()
        if (names := [symbols[place] for place in held if forecast.status[place] == status])
    )
    return Risk(
        expected_return=risk.expected_profit,
        volatility=risk.volatility,
        value_at_risk=risk.value_at_risk,
        expected_shortfall=risk.expected_shortfall,
        beta=beta,
        contributions={symbols[place]: float(risk.contributions[place]) for place in held},
        warnings=warnings,
    )
