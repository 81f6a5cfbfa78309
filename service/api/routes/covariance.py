"""A day's forecast covariance: as a matrix, or as parts whose size goes with the series."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Request, Response
from pydantic import Field

from sgdlm.operations.forecasts import CovariancePartsQuestion, CovarianceQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.encodings import (
    MEDIA_TYPES,
    accepted,
    arrow_stream,
    dated_response,
    json_with,
    matrix_csv,
)
from sgdlm.service.api.published import Published, published
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated
from sgdlm.service.store.models import ModelRow

router = APIRouter(tags=["forecasts"])

_MOST_LIGHT = 1000  # series


class Labelled(Dated):
    horizon: int = Field(examples=[1])
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])


class CovarianceAnswer(Labelled):
    matrix: list[list[float]] = Field(examples=[[[8.1e-5, 2.3e-5], [2.3e-5, 2.2e-4]]])


class CovarianceParts(Labelled):
    """The covariance is S + left · right′, where S is sparse. Each field has a row for a symbol."""

    columns: list[list[int]] = Field(examples=[[[0], [1]]])
    """The positions in `symbols`, from 0, at which that row of S has entries."""
    values: list[list[float]] = Field(examples=[[[6.5e-5], [1.9e-4]]])
    """Those entries."""
    left: list[list[float]] = Field(examples=[[[0.004], [0.00575]]])
    right: list[list[float]] = Field(examples=[[[0.004], [0.00575]]])


@serves(
    router,
    response_model=CovarianceAnswer,
    responses={200: {"content": {MEDIA_TYPES["csv"]: {}, MEDIA_TYPES["arrow"]: {}}}},
)
async def read_covariance(
    service: Service, model: ModelRow, asked: CovarianceQuestion, request: Request
) -> Response:
    form = asked.format or accepted(request, "json", "csv", "arrow")

    def render(day: Published, chosen: list[str]) -> bytes:
        matrix, terms = (
            day.matrix(chosen, asked.horizon),
            {"horizon": asked.horizon, "symbols": chosen},
        )
        if form == "json":
            return json_with(Labelled(**day.dated | terms), matrix=matrix)
        if form == "csv":
            return matrix_csv("symbol", chosen, matrix)
        return arrow_stream(pa.table([chosen, *matrix.T], names=["symbol", *chosen]), day.dated)

    return await _answer(service, model, asked, form, render)


@serves(
    router,
    response_model=CovarianceParts,
    responses={200: {"content": {MEDIA_TYPES["arrow"]: {}}}},
)
async def read_covariance_parts(
    service: Service, model: ModelRow, asked: CovariancePartsQuestion, request: Request
) -> Response:
    form = asked.format or accepted(request, "json", "arrow")

    def render(day: Published, chosen: list[str]) -> bytes:
        near, left, right = day.covariance(chosen, asked.horizon).parts()
        if form == "json":
            head = Labelled(**day.dated, horizon=asked.horizon, symbols=chosen)
            columns, values = (np.split(e, near.indptr[1:-1]) for e in (near.indices, near.data))
            return json_with(head, columns=columns, values=values, left=left, right=right)
        starts = np.arange(len(chosen) + 1) * left.shape[1]
        rows = {
            "columns": (near.indptr, near.indices.astype(np.int32)),
            "values": (near.indptr, near.data),
            "left": (starts, left.ravel()),
            "right": (starts, right.ravel()),
        }
        lists = {name: pa.ListArray.from_arrays(*each) for name, each in rows.items()}
        return arrow_stream(pa.table({"symbol": chosen, **lists}), day.dated)

    return await _answer(service, model, asked, form, render)


async def _answer(
    service: Service,
    model: ModelRow,
    asked: CovarianceQuestion | CovariancePartsQuestion,
    form: str,
    render: Callable[[Published, list[str]], bytes],
) -> Response:
    day = await published(service, model, asked)
    key = asked.route, asked.horizon, tuple(asked.symbols or ()), form, day.position, day.revision

    async def compute() -> bytes:
        chosen = day.choose(asked.symbols)
        lane = service.arrays.of(model) if len(chosen) > _MOST_LIGHT else None
        return await service.compute(lambda: render(day, chosen), lane)

    return dated_response(await service.cache.get(model, key, compute, len), form, day)
