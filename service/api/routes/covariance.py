"""A day's forecast covariance: as a matrix, or as parts whose size goes with the series."""

import csv
import io
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from sgdlm.arrays import Matrix
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import Date, Horizon, ModelName, Revision, Symbols
from sgdlm.service.api.published import Published, published
from sgdlm.service.documents import Dated
from sgdlm.service.store.models import ModelRow
from sgdlm.wording import inert

router = APIRouter(prefix="/v1/models/{model}/covariance", tags=["forecasts"])

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
}
_FORMAT = Query(description="Overrules `Accept`.")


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


@router.get(
    "",
    response_model=CovarianceAnswer,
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
    format: Annotated[Literal["json", "csv", "arrow"] | None, _FORMAT] = None,
) -> Response:
    """CSV and Arrow have a first column of symbols, and then one column for each."""
    record = await service.heads.get(model)
    form = format or _accepted(request, "json", "csv", "arrow")
    day = await published(service, record, date, revision)

    def render() -> bytes:
        chosen = day.choose(symbols)
        matrix = day.matrix(chosen, horizon)
        if form == "json":
            document = CovarianceAnswer(
                **day.dated, horizon=horizon, symbols=chosen, matrix=matrix.tolist()
            )
            return document.model_dump_json().encode()
        if form == "csv":
            return _csv(chosen, matrix)
        return _arrow(pa.table([chosen, *matrix.T], names=["symbol", *chosen]), day)

    question = "covariance", horizon, tuple(symbols or ())
    return await _answer(service, record, day, question, form, render)


@router.get(
    "/parts",
    response_model=CovarianceParts,
    responses={200: {"content": {_MEDIA_TYPES["arrow"]: {}}}},
)
async def read_covariance_parts(
    model: ModelName,
    request: Request,
    service: Shared,
    horizon: Horizon = 1,
    symbols: Symbols = None,
    date: Date = None,
    revision: Revision = None,
    format: Annotated[Literal["json", "arrow"] | None, _FORMAT] = None,
) -> Response:
    """The covariance of any number of series, as a sparse matrix plus one of low rank.

    Arrow has a row for each `symbol`, with the lists `columns`, `values`, `left` and `right`."""
    record = await service.heads.get(model)
    form = format or _accepted(request, "json", "arrow")
    day = await published(service, record, date, revision)

    def render() -> bytes:
        chosen = day.choose(symbols)
        near, left, right = day.covariance(chosen, horizon).parts()
        starts = np.arange(len(chosen) + 1) * left.shape[1]
        rows = {
            "columns": (near.indptr, near.indices.astype(np.int32)),
            "values": (near.indptr, near.data),
            "left": (starts, left.ravel()),
            "right": (starts, right.ravel()),
        }
        lists = {name: pa.ListArray.from_arrays(*each) for name, each in rows.items()}
        if form == "arrow":
            return _arrow(pa.table({"symbol": chosen, **lists}), day)
        fields = {name: each.to_pylist() for name, each in lists.items()}
        document = CovarianceParts(**day.dated, horizon=horizon, symbols=chosen, **fields)
        return document.model_dump_json().encode()

    question = "parts", horizon, tuple(symbols or ())
    return await _answer(service, record, day, question, form, render)


def _accepted(request: Request, *forms: str) -> str:
    accepted = request.headers.get("accept", "")
    return next((form for form in forms if _MEDIA_TYPES[form] in accepted), "json")


async def _answer(
    service: Service,
    model: ModelRow,
    day: Published,
    question: object,
    form: str,
    render: Callable[[], bytes],
) -> Response:
    key = question, form, day.position, day.revision
    body = await service.cache.get(model, key, lambda: service.compute(render), len)
    headers = {"Sgdlm-As-Of": str(day.position.date), "Sgdlm-Revision": str(day.revision)}
    return Response(body, media_type=_MEDIA_TYPES[form], headers=headers | {"Vary": "Accept"})


def _csv(symbols: list[str], matrix: Matrix) -> bytes:
    labels = list(map(inert, symbols))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["symbol", *labels])
    writer.writerows([label, *row.tolist()] for label, row in zip(labels, matrix, strict=True))
    return text.getvalue().encode()


def _arrow(table: pa.Table, day: Published) -> bytes:
    table = table.replace_schema_metadata({name: str(each) for name, each in day.dated.items()})
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()
