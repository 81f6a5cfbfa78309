"""A day's forecast of each series, and how true past forecasts were."""

from fastapi import APIRouter
from pydantic import Field

from sgdlm.operations.forecasts import CalibrationQuestion, ForecastQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import published
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated, Document, Forecasts, series_of
from sgdlm.service.store.models import ModelRow

router = APIRouter(tags=["forecasts"])


class ForecastScores(Document):
    """One-day forecasts of live series beside what followed. Null until a day has been judged."""

    days: int = Field(examples=[250])
    returns: int = Field(examples=[100_250])
    log_score: float | None = Field(examples=[3.05])
    """For each series and day."""
    absolute_error: float | None = Field(examples=[0.0112])
    variance_ratio: float | None = Field(examples=[1.02])
    """Realised over forecast."""
    coverage_95: float | None = Field(examples=[0.951])
    coverage_99: float | None = Field(examples=[0.988])
    breaches_99: float | None = Field(examples=[0.011])
    """The share of returns below their 1% quantile."""


class CalibrationAnswer(Dated):
    all: ForecastScores
    recent: ForecastScores
    """The latest 250 days."""


@serves(router, kept=True)
async def read_forecast(service: Service, model: ModelRow, asked: ForecastQuestion) -> Forecasts:
    day, horizon = await published(service, model, asked), asked.horizon
    chosen, periods = day.choose(asked.symbols), day.series_periods or day.periods_per_year
    series = await service.cache.get(
        model,
        ("series", horizon, day.position, day.revision),
        lambda: service.compute(
            lambda: series_of(day.forecast.over(horizon), periods),
            service.arrays.of(model) if horizon > 1 else None,
        ),
        lambda series: 1700 * len(series),
    )
    return Forecasts(
        **day.dated,
        next_date=day.next_date,
        horizon=horizon,
        periods_per_year=day.periods_per_year,
        series={symbol: series[symbol] for symbol in chosen},
        warnings=day.warnings,
    )


@serves(router)
async def read_calibration(
    service: Service, model: ModelRow, asked: CalibrationQuestion
) -> CalibrationAnswer:
    day = await published(service, model, asked)
    return CalibrationAnswer(**day.dated, **day.calibration)
