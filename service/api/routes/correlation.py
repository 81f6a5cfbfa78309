"""A day's forecast correlations, with series that move together side by side."""

import numpy as np
from fastapi import APIRouter, Response
from pydantic import Field
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Date, ModelName, Revision, Symbols
from sgdlm.service.api.published import Published, published
from sgdlm.service.documents import Dated

router = APIRouter(prefix="/v1/models/{model}", tags=["forecasts"])

# Turning each branch to face its neighbour takes cubic time.
_MOST_TO_POLISH = 1000


class Correlation(Dated):
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])
    """In clustered order."""
    matrix: list[list[float]] = Field(examples=[[[1, 0.172], [0.172, 1]]])
    """Rounded to three decimals, for display. Compute with the covariance."""


@router.get("/correlation", response_model=Correlation)
async def read_correlation(
    model: ModelName,
    service: Shared,
    symbols: Symbols = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """The correlations of the next day's returns, ordered for a heat-map."""
    record = await service.heads.get(model)

    async def compute() -> Correlation:
        day = await published(service, record, date, revision)
        return await service.compute(lambda: _clustered(day, day.choose(symbols)), heavy=True)

    question = "correlation", tuple(symbols or ()), date, revision
    return await service.answer(record, question, compute)


def _clustered(day: Published, symbols: list[str]) -> Correlation:
    covariance = day.forecast.covariance_frame().loc[symbols, symbols].to_numpy()
    scale = np.sqrt(covariance.diagonal())
    matrix = np.clip(covariance / np.outer(scale, scale), -1, 1)
    order = [0]
    if len(symbols) > 1:
        distances = squareform(np.sqrt(1 - matrix), checks=False)
        tree = linkage(distances, "ward", optimal_ordering=len(symbols) <= _MOST_TO_POLISH)
        order = leaves_list(tree).tolist()
    return Correlation(
        **day.dated,
        symbols=[symbols[place] for place in order],
        matrix=matrix[np.ix_(order, order)].round(3).tolist(),
    )
