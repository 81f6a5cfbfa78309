"""Connections and transactions that behave alike on PostgreSQL and SQLite."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from psycopg.errors import ReadOnlySqlTransaction
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Insert,
    Result,
    Update,
    create_engine,
    event,
    exc,
    false,
    select,
)
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from sgdlm.archive import ascii_json
from sgdlm.errors import InputError, SgdlmError
from sgdlm.service.config import Config
from sgdlm.service.errors import OutageError
from sgdlm.service.store import bulk, urls

CHANNEL = "sgdlm"
_PATIENCE_SECONDS = 30
_OLDEST_SQLITE = (3, 25)  # The first with window functions.


class Now(FunctionElement[float]):
    """The database's clock, in seconds since 1970."""

    type = Double()
    inherit_cache = True


@compiles(Now, "postgresql")
def _now_on_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


@compiles(Now, "sqlite")
def _now_on_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400)"


def time_now(connection: Connection) -> float:
    return connection.execute(select(Now())).scalar_one()


def written(
    connection: Connection,
    statement: Insert | Update,
    where: ColumnElement[bool],
    values: dict[str, Any] | None = None,
) -> Result[Any]:
    """Write at most one row, and return it. SQLite before 3.35 has to look for it, by `where`."""
    if connection.dialect.update_returning:
        return connection.execute(statement.returning(statement.table), values)
    found = where if connection.execute(statement, values).rowcount else false()
    return connection.execute(select(statement.table).where(found))


class Database:
    """A pool of connections. Every outage and timeout leaves it as an `OutageError`.

    PostgreSQL knows the connections by `name`, and ends one that stalls in a transaction for
    `stall_seconds`, so that a frozen process cannot keep its locks.
    """

    def __init__(self, config: Config, *, name: str = "", stall_seconds: float = 60) -> None:
        url = urls.database_url(config)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.address = urls.address(url)
        if self.is_sqlite:
            _check_sqlite()
            arguments: dict[str, Any] = {"timeout": _PATIENCE_SECONDS}
            preamble = [
                "PRAGMA page_size = 16384",
                "PRAGMA journal_size_limit = 67108864",
                "PRAGMA synchronous = FULL",
                "PRAGMA foreign_keys = ON",
            ]
        else:
            arguments = {"application_name": name} if name else {}
            preamble = [
                f"SET lock_timeout = {_PATIENCE_SECONDS * 1000}",
                f"SET idle_in_transaction_session_timeout = {stall_seconds * 1000:.0f}",
            ]
        try:
            # Transactions are begun by hand: SQLite needs to know at the start that one will write.
            self.engine = create_engine(
                url,
                isolation_level="AUTOCOMMIT",
                connect_args=arguments,
                pool_pre_ping=not self.is_sqlite,
                pool_size=10,
                hide_parameters=True,
                json_serializer=lambda value: ascii_json(value).decode(),
            )
        except (exc.ArgumentError, ValueError):
            raise InputError(urls.NOT_A_URL) from None

        @event.listens_for(self.engine, "connect")
        def prepare(connection: Any, _: Any) -> None:
            for statement in preamble:
                connection.execute(statement)

        if not self.is_sqlite:
            event.listen(self.engine, "do_execute", bulk.feed_copy)
            event.listen(self.engine, "checkout", _replace_if_read_only)
            event.listen(self.engine, "handle_error", _take_read_only_for_outage)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError) as error:
            outages = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
            if not isinstance(error, outages) and not error.connection_invalidated:
                raise
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise OutageError(f"The database {self.address} is unavailable: {cause}") from None

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction whose statements all see the same moment."""
        repeatable = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        return self._transaction("BEGIN" if self.is_sqlite else repeatable, "COMMIT")

    def write(self, *, notify: bool = True) -> AbstractContextManager[Connection]:
        """A transaction that is durable once it ends, and then wakes every `Watch`."""
        if self.is_sqlite:
            return self._transaction("BEGIN IMMEDIATE", "COMMIT")
        return self._transaction("BEGIN", f"NOTIFY {CHANNEL}; COMMIT" if notify else "COMMIT")

    def dry_run(self) -> AbstractContextManager[Connection]:
        """A transaction that may write, and leaves nothing."""
        return self._transaction("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN", "ROLLBACK")

    @contextmanager
    def _transaction(self, begin: str, commit: str) -> Iterator[Connection]:
        # After an error the pool rolls back, as it takes the connection in.
        with self.connect() as connection:
            connection.exec_driver_sql(begin)
            yield connection
            connection.exec_driver_sql(commit)

    def is_writable(self) -> bool:
        """False while PostgreSQL only reads, as in a failover or on a full disk."""
        if self.is_sqlite:
            return True
        with self.connect() as connection:
            if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off":
                return True
            connection.invalidate()
            return False

    def close(self) -> None:
        self.engine.dispose()


def _check_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise SgdlmError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and sgdlm needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later. Use another Python, or PostgreSQL."
        )


def _take_read_only_for_outage(context: ExceptionContext) -> None:
    """This also empties the pool, whose connections may lead to what is now a standby."""
    if isinstance(context.original_exception, ReadOnlySqlTransaction):
        context.is_disconnect = True


def _replace_if_read_only(connection: Any, record: Any, _: Any) -> None:
    """A session that was opened in a read-only spell can stay read-only after it."""
    settings = map(
        connection.info.parameter_status, ("default_transaction_read_only", "in_hot_standby")
    )
    # A new session says how things stand now, and the pool gives up if that one is refused too.
    was_used, record.info["used"] = record.info.get("used"), True
    if was_used and "on" in settings:
        raise exc.DisconnectionError
