"""Questions put to a forecast: the risk of any weights, and what follows from stated moves."""

from fastapi import APIRouter
from pydantic import Field

from sgdlm.operations.forecasts import RiskQuestion, ScenarioQuestion
from sgdlm.risk import portfolio_risk, scenario
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import published
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated, Document
from sgdlm.service.store.models import ModelRow
from sgdlm.tables import BySymbol
from sgdlm.units import Method

router = APIRouter(tags=["risk"])


class RiskFigures(Document):
    """In the unit of the weights. Losses are positive."""

    expected_return: float = Field(examples=[0.0004])
    volatility: float = Field(examples=[0.0087])
    value_at_risk: float = Field(examples=[0.0213])
    expected_shortfall: float = Field(examples=[0.0262])
    beta: float | None = Field(examples=[0.78])
    """On the benchmark. Null without one, or if a scenario fixes its move."""
    contributions: BySymbol[float] = Field(examples=[{"KO": 0.0041, "MSFT": 0.0046}])
    """Each holding's part of the volatility. They sum to it."""
    warnings: list[str] = Field(examples=[[]])
    method: Method
    """`analytic` for the closed form, or `simulation` for a full revaluation on fixed draws."""
    value_at_risk_contributions: BySymbol[float] = Field(examples=[{"KO": 0.01, "MSFT": 0.0113}])
    """Each holding's mean loss where the whole loses its value at risk. They sum to it."""
    expected_shortfall_contributions: BySymbol[float] = Field(
        examples=[{"KO": 0.0123, "MSFT": 0.0139}]
    )
    currency: str | None = Field(examples=["USD"])
    """The model's base currency, to which foreign holdings are converted."""


class RiskTerms(Dated):
    horizon: int = Field(examples=[1])
    level: float = Field(examples=[0.99])


class RiskAnswer(RiskFigures, RiskTerms):
    """In the unit of the weights. Losses are positive."""


class Conditional(Document):
    mean: float = Field(examples=[-0.027])
    volatility: float = Field(examples=[0.0079])


class ScenarioAnswer(RiskTerms):
    series: BySymbol[Conditional]
    risk: RiskFigures | None
    """Of the weights, if any were given. Its `expected_return` is their gain in the scenario."""
    warnings: list[str] = Field(examples=[[]])


@serves(router)
async def ask_risk(service: Service, model: ModelRow, asked: RiskQuestion) -> RiskAnswer:
    day, horizon, level = await published(service, model, asked), asked.horizon, asked.level
    risk = await service.compute(
        lambda: portfolio_risk(day.forecast.over(horizon), asked.weights, level)
    )
    return RiskAnswer(**day.dated, horizon=horizon, level=level, **vars(risk))


@serves(router)
async def ask_scenario(
    service: Service, model: ModelRow, asked: ScenarioQuestion
) -> ScenarioAnswer:
    day = await published(service, model, asked)
    given = await service.compute(
        lambda: scenario(day.forecast.over(asked.horizon), asked.shocks, asked.weights, asked.level)
    )
    rows = zip(given.symbols, given.mean, given.volatility, strict=True)
    return ScenarioAnswer(
        **day.dated,
        horizon=asked.horizon,
        level=asked.level,
        series={symbol: Conditional(mean=mean, volatility=spread) for symbol, mean, spread in rows},
        risk=given.risk and RiskFigures(**vars(given.risk)),
        warnings=list(given.warnings),
    )
