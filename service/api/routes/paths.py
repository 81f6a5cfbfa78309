"""Simulated daily returns, from a day's forecast."""

import csv
import io
import secrets

import numpy as np
import pyarrow as pa
import pyarrow.csv
from fastapi import APIRouter, Request, Response
from pydantic import Field
from pydantic_core import to_json

from sgdlm.arrays import Matrix
from sgdlm.errors import InputError
from sgdlm.market.universe import Kind
from sgdlm.operations.forecasts import PathsQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.encodings import (
    MEDIA_TYPES,
    accepted,
    arrow_stream,
    dated_response,
    json_with,
)
from sgdlm.service.api.published import published
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated
from sgdlm.service.store.models import ModelRow
from sgdlm.wording import inert

router = APIRouter(tags=["forecasts"])

# Both are of draws × days × series.
_MOST_SIMULATED = 25_000_000  # which take 200 MB, and a few seconds
_MOST_RETURNED = 5_000_000  # which are 110 MB of JSON


class SimulatedPaths(Dated):
    horizon: int = Field(examples=[2])
    seed: int = Field(examples=[7])
    """With the same date, revision, horizon and draws, it gives the same paths again."""
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])
    """The order of the last axis."""
    kinds: dict[str, Kind] = Field(examples=[{}])
    """Of the series that are not prices. A rate's numbers are changes in percentage points."""
    paths: list[list[list[float]]] = Field(examples=[[[[0.0031, -0.0112], [-0.0054, 0.0207]]]])
    """Daily log returns, as draws × days × series."""


@serves(
    router,
    response_model=SimulatedPaths,
    responses={200: {"content": {MEDIA_TYPES["csv"]: {}, MEDIA_TYPES["arrow"]: {}}}},
)
async def read_paths(
    service: Service, model: ModelRow, asked: PathsQuestion, request: Request
) -> Response:
    day = await published(service, model, asked)
    forecast, chosen = day.forecast, day.choose(asked.symbols)
    _check_size(asked, len(forecast.symbols), len(chosen))
    form = asked.format or accepted(request, "json", "csv", "arrow")
    seed = secrets.randbits(32) if asked.seed is None else asked.seed

    def render() -> bytes:
        places = {symbol: place for place, symbol in enumerate(forecast.symbols)}
        columns = [places[symbol] for symbol in chosen]
        paths = forecast.over(asked.horizon).paths(asked.draws, seed)[..., columns]
        every = {symbol: forecast.kinds[places[symbol]] for symbol in chosen}
        kinds = {symbol: kind for symbol, kind in every.items() if kind != "price"}
        facts = day.dated | {"horizon": asked.horizon, "seed": seed}
        if form == "json":
            head = SimulatedPaths(**facts, symbols=chosen, kinds=kinds, paths=[])
            return json_with(head, paths=paths)
        if form == "csv":
            return _csv(_table(paths, chosen))
        return arrow_stream(_table(paths, chosen), facts | {"kinds": to_json(kinds).decode()})

    # No answer is kept: few are asked for twice, and one could push every forecast from the cache.
    answer = dated_response(await service.compute(render, service.arrays.of(model)), form, day)
    answer.headers.update({"Sgdlm-Seed": str(seed), "Cache-Control": "no-store"})
    return answer


def _check_size(asked: PathsQuestion, simulated: int, returned: int) -> None:
    """The refusal names the tighter limit, so that the draws it offers are within both."""
    by_work = _MOST_SIMULATED // (asked.horizon * simulated)
    by_size = _MOST_RETURNED // (asked.horizon * returned)
    if asked.draws <= min(by_work, by_size):
        return
    if by_work <= by_size:
        limit = (
            f"All the model's {simulated:,} series are simulated, whichever you ask for, and "
            f"draws × days × series may be at most {_MOST_SIMULATED:,}."
        )
    else:
        limit = (
            f"An answer holds at most {_MOST_RETURNED:,} numbers, which are draws × days × the "
            f"{returned:,} series asked for."
        )
    fewer = "draws or days" if by_work <= by_size else "draws, days or symbols"
    raise InputError(
        f"{limit} At a horizon of {asked.horizon}, that allows {min(by_work, by_size):,} draws, "
        f"not {asked.draws:,}. Ask for fewer {fewer}, or join several answers with different seeds."
    )


def _table(paths: Matrix, symbols: list[str]) -> pa.Table:
    counts = np.indices(paths.shape[:2], np.int32).reshape(2, -1) + 1
    columns = paths.reshape(-1, len(symbols)).T
    return pa.table([*counts, *columns], names=["draw", "day", *symbols])


def _csv(table: pa.Table) -> bytes:
    header, sink = io.StringIO(), pa.BufferOutputStream()
    csv.writer(header, lineterminator="\n").writerow(map(inert, table.column_names))
    sink.write(header.getvalue().encode())
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
