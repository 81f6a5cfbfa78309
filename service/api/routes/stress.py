"""The stress index: its history, and its live stream."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from sgdlm.model.stress import Level
from sgdlm.service.access.streams import GuardedStream
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Date, End, ModelName, Revision, Start
from sgdlm.service.api.published import published_range
from sgdlm.service.documents import Document, StressPoint, rank

router = APIRouter(prefix="/v1/models/{model}/stress", tags=["stress"])

Least = Annotated[Level | None, Query(description="Only days at this level or above.")]
_STREAM = "text/event-stream"
_EXAMPLE = 'event: stress\ndata: {"id":42,"revision":1,"date":"2024-06-28","entropy":0.21}\nid: 42'


class Stress(Document):
    revision: int = Field(examples=[1])
    points: list[StressPoint]


@router.get("", response_model=Stress)
async def read_stress(
    model: ModelName,
    service: Shared,
    start: Start = None,
    end: End = None,
    date: Date = None,
    level: Least = None,
    revision: Revision = None,
) -> Response:
    """One point for each close but the first. `date` stands for both `start` and `end`."""
    record = await service.heads.get(model)
    start, end = start or date, end or date

    async def compute() -> Stress:
        number, rows = await published_range(service, record, start, end, revision, "stress")
        chosen = [row.stress for row in rows if rank(row.stress["level"]) >= rank(level)]
        return await service.compute(lambda: Stress(revision=number, points=chosen))

    return await service.answer(record, ("stress", start, end, level, revision), compute)


@router.get(
    "/stream",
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
