"""The outbox of alerts with a worker's sender, run a round at a time, so that no test waits."""

import json
import threading
import uuid
from pathlib import Path
from typing import Any, Self

from sqlalchemy import update

from sgdlm.service.alerts.delivery import Dispatcher
from sgdlm.service.api.routes import alerts as routes
from sgdlm.service.config import Config
from sgdlm.service.store import alert_log, models, schema
from sgdlm.service.store.database import Database

_NAME = "desk"


class Outbox:
    """Another one on the same `home` stands for a restart with a changed setting."""

    def __init__(self, home: Path, destination: object, **settings: Any) -> None:
        notify = json.dumps({_NAME: destination})
        self.config = Config(home=home, database_url=None, notify=notify, **settings)
        self._database, self._dispatcher = Database(self.config), Dispatcher(self.config, "worker")
        with self._database.write() as connection:
            self._model = (models.every(connection) or [models.create(connection, "fund", {})])[0]

    def add(self, *states: str, message: str = "Look.", alert: str = "limit") -> Self:
        with self._database.write() as connection:
            for state in states:
                body = dict.fromkeys(["book", "above", "date", "value"])
                body |= {"id": str(uuid.uuid4()), "model": "fund", "alert": alert, "when": "stress"}
                body |= {"state": state, "message": message}
                queue = f"{alert} test" if state == "test" else alert
                alert_log.add(connection, self._model, body, [_NAME], queue)
        return self

    def send(self) -> list[Any]:
        """Try all that is pending, as if its backoff were over. Gives each message's delivery."""
        log = schema.alert_log
        with self._database.write() as connection:
            connection.execute(update(log).where(log.c.due_at.is_not(None)).values(due_at=1))
        self._dispatcher._drain(_NAME, threading.Event())
        with self._database.read() as connection:
            entries = routes._entries(connection, self._model, 100, None)
        return [entry.deliveries[0] for entry in reversed(entries)]

    def statuses(self) -> list[str]:
        return [each.status for each in self.send()]

    def end_pauses(self) -> None:
        holds = schema.alert_holds
        with self._database.write() as connection:
            connection.execute(update(holds).where(holds.c.until.is_not(None)).values(until=1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()
        self._dispatcher._database.close()
