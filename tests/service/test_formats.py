"""What is stored keeps working: migrations and exports. See also tests/release."""

import datetime as dt
import json
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, insert, inspect

from sgdlm.errors import InputError, NewerFormatError, SgdlmError
from sgdlm.service.store import schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from sgdlm.service.store.schema import metadata
from sgdlm.service.store.transfer import export_model, import_model
from tests.support.remote import Remote, dates_of
from tests.support.stack import stack_on


@pytest.fixture
def database(backend, tmp_path):
    with stack_on(backend, tmp_path) as stack, closing(Database(stack.config)) as opened:
        assert migrate(opened)[0] is None
        yield opened


def test_the_migrations_build_the_schema(database):
    with database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        found = inspect(connection)
        for name, table in metadata.tables.items():
            assert (
                found.get_pk_constraint(name)["constrained_columns"]
                == table.primary_key.columns.keys()
            )
            checks = {each.name for each in table.constraints if isinstance(each, CheckConstraint)}
            assert {each["name"] for each in found.get_check_constraints(name)} == checks
    before, after = migrate(database)
    assert before == after


def test_the_third_format_takes_a_statements_date_from_its_body(backend, tmp_path):
    bodies = {"dated": {"counted": "2024-06-28"}, "null": {"counted": None}, "absent": {}}
    with stack_on(backend, tmp_path) as stack, closing(Database(stack.config)) as database:
        with database.write() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "sgdlm:migrations")
            command.upgrade(config, "0002")
            columns = [each for each in schema.models.c if each.name != "prunings"]
            blank = {dt.date: dt.date.min, str: "old", bool: False}
            row = {each.name: blank.get(each.type.python_type, 1) for each in columns}
            connection.execute(insert(schema.models), row)
            for name, body in bodies.items():
                row = f"'old', '{name}', '2024-06-28', 1, NULL, '{json.dumps(body)}'"
                connection.exec_driver_sql(f"INSERT INTO books VALUES ({row})")
        migrate(database)
        with database.read() as connection:
            found = dict(connection.exec_driver_sql("SELECT name, counted FROM books").all())
    assert found == {"dated": "2024-06-28", "null": None, "absent": None}


def test_a_newer_database_is_refused(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(NewerFormatError, match=r"format 9999.*Upgrade"):
        migrate(database)


def test_a_model_moves_whole(service, model, prices, tmp_path):
    model.load(prices[:20])
    model.send("PUT", "/portfolios/long", {"long_only": True})
    model.send("DELETE", f"/closes/{dates_of(prices)[10]}")
    file, twin = tmp_path / "model.sgdlm", Remote(service.http, prices.columns)
    twin.ask("DELETE", "")
    with closing(Database(service.config)) as database:
        export_model(database, model.name, file)
        import_model(database, file, twin.name)
        with pytest.raises(InputError, match="exists already"):
            import_model(database, file)
        with pytest.raises(InputError, match="exists already"):
            export_model(database, model.name, file)
        for damaged in (file.read_bytes()[:-20_000], b"date,A\n"):
            file.write_bytes(damaged)
            with pytest.raises(SgdlmError, match=r"not a whole export|malformed"):
                import_model(database, file, "damaged")

    for remote in (model, twin):
        remote.post(prices[20:23])
    for route in ("/forecast", "/stress", "/revisions", "/portfolios/long/performance"):
        assert twin.get(route) == model.get(route)
    np.testing.assert_array_equal(twin.moments(revision=1)[1], model.moments(revision=1)[1])
    with twin.stream(0) as ours, model.stream(0) as theirs:
        assert list(islice(ours, 32)) == list(islice(theirs, 32))
