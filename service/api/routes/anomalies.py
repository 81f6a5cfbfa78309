"""Reviewing and overruling a model's judgements on its closes."""

import datetime as dt
from dataclasses import asdict
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.market.anomalies import AnomalyKind, Treatment
from sgdlm.operations.forecasts import AnomaliesQuestion
from sgdlm.operations.operation import Body
from sgdlm.service.api.context import Service
from sgdlm.service.api.published import check_order
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writer, queued, settle
from sgdlm.service.documents import Document
from sgdlm.service.intake import rulings
from sgdlm.service.store import revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE

router = APIRouter(tags=["closes"])

_ID = "2021-11-02-3f6c1b0a9d2e"
_ANOMALY = "/v1/models/{model}/anomalies/{id}"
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


@serves(router, kept=True)
async def list_anomalies(service: Service, model: ModelRow, asked: AnomaliesQuestion) -> Anomalies:
    check_order(asked.start, asked.end)

    def read(connection: Connection) -> Anomalies:
        number = revisions.readable(connection, model, asked.revision, asked.start or NO_DATE)
        found = rulings.anomalies(connection, model, number, asked.start, asked.date).items()
        listed = [
            AnomalyAnswer(id=key, **asdict(each))
            for key, (each, _) in found
            if each.date <= (asked.end or each.date)
        ]
        return Anomalies(revision=number, anomalies=listed)

    return await service.read(read)


@router.put(_ANOMALY, responses=queued())
async def overrule_anomaly(write: Writer, id: AnomalyId, body: Ruling) -> Accepted:
    """Say what the move was, and replay from its day into a new revision."""
    return await _rule(write, id, body.treatment)


@router.delete(_ANOMALY, responses=queued())
async def lift_ruling(write: Writer, id: AnomalyId) -> Accepted:
    """Take a ruling back, so that the model judges the move again."""
    return await _rule(write, id, None)


async def _rule(write: Writer, key: str, treatment: Treatment | None) -> Accepted:
    done = await write.commit(partial(rulings.rule, key=key, treatment=treatment))
    return await settle(write, done, done.value, done.value.days and done.value.days[0])
