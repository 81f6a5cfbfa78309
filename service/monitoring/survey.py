"""The state of the whole deployment. It comes from the database, so every API reports the same."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import redis

from sgdlm.books import Figures
from sgdlm.service import books, relay
from sgdlm.service.bus import Bus
from sgdlm.service.bus_faults import SILENT
from sgdlm.service.errors import OutageError
from sgdlm.service.store import alert_log, alerts, leases, models, results
from sgdlm.service.store.database import Database, time_now
from sgdlm.service.store.models import ModelRow


@dataclass
class Survey:
    database_up: bool = False
    database_writable: bool = False
    redis_up: bool | None = None  # None where no Redis is set
    redis_problem: str | None = None
    now: float = 0
    workers: int = 0
    models: list[ModelRow] = field(default_factory=list)
    points: dict[str, dict[str, Any]] = field(default_factory=dict)  # the latest of each model
    books: dict[str, dict[str, Figures]] = field(default_factory=dict)
    firing: dict[str, int] = field(default_factory=dict)
    alerts_waiting_since: dict[str, float] = field(default_factory=dict)  # by the model's id
    relay_lags: dict[str, int] = field(default_factory=dict)


def survey(database: Database, bus: Bus | None, shows: Callable[[str], bool] | None) -> Survey:
    """`shows` chooses models by name. Without it, none is looked at."""
    found = Survey()
    with suppress(OutageError), database.read() as connection:
        found.now = time_now(connection)
        found.workers = len(leases.live_devices(connection))
        found.models = [m for m in models.every(connection) if shows(m.name)] if shows else []
        for model in found.models:
            rows = results.between(connection, model, model.revision, None, None, "stress", last=1)
            found.points[model.name] = rows[0].stress if rows else {}
            found.books[model.name] = books.figures(connection, model, model.as_of)
            conditions = [each.memory["condition"] for each in alerts.every(connection, model)]
            found.firing[model.name] = conditions.count("firing")
        found.alerts_waiting_since = alert_log.waiting_since(connection) if shows else {}
        found.database_up = True
    with suppress(OutageError):
        found.database_writable = found.database_up and database.is_writable()
    if bus:
        found.redis_problem = bus.problem()
        found.redis_up = found.redis_problem is None
    if bus and found.redis_problem != SILENT:
        with suppress(redis.RedisError):
            for model, last in zip(found.models, relay.relayed(bus, found.models), strict=True):
                found.relay_lags[model.name] = max(model.last_event - last, 0)
    return found
