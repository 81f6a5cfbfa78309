"""Each release's database and exports give the same answers, carry on, and replay."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import MetaData, create_engine, select

from sgdlm.desk import Desk
from sgdlm.service.store import alert_holds
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from sgdlm.service.store.schema import metadata
from sgdlm.service.store.transfer import import_model
from tests.release import fund
from tests.release.pinned import DERIVED, EXACT, REPLAYED, assert_same, recorded, unpacked
from tests.release.service import ask
from tests.release.world import surroundings
from tests.support.backends import require
from tests.support.stack import Stack, eventually, scratch_database

# The routes that answer with stored figures, and work none out.
_AS_STORED = re.compile(
    r"/(weights|closes|stress|calibration|anomalies|alert-log|alerts|activity|predictors)\b"
    r"|/books($|\?)"
)


@pytest.fixture
def files(tmp_path):
    return unpacked("first", tmp_path)


def execute(file, statement):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(statement).fetchall()


def assert_answers(stack, release="first", until=None):
    stack.serve()
    for phase, exchanges in recorded("service", release).items():
        for request, answer in exchanges:
            if request[:2] == until:
                return
            as_stored = request[0] == "GET" and _AS_STORED.search(request[1])
            tolerance = REPLAYED if phase != "reading" else EXACT if as_stored else DERIVED
            assert_same(ask(stack.http, *request), answer, f"{phase}: {request[:2]} ", tolerance)


def assert_mistakes_can_be_undone(stack, name):
    """The release's own revisions are listed, and only later writes can be taken back."""
    route, waiting = f"/v1/models/{name}", {"wait": 170}

    def get(path):
        return stack.http.get(route + path).raise_for_status().json()

    entries = get("/activity?limit=1000")["entries"]
    first, *inherited = [each for each in reversed(entries) if not each["undoable"]]
    assert (first["action"], first["key"]) == ("creation", None)
    assert inherited
    assert stack.http.post(f"{route}/activity/{inherited[0]['id']}/undo").status_code == 409
    status, before = get(""), get("/covariance")["matrix"]
    symbol, price = next(
        pair for pair in get(f"/closes/{status['as_of']}")["closes"].items() if pair[1]
    )
    for path, body in (
        (f"/closes/{status['as_of']}", {"closes": {symbol: price * 1.02}}),
        ("/symbols", {"remove": [status["symbols"][-1]]}),
    ):
        receipt = stack.http.patch(route + path, json=body, params=waiting).json()
        assert get("/covariance")["matrix"] != before
        stack.http.post(f"{route}/activity/{receipt['activity']}/undo", params=waiting)
        assert_same(get("/covariance")["matrix"], before, path, REPLAYED)


def test_the_database_on_sqlite(files):
    file = (files / "database").rename(files / "sgdlm.db")
    snapshots = execute(file, "SELECT date, data FROM snapshots")
    # A worker that could not open these would replay the log, and give the same answers.
    assert len(snapshots) > 10
    for date, data in snapshots:
        assert str(Desk.from_bytes(data).as_of) == date
    # With another day's prices in its log, only a snapshot leads to this model's next forecast.
    paper = "model_id = (SELECT id FROM models WHERE name = 'paper') AND date"
    other = f"SELECT data FROM closes WHERE {paper} = '2021-01-29'"
    execute(file, f"UPDATE closes SET data = ({other}) WHERE {paper} = '2021-01-05'")

    with Stack(files) as stack:
        assert_answers(stack)
        assert_mistakes_can_be_undone(stack, "messy")


def test_the_exports_on_postgresql(files):
    require("postgresql")
    # Without these, only the log leads to it.
    execute(files / "paper.sgdlm", "DELETE FROM snapshots")

    with scratch_database() as url, Stack(files, database_url=url) as stack:
        done = stack.run("import", files / "messy.sgdlm", "--json")
        assert json.loads(done.stdout)["revision"] == 3, done.stderr
        with closing(Database(stack.config)) as database:
            import_model(database, files / "paper.sgdlm")
        # The replay from the very first day is slow, and the other test has made it.
        assert_answers(stack, until=["PUT", "/v1/models/messy/closes/2021-01-05"])


def test_the_second_database_on_sqlite(tmp_path):
    file = (unpacked("second", tmp_path) / "database").rename(tmp_path / "sgdlm.db")
    snapshots = execute(file, "SELECT date, data FROM snapshots")
    assert snapshots
    for date, data in snapshots:
        assert str(Desk.from_bytes(data).as_of) == date

    with surroundings() as settings, Stack(tmp_path, **settings) as stack:
        assert_answers(stack, "second")
        # That release stored a forecast without its currencies, and a portfolio's risk with them.
        world, then = "/v1/models/world", {"revision": 3, "date": "2023-04-13"}
        equal = stack.http.get(f"{world}/weights/equal", params=then).json()
        asked = stack.http.post(f"{world}/risk", params=then, json={"weights": equal["weights"]})
        assert equal["weights"]["LONDON"] > 0
        assert asked.json()["value_at_risk"] == pytest.approx(equal["value_at_risk"])
        assert_mistakes_can_be_undone(stack, "world")


def test_the_second_export_on_postgresql(tmp_path):
    require("postgresql")
    with (
        scratch_database() as url,
        surroundings() as settings,
        Stack(unpacked("second", tmp_path), database_url=url, **settings) as stack,
    ):
        stack.run("import", tmp_path / "world.sgdlm").check_returncode()
        assert_answers(stack, "second", until=["PUT", "/v1/models/world/closes/2023-01-04"])


