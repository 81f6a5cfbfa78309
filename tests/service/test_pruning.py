"""Pruning frees restated pasts. What stays reads as before, and what has gone says so."""

import threading

import pytest
from sqlalchemy import func, select
from typer.testing import CliRunner

from sgdlm.cli import app
from sgdlm.service.store import schema
from sgdlm.service.store.transfer import import_model
from sgdlm.service.worker import process
from tests.release.pinned import unpacked
from tests.support.backends import only_on
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import claim, drain


@pytest.fixture(scope="module")
def prices(prices):
    return prices.iloc[:30, :3]


@pytest.fixture(scope="module")
def dates(prices):
    return dates_of(prices)


@pytest.fixture
def worker(hire):
    return hire()


@pytest.fixture
def model(api, worker, prices, dates):
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    model.load(prices[:24], wait=0)
    model.send("PUT", "/books/main", {"positions": {"S001": 100}, "date": dates[0]}, wait=0)
    drain(worker)
    return model


@pytest.fixture
def correct(model, worker, prices, dates):
    def correct(place, factor=1.01, replayed=True):
        closes = close_body(prices, place)["closes"]
        closes["S001"] *= factor
        model.send("PUT", f"/closes/{dates[place]}", {"closes": closes}, wait=0)
        if replayed:
            drain(worker)

    return correct


def rows(worker, revision=None, tables=schema.BY_REVISION):
    with worker.database.read() as connection:
        queries = (
            select(func.count()).where(each.c.revision == (revision or each.c.revision))
            for each in tables
        )
        return sum(map(connection.scalar, queries))


def listed(model, field):
    return {each["revision"]: each[field] for each in model.get("/revisions")["corrections"]}


