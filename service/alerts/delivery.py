"""Delivering the outbox of alerts. Each destination has a thread, and so holds up no other."""

import datetime as dt
import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from sgdlm.errors import SgdlmError
from sgdlm.service import books
from sgdlm.service.alerts.destinations import read_destinations
from sgdlm.service.alerts.notification import (
    DeliveryError,
    GoneError,
    Notification,
    Progress,
    ThrottledError,
    UndeliverableError,
)
from sgdlm.service.config import Config
from sgdlm.service.errors import OutageError
from sgdlm.service.store import alert_holds, alert_log, alerts, models
from sgdlm.service.store.alert_holds import FOR_GOOD
from sgdlm.service.store.database import Database, time_now

log = logging.getLogger(__name__)

_CHECK_SECONDS = 0.5
_PARTING_SECONDS = 2
# Beyond the wait for a destination, this leaves time to draw reports.
_SPARE_SECONDS = 120
_MOST_REPORTS = 10


class _Outcome(NamedTuple):
    error: DeliveryError | None
    progress: Progress | None = None
    held_until: float | None = None
    """The hold that was on the destination before."""
    attempted: bool = True

    @property
    def cause(self) -> str:
        """Why some recipient lacks the message. Blank if none does."""
        refusals = dict.fromkeys(self.progress.refused.values() if self.progress else ())
        return " ".join([*refusals, str(self.error or "")]).strip()


def signing_secret(config: Config, database: Database) -> str:
    """That of the webhooks that have none of their own."""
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

    def _send(self, row: Row[Any]) -> _Outcome:
        if row.destination not in self._destinations:
            return _Outcome(DeliveryError("The worker's SGDLM_NOTIFY names no such destination."))
        destination, progress = self._destinations[row.destination], Progress(**row.progress or {})
        with self._database.connect() as connection:
            held = alert_holds.held_until(connection, destination.url)
            if earlier := alert_log.overtaken(connection, row):
                progress.ready = set.intersection(*(Progress(**each).reached for each in earlier))
        # A test is how a person asks whether a destination that was gone is back.
        if held and not (held == FOR_GOOD and row.body["state"] == "test"):
            return _Outcome(_hold_error(held), progress, held, attempted=False)
        secret = partial(signing_secret, self._config, self._database)
        reports = partial(self._reports, row.model_id, row.body)
        try:
            destination.send(Notification(row.body, secret, reports, progress))
        except DeliveryError as error:
            return _Outcome(error, progress)
        except OutageError:
            raise
        except Exception as error:
            # Its words could hold the URL.
            cause = f"Sending met an error of the kind {type(error).__name__}."
            return _Outcome(DeliveryError(cause), progress)
        if progress.held_back:
            cause = "A recipient must first get this rule's earlier message."
            return _Outcome(DeliveryError(cause), progress)
        return _Outcome(None, progress, held)

    def _record(self, row: Row[Any], outcome: _Outcome, stop: threading.Event) -> None:
        """This outlasts an outage, or a message that has arrived would be sent again."""
        what = f"{row.body['model']}: the alert {row.body['alert']} ({row.body['id']})"
        if outcome.cause:
            log.warning("%s did not reach %s. %s", what, row.destination, outcome.cause)
        else:
            log.info("%s reached %s.", what, row.destination)
        while True:
            with suppress(OutageError), self._database.connect() as connection:
                return self._store(connection, row, outcome)
            if stop.wait(_CHECK_SECONDS):
                return None

    def _store(self, connection: Connection, row: Row[Any], outcome: _Outcome) -> None:
        error, progress, until, attempted = outcome
        if attempted and isinstance(error, GoneError | ThrottledError):
            until = FOR_GOOD
            if isinstance(error, ThrottledError):
                until = time_now(connection) + max(error.seconds, alert_log.backoff(row))
            alert_holds.hold(connection, self._destinations[row.destination].url, until)
        elif until and not error:
            alert_holds.release(connection, self._destinations[row.destination].url)
        if not outcome.cause:
            return alert_log.delivered(connection, row)
        is_passing = error is not None and not isinstance(error, UndeliverableError)
        return alert_log.failed(
            connection,
            row,
            outcome.cause,
            again=is_passing and row.body["state"] != "test",
            until=until,
            progress=progress.model_dump() if progress and progress.reached else None,
            attempted=attempted,
        )

    def _reports(self, model_id: str, body: Mapping[str, Any]) -> dict[str, str]:
        """A report that cannot be drawn is left out: the message has its main figures."""
        pages: dict[str, str] = {}
        if body["when"] != "report" or body["state"] == "unchecked":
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


def _hold_error(until: float) -> DeliveryError:
    if until == FOR_GOOD:
        return GoneError(
            "It was not sent, since the destination has asked for no more messages (410). "
            "A test that it takes, or a new URL, turns it on again."
        )
    moment = dt.datetime.fromtimestamp(until, dt.UTC)
    return ThrottledError(f"The destination has asked for a pause until {moment:%H:%M:%S} UTC.")
