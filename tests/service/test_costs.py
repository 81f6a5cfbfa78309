"""No write or read costs more for what came before it. Work is counted, and never timed."""

import asyncio
import json
import socket
import sys
import threading
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from sqlalchemy import delete, event, update

from sgdlm.books.positions import Holdings
from sgdlm.model import Forecast
from sgdlm.portfolio import Definition
from sgdlm.service import desks
from sgdlm.service.api import encodings, formats
from sgdlm.service.api.context import Service
from sgdlm.service.api.lanes import Lanes
from sgdlm.service.api.routes import correlation
from sgdlm.service.config import Config
from sgdlm.service.intake import books, changes, symbols, tracking, undo
from sgdlm.service.intake.commit import commit
from sgdlm.service.intake.outline import Outline
from sgdlm.service.serve import _Server
from sgdlm.service.store import leases, models, schema
from sgdlm.service.store.migrate import migrate
from sgdlm.service.worker import batch
from sgdlm.service.worker.loop import Worker
from tests.support.remote import Remote, dates_of
from tests.support.workers import claim, drain, execute

DAYS = 12


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """An API in this process, on SQLite, whose steps can be counted."""
    home = tmp_path_factory.mktemp("costs")
    config = Config(home=home, device="cpu", database_url=None, redis_url=None)
    with closing(Service(config)) as service, socket.create_server(("127.0.0.1", 0)) as listener:
        migrate(service.database)
        service.keyring.refresh()
        server, url = _Server(service, "127.0.0.1"), f"http://127.0.0.1:{listener.getsockname()[1]}"
        (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
        with httpx.Client(base_url=url, timeout=180, trust_env=False) as http:
            yield SimpleNamespace(config=config, http=http)
        server.should_exit = True
        thread.join()


@pytest.fixture
def worker(local, monkeypatch):
    # A busy machine would cut the work into more batches, and so change what is counted.
    monkeypatch.setattr(batch, "_SECONDS", 600)
    worker = Worker(local.config, "cpu")
    with worker.database.write() as connection:
        leases.beat(connection, worker.id, "cpu", 600)
    yield worker
    execute(worker, delete(schema.models), delete(schema.workers))
    worker.database.close()


@pytest.fixture
def model(local, worker, prices):
    model = Remote(local.http, prices.columns, benchmark="INDEX")
    model.load(prices[:DAYS], wait=0)
    drain(worker)
    return model


@pytest.fixture
def write(model, worker):
    def write(action):
        with worker.database.write() as connection:
            locked = models.find(connection, model.name, lock=True)
            return commit(connection, locked, action, "portfolio").entry

    return write


def work_of(worker, action):
    """The Python calls, and the steps of SQLite in tens."""
    counts = np.zeros(2, int)

    def count_call(_, kind, __):
        counts[0] += kind == "call"

    def count_steps():
        counts[1] += 1

    def watch(connection, *_):
        connection.set_progress_handler(count_steps, 10)

    event.listen(worker.database.engine, "checkout", watch)
    sys.setprofile(count_call)
    try:
        action()
    finally:
        sys.setprofile(None)
        event.remove(worker.database.engine, "checkout", watch)
        worker.database.engine.dispose()
    return counts


def calls_of(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


def define(n, name="p", **fields):
    fields = {"rule": "mean-variance", "max_weight": 0.5 + n / 1000} | fields
    definition = Definition(**fields).model_dump(mode="json")
    return partial(tracking.define, name=name, definition=definition)


def logged(kind, **body):
    return partial(changes.make, kind=kind, body={"name": "p", **body})


def hold(n, name="main", date=None, **terms):
    holdings = Holdings(positions={"S001": n + 1, "S002": 5}, **terms)
    return partial(books.state, name=name, holdings=holdings, date=date, choices={})


WRITES = {
    "definitions": define,
    "holdings": lambda n: logged("holdings", weights={"S001": n / 100}),
    "views": lambda n: logged("views", views={"expected_returns": {"S001": n / 1000}}),
    "tracked books": hold,
    "facts": lambda n: partial(symbols.change, body={"series": {"S001": {"tags": {"n": str(n)}}}}),
    "symbols": lambda n: partial(symbols.change, body={"remove" if n % 2 else "add": ["NEW"]}),
}


@pytest.mark.parametrize("kind", WRITES)
def test_a_write_or_its_undo_replays_none_before_it(write, worker, monkeypatch, kind):
    for first in hold(0), define(0), define(0, "follower", rule="tracking", track="main"):
        write(first)
    applied, costs = calls_of(monkeypatch, desks, "apply"), []
    for n in range(33):
        applied.clear()
        if n in (2, 32):
            costs.append(work_of(worker, partial(write, WRITES[kind](n))))
        else:
            write(WRITES[kind](n))
        assert len(applied) == 1
    # Which series the model had when is still read, at a few calls for each change of symbols.
    assert (costs[1] - costs[0] < (30 * 150 if kind in ("facts", "symbols") else 30)).all()
    entry = write(WRITES[kind](33))
    applied.clear()
    write(partial(undo.undo, number=entry))
    assert len(applied) <= 1


def test_a_saved_outline_is_what_the_whole_log_gives(model, write, worker, prices):
    def read(until=None):
        with worker.database.read() as connection:
            found = Outline(connection, models.find(connection, model.name), until)
        views = {name: found.desk.views(name) for name in found.desk.definitions}
        return found.desk.universe.series, found.desk.definitions, views, found.refused

    def check():
        dates = None, prices.index[DAYS - 1].date(), prices.index[0].date()
        saved = [read(date) for date in dates]
        with worker.database.read() as connection:
            rows = connection.execute(schema.outlines.select()).mappings().all()
        for spoilt in update(schema.outlines).values(data=b"?"), delete(schema.outlines):
            execute(worker, spoilt)
            assert [read(date) for date in dates] == saved
        execute(worker, schema.outlines.insert().values([*map(dict, rows)]))
        return saved[0]

    write(define(0, symbols=["S001", "S002", "S003"], bounds={"S002": {"max_weight": 0.4}}))
    write(logged("views", views={"expected_returns": {"S001": 0.1}}))
    model.post(prices[DAYS : DAYS + 1], wait=0)
    entry = write(define(1, "q"))
    model.ask("DELETE", "/portfolios/p", dry_run=True).raise_for_status()
    # The definition can no longer be met, and stands all the same.
    write(partial(symbols.change, body={"rename": {"S001": "A"}, "remove": ["S003"]}))
    assert check()[1]["p"].symbols == ("A", "S002")
    write(partial(undo.undo, number=entry))
    assert "q" not in check()[1]
    write(partial(symbols.change, body={"series": {"S002": {"kind": "rate"}}}))
    *_, refused = check()
    assert "No portfolio holds a rate" in refused[1]


def test_one_books_upload_does_not_pay_for_the_others(model, write, worker, prices):
    def upload(n):
        return work_of(worker, lambda: (write(hold(n)), drain(worker)))

    days = [date.date() for date in prices.index[:DAYS]]
    write(hold(0, date=days[0]))
    upload(1)
    alone = upload(2)
    for n in range(10):
        for date in days[:6]:
            write(hold(n, f"other{n}", date))
    drain(worker)
    # The message has every book's latest figures, and no more may be done for each.
    assert (upload(3) - alone < [10 * 60, 10 * 30]).all()


def test_a_benchmarks_upload_restates_the_books_that_follow_it(
    model, write, worker, prices, monkeypatch
):
    write(hold(0, "index", first := prices.index[0].date()))
    write(hold(1, date=first, benchmark="index"))
    drain(worker)
    before = model.get("/books", date=str(first))["books"]["main"]["tracking_error"]
    write(hold(1, "index", first))
    drain(worker)
    opened = calls_of(monkeypatch, Forecast, "from_bytes")
    after = model.get("/books", date=str(first))["books"]["main"]["tracking_error"]
    assert (before > 1e-3, after, opened) == (True, pytest.approx(0, abs=1e-7), [])


@pytest.mark.parametrize("books_in_turn", [1, 3])
def test_the_worker_goes_on_while_uploads_keep_coming(
    model, write, worker, prices, monkeypatch, books_in_turn
):
    """Each batch has time for one step, and each upload restates a whole record."""
    monkeypatch.setattr(batch, "_SECONDS", 0)
    first = prices.index[0].date()
    write(hold(0, "b0", first))
    model.post(prices[DAYS : DAYS + 1], wait=0)
    for n in range(1, 3 * DAYS):
        write(hold(n, f"b{n % books_in_turn}", first))
        worker.take_turn(claim(worker))
        if model.get()["as_of"] == dates_of(prices)[DAYS]:
            break
    assert model.get()["as_of"] == dates_of(prices)[DAYS]
    monkeypatch.undo()
    drain(worker)
    shown = model.get("/books", date=str(first), published=True)["books"]["b0"]
    assert shown["value"] == pytest.approx(prices["S001"].iloc[0] + 5 * prices["S002"].iloc[0])


@pytest.mark.parametrize("level", [0.95, 0.975])
def test_a_record_at_a_usual_level_is_stored(model, write, worker, prices, monkeypatch, level):
    write(hold(0, date=prices.index[0].date()))
    drain(worker)
    opened = calls_of(monkeypatch, Forecast, "from_bytes")
    stored = model.get("/books/main/backtest", level=level)
    assert len(opened) <= 2
    execute(worker, update(schema.book_days).values(other_levels=None))
    afresh = model.ask("GET", "/books/main/backtest", level=level, end="2100-01-01").text
    assert len(opened) >= DAYS
    assert stored == json.loads(afresh, parse_float=lambda text: pytest.approx(float(text)))


def test_one_models_queue_holds_up_no_other():
    async def order():
        lanes, started, release = Lanes(2), [], asyncio.Event()

        async def job(model):
            async with lanes.of(SimpleNamespace(id=model)):
                started.append(model)
                await release.wait()

        jobs = asyncio.gather(*map(job, "aaabc"))
        for _ in range(20):
            await asyncio.sleep(0)
        meanwhile = started[:]
        release.set()
        await jobs
        return meanwhile, sorted(started)

    assert asyncio.run(order()) == (["a", "b"], [*"aaabc"])


@pytest.mark.parametrize("route", ["covariance", "covariance/parts", "correlation", "paths"])
def test_an_array_is_encoded_in_pieces(model, monkeypatch, route):
    """One call for all of it would keep the interpreter from the event loop."""
    query = {"seed": 1, "draws": 5} if route == "paths" else {}
    whole = model.get(f"/{route}", **query)
    monkeypatch.setattr(encodings, "_NUMBERS_AT_ONCE", size := len(whole["symbols"]))
    encoded = calls_of(monkeypatch, encodings, "to_json")
    symbols = ",".join(whole["symbols"]) if route != "correlation" else "INDEX,S001,S002,S003,S004"
    pieces = model.get(f"/{route}", symbols=symbols, **query)
    sizes = [np.size(each) for each, *_ in encoded if isinstance(each, list)]
    assert len(sizes) > 1
    assert max(sizes) <= size
    assert route == "correlation" or pieces == whole


def test_a_warning_is_added_to_a_large_answer_without_parsing_it(model, monkeypatch):
    whole = model.get("/covariance")
    monkeypatch.setattr(encodings, "_BYTES_AT_ONCE", 16)
    parsed = calls_of(monkeypatch, formats, "from_json")
    answer = model.get("/covariance", colour="red")
    assert "colour" in answer.pop("warnings")[0]
    assert (answer, parsed) == (whole, [])


def test_a_correlation_is_clustered_apart_and_gives_its_own_csv(model, monkeypatch):
    answer = model.get("/correlation")
    monkeypatch.setattr(correlation, "_MOST_IN_THREAD", 2)
    apart = calls_of(monkeypatch, correlation, "in_subprocess")
    header, *rows = model.ask("GET", "/correlation", format="csv").text.splitlines()
    assert (len(apart), header.split(",")) == (1, ["", *answer["symbols"]])
    assert [[*map(float, row.split(",")[1:])] for row in rows] == answer["matrix"]
    monkeypatch.undo()
    summary = model.ask("GET", "/correlation", format="csv", table="summary")
    assert summary.text.startswith("as_of,revision,symbols\n")
    assert summary.headers.get_list("Sgdlm-Revision") == ["1"]
