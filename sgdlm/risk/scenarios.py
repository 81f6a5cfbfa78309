"""The forecast given stated moves of some series."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.model import Covariance, Forecast
from sgdlm.model.predictive.operator import Downdated
from sgdlm.risk.holdings import Risk, portfolio_risk
from sgdlm.risk.labels import in_order
from sgdlm.wording import listed

if TYPE_CHECKING:
    import pandas as pd

# A fall of 95%. Anything larger is surely a percentage.
_LARGEST_SHOCK = 3.0
# Series move as one if a mix of them has less than this variance, in units of their own.
_TIED = 1e-3
# Shocks that move such a mix by more standard deviations than this contradict each other.
_CONTRADICTION = 30.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Arrays in the order of `symbols`. A shocked series has its shock for a mean, and no risk."""

    symbols: tuple[str, ...]
    benchmark: str | None
    horizon: int
    status: tuple[str, ...] = field(repr=False)
    mean: Vector = field(repr=False)
    volatility: Vector = field(repr=False)
    operator: Covariance = field(repr=False)
    degrees_of_freedom: float
    risk: Risk | None = None
    """Of the weights, if any were given. Its `expected_return` is their gain in this scenario."""
    horizon_dof: float = field(kw_only=True, repr=False)
    compounding: Mask = field(kw_only=True, repr=False)

    @cached_property
    def covariance(self) -> Matrix:
        """Of what is left unknown, as a matrix."""
        return self.operator.dense()

    def to_frame(self) -> "pd.DataFrame":
        """The mean and volatility of each symbol."""
        import pandas as pd

        columns = {"mean": self.mean, "volatility": self.volatility}
        return pd.DataFrame(columns, index=pd.Index(self.symbols, name="symbol"))


def scenario(forecast: Forecast, shocks: Any, weights: Any = None, level: float = 0.99) -> Scenario:
    """The forecast, given that some series move as stated.

    Each other series moves by its regression on the shocked ones, and keeps the residual risk.

    Args:
        forecast: Its horizon is the scenario's.
        shocks: Log returns over that horizon, by symbol: about -0.05 for a fall of 5%.
        weights: As for `portfolio_risk`, if their risk in the scenario is wanted.
        level: The confidence of their value at risk and expected shortfall.
    """
    stated = in_order(shocks, forecast.symbols, "shocks", absent=np.nan)
    places = np.flatnonzero(~np.isnan(stated))
    if not len(places):
        raise InputError(f"State at least one shock, such as {forecast.symbols[0]!r}: -0.05.")
    if huge := [forecast.symbols[i] for i in places if abs(stated[i]) > _LARGEST_SHOCK]:
        raise InputError(
            f"The shock to {listed(huge)} is beyond ±{_LARGEST_SHOCK:g}. Shocks are log returns: "
            "about -0.05 for a fall of 5%."
        )
    scale = forecast.volatility[places]
    units = np.zeros((len(stated), len(places)))
    units[places, np.arange(len(places))] = 1 / scale
    across = forecast.operator.times(units)
    freedoms, directions = np.linalg.eigh(across[places] / scale[:, None])
    whitening = directions / np.sqrt(np.maximum(freedoms, 1e-12))
    errors = ((stated - forecast.mean)[places] / scale) @ whitening
    if (torn := (freedoms < _TIED) & (np.abs(errors) > _CONTRADICTION)).any():
        mix = np.abs(directions[:, torn.argmax()])
        tied = [forecast.symbols[i] for i in places[mix > mix.max() / 10]]
        raise InputError(
            f"The series {listed(tied)} move as one, so these shocks contradict each other. "
            "Leave one of them out."
        )

    loadings = across @ whitening
    mean = forecast.mean + loadings @ errors
    mean[places], covariance = stated[places], Downdated(forecast.operator, loadings, places)
    result = Scenario(
        symbols=forecast.symbols,
        benchmark=forecast.benchmark,
        horizon=forecast.horizon,
        status=forecast.status,
        mean=mean,
        volatility=np.sqrt(covariance.diagonal()),
        operator=covariance,
        degrees_of_freedom=forecast.degrees_of_freedom,
        horizon_dof=forecast.horizon_dof,
        compounding=forecast.compounding,
    )
    if weights is None:
        return result
    return replace(result, risk=portfolio_risk(result, weights, level))
