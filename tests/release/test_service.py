"""Each release's database and exports give the same answers, carry on, and replay."""

import json
import re
import sqlite3
import tarfile
from contextlib import closing

import pytest

from sgdlm.desk import Desk
from sgdlm.service.store.database import Database
from sgdlm.service.store.transfer import import_model
from tests.release.pinned import DERIVED, EXACT, REPLAYED, assert_same, folder_of, recorded
from tests.release.service import ask
from tests.release.world import surroundings
from tests.support.backends import require
from tests.support.stack import Stack, scratch_database

# The routes that answer with stored figures, and work none out.
_AS_STORED = re.compile(r"/(weights|closes|stress|calibration|anomalies|alert-log|alerts|books$)\b")


def unpacked(release, folder):
    with tarfile.open(folder_of(release) / "service.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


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
