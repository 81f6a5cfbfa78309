"""Bringing a database to this version's format."""

import logging
import time
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc

from sgdlm.errors import NewerFormatError, SgdlmError
from sgdlm.service.errors import OutageError
from sgdlm.service.store.database import Database

log = logging.getLogger(__name__)

_LOCK = int.from_bytes(b"sgdlm")


def migrate(database: Database) -> tuple[str | None, str]:
    """Apply what is missing, and return the formats before and after. Safe to race."""
    config = Config()
    config.set_main_option("script_location", str(files("sgdlm.migrations")).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    try:
        if database.is_sqlite:
            _switch_to_wal(database)
        with database.write() as connection:
            if not database.is_sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
                _check_encoding(connection)
            before = MigrationContext.configure(connection).get_current_revision()
            if before is not None and before not in known:
                raise NewerFormatError(
                    f"The database has format {before}, and this version of sgdlm reads up to "
                    f"format {known[0]}. Upgrade sgdlm to open it."
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except exc.DatabaseError as error:
        cause = str(error.orig).partition("\n")[0]
        raise SgdlmError(f"The database {database.address} cannot be set up: {cause}.") from None
    return before, known[0]


def _check_encoding(connection: Connection) -> None:
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding not in ("UTF8", "SQL_ASCII"):
        log.warning(
            "The database's encoding is %s, so a model with a symbol in another alphabet will "
            "fail. Move to a database with ENCODING 'UTF8'.",
            encoding,
        )


def _switch_to_wal(database: Database) -> None:
    # This one statement fails at once, rather than waits, when another process runs it too.
    for retries_left in reversed(range(20)):
        try:
            with database.connect() as connection:
                # Only an empty file can be set to hand back the pages that pruning frees.
                if not connection.exec_driver_sql("PRAGMA page_count").scalar():
                    connection.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
        except OutageError:
            if not retries_left:
                raise
            time.sleep(0.05)
