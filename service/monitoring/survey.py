"""The state of the whole deployment. It comes from the database, so every API reports the same."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import redis
from sqlalchemy import select

from sgdlm.service import relay
from sgdlm.service.errors import UnavailableError
from sgdlm.service.store import leases, models, results
from sgdlm.service.store.database import Database, Now
from sgdlm.service.store.models import Record


@dataclass
class Survey:
    database_up: bool = False
    redis_up: bool | None = None  # None where no Redis is set
    now: float = 0
    workers: int = 0
    models: list[Record] = field(default_factory=list)
    points: dict[str, dict[str, Any]] = field(default_factory=dict)  # the latest of each model
    relay_lags: dict[str, int] = field(default_factory=dict)


def survey(database: Database, bus: redis.Redis | None, *, with_models: bool) -> Survey:
    found = Survey(redis_up=False if bus else None)
    with suppress(UnavailableError), database.read() as connection:
        found.now = connection.execute(select(Now())).scalar_one()
        found.workers = len(leases.live_devices(connection))
        found.models = models.every(connection) if with_models else []
        for model in found.models:
            rows = results.between(connection, model, model.revision, None, None, "stress", last=1)
            found.points[model.name] = rows[0].stress if rows else {}
        found.database_up = True
    if bus:
        with suppress(redis.RedisError):
            found.redis_up = bool(bus.ping())
            for model, last in zip(found.models, relay.relayed(bus, found.models), strict=True):
                found.relay_lags[model.name] = max(model.last_event - last, 0)
    return found