def rows_in(file):
    """By table, as the release wrote them."""
    engine, tables = create_engine(f"sqlite:///{file}"), MetaData()
    with engine.connect() as connection:
        tables.reflect(connection)
        rows = {k: connection.execute(select(v)).mappings().all() for k, v in tables.tables.items()}
    engine.dispose()
    return rows


def assert_holds(database, file):
    """Every row that `file` has of a model is in the database, with each of its values."""
    was = rows_in(file)
    with database.read() as connection:
        ids = dict(connection.execute(select(metadata.tables["models"].c["name", "id"])).all())
        ids = {model["id"]: ids[model["name"]] for model in was["models"]}
        for name, rows in was.items():
            if not (rows and "model_id" in rows[0]):
                continue
            table = metadata.tables[name]
            key = [column.name for column in table.primary_key if column.name in rows[0]]
            found = connection.execute(select(table)).mappings()
            now = {tuple(row[k] for k in key): row for row in found}
            for row in ({**row, "model_id": ids[row["model_id"]]} for row in rows):
                kept = now[tuple(row[k] for k in key)]
                assert {column: kept[column] for column in row} == row, name


def assert_the_waiting_work_was_done(stack):
    """The first of two statements was shown before any worker came, and so counts as published."""
    route, day = f"{fund.QUEUED}/books", fund.DAYS[29]
    for published, shares in (True, 100), (False, 250):
        books = stack.http.get(route, params={"date": day, "published": published}).json()["books"]
        price = stack.http.get(f"{fund.QUEUED}/closes/{day}").json()["closes"]["BANK"]
        assert books["main"]["value"] == pytest.approx(shares * price)
    eventually(lambda: fund.are_sent(stack.http, fund.QUEUED))
    (alert,) = stack.http.get(f"{fund.QUEUED}/alert-log").json()["entries"]
    assert alert["delivered"]


def test_the_third_database_has_an_instance_of_everything(tmp_path):
    rows = rows_in(unpacked("third", tmp_path) / "database")
    answers = {
        request[1]: each["content"] for request, each in recorded("service", "third")["reading"]
    }

    def values(table, column):
        return {row[column] for row in rows[table]}

    def limits(day=None):
        query = f"?date={fund.DAYS[day]}" if day else ""
        return answers[f"{fund.FUND}/books/growth/limits{query}"]["limits"]

    unused = {
        f"{table}.{column}"
        for table, held in rows.items()
        for column in (held[0] if held else ["*"])
        if all(row[column] in (None, {}, []) for row in held)
    }
    # The earlier formats had all of these.
    assert unused == {
        *("deleted_models.*", "workers.*", "models.failure", "revisions.error"),
        *("api_keys.revoked_at", "alert_log.worker_id", "results.series_periods"),
    }
    assert values("edits", "kind") == {
        *("close", "book", "limit", "alert", "change", "move", "setup", "series", "portfolio"),
        *("days", "intervention", "predictor"),
    }
    assert values("changes", "kind") >= {"interventions", "predictor"}
    assert values("revisions", "action") >= {"intervened", "predictors", "undone"}
    assert values("activity", "action") >= {"undo", "pruning"}
    assert {row["body"]["when"] for row in rows["alert_log"]} >= {"limit", "value-at-risk"}
    assert answers[f"{fund.FUND}/books/growth/backtest"]["restated"]
    assert answers[f"{fund.FUND}/books/hedged/risk"]["unmodelled"] == {}
    assert limits(87)["sectors"]["days_in_breach"] == 10
    assert limits(87).keys() - limits().keys() == {"ended"}
    assert limits()["ucits"]["state"] == "ok"


def test_the_third_database_on_sqlite(tmp_path):
    saved, access = unpacked("third", tmp_path) / "database", recorded("access", "third")
    shutil.copyfile(saved, tmp_path / "sgdlm.db")
    snapshots = execute(saved, "SELECT date, data FROM snapshots")
    assert snapshots
    for date, data in snapshots:
        assert str(Desk.from_bytes(data).as_of) == date

    with fund.surroundings() as settings, Stack(tmp_path, **settings) as stack:
        with closing(Database(stack.config)) as database:
            migrate(database)
            assert_holds(database, saved)
            gone = json.loads(access["settings"]["notify"])["gone"]
            with database.connect() as connection:
                assert alert_holds.held_until(connection, gone) == alert_holds.FOR_GOOD
        stack.http.headers.update(access["headers"])
        assert_answers(stack, "third")
        assert_the_waiting_work_was_done(stack)
        del stack.http.headers["authorization"]
        assert stack.http.get(fund.FUND).status_code == 401


def test_the_third_exports_on_postgresql(tmp_path):
    require("postgresql")
    with (
        scratch_database() as url,
        fund.surroundings() as settings,
        Stack(unpacked("third", tmp_path), database_url=url, **settings) as stack,
    ):
        with closing(Database(stack.config)) as database:
            migrate(database)
            for file in (tmp_path / f"{name}.sgdlm" for name in fund.EXPORTED):
                import_model(database, file)
                assert_holds(database, file)
        assert_answers(stack, "third", until=["PATCH", f"{fund.FUND}/closes/{fund.DAYS[1]}"])
        assert_the_waiting_work_was_done(stack)
