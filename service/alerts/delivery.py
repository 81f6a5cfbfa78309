"""Delivering the outbox of alerts. Each destination has a thread, and so holds up no other."""

import datetime as dt
import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from sqlalchemy import Row

from sgdlm.errors import SgdlmError
from sgdlm.service import books
from sgdlm.service.alerts.destinations import DeliveryError, Notification, read_destinations
from sgdlm.service.config import Config
from sgdlm.service.errors import OutageError
from sgdlm.service.store import alert_log, alerts, models
from sgdlm.service.store.database import Database

log = logging.getLogger(__name__)

_CHECK_SECONDS = 0.5
_PARTING_SECONDS = 2
# Beyond the wait for a destination, this leaves time to draw reports.
_SPARE_SECONDS = 120
_MOST_REPORTS = 10


def signing_secret(config: Config, database: Database) -> str:
    given = config.webhook_secret
    return given.get_secret_value() if given else alerts.webhook_secret(database)


class Dispatcher:
    """Runs in a thread of each worker."""

    def __init__(self, config: Config, worker: str) -> None:
        self._config, self._worker = config, worker
        self._destinations = read_destinations(config)
        # Not the worker's connections, which are ended if they stall for as long as a lease.
        self._database = Database(config)
        self._senders: dict[str, threading.Thread] = {}

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_CHECK_SECONDS):
            with suppress(OutageError), self._database.connect() as connection:
                for name in alert_log.due_destinations(connection, self._worker):
                    if name not in self._senders or not self._senders[name].is_alive():
                        sender = threading.Thread(
                            target=self._drain, args=(name, stop), daemon=True
                        )
                        self._senders[name] = sender
                        sender.start()
        # What is cut short is sent again by the next worker.
        deadline = time.monotonic() + _PARTING_SECONDS
        for sender in self._senders.values():
            sender.join(max(deadline - time.monotonic(), 0))
        self._database.close()

    def _drain(self, name: str, stop: threading.Event) -> None:
        seconds = 3 * self._config.notify_timeout_seconds + _SPARE_SECONDS
        try:
            while not stop.is_set():
                with self._database.connect() as connection:
                    row = alert_log.claim(connection, self._worker, name, seconds)
                if row is None:
                    return
                self._record(row, self._send(row), stop)
        except OutageError:
            pass
        except Exception:
            log.exception("Alerts to %s met an error, and are tried again.", name)

    def _send(self, row: Row[Any]) -> str | None:
        """Returns why it failed, if it did."""
        if row.destination not in self._destinations:
            return "The worker's SGDLM_NOTIFY names no such destination."
        secret = partial(signing_secret, self._config, self._database)
        try:
            notification = Notification(
                row.body, secret, partial(self._reports, row.model_id, row.body)
            )
            self._destinations[row.destination].send(notification)
        except DeliveryError as error:
            return str(error)
        except OutageError:
            raise
        except Exception as error:
            # Its words could hold the URL.
            return f"Sending met an error of the kind {type(error).__name__}."
        return None

    def _record(self, row: Row[Any], error: str | None, stop: threading.Event) -> None:
        """This outlasts an outage, or a message that has arrived would be sent again."""
        what = f"{row.body['model']}: the alert {row.body['alert']} ({row.body['id']})"
        if error:
            log.warning("%s did not reach %s. %s", what, row.destination, error)
        else:
            log.info("%s reached %s.", what, row.destination)
        while True:
            with suppress(OutageError), self._database.connect() as connection:
                if error:
                    return alert_log.failed(
                        connection, row, error, again=row.body["state"] != "test"
                    )
                return alert_log.delivered(connection, row)
            if stop.wait(_CHECK_SECONDS):
                return None

    def _reports(self, model_id: str, body: Mapping[str, Any]) -> dict[str, str]:
        """A report that cannot be drawn is left out: the message has its main figures."""
        pages: dict[str, str] = {}
        if body["when"] != "report":
            return pages
        with self._database.read() as connection:
            model = next(each for each in models.every(connection) if each.id == model_id)
            date = dt.date.fromisoformat(body["date"]) if body["date"] else model.as_of
            names = [body["book"]] if body["book"] else list(books.figures(connection, model, date))
            for name in names[:_MOST_REPORTS]:
                try:
                    book = books.StoredBooks.within(connection, model)[name]
                    pages[f"{name}-{date}.html"] = book.report(date)
                except SgdlmError as error:
                    log.warning("%s: the report of %s is left out. %s", model.name, name, error)
        return pages
