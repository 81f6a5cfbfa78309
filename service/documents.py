"""The JSON forms of a day's results, which HTTP answers and Redis messages share."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from sgdlm.market.universe import Kind
from sgdlm.model import Day, Forecast
from sgdlm.model.activity import Status
from sgdlm.portfolio import Allocation
from sgdlm.risk.engine import value_at_risk_of_each
from sgdlm.risk.returns import Returns
from sgdlm.tables import BySymbol
from sgdlm.units import LEVEL, Method, StressLevel

QUANTILES = (0.01, 0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975, 0.99)
_COMPONENTS = {"entropy": 0.1, "correlation": -0.2, "volatility": -0.3}


def rank(level: StressLevel | None) -> int:
    """Orders the levels, with none below them all."""
    return (None, *get_args(StressLevel)).index(level)


class Document(BaseModel):
    """Refuses NaN and infinity, so that neither is ever published."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Dated(Document):
    as_of: dt.date = Field(examples=["2024-06-28"])
    """The close at which this was made. It is about the days after."""
    revision: int = Field(examples=[1])
    """1, plus the number of corrections and other changes to the past so far."""


class Contributor(Document):
    symbol: str = Field(examples=["JPM"])
    share: float = Field(examples=[0.08])


class StressPoint(Document):
    date: dt.date = Field(examples=["2024-06-28"])
    entropy: float = Field(examples=[0.21])
    """The paper's raw index."""
    stress: float | None = Field(examples=[-0.4])
    """In standard deviations from the model's own past: 0 is normal. Null during burn-in."""
    level: StressLevel | None
    contributors: list[Contributor]
    """The series that add most to the entropy."""
    components: dict[str, float] = Field({}, examples=[_COMPONENTS])
    """The parts that `stress` is the sum of. Version 1 has only `entropy`. It is empty during
    burn-in, and in points that the first release published."""
    component_contributors: dict[str, list[Contributor]] = {}
    """The series that add most to each part."""
    ess: float | None = Field(examples=[None])
    """The effective sample size, if the model recouples by sampling."""
    log_score: float | None = Field(examples=[1180.4])
    """The log density that the last forecast gave to this day's returns."""

    @classmethod
    def of(cls, date: dt.date, day: Day) -> Self:
        # Any, since it is quicker to have them all validated in one call.
        def ranking(shares: Sequence[tuple[str, float]]) -> list[Any]:
            return [{"symbol": symbol, "share": share} for symbol, share in shares]

        return cls(
            date=date,
            entropy=day.entropy,
            stress=day.stress,
            level=day.level,
            contributors=ranking(day.contributors),
            components=dict(day.components),
            component_contributors={
                name: ranking(shares) for name, shares in day.component_contributors.items()
            },
            ess=day.ess,
            log_score=day.log_score,
        )


class SeriesForecast(Document):
    mean: float = Field(examples=[0.0004])
    volatility: float = Field(examples=[0.0152])
    annual_volatility: float = Field(examples=[0.241])
    """By the series' own trading days in a year."""
    value_at_risk: float = Field(examples=[0.0385])
    """At 99%, of a holding worth 1 in the series' own currency. For a rate, its fall."""
    quantiles: dict[str, FiniteFloat] = Field(examples=[{"0.05": -0.0239, "0.95": 0.0247}])
    status: Status
    """Only live series are traded."""
    kind: Kind
    """A rate's figures are of its change, in percentage points. The others' are of log returns."""


class Forecasts(Dated):
    """Of each price's log return and each rate's change, summed over the horizon."""

    next_date: dt.date | None = Field(examples=["2024-07-01"])
    """The first day that is forecast, if the model has a calendar."""
    horizon: int = Field(examples=[1])
    periods_per_year: int = Field(examples=[252])
    """The model's closes in a year."""
    series: BySymbol[SeriesForecast]
    warnings: list[str] = Field(examples=[[]])


