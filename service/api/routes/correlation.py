"""A day's forecast correlations, with series that move together side by side."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter
from pydantic import Field
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from sgdlm.operations.forecasts import CorrelationQuestion
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import Published, published
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Dated
from sgdlm.service.store.models import ModelRow
from sgdlm.tables import AsTable

router = APIRouter(tags=["forecasts"])

# Turning each branch to face its neighbour takes cubic time.
_MOST_TO_POLISH = 1000


class Correlation(Dated):
    symbols: list[str] = Field(examples=[["KO", "MSFT"]])
    """In clustered order."""
    matrix: Annotated[list[list[float]], AsTable("")] = Field(examples=[[[1, 0.172], [0.172, 1]]])
    """Rounded to three decimals, for display. Compute with the covariance."""


@serves(router, kept=True)
async def read_correlation(
    service: Service, model: ModelRow, asked: CorrelationQuestion
) -> Correlation:
    day, near = await published(service, model, asked), asked.near

    def cluster() -> Correlation:
        chosen = day.choose(asked.symbols)
        return _clustered(day, chosen if near is None else _nearest(day, near, chosen, asked.limit))

    return await service.compute(cluster, heavy=True)


def _nearest(day: Published, near: str, candidates: list[str], limit: int) -> list[str]:
    forecast, centre = day.forecast, day.choose([near])[0]
    covariances = forecast.operator.times((np.array(forecast.symbols) == centre).astype(float))
    closeness = dict(zip(forecast.symbols, covariances / forecast.volatility, strict=True))
    ranked = sorted(candidates, key=lambda symbol: -closeness[symbol])
    return list(dict.fromkeys([centre, *ranked]))[:limit]


def _clustered(day: Published, symbols: list[str]) -> Correlation:
    covariance = day.matrix(symbols)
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
