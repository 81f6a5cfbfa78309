"""Reviewing and overruling a model's judgements on its closes."""

import datetime as dt
from dataclasses import asdict
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.market.anomalies import AnomalyKind, Treatment
from sgdlm.service.api.context import Shared
from sgdlm.service.api.parameters import Body, Date, End, ModelName, Revision, Start, Wait
from sgdlm.service.api.published import check_order
from sgdlm.service.api.waiting import Accepted, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake import rulings
from sgdlm.service.store import revisions
from sgdlm.service.store.position import NO_DATE

router = APIRouter(prefix="/v1/models/{model}/anomalies", tags=["closes"])

_ID = "2021-11-02-3f6c1b0a9d2e"
AnomalyId = Annotated[str, Path(max_length=64, examples=[_ID])]


class AnomalyAnswer(Document):
    id: str = Field(examples=[_ID])
    """The same in every revision."""
    date: dt.date = Field(examples=["2021-11-02"])
    symbol: str = Field(examples=["CHGG"])
    kind: AnomalyKind
    """What the move looked like."""
    treatment: Treatment | Literal["held"]
    """What was done with it. A close that is `held` waits for the series' next one."""
    change: float = Field(examples=[-0.67])
    """The log of the price over the last usable one. For a rate, percentage points."""
    ratio: float | None = Field(examples=[None])
    """The new shares per old share, if it was taken for a split."""
    ruled: bool
    """Whether a user chose the treatment."""
    message: str = Field(examples=["CHGG on 2021-11-02 fell by 49%."])


class Anomalies(Document):
    revision: int = Field(examples=[1])
    anomalies: list[AnomalyAnswer]
    """Oldest first."""


class Ruling(Body):
    treatment: Treatment
    """`return` counts the move in full, `split` takes it for a change in the number of shares or
    in the unit, and `bad-print` takes the price as missing."""


@router.get("", response_model=Anomalies)
async def list_anomalies(
    model: ModelName,
    service: Shared,
    start: Start = None,
    end: End = None,
    date: Date = None,
    revision: Revision = None,
) -> Response:
    """Every move that was held back, or taken for a split, or is suspect, as judged by `date`."""
    record = await service.heads.get(model)
    check_order(start, end)

    def read(connection: Connection) -> Anomalies:
        number = revisions.readable(connection, record, revision, start or NO_DATE)
        found = rulings.anomalies(connection, record, number, start, date).items()
        listed = [
            AnomalyAnswer(id=key, **asdict(each))
            for key, (each, _) in found
            if each.date <= (end or each.date)
        ]
        return Anomalies(revision=number, anomalies=listed)

    question = "anomalies", start, end, date, revision
    return await service.answer(record, question, lambda: service.read(read))


@router.put("/{id}", responses=queued())
async def overrule_anomaly(
    model: ModelName,
    id: AnomalyId,
    body: Ruling,
    service: Shared,
    response: Response,
    wait: Wait = 0,
) -> Accepted:
    """Say what the move was, and replay from its day into a new revision."""
    receipt = await service.write(model, partial(rulings.rule, key=id, treatment=body.treatment))
    return await settle(service, receipt, wait, response, receipt.days and receipt.days[0])


@router.delete("/{id}", responses=queued())
async def lift_ruling(
    model: ModelName, id: AnomalyId, service: Shared, response: Response, wait: Wait = 0
) -> Accepted:
    """Take a ruling back, so that the model judges the move again."""
    receipt = await service.write(model, partial(rulings.rule, key=id, treatment=None))
    return await settle(service, receipt, wait, response, receipt.days and receipt.days[0])
