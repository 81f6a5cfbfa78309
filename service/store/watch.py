"""Waiting until some process commits."""

import sqlite3
import time
from typing import Any

import psycopg
from sqlalchemy.exc import SQLAlchemyError

from sgdlm.service.store.database import CHANNEL, Database

_POLL_SECONDS = 0.004
_RETRY_SECONDS = 0.2


class Watch:
    """One thread's wake-up call: LISTEN on PostgreSQL, and the file's change counter on SQLite.

    It only hints. Callers look at the tables after every wait, whatever ended it.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connection: Any = None
        self._version = None

    def wait(self, seconds: float) -> None:
        """Return once there has been a commit since the last return, or after `seconds`."""
        try:
            if self._connection is None:
                self._connect()
            elif self._database.is_sqlite:
                self._poll(time.monotonic() + seconds)
            elif list(self._connection.notifies(timeout=seconds, stop_after=1)):
                list(self._connection.notifies(timeout=0))
        except (SQLAlchemyError, psycopg.Error, sqlite3.Error):
            self.close()
            time.sleep(min(seconds, _RETRY_SECONDS))

    def _connect(self) -> None:
        pooled = self._database.engine.raw_connection()
        self._connection = pooled.driver_connection
        self._pooled = pooled
        pooled.detach()
        if not self._database.is_sqlite:
            self._connection.execute(f"LISTEN {CHANNEL}")

    def _poll(self, deadline: float) -> None:
        while time.monotonic() < deadline:
            version = self._connection.execute("PRAGMA data_version").fetchone()
            if version != self._version:
                self._version = version
                return
            time.sleep(_POLL_SECONDS)

    def close(self) -> None:
        if self._connection is not None:
            self._pooled.invalidate()
            self._connection.close()
            self._connection = self._version = None