def series_of(forecast: Forecast, periods: ArrayLike) -> dict[str, SeriesForecast]:
    """`periods` are the trading days in a year, of each series or of all."""
    names, volatility = [str(level) for level in QUANTILES], forecast.volatility
    columns = {
        "mean": forecast.mean.tolist(),
        "volatility": volatility.tolist(),
        "annual_volatility": (volatility * np.sqrt(np.divide(periods, forecast.horizon))).tolist(),
        "value_at_risk": value_at_risk_of_each(Returns.of(forecast), LEVEL).tolist(),
        "quantiles": [
            dict(zip(names, row, strict=True)) for row in forecast.quantiles(QUANTILES).T.tolist()
        ],
        "status": forecast.status,
        "kind": forecast.kinds,
    }
    return {
        symbol: SeriesForecast(**dict(zip(columns, row, strict=True)))
        for symbol, *row in zip(forecast.symbols, *columns.values(), strict=True)
    }


class PortfolioFigures(Document):
    """A portfolio's forecast for the next day, and its record up to this close."""

    expected_return: float = Field(examples=[0.0003])
    volatility: float = Field(examples=[0.0052])
    value_at_risk: float = Field(examples=[0.0134])
    """Losses are positive."""
    expected_shortfall: float = Field(examples=[0.0171])
    risk_level: float = Field(examples=[0.99])
    model_volatility: float = Field(examples=[0.0034])
    """What the covariance alone says. Version 1 corrects the others by the past errors."""
    turnover: float = Field(examples=[0.012])
    """The sum of the absolute trades."""
    cost: float = Field(examples=[0.000012])
    value: float = Field(examples=[1.42])
    """Net of costs, from 1 at the start."""
    net_return: float = Field(examples=[0.0021])
    note: str | None = Field(examples=[None])
    """Why the portfolio could not trade as defined, or what is unusual about its weights."""
    tracking_error: float | None = Field(default=None, examples=[0.021])
    """Annual, against what it tracks. Null if it tracks nothing."""
    active_return: float | None = Field(default=None, examples=[-0.0004])
    """Its simple return since the last close, before costs, less that of what it tracked."""
    borrow_cost: float = Field(default=0.0, examples=[0.0])
    """Borrowing fees paid since the last close, as a fraction of the value."""
    method: Method = "analytic"
    """How value at risk and expected shortfall were found."""

    @staticmethod
    def of(allocation: Allocation) -> "PortfolioFigures":
        return PortfolioFigures.model_validate(allocation, from_attributes=True)


class GroupWeight(Document):
    group: str = Field(examples=["sectors"])
    """Its name in the definition."""
    tag: str | None = Field(examples=["sector"])
    value: str | None = Field(examples=["Energy"])
    """Null for a group of symbols, and for the series that lack the tag, which have no limits."""
    weight: float = Field(examples=[0.18])
    min_weight: float | None = Field(examples=[None])
    max_weight: float | None = Field(examples=[0.2])


class Weights(PortfolioFigures, Dated):
    weights: BySymbol[float] = Field(examples=[{"KO": 0.61, "MSFT": 0.39}])
    trades: BySymbol[float] = Field(examples=[{"KO": 0.006, "MSFT": -0.006}])
    """The changes that lead from the holdings to the weights."""
    groups: list[GroupWeight] = []
    """The summed weight of each group that the definition limits."""


def weights_of(
    allocation: Allocation, forecast: Forecast, as_of: dt.date, revision: int
) -> Weights:
    """The benchmark is left out unless it is held or traded."""
    rows = zip(forecast.symbols, allocation.weights, allocation.trades, strict=True)
    listed = [row for row in rows if row[0] != forecast.benchmark or any(row[1:])]
    return Weights(
        as_of=as_of,
        revision=revision,
        weights={symbol: weight for symbol, weight, _ in listed},
        trades={symbol: trade for symbol, _, trade in listed} | allocation.exits,
        **dict(PortfolioFigures.of(allocation)),
        groups=[GroupWeight(**vars(total)) for total in allocation.groups],
    )
