"""The risk of any weights under a forecast."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.errors import InputError
from sgdlm.model import Covariance
from sgdlm.model.student import quantile, shortfall
from sgdlm.risk.labels import in_order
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
    def operator(self) -> Covariance: ...
    @property
    def degrees_of_freedom(self) -> float: ...


@dataclass(frozen=True)
class Risk:
    """Of the weighted sum of log returns over the forecast's horizon. Losses are positive."""

    expected_return: float
    volatility: float
    value_at_risk: float
    expected_shortfall: float
    beta: float | None
    """On the benchmark. None without one, or if a scenario fixes its move."""
    contributions: dict[str, float]
    """Each holding's part of the volatility. They sum to it, and a hedge's is negative."""
    warnings: tuple[str, ...]


def portfolio_risk(forecast: Distribution, weights: Any, level: float = 0.99) -> Risk:
    """The risk of any weights, in their own unit.

    Args:
        forecast: A forecast or a scenario. For a longer horizon, pass `forecast.over(days)`.
        weights: Fractions of a portfolio or amounts of money, by symbol or in the forecast's
            order. They need not sum to 1, and a negative one is a short position.
        level: The confidence of value at risk and expected shortfall, from 0.5 to below 1.
    """
    if not 0.5 <= level < 1:
        raise InputError(f"The level is {level!r}. Give one from 0.5 to below 1, such as 0.99.")
    symbols, covariance = forecast.symbols, forecast.operator
    vector = in_order(weights, symbols, "weights", absent=0.0)
    if np.abs(vector).max() > _LARGEST_WEIGHT:
        raise InputError("A weight is too large. Give fractions of the portfolio, or amounts.")
    held = np.flatnonzero(vector).tolist()
    exposure = covariance.times(vector)
    mean, volatility = float(forecast.mean @ vector), math.sqrt(max(float(vector @ exposure), 0))
    parts = vector * exposure / (volatility or math.inf)

    beta = None
    if forecast.benchmark is not None:
        index = symbols.index(forecast.benchmark)
        if (variance := covariance.diagonal()[index]) > 0:
            beta = float(exposure[index] / variance)
    warnings = tuple(
        f"The forecast for {listed(names)} rests on {reason}."
        for status, reason in _UNSURE.items()
        if (names := [symbols[place] for place in held if forecast.status[place] == status])
    )
    return Risk(
        expected_return=mean,
        volatility=volatility,
        value_at_risk=volatility * quantile(level, forecast.degrees_of_freedom) - mean,
        expected_shortfall=volatility * shortfall(level, forecast.degrees_of_freedom) - mean,
        beta=beta,
        contributions={symbols[place]: float(parts[place]) for place in held},
        warnings=warnings,
    )
