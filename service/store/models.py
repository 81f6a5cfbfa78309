"""The models, each with its progress."""

import datetime as dt
import re
import uuid
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, delete, exc, func, insert, select, update

from sgdlm.errors import InputError
from sgdlm.market import ConflictError
from sgdlm.service.errors import MissingError
from sgdlm.service.store.database import Now, written
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.schema import deleted_models, models, setups
from sgdlm.units import NAME


@dataclass(frozen=True)
class ModelRow:
    """A row of the table `models`, whose columns are explained there."""

    id: str
    name: str
    created_at: float
    last_date: dt.date
    last_change: int
    last_revision: int
    received_at: float | None
    done_date: dt.date
    done_change: int
    pending: int
    waiting_since: float | None
    failure: str | None
    device: str | None
    cycle_seconds: float | None
    revision: int
    as_of: dt.date
    change: int
    last_event: int
    worker_id: str | None
    leased: bool
    crashes: int
    prunings: int = 0

    @property
    def end(self) -> LogPosition:
        return LogPosition(self.last_date, self.last_change)

    @property
    def done(self) -> LogPosition:
        return LogPosition(self.done_date, self.done_change)

    @property
    def head(self) -> LogPosition:
        return LogPosition(self.as_of, self.change)

    @property
    def replaying(self) -> bool:
        return self.revision < self.last_revision


_BY_NAME = select(models).where(models.c.name == bindparam("name"))


def find(connection: Connection, name: str, *, lock: bool = False) -> ModelRow:
    """The model of that name. Every write starts by locking it, which puts writes in order."""
    query = _BY_NAME.with_for_update() if lock else _BY_NAME
    row = connection.execute(query, {"name": name}).first()
    if row is None:
        raise MissingError(f"There is no model {name!r}. Create it with POST /v1/models.")
    return ModelRow(*row)


def every(connection: Connection) -> list[ModelRow]:
    return [ModelRow(*row) for row in connection.execute(select(models).order_by(models.c.name))]


def create(connection: Connection, name: str, setup: dict[str, Any]) -> ModelRow:
    """Add a model with an empty log. `setup` is all that its first state depends on."""
    if not re.fullmatch(NAME, name):
        raise InputError(f"{name!r} is no name for a model. Use up to 64 of A-Z a-z 0-9 . _ -")
    predecessor = deleted_models.c.name == name
    last_event = connection.scalar(select(deleted_models.c.last_event).where(predecessor))
    connection.execute(delete(deleted_models).where(predecessor))
    values = {
        "id": uuid.uuid4().hex,
        "name": name,
        "created_at": Now(),
        "last_event": last_event or 0,
        "leased": False,
        **dict.fromkeys(["last_date", "done_date", "as_of"], NO_DATE),
        **dict.fromkeys(["last_change", "done_change", "change", "pending", "crashes"], 0),
        **dict.fromkeys(["last_revision", "revision"], 1),
    }
    try:
        row = written(connection, insert(models).values(values), models.c.name == name).one()
    except exc.IntegrityError:
        raise ConflictError(
            f"The model {name!r} exists already. Choose another name, or delete it first."
        ) from None
    connection.execute(insert(setups), {"model_id": row.id, "setup": setup})
    return ModelRow(**row._asdict())


def amend(connection: Connection, model: ModelRow, **values: Any) -> ModelRow:
    """Set columns of a locked model."""
    ours = models.c.id == model.id
    row = written(connection, update(models).where(ours).values(values), ours).one()
    return ModelRow(**row._asdict())


def enqueue(connection: Connection, model: ModelRow, **values: Any) -> ModelRow:
    """Amend a model whose log has changed, and put it in the workers' queue."""
    since = func.coalesce(models.c.waiting_since, Now())
    return amend(connection, model, waiting_since=since, **values)


def remove(connection: Connection, model: ModelRow) -> None:
    connection.execute(delete(models).where(models.c.id == model.id))
    marker = {"name": model.name, "last_event": model.last_event, "in_redis": True}
    connection.execute(insert(deleted_models), marker)
