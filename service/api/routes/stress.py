"""The stress index: its history, and its live stream."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from sgdlm.operations.forecasts import StressQuestion
from sgdlm.service.access.streams import GuardedStream
from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import ModelName
from sgdlm.service.api.published import published_range
from sgdlm.service.api.routing import serves
from sgdlm.service.documents import Document, StressPoint, rank
from sgdlm.service.store.models import ModelRow
from sgdlm.units import StressLevel

router = APIRouter(tags=["stress"])

Least = Annotated[StressLevel | None, Query(description="Only days at this level or above.")]
_STREAM = "text/event-stream"
_EXAMPLE = 'event: stress\ndata: {"id":42,"revision":1,"date":"2024-06-28","entropy":0.21}\nid: 42'


class Stress(Document):
    revision: int = Field(examples=[1])
    points: list[StressPoint]


@serves(router, kept=True)
async def read_stress(service: Service, model: ModelRow, asked: StressQuestion) -> Stress:
    start, end = asked.start or asked.date, asked.end or asked.date
    number, rows = await published_range(service, model, start, end, asked.revision, "stress")
    chosen = [row.stress for row in rows if rank(row.stress["level"]) >= rank(asked.level)]
    return await service.compute(lambda: Stress(revision=number, points=chosen))


@router.get(
    "/v1/models/{model}/stress/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {_STREAM: {"example": _EXAMPLE}}}},
)
async def stream_stress(
    model: ModelName,
    service: Shared,
    level: Least = None,
    after: Annotated[int | None, Query(ge=0, description="Stands in for the header.")] = None,
    last_event_id: Annotated[
        int | None, Header(ge=0, description="Resume after this event. 0: from the first.")
    ] = None,
) -> Response:
    """Server-sent events, from now on unless resumed.

    Each `stress` event is one point with its `id` and `revision`. After a correction comes a
    `revision` event, and then the points from its `date` on, afresh.
    """
    record = await service.heads.get(model)
    frames = service.feeds.follow(record, after if last_event_id is None else last_event_id, level)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return GuardedStream(service.streams, frames, headers)
