"""A day's forecast of each series, and how true past forecasts were."""

from fastapi import APIRouter, Response
from pydantic import Field

from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Date, Horizon, ModelName, Revision, Symbols
from sgdlm.service.api.published import published
from sgdlm.service.documents import Dated, Document, Forecasts, series_of

router = APIRouter(prefix="/v1/models/{model}", tags=["forecasts"])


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


@router.get("/forecast", response_model=Forecasts)
async def read_forecast(
    model: ModelName,
    service: Shared,
    horizon: Horizon = 1,
    symbols: Symbols = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    record = await service.heads.get(model)

    async def compute() -> Forecasts:
        day = await published(service, record, date, revision)
        chosen = day.choose(symbols)
        periods = day.series_periods or day.periods_per_year
        series = await service.cache.get(
            record,
            ("series", horizon, day.position, day.revision),
            lambda: service.compute(
                lambda: series_of(day.forecast.over(horizon), periods), heavy=horizon > 1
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

    question = "forecast", horizon, tuple(symbols or ()), date, revision
    return await service.answer(record, question, compute)


@router.get("/calibration")
async def read_calibration(
    model: ModelName, service: Shared, date: Date = None, revision: Revision = None
) -> CalibrationAnswer:
    day = await published(service, await service.heads.get(model), date, revision)
    return CalibrationAnswer(**day.dated, **day.calibration)
