"""What is stored keeps working: migrations, the first format, and exports."""

import gzip
import json
import sqlite3
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, inspect

from sgdlm.errors import InputError, NewerFormatError, SgdlmError
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from sgdlm.service.store.schema import metadata
from sgdlm.service.store.transfer import export_model, import_model
from tests.support.remote import Remote, dates_of
from tests.support.stack import Stack, stack_on

FIRST = Path(__file__).parent / "first_format"
EXPECTED = json.loads((FIRST / "expected.json").read_text())


@pytest.fixture
def database(backend, tmp_path):
    with stack_on(backend, tmp_path) as stack, closing(Database(stack.config)) as opened:
        assert migrate(opened)[0] is None
        yield opened


@pytest.fixture
def first_file(tmp_path):
    file = tmp_path / "sgdlm.db"
    file.write_bytes(gzip.decompress((FIRST / "sgdlm.db.gz").read_bytes()))
    return file


def assert_holds(served, expected):
    """Later versions may add fields, and other machines may round otherwise."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(served[key], value)
    elif isinstance(expected, list):
        for pair in zip(served, expected, strict=True):
            assert_holds(*pair)
    elif isinstance(expected, float):
        assert served == pytest.approx(expected, rel=1e-7, abs=1e-12)
    else:
        assert served == expected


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


def test_a_newer_database_is_refused(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(NewerFormatError, match=r"format 9999.*Upgrade"):
        migrate(database)


def test_the_first_format_opens_and_goes_on(first_file):
    with closing(sqlite3.connect(first_file)) as database, database:
        # With the first close gone, only the old snapshot can lead to the next forecast.
        database.execute("DELETE FROM closes WHERE date = (SELECT min(date) FROM closes)")
    with Stack(first_file.parent) as stack:
        stack.serve()
        path = "/v1/models/first"
        for route, answer in EXPECTED["answers"].items():
            assert_holds(stack.http.get(path + route).json(), answer)
        assert_holds(
            stack.http.get(f"{path}/forecast?revision=1").json(), EXPECTED["first_revision"]
        )
        stack.http.post(f"{path}/closes?wait=170", json=EXPECTED["next_close"])
        assert_holds(stack.http.get(f"{path}/covariance").json(), EXPECTED["next_covariance"])


def test_a_first_format_log_replays_to_the_same_forecast(service, first_file):
    with closing(sqlite3.connect(first_file)) as database, database:
        database.execute("DELETE FROM snapshots")
    name = f"first-{service.port}"

    done = service.run("import", first_file, "--name", name, "--json")

    assert json.loads(done.stdout)["revision"] == 2, done.stderr
    service.http.post(f"/v1/models/{name}/closes?wait=170", json=EXPECTED["next_close"])
    served = service.http.get(f"/v1/models/{name}/covariance").json()
    assert_holds(served, EXPECTED["next_covariance"])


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
