"""Connections and transactions that behave alike on PostgreSQL and SQLite."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Double, create_engine, event, exc, make_url
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from sgdlm.errors import InputError
from sgdlm.service.config import Config
from sgdlm.service.errors import UnavailableError

CHANNEL = "sgdlm"
_PATIENCE_SECONDS = 30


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


class Database:
    """A pool of connections. Every outage and timeout leaves it as an `UnavailableError`.

    PostgreSQL knows the connections by `name`, and ends one that stalls in a transaction for
    `stall_seconds`, so that a frozen process cannot keep its locks.
    """

    def __init__(self, config: Config, *, name: str = "sgdlm", stall_seconds: float = 60) -> None:
        url = _url(config)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.address = url.set(query={}).render_as_string(hide_password=True)
        if self.is_sqlite:
            arguments: dict[str, Any] = {"timeout": _PATIENCE_SECONDS}
            preamble = [
                "PRAGMA page_size = 16384",
                "PRAGMA journal_size_limit = 67108864",
                "PRAGMA synchronous = FULL",
                "PRAGMA foreign_keys = ON",
            ]
        else:
            arguments = {"application_name": name, "connect_timeout": 3, "keepalives_idle": 30}
            preamble = [
                f"SET lock_timeout = {_PATIENCE_SECONDS * 1000}",
                f"SET idle_in_transaction_session_timeout = {stall_seconds * 1000:.0f}",
            ]
        # Transactions are begun by hand: SQLite needs to know at the start that one will write.
        self.engine = create_engine(
            url,
            isolation_level="AUTOCOMMIT",
            connect_args=arguments,
            pool_pre_ping=not self.is_sqlite,
            pool_size=10,
            hide_parameters=True,
        )

        @event.listens_for(self.engine, "connect")
        def prepare(connection: Any, _: Any) -> None:
            for statement in preamble:
                connection.execute(statement)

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
            raise UnavailableError(f"The database {self.address} is unavailable: {cause}") from None

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction whose statements all see the same moment."""
        repeatable = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        return self._transaction("BEGIN" if self.is_sqlite else repeatable, "COMMIT")

    def write(self, *, notify: bool = True) -> AbstractContextManager[Connection]:
        """A transaction that is durable once it ends, and then wakes every `Watch`."""
        if self.is_sqlite:
            return self._transaction("BEGIN IMMEDIATE", "COMMIT")
        return self._transaction("BEGIN", f"NOTIFY {CHANNEL}; COMMIT" if notify else "COMMIT")

    @contextmanager
    def _transaction(self, begin: str, commit: str) -> Iterator[Connection]:
        # After an error the pool rolls back, as it takes the connection in.
        with self.connect() as connection:
            connection.exec_driver_sql(begin)
            yield connection
            connection.exec_driver_sql(commit)

    def close(self) -> None:
        self.engine.dispose()


def _url(config: Config) -> URL:
    if config.database_url is None:
        home = config.home.expanduser()
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        return URL.create("sqlite", database=str(home / "sgdlm.db"))
    forms = "postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///FILE"
    text = config.database_url.get_secret_value()
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(f"SGDLM_DATABASE_URL is not a URL. Write {forms}.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        # An @ in a password would turn the rest of it into an address, which errors show.
        if text.count("@") > 1 + (url.username or "").count("@"):
            raise InputError("SGDLM_DATABASE_URL has a stray @. In a password, write it as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).expanduser()))
    raise InputError(f"SGDLM_DATABASE_URL must be {forms}.")
