"""A day's forecast correlations, with series that move together side by side."""

from functools import partial
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Response
from pydantic import Field
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from sgdlm.arrays import Matrix
from sgdlm.operations.forecasts import CorrelationQuestion
from sgdlm.service.api import formats
from sgdlm.service.api.context import Service
from sgdlm.service.api.encodings import dated_response, json_with, matrix_csv
from sgdlm.service.api.published import Published, published
from sgdlm.service.api.routing import serves
from sgdlm.service.api.subprocesses import in_subprocess
from sgdlm.service.documents import Dated
from sgdlm.service.store.models import ModelRow
from sgdlm.tables import AsTable

router = APIRouter(tags=["forecasts"])

# Turning each branch to face its neighbour takes cubic time.
_MOST_TO_POLISH = 1000
# SciPy holds the interpreter's lock while it clusters.
_MOST_IN_THREAD = 500


class Correlation(Dated):
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])
    """In clustered order."""
    matrix: Annotated[list[list[float]], AsTable("")] = Field(examples=[[[1, 0.172], [0.172, 1]]])
    """Rounded to three decimals, for display. Compute with the covariance."""


@serves(router, response_model=Correlation)
async def read_correlation(
    service: Service, model: ModelRow, asked: CorrelationQuestion
) -> Response:
    day, near, table = await published(service, model, asked), asked.near, formats.table_asked()
    form = "csv" if table in ("", "matrix") else "json"

    def render() -> bytes:
        chosen = day.choose(asked.symbols)
        chosen = chosen if near is None else _nearest(day, near, chosen, asked.limit)
        symbols, matrix = _clustered(day, chosen)
        if form == "csv":
            return matrix_csv("", symbols, matrix)
        # Any other table is made of this answer, which should then be quick to parse.
        head = Correlation(**day.dated, symbols=symbols, matrix=[])
        return json_with(head, matrix=matrix[:0] if table else matrix)

    key = repr(asked), table, day.position, day.revision
    body = await service.cache.get(
        model, key, lambda: service.compute(render, service.arrays.of(model)), len
    )
    return dated_response(body, form, day)


def _nearest(day: Published, near: str, candidates: list[str], limit: int) -> list[str]:
    forecast, centre = day.forecast, day.choose([near])[0]
    covariances = forecast.operator.times((np.array(forecast.symbols) == centre).astype(float))
    closeness = dict(zip(forecast.symbols, covariances / forecast.volatility, strict=True))
    ranked = sorted(candidates, key=lambda symbol: -closeness[symbol])
    return list(dict.fromkeys([centre, *ranked]))[:limit]


def _clustered(day: Published, symbols: list[str]) -> tuple[list[str], Matrix]:
    covariance = day.matrix(symbols)
    scale = np.sqrt(covariance.diagonal())
    matrix = np.clip(covariance / np.outer(scale, scale), -1, 1)
    order = [0]
    if len(symbols) > 1:
        distances = squareform(np.sqrt(1 - matrix), checks=False)
        link = partial(linkage, distances, "ward", optimal_ordering=len(symbols) <= _MOST_TO_POLISH)
        tree = link() if len(symbols) <= _MOST_IN_THREAD else in_subprocess(link)
        order = leaves_list(tree).tolist()
    return [symbols[place] for place in order], matrix[np.ix_(order, order)].round(3)
