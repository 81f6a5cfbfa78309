"""The forecast given stated moves of some series."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sgdlm.arrays import Mask, Matrix, Vector
from sgdlm.errors import InputError
from sgdlm.model import Covariance, DenseCovariance, Forecast
from sgdlm.model.predictive.operator import Downdated, whole_matrix
from sgdlm.risk.labels import in_order
from sgdlm.risk.moves import read_move, regress
from sgdlm.risk.returns import Returns
from sgdlm.risk.weights import Risk, portfolio_risk
from sgdlm.wording import listed

if TYPE_CHECKING:
    import pandas as pd

# A fall of 95%. Anything larger is surely a percentage.
_LARGEST_SHOCK = 3.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """The forecast, given some shocks. A shocked series has its shock for a mean, and no risk.

    Attributes:
        symbols: The series, in the order of every array.
        benchmark: The one of them that is the market index, if any.
        horizon: The number of trading days.
        status: Each series' status in the forecast.
        mean: The expected log returns over the horizon: 0.01 is about 1%.
        volatility: The standard deviation of what the shocks leave unexplained.
        operator: The covariance of what they leave unexplained.
        degrees_of_freedom: Those of the Student-t tails of one day's return.
        horizon_dof: Those of the tails over the whole horizon.
        compounding: Whether the gains and losses of each series are simple returns.
        forecast: The one that the shocks were applied to.
        warnings: They name shocks that nearly contradict each other.
    """

    symbols: tuple[str, ...]
    benchmark: str | None
    horizon: int
    status: tuple[str, ...] = field(repr=False)
    mean: Vector = field(repr=False)
    volatility: Vector = field(repr=False)
    covariance: Matrix = field(repr=False)
    """Of what is left unknown. Given as an operator, it becomes a matrix only when it is read."""
    degrees_of_freedom: float
    risk: Risk | None = None
    """Of the weights, if any were given. Its `expected_return` is their gain in this scenario."""
    horizon_dof: float | None = field(default=None, kw_only=True, repr=False)
    compounding: Mask | None = field(default=None, kw_only=True, repr=False)
    forecast: Forecast | None = field(default=None, kw_only=True, repr=False)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(vars(self)["covariance"], Covariance):
            vars(self)["operator"] = vars(self).pop("covariance")

    @cached_property
    def operator(self) -> Covariance:
        """The covariance, for products and blocks that do not need the whole matrix."""
        return DenseCovariance(self.covariance)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Matrix:
            if name != "covariance":
                raise AttributeError(f"'Scenario' object has no attribute {name!r}")
            return vars(self).setdefault(name, whole_matrix(self.operator))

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
        shocks: Log returns over that horizon, by symbol: about -0.05 for a fall of 5%. Text with
            a unit is taken as in a stress test: `-5%`, or for a rate `+100bp`.
        weights: As for `portfolio_risk`, if their risk in the scenario is wanted.
        level: The confidence of their value at risk and expected shortfall.
    """
    returns = Returns.of(forecast)
    if hasattr(shocks, "items") and any(isinstance(each, str) for _, each in shocks.items()):
        rates = dict(zip(forecast.symbols, returns.rates, strict=True))
        shocks = {k: _as_log(k, each, rates.get(k, False)) for k, each in shocks.items()}
    stated = in_order(shocks, forecast.symbols, "shocks", absent=np.nan)
    places = np.flatnonzero(~np.isnan(stated))
    if not len(places):
        raise InputError(f"State at least one shock, such as {forecast.symbols[0]!r}: -0.05.")
    if huge := [forecast.symbols[i] for i in places if abs(stated[i]) > _LARGEST_SHOCK]:
        raise InputError(
            f"The shock to {listed(huge)} is beyond ±{_LARGEST_SHOCK:g}. Shocks are log returns: "
            "about -0.05 for a fall of 5%."
        )
    regression = regress(returns, places, stated[places], forecast.mean[places])
    warnings, mean = regression.check(forecast.symbols, "shocks"), forecast.mean + regression.shifts
    mean[places] = stated[places]
    covariance = Downdated(returns.covariance, regression.loadings, places)
    result = partial(
        Scenario,
        symbols=forecast.symbols,
        benchmark=forecast.benchmark,
        horizon=forecast.horizon,
        status=forecast.status,
        mean=mean,
        volatility=np.sqrt(covariance.diagonal()),
        covariance=cast(Matrix, covariance),
        degrees_of_freedom=forecast.degrees_of_freedom,
        horizon_dof=getattr(forecast, "horizon_dof", None),
        compounding=getattr(forecast, "compounding", None),
        forecast=getattr(forecast, "forecast", forecast),
        warnings=tuple(warnings),
    )
    return result(risk=None if weights is None else portfolio_risk(result(), weights, level))


def _as_log(symbol: str, shock: Any, is_rate: bool) -> Any:
    if not isinstance(shock, str):
        return shock
    move, has_unit = read_move(symbol, shock, is_rate)
    return math.log(max(1 + move, 1e-300)) if has_unit and not is_rate else move
