"""Questions put to a forecast: the risk of any weights, and what follows from stated moves."""

from typing import Annotated, Self

from fastapi import APIRouter, Query
from pydantic import Field

from sgdlm.risk import portfolio_risk, scenario
from sgdlm.service.api import formats
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Body, Date, ModelName, Revision
from sgdlm.service.api.published import published
from sgdlm.service.documents import Dated, Document
from sgdlm.service.intake.quotes import Number
from sgdlm.units import LONGEST_HORIZON

router = APIRouter(prefix="/v1/models/{model}", tags=["risk"])

_WEIGHTS = {"KO": 0.6, "MSFT": 0.4}
_LEVEL = Query(ge=0.5, le=0.9999, description="Of value at risk and expected shortfall.")
Confidence = Annotated[float, _LEVEL]
QueryLevel = Annotated[float | None, _LEVEL]
QueryHorizon = Annotated[
    int | None, Query(ge=1, le=LONGEST_HORIZON, description="Trading days, as in the body.")
]


class Question(Body):
    horizon: int = Field(1, ge=1, le=LONGEST_HORIZON, strict=True)
    """Trading days over which returns are summed."""
    level: float = Field(0.99, ge=0.5, le=0.9999)
    """Of value at risk and expected shortfall."""

    def asking(self, horizon: int | None, level: float | None) -> Self:
        """With what the query gives. The body wins a dispute, as it did in the first release."""
        taken = {}
        for name, asked in ("horizon", horizon), ("level", level):
            if asked is not None and name not in self.model_fields_set:
                taken[name] = asked
            elif asked not in (None, getattr(self, name)):
                formats.warn(f"Ignored the query's {name}, since the body gives another.")
        return self.model_copy(update=taken)


class RiskQuestion(Question):
    weights: dict[str, Number] = Field(min_length=1, examples=[_WEIGHTS])
    """Fractions of a portfolio, or amounts of money. They need not sum to 1."""


class ScenarioQuestion(Question):
    shocks: dict[str, Number] = Field(min_length=1, examples=[{"SPX": -0.05}])
    """Log returns over the horizon."""
    weights: dict[str, Number] | None = Field(None, examples=[_WEIGHTS])


class RiskFigures(Document):
    """In the unit of the weights. Losses are positive."""

    expected_return: float = Field(examples=[0.0004])
    volatility: float = Field(examples=[0.0087])
    value_at_risk: float = Field(examples=[0.0213])
    expected_shortfall: float = Field(examples=[0.0262])
    beta: float | None = Field(examples=[0.78])
    """On the benchmark. Null without one, or if a scenario fixes its move."""
    contributions: dict[str, float] = Field(examples=[{"KO": 0.0041, "MSFT": 0.0046}])
    """Each holding's part of the volatility. They sum to it."""
    warnings: list[str] = Field(examples=[[]])


class RiskTerms(Dated):
    horizon: int = Field(examples=[1])
    level: float = Field(examples=[0.99])


class Risk(RiskFigures, RiskTerms):
    """In the unit of the weights. Losses are positive."""


class Conditional(Document):
    mean: float = Field(examples=[-0.027])
    volatility: float = Field(examples=[0.0079])


class Scenario(RiskTerms):
    series: dict[str, Conditional]
    risk: RiskFigures | None
    """Of the weights, if any were given. Its `expected_return` is their gain in the scenario."""


@router.post("/risk")
async def ask_risk(
    model: ModelName,
    body: RiskQuestion,
    service: Shared,
    horizon: QueryHorizon = None,
    level: QueryLevel = None,
    date: Date = None,
    revision: Revision = None,
) -> Risk:
    """Nothing is stored."""
    body = body.asking(horizon, level)
    day = await published(service, await service.heads.get(model), date, revision)
    risk = await service.compute(
        lambda: portfolio_risk(day.forecast.over(body.horizon), body.weights, body.level)
    )
    return Risk(**day.dated, horizon=body.horizon, level=body.level, **vars(risk))


@router.post("/scenario")
async def ask_scenario(
    model: ModelName,
    body: ScenarioQuestion,
    service: Shared,
    horizon: QueryHorizon = None,
    level: QueryLevel = None,
    date: Date = None,
    revision: Revision = None,
) -> Scenario:
    """The forecast, given that some series move as stated. Nothing is stored."""
    body = body.asking(horizon, level)
    day = await published(service, await service.heads.get(model), date, revision)
    given = await service.compute(
        lambda: scenario(day.forecast.over(body.horizon), body.shocks, body.weights, body.level)
    )
    rows = zip(given.symbols, given.mean, given.volatility, strict=True)
    return Scenario(
        **day.dated,
        horizon=body.horizon,
        level=body.level,
        series={symbol: Conditional(mean=mean, volatility=spread) for symbol, mean, spread in rows},
        risk=given.risk and RiskFigures(**vars(given.risk)),
    )
