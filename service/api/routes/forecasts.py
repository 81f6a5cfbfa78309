"""A day's forecast of each series, their covariance, and how true past forecasts were."""

import csv
import io
from typing import Annotated, Literal

import pyarrow as pa
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from sgdlm.arrays import Matrix
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Date, Horizon, ModelName, Revision, Symbols
from sgdlm.service.api.published import Published, published
from sgdlm.service.documents import Dated, Document, Forecasts, series_of
from sgdlm.wording import inert

router = APIRouter(prefix="/v1/models/{model}", tags=["forecasts"])

Format = Literal["json", "csv", "arrow"]
_MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
}


class Covariance(Dated):
    horizon: int = Field(examples=[1])
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])
    matrix: list[list[float]] = Field(examples=[[[8.1e-5, 2.3e-5], [2.3e-5, 2.2e-4]]])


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


class Calibration(Dated):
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


@router.get(
    "/covariance",
    response_model=Covariance,
    responses={200: {"content": {_MEDIA_TYPES["csv"]: {}, _MEDIA_TYPES["arrow"]: {}}}},
)
async def read_covariance(
    model: ModelName,
    request: Request,
    service: Shared,
    horizon: Horizon = 1,
    symbols: Symbols = None,
    date: Date = None,
    revision: Revision = None,
    format: Annotated[Format | None, Query(description="Overrules `Accept`.")] = None,
) -> Response:
    """CSV and Arrow have a first column of symbols, and then one column for each."""
    record = await service.heads.get(model)
    accepted = request.headers.get("accept", "")
    form = format or next((key for key, kind in _MEDIA_TYPES.items() if kind in accepted), "json")
    day = await published(service, record, date, revision)

    def render() -> bytes:
        chosen = day.choose(symbols)
        matrix = day.matrix(chosen, horizon)
        if form == "json":
            document = Covariance(
                **day.dated, horizon=horizon, symbols=chosen, matrix=matrix.tolist()
            )
            return document.model_dump_json().encode()
        return _csv(chosen, matrix) if form == "csv" else _arrow(chosen, matrix, day)

    question = "covariance", form, horizon, tuple(symbols or ()), day.position, day.revision
    body = await service.cache.get(record, question, lambda: service.compute(render), len)
    headers = {"Sgdlm-As-Of": str(day.position.date), "Sgdlm-Revision": str(day.revision)}
    return Response(body, media_type=_MEDIA_TYPES[form], headers=headers | {"Vary": "Accept"})


@router.get("/calibration")
async def read_calibration(
    model: ModelName, service: Shared, date: Date = None, revision: Revision = None
) -> Calibration:
    day = await published(service, await service.heads.get(model), date, revision)
    return Calibration(**day.dated, **day.calibration)


def _csv(symbols: list[str], matrix: Matrix) -> bytes:
    labels = list(map(inert, symbols))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["symbol", *labels])
    writer.writerows([label, *row.tolist()] for label, row in zip(labels, matrix, strict=True))
    return text.getvalue().encode()


def _arrow(symbols: list[str], matrix: Matrix, day: Published) -> bytes:
    metadata = {name: str(value) for name, value in day.dated.items()}
    table = pa.table([symbols, *matrix.T], names=["symbol", *symbols], metadata=metadata)
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()
