"""Whether the process is alive, whether it can do its work, and its metrics."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import ConfigDict, Field

from sgdlm.service.access.guard import Reach
from sgdlm.service.api.context import Shared
from sgdlm.service.documents import Document
from sgdlm.service.errors import OutageError
from sgdlm.service.monitoring.metrics import Gauges
from sgdlm.service.monitoring.survey import survey

router = APIRouter(tags=["operations"])


class Readiness(Document):
    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    status: Literal["ok", "degraded"]
    """`degraded`: closes are taken and reads work, but no worker is alive, or Redis fails."""
    workers: int = Field(examples=[1])
    redis: bool | None
    """Whether it takes events. Null if none is set."""
    redis_problem: str | None = None
    """Why it does not. Otherwise this is left out."""


@router.get("/healthz")
async def healthz() -> dict[str, str]:
    """200 while the process runs. It looks at nothing else."""
    return {"status": "ok"}


@router.get("/readyz", response_model_exclude_defaults=True)
async def readyz(service: Shared) -> Readiness:
    """200 while the database takes writes, and otherwise 503."""
    found = await service.readiness()
    if not found.database_up:
        # Anyone may ask, so this names no address.
        raise OutageError("The database is unavailable. Try again shortly.")
    if not found.database_writable:
        raise OutageError("The database is read-only, so closes cannot be taken for now.")
    whole = found.workers and found.redis_up is not False
    status: Literal["ok", "degraded"] = "ok" if whole else "degraded"
    return Readiness(
        status=status,
        workers=found.workers,
        redis=found.redis_up,
        redis_problem=found.redis_problem,
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(service: Shared, reach: Reach) -> Response:
    """In Prometheus's text format. It answers while the database is down, too."""

    def render() -> bytes:
        found = survey(service.database, service.bus, reach.covers)
        gauges = Gauges(found, service.streams.open)
        return generate_latest(gauges) + generate_latest(service.traffic.registry)

    return Response(await service.compute(render), media_type="text/plain; version=0.0.4")