def prune(model, revision, **query):
    answer = model.ask("DELETE", f"/revisions/{revision}", **query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def forecasts(model, dates):
    """Every answer of every published revision: for each day, and for its last."""
    numbers = [1, *(number for number, shown in listed(model, "published").items() if shown)]
    asked = ({"revision": n} | ({"date": d} if d else {}) for n in numbers for d in [*dates, None])
    return {(*each.values(),): model.ask("GET", "/forecast", **each) for each in asked}


def assert_as_before_or_refused(model, dates, before):
    kept_from = listed(model, "kept_from")
    for (revision, *date), answer in forecasts(model, dates).items():
        if date and date[0] < (kept_from.get(revision) or ""):
            assert (answer.status_code, "pruned" in answer.json()["detail"]) == (404, True)
        else:
            assert answer.json() == before[revision, *date].json()


def test_an_old_revision_is_freed_and_each_that_saw_its_rows_says_so(
    model, worker, correct, prices, dates
):
    correct(5)
    model.post(prices[24:26], wait=0)
    drain(worker)
    correct(15)
    correct(10)
    old = [
        ("/stress", {}),
        ("/returns/S001", {}),
        ("/anomalies", {}),
        ("/portfolios/equal/performance", {}),
        ("/books/main/risk", {"date": dates[12]}),
        ("/books/main/backtest", {}),
        ("/books/main/report", {}),
    ]
    for route, query in old:
        assert all(model.ask("GET", route, revision=n, **query).is_success for n in (2, 3))
    some = [dates[place] for place in (4, 9, 12, 15, 22, 23, 25)]
    before, stored = forecasts(model, some), rows(worker)
    record, published = (model.get("/books/main/backtest", published=p) for p in (False, True))
    assert listed(model, "prunable") == {2: True, 3: True, 4: False}

    preview = prune(model, 2, dry_run=True)
    assert (rows(worker), listed(model, "kept_from")[2], preview["activity"]) == (
        stored,
        None,
        None,
    )
    done = prune(model, 2)
    # Its results, marks and figures from day 10, before which the current one sees them, to 22.
    assert done["freed"] == preview["freed"] == stored - rows(worker) == 3 * 13
    assert listed(model, "kept_from") == {2: dates[23], 3: dates[15], 4: None}
    assert listed(model, "prunable") == {2: False, 3: True, 4: False}
    entry = model.get("/activity")["entries"][0]
    assert (entry["id"], entry["action"], entry["undoable"]) == (done["activity"], "pruning", False)
    assert_as_before_or_refused(model, some, before)
    for route, query in old:
        for revision in 2, 3:
            refusal = model.ask("GET", route, revision=revision, **query)
            assert (refusal.status_code, "pruned" in refusal.json()["detail"]) == (404, True), route
    assert model.get("/books/main/backtest") == record
    assert model.get("/books/main/backtest", published=True) == published

    assert [prune(model, n)["freed"] for n in (2, 1)] == [0, 0]
    assert model.get("/activity")["entries"][0] == entry
    assert [model.ask("DELETE", f"/revisions/{n}").status_code for n in (4, 5)] == [409, 404]
    correct(2)
    assert prune(model, 2)["freed"] == 3 * 5


def test_a_result_that_became_the_latest_by_a_withdrawal_stays(model, worker, correct, dates):
    correct(5)
    assert model.ask("DELETE", "/closes", start=dates[20], end=dates[23]).is_success
    drain(worker)
    correct(3)
    before = forecasts(model, dates[17:24])
    assert prune(model, 2)["freed"]
    assert listed(model, "kept_from")[3] == dates[19]
    assert_as_before_or_refused(model, dates[17:24], before)


def test_overtaken_and_given_up_revisions_are_freed_but_not_what_a_replay_needs(
    model, worker, correct, dates
):
    correct(1, replayed=False)
    while rows(worker, 2, [schema.results]) < 12:
        worker.take_turn(claim(worker))
    correct(8, replayed=False)
    assert [model.ask("DELETE", f"/revisions/{n}").status_code for n in (1, 3)] == [409, 409]
    assert prune(model, 2)["freed"]
    assert rows(worker, 2, [schema.results]) == 7
    drain(worker)
    assert [each["date"] for each in model.get("/stress")["points"]] == dates[1:24]
    model.send("POST", "/rebuild", {}, wait=0)
    worker.take_turn(claim(worker))
    model.send("DELETE", "/rebuild", wait=0)
    assert (prune(model, 4)["kept_from"], rows(worker, 4)) == (None, 0)
    correct(0)
    assert prune(model, 2)["freed"]
    assert rows(worker, 2) == 0


def test_a_worker_keeps_only_the_latest_revisions_if_it_is_told_to(model, worker, correct, dates):
    for factor in 1.01, 1.02, 1.03:
        correct(1, factor)
    process._prune_once(worker, 2, threading.Event())
    assert listed(model, "prunable") == {2: False, 3: True, 4: False}
    stored, worker._keep_revisions = rows(worker), 2
    correct(1, 1.04)
    assert listed(model, "kept_from") == {2: dates[23], 3: dates[23], 4: None, 5: None}
    assert rows(worker) - stored < 10


@only_on("sqlite")
def test_the_commands_list_and_prune_and_a_new_file_shrinks(api, model, worker, correct, dates):
    def run(command, *words):
        done = CliRunner().invoke(app, [command, model.name, *words, "--url", api.url])
        assert done.exit_code == 0, done.exception
        return done.stdout

    def pages():
        with worker.database.connect() as connection:
            return connection.exec_driver_sql("PRAGMA page_count").scalar()

    correct(1)
    correct(1, 1.02)
    before = pages()
    assert run("revisions").splitlines()[2].split()[-3:] == ["superseded", "-", "yes"]
    assert run("prune", "--keep", "2") == "There is nothing to prune.\n"
    assert "would free 66 rows" in run("prune", "--keep", "1", "--dry-run")
    assert run("prune", "2") == f"Revision 2: freed 66 rows, keeping it from {dates[23]} on.\n"
    assert pages() < before


@pytest.mark.parametrize(
    ("release", "file", "dates", "kept_from"),
    [
        ("first", "messy", ["2022-11-30", "2022-12-13", "2022-12-15"], {2: "2022-12-28"}),
        (
            "second",
            "world",
            ["2023-01-05", "2023-01-30", "2023-04-13", "2023-05-09"],
            {2: "2023-01-30"},
        ),
    ],
)
def test_what_a_release_stored_can_be_pruned(
    api, worker, tmp_path, release, file, dates, kept_from
):
    model = Remote(api.http, ["A", "B"])
    model.ask("DELETE", "")
    import_model(worker.database, unpacked(release, tmp_path) / f"{file}.sgdlm", model.name)
    before = forecasts(model, dates)
    for revision in range(1, model.get()["revision"]):
        prune(model, revision)
    assert_as_before_or_refused(model, dates, before)
    assert {k: v for k, v in listed(model, "kept_from").items() if v} == kept_from
