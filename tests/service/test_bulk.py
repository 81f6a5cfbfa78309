"""A history's rows are stored at once, and exactly as they would be one by one."""

import datetime as dt
from contextlib import nullcontext
from itertools import count

import pytest
from sqlalchemy import Text, cast, event, func, select, text

from sgdlm import Model
from sgdlm.service.errors import OutageError
from sgdlm.service.store import leases, models, schema
from sgdlm.service.store.bulk import insert_rows
from sgdlm.service.worker import batch
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, reports_of
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stack import eventually
from tests.support.workers import claim, drain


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


@only_on("postgresql")
def test_the_server_stores_rows_before_the_last_is_made(hire, model):
    database, size = hire().database, text("SELECT pg_total_relation_size('results')")
    with database.connect() as watcher, database.dry_run() as connection:
        # Free space in the table would hide its growth.
        watcher.exec_driver_sql("VACUUM FULL results")
        before, rows = watcher.scalar(size), rows_of(connection, model, 1)

        def slowly():
            yield from rows
            eventually(lambda: watcher.scalar(size) > before + len(rows[-1]["forecast"]), 20)

        insert_rows(connection, schema.results, slowly())
        assert connection.scalar(select(func.count()).select_from(schema.results)) == len(rows)


def during_day(day, action, monkeypatch):
    """Have something happen once, in a batch that by then is sending its rows."""
    monkeypatch.setattr(batch, "_SECONDS", 600)
    monkeypatch.setattr(batch, "_MOST_ENTRIES", 100)
    real, days = Model.update, count(1)

    def update(*given, **options):
        if next(days) == day:
            action()
        return real(*given, **options)

    monkeypatch.setattr(Model, "update", update)


def copying(worker):
    """The server's processes that are taking a worker's results."""
    query = text(
        "SELECT pid FROM pg_stat_activity WHERE application_name = :name AND state = 'active' "
        "AND query LIKE 'COPY results%'"
    )
    with worker.database.connect() as connection:
        return connection.scalars(query, {"name": leases.connection_name(worker.id)}).all()


@only_on("postgresql")
@pytest.mark.parametrize("mishap", ["close", "correction", "fault", "takeover", "deletion"])
def test_rows_that_are_sent_early_count_only_with_their_commit(
    hire, model, prices, monkeypatch, mishap
):
    prices, seen = prices[:24], []
    given = prices[: -1 if mishap == "close" else None].copy()
    given.iloc[20, 1] *= 1.01 if mishap == "correction" else 1
    model.load(given, wait=0)
    worker = hire(alive_for=-1 if mishap == "takeover" else 600)

    def happen():
        seen.extend([len(eventually(lambda: copying(worker))), model.ask("GET", "/forecast")])
        if mishap == "close":
            model.post(prices[-1:], wait=0)
        elif mishap == "correction":
            body = close_body(prices, 20)
            model.send("PUT", f"/closes/{body.pop('date')}", body, wait=0)
        elif mishap == "takeover":
            drain(hire())
        elif mishap == "deletion":
            model.ask("DELETE", "").raise_for_status()
        else:
            raise MemoryError

    during_day(18, happen, monkeypatch)
    with pytest.raises(OutageError) if mishap == "takeover" else nullcontext():
        worker.take_turn(claim(worker))
    with worker.database.read() as connection:
        stored = connection.scalar(select(func.count()).select_from(schema.results))
    assert (seen[0], seen[1].status_code) == (1, 404)
    assert stored == {"close": 23, "takeover": 24}.get(mishap, 0)
    drain(worker)
    if mishap != "deletion":
        assert_same_forecast(model, reports_of(prices, benchmark="INDEX")[-1].forecast)
        assert [point["date"] for point in model.get("/stress")["points"]] == dates_of(prices)[1:]
