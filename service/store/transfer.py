"""Moving a model whole. An export is an SQLite database of one model, so migrations keep old ones
readable."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import Connection, Table, exc, insert, select, tuple_

from sgdlm.errors import InputError
from sgdlm.service.config import Config
from sgdlm.service.store import changes, closes, models, revisions
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.schema import metadata, setups

_SQLITE_MAGIC = b"SQLite format 3\x00"
_PAGE = 16
_PARTS = [
    table for table in metadata.sorted_tables if "model_id" in table.c and table is not setups
]


def export_model(database: Database, name: str, file: Path) -> ModelRow:
    """Write the model as it is at one moment. The service may be running."""
    if file.exists():
        raise InputError(f"{file} exists already. Choose another name, or remove it.")
    if not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent}. Create it first.")
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder, "export")
        with _opened(draft) as export:
            with database.read() as source, export.write() as target:
                model = _copy(source, models.find(source, name), target, name)
            with export.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = DELETE")
        draft.rename(file)
    return model


def import_model(database: Database, file: Path, name: str | None = None) -> ModelRow:
    """Add an exported model, all or nothing. The file is left as it is."""
    refusal = f"{file} is not a whole export of one model. Make one with `sgdlm export`."
    with file.open("rb") as stream:
        if stream.read(len(_SQLITE_MAGIC)) != _SQLITE_MAGIC:
            raise InputError(refusal)
    with (
        tempfile.TemporaryDirectory() as folder,
        _opened(Path(shutil.copyfile(file, Path(folder, file.name)))) as export,
        export.read() as source,
    ):
        try:
            whole = source.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
        except exc.DatabaseError:
            whole = False
        if not whole or len(found := models.every(source)) != 1:
            raise InputError(refusal)
        for stored in closes.after(source, found[0], NO_DATE):
            stored.open()
        with database.write() as target:
            return _copy(source, found[0], target, name or found[0].name)


@contextmanager
def _opened(file: Path) -> Iterator[Database]:
    with closing(Database(Config(database_url=SecretStr(f"sqlite:///{file}")))) as database:
        migrate(database)
        yield database


def _copy(source: Connection, model: ModelRow, target: Connection, name: str) -> ModelRow:
    copy = models.create(target, name, changes.setup_of(source, model, revisions.FIRST))
    for table in _PARTS:
        for rows in _pages(source, table, model):
            target.execute(insert(table), [row | {"model_id": copy.id} for row in rows])
    own = {"id": copy.id, "name": name, "last_event": max(copy.last_event, model.last_event)}
    return models.amend(target, copy, **asdict(model) | own | {"worker_id": None, "leased": False})


def _pages(source: Connection, table: Table, model: ModelRow) -> Iterator[list[dict[str, object]]]:
    """A few rows at a time, since a model's results can be larger than memory."""
    key = [column for column in table.primary_key if column.name != "model_id"]
    query = first = select(table).where(table.c.model_id == model.id).order_by(*key).limit(_PAGE)
    while rows := [row._asdict() for row in source.execute(query)]:
        yield rows
        query = first.where(tuple_(*key) > tuple(rows[-1][column.name] for column in key))
