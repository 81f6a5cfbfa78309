"""The stored rules of alerts, and the secret with which webhooks are signed."""

import base64
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, exc, insert, select

from sgdlm.service.errors import MissingError
from sgdlm.service.store import edits
from sgdlm.service.store.database import Database
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.schema import alerts, models, secrets

_COLUMNS = alerts.c.name, alerts.c.rule, alerts.c.memory


class StoredAlert(NamedTuple):
    name: str
    rule: dict[str, Any]
    memory: dict[str, Any]


def every(connection: Connection, model: ModelRow) -> list[StoredAlert]:
    query = select(*_COLUMNS).where(alerts.c.model_id == model.id).order_by(alerts.c.name)
    return [StoredAlert(*row) for row in connection.execute(query)]


def find(connection: Connection, model: ModelRow, name: str) -> StoredAlert:
    query = select(*_COLUMNS).where(alerts.c.model_id == model.id, alerts.c.name == name)
    if row := connection.execute(query).first():
        return StoredAlert(*row)
    raise MissingError(
        f"The model {model.name!r} has no alert {name!r}. GET …/alerts lists those that it has."
    )


def of_kinds(connection: Connection, kinds: Sequence[str]) -> list[tuple[ModelRow, StoredAlert]]:
    """Those of all models."""
    query = select(*_COLUMNS, models).join_from(alerts, models).where(alerts.c.kind.in_(kinds))
    return [(ModelRow(*row[3:]), StoredAlert(*row[:3])) for row in connection.execute(query)]


def put(connection: Connection, model: ModelRow, kind: str, alert: StoredAlert) -> None:
    """Store a rule of a locked model, in place of any of its name."""
    remove(connection, model, alert.name)
    connection.execute(insert(alerts), {"model_id": model.id, "kind": kind, **alert._asdict()})


def remove(connection: Connection, model: ModelRow, name: str) -> None:
    named = alerts.c.model_id == model.id, alerts.c.name == name
    if kept := edits.originals(connection):
        row = connection.execute(select(*_COLUMNS).where(*named)).first()
        kept.alerts.setdefault(name, row and StoredAlert(*row))
    connection.execute(delete(alerts).where(*named))


def webhook_secret(database: Database) -> str:
    """Drawn when it is first needed, by whichever process comes first."""
    query = select(secrets.c.value).where(secrets.c.name == "webhook")
    with database.connect() as connection:
        if connection.scalar(query) is None:
            drawn = f"whsec_{base64.b64encode(os.urandom(32)).decode()}"
            with suppress(exc.IntegrityError):
                connection.execute(insert(secrets), {"name": "webhook", "value": drawn})
        return str(connection.scalar(query))
