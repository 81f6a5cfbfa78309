"""A history's rows are stored at once, and exactly as they would be one by one."""

import datetime as dt

import pytest
from sqlalchemy import Text, cast, event, select

from sgdlm.service.errors import OutageError
from sgdlm.service.store import models, schema
from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.worker import batch
from tests.support.backends import only_on
from tests.support.remote import Remote
from tests.support.workers import drain


@pytest.fixture
def model(api, prices):
    return Remote(api.http, prices.columns, benchmark="INDEX")


def rows_of(connection, model, revision):
    owner = {"model_id": models.find(connection, model.name).id, "revision": revision}
    awkward = ['×2\t\\ "日本"\n', "\x00", "half \ud800", 0.1 + 0.2, 1e300, -0.0, 2**63, None]
    return [
        owner
        | {"date": dt.date(1, 1, 1) + dt.timedelta(100_000 * day), "change": day}
        | {"next_date": None, "periods_per_year": 252, "bands": None if day % 2 else b""}
        | {"stress": None, "warnings": None, "performance": {"a": each}, "calibration": [each]}
        | {"allocations": b"\\.\n", "forecast": bytes(range(256)) * 40 * day}
        for day, each in enumerate(awkward)
    ]


def test_many_rows_are_stored_as_single_ones_are(hire, model):
    table = schema.results
    with hire().database.write() as connection:
        insert_rows(connection, table, given := rows_of(connection, model, 1))
        for row in rows_of(connection, model, 2):
            insert_rows(connection, table, [row])
        texts = (cast(table.c[name], Text).label(f"{name}_text") for name in ("stress", "warnings"))
        query = select(table, *texts).order_by(table.c.revision, table.c.date)
        found = [row._asdict() | {"revision": 1} for row in connection.execute(query)]
    assert found[: len(given)] == found[len(given) :]
    assert [{name: row[name] for name in given[0]} for row in found] == given * 2


@only_on("postgresql")
@pytest.mark.parametrize(
    "mishap", ["SET TRANSACTION READ ONLY", "SET LOCAL statement_timeout = 20"]
)
def test_a_copy_that_the_server_stops_is_an_outage(hire, model, mishap):
    database = hire().database
    with database.write() as blocker:
        rows = rows_of(blocker, model, 1)
        blocker.exec_driver_sql("LOCK results IN SHARE MODE" if "timeout" in mishap else "SELECT 1")

        def write():
            with database.write() as connection:
                connection.exec_driver_sql(mishap)
                insert_rows(connection, schema.results, rows)

        with pytest.raises(OutageError):
            write()


@only_on("postgresql")
def test_a_batch_sends_each_table_one_statement(hire, model, prices, monkeypatch):
    monkeypatch.setattr(batch, "_SECONDS", 600)
    model.load(prices[:10], wait=0)
    worker, sent = hire(), []
    event.listen(worker.database.engine, "before_cursor_execute", lambda *a: sent.append(a[2]))
    drain(worker)
    written = [each.split()[1] for each in sent if each.startswith("COPY")]
    assert model.get()["pending"] == 0
    assert written == ["results", "marks", "events"]
