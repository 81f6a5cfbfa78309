"""The application: its routes, its errors and its lifetime."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI
from fastapi.concurrency import run_in_threadpool

from sgdlm.service import problems
from sgdlm.service.access import guard, limits
from sgdlm.service.api import bodies, formats
from sgdlm.service.api.context import Service
from sgdlm.service.api.routes import (
    activity,
    alerts,
    anomalies,
    book_limits,
    book_risk,
    books,
    closes,
    correlation,
    covariance,
    forecasts,
    health,
    history,
    interventions,
    models,
    network,
    overview,
    paths,
    portfolios,
    predictors,
    preview,
    revisions,
    risk,
    series,
    stress,
)
from sgdlm.service.dashboard import pages

_DESCRIPTION = """\
Post each day's closing prices, and read the next day's forecasts, weights and stress index.

Returns are daily log returns. A result `as_of` a date is made at that day's close.
"""
# The API page lists these first, in the order that a new user needs them.
_SECTIONS = "models", "closes", "forecasts", "books", "portfolios", "risk", "stress"
_RELEASED_SCHEMAS = {
    "Change": "RiskChange",
    "ClosingPrices": "CloseCorrection",
    "Definition-Input": "Definition",
    "Definition-Output": "Definition",
    "Group-Input": "Group",
    "sgdlm__books__results__Group": "GroupRisk",
    "sgdlm__portfolio__definition__Group": "Group",
    "Instrument": "HedgeQuestion",
    "Quotes": "CloseCorrection",
    "Shock": "StressTestQuestion",
    "Trades": "WhatIfQuestion",
    "Series": "SeriesForecast",
    "TrackRecord": "ForecastScores",
}


def create_app(service: Service, host: str) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        listener = service.pulse.start()
        keys = asyncio.create_task(service.keyring.follow(service.pulse))
        try:
            yield
        finally:
            service.pulse.stop()
            keys.cancel()
            await run_in_threadpool(listener.join)

    app = FastAPI(
        title="sgdlm",
        version=version("sgdlm"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        dependencies=[Depends(bodies.check_sample)],
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        openapi_tags=[{"name": name} for name in _SECTIONS],
        docs_url=None,
        redoc_url=None,
    )
    app.state.service = service
    problems.install(app)
    formats.install(app)
    app.add_middleware(limits.limit_values)
    guard.install(app, service.config, service.keyring, host)
    app.add_middleware(service.traffic.middleware)
    reads = forecasts, covariance, correlation, paths, series, stress, books, book_risk, portfolios
    writes = closes, history, preview, anomalies, models, activity, revisions, alerts, book_limits
    for module in (health, *reads, overview, network, risk, *writes, interventions, predictors):
        app.include_router(module.router)
    pages.install(app)
    _keep_released_names(app)
    return app


def _keep_released_names(app: FastAPI) -> None:
    """Code that was generated from a release's description refers to schemas by name."""
    describe = app.openapi

    def openapi() -> dict[str, Any]:
        document = describe()
        schemas = document["components"]["schemas"]
        answers = {name.removesuffix("Answer"): name for name in schemas if name.endswith("Answer")}
        for released, present in (answers | _RELEASED_SCHEMAS).items():
            schemas.setdefault(released, {"$ref": f"#/components/schemas/{present}"})
        return document

    app.openapi = openapi  # type: ignore[method-assign]
