"""What was published never changes, and a record says where it has been restated since."""

import io
import json
from contextlib import closing
from functools import partial

import openpyxl
import pytest
from sqlalchemy import func, select
from typer.testing import CliRunner

from sgdlm.cli import app
from sgdlm.client import Client
from sgdlm.service.store import schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.transfer import export_model, import_model
from sgdlm.service.worker.batch import Batch
from sgdlm.service.worker.replica import restore
from tests.release.pinned import unpacked
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import claim, drain

RECORD = "/books/main/backtest"
HELD = {"S001": 1000, "S002": -300, "Call": {"value": 900, "unmodelled": "an option"}}
GROSS = {"measure": "gross-exposure", "max": 2}
CRASH = 20


@pytest.fixture(scope="module")
def prices(prices):
    prices = prices.iloc[:30, :4].copy()
    prices.iloc[CRASH:, 1] *= 0.88
    return prices


@pytest.fixture(scope="module")
def dates(prices):
    return dates_of(prices)


@pytest.fixture
def worker(hire):
    return hire()


@pytest.fixture
def model(api, worker, prices):
    model = Remote(api.http, prices.columns, benchmark="INDEX", currency="USD")
    model.load(prices[:26], wait=0)
    drain(worker)
    return model


@pytest.fixture
def write(model, worker):
    def write(method, route, body=None, **query):
        answer = model.ask(method, route, body, **query)
        assert answer.is_success, answer.text
        drain(worker)
        return answer.json()

    return write


def hold(model, date, positions=HELD, book="main"):
    model.send("PUT", f"/books/{book}", {"positions": positions, "date": date}, wait=0)


def shown(model, dates, **query):
    return [model.get("/books", date=date, **query)["books"]["main"] for date in dates]


def close_to(found, expected):
    """A day that the worker stored and the same day worked out on request may round apart."""
    rounded = {"parse_float": lambda text: pytest.approx(float(text), rel=1e-9)}
    return found == json.loads(json.dumps(expected), **rounded)


def count(worker, table):
    with worker.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def correction(prices, place, factor):
    closes = close_body(prices, place)["closes"]
    return (
        "PUT",
        f"/closes/{dates_of(prices)[place]}",
        {"closes": closes | {"S001": closes["S001"] * factor}},
    )


def test_nothing_changes_what_was_published(api, model, worker, write, prices, dates, tmp_path):
    hold(model, dates[10])
    assert model.get("/books", published=True) == {"books": {"main": None}}
    assert model.get(RECORD, published=True)["points"] == []
    drain(worker)
    days, record = shown(model, dates[10:26]), model.get(RECORD)
    assert (record["restated"], list(days[3]["unmodelled"])) == ([], ["Call"])
    first = model.get(RECORD, published=True)
    assert close_to(first, record)

    def assert_unchanged(remote=model):
        assert shown(remote, dates[10:26], published=True) == days
        assert remote.get(RECORD, published=True) == first

    assert_unchanged()
    other = write("PUT", "/books/main", {"positions": {"S003": 5}, "date": dates[15]})
    assert_unchanged()
    for step in [
        ("POST", f"/activity/{other['activity']}/undo"),
        correction(prices, 12, 1.02),
        ("DELETE", f"/closes/{dates[18]}"),
        ("DELETE", f"/closes/{dates[25]}"),
        ("POST", "/rebuild", {"currency": "USD", "settings": {"version": 2}}),
        ("DELETE", "/revisions/2"),
        ("DELETE", "/books/main"),
    ]:
        write(*step)
        assert_unchanged()
    assert model.get("/books", published=True)["books"] == {"main": days[-2]}
    with closing(Database(api.config)) as database:
        twin = Remote(api.http, prices.columns)
        twin.ask("DELETE", "")
        export_model(database, model.name, tmp_path / "export")
        import_model(database, tmp_path / "export", twin.name)
    assert_unchanged(twin)
    write("PUT", "/books/main", {"positions": {"S003": 5}, "date": dates[10]})
    assert_unchanged()
    assert [day["date"] for day in model.get(RECORD)["restated"]] == dates[11:26]


def test_a_vanished_breach_is_named_everywhere(api, model, worker, write, dates):
    hold(model, dates[10])
    drain(worker)
    (breach,) = (each for each in model.get(RECORD)["points"] if each["date"] == dates[CRASH])
    write("PUT", "/books/main", {"positions": {"S001": -10}, "date": dates[CRASH - 1]})
    record = model.get(RECORD)
    now = next(each for each in record["points"] if each["date"] == dates[CRASH])
    assert record["restated"][0] == {
        "date": dates[CRASH],
        "published_profit": breach["profit"],
        "profit": now["profit"],
        "published_value_at_risk": breach["value_at_risk"],
        "value_at_risk": now["value_at_risk"],
        "published_breach": True,
        "breach": False,
    }
    told = f"The published breach of {dates[CRASH]} has vanished."
    assert told in record["warnings"][0]
    assert told in model.get(RECORD, level=0.95)["warnings"][0]
    assert told not in model.get(RECORD, start=dates[CRASH + 1])["warnings"][0]
    assert model.get(RECORD, end=dates[CRASH - 1])["restated"] == []
    page = model.ask("GET", "/books/main/report").text
    assert (told in page, ">vanished<" in page) == (True, True)
    file = io.BytesIO(model.ask("GET", "/books/main/report", format="xlsx").content)
    assert [*openpyxl.load_workbook(file)["Restated"].values][1][-2:] == (True, False)
    command = ["book", "backtest", model.name, "main", "--url", api.url]
    assert "vanished" in CliRunner().invoke(app, command).stdout
    printed = CliRunner().invoke(app, [*command, "--published", "--json"]).stdout
    assert breach in json.loads(printed)["points"]
    with Client(api.url) as client:
        remote = client.model(model.name)
        stated = [each["date"] for each in remote.book("main").statements()]
        assert stated == [dates[CRASH - 1], dates[10]]
        assert breach in remote.book("main").backtest(published=True)["points"]
        assert remote.books(published=True)["main"]["value"] > 0 > remote.books()["main"]["value"]


def test_a_late_trade_leaves_the_days_figures_and_the_next_day_is_judged_as_shown(
    model, worker, write, prices, dates
):
    hold(model, dates[23])
    drain(worker)
    (evening,) = shown(model, dates[25:26])
    write("PUT", "/books/main", {"positions": {"S001": 10}})
    write("POST", "/closes", close_body(prices, 26))
    assert shown(model, dates[25:26], published=True) == [evening]
    assert shown(model, dates[25:26]) != [evening]
    told = f"first published for {dates[25]} is {evening['value_at_risk']:,.2f} USD"
    for horizon in (1, 10):
        risk = model.get("/books/main/risk", date=dates[25], revision=1, horizon=horizon)
        assert told in risk["warnings"][-1]
    for date in (dates[24], dates[26]):
        asked = partial(model.get, "/books/main/risk", date=date)
        assert asked(revision=1)["warnings"] == asked()["warnings"]
    record = model.get(RECORD)
    assert close_to(model.get(RECORD, published=True)["points"][-1], record["points"][-1])
    assert record["restated"] == []
    write("DELETE", f"/closes/{dates[26]}")
    (gone,) = model.get(RECORD)["restated"]
    assert (gone["date"], gone["profit"], gone["breach"]) == (dates[26], None, None)
    assert model.get(RECORD, revision=1)["restated"] == []


@pytest.mark.parametrize("later", ["holdings", "deletion", "correction", "rebuild"])
def test_what_readers_saw_is_published_though_the_worker_comes_late(
    model, worker, prices, dates, later
):
    if later == "rebuild":
        model.send("POST", "/rebuild", {"settings": {"version": 2}}, wait=0)
    hold(model, dates[20])
    days, points = shown(model, dates[20:26]), model.get(RECORD)["points"]
    if later == "holdings":
        hold(model, dates[15], {"S003": 5})
        days[:0] = shown(model, dates[15:20])
        hold(model, dates[20], {"S003": 7})
        hold(model, dates[15], {"S003": 9})
    elif later != "rebuild":
        step = correction(prices, 21, 1.03) if later == "correction" else ("DELETE", "/books/main")
        model.send(*step, wait=0)
    drain(worker)
    assert close_to(shown(model, dates[26 - len(days) : 26], published=True), days)
    assert close_to(model.get(RECORD, published=True)["points"][-5:], points)
    assert count(worker, schema.new_holdings) == 0


def test_holdings_that_come_during_a_batch_count_for_its_closes(model, worker, prices, dates):
    hold(model, dates[25])
    drain(worker)
    model.post(prices[26:27], wait=0)
    claimed = claim(worker)
    batch = Batch(worker.database, claimed, restore(worker.database, claimed, None, "cpu"))
    batch.run()
    hold(model, dates[26], {"S003": 5})
    assert batch.commit()
    assert batch.save()
    (first,) = shown(model, dates[26:27])
    assert first["value"] == pytest.approx(5 * prices["S003"].iloc[26])
    assert shown(model, dates[26:27], published=True) == [first]
    assert books_messages(worker)[-1]["books"] == {"main": first}


def books_messages(worker):
    with worker.database.read() as connection:
        events = select(schema.events.c.data).where(schema.events.c.topic == "books")
        return [*map(json.loads, connection.scalars(events.order_by(schema.events.c.id)))]


def test_changes_that_wait_together_share_a_message(model, worker, prices, dates, monkeypatch):
    monkeypatch.setattr("sgdlm.service.worker.batch._SECONDS", 600)
    for name in "abc":
        model.send("PUT", f"/books/{name}", {"positions": {"S001": 1}}, wait=0)
    model.post(prices[26:27], wait=0)
    for name in "ab":
        model.send("PUT", f"/books/{name}/limits/gross", GROSS, wait=0)
    drain(worker)
    before, close, after = books_messages(worker)
    assert [each["date"] for each in (before, close, after)] == [dates[25], dates[26], dates[26]]
    assert list(before["books"]) == ["a", "b", "c"]
    assert after["books"] == model.get("/books")["books"]
    assert after["books"]["b"]["limits"].keys() == {"gross"}


@pytest.mark.parametrize("fate", ["published", "corrected", "withdrawn", "given up", "traded"])
def test_a_replays_figures_are_drafts_until_it_is_published(api, worker, prices, dates, fate):
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    model.load(prices.drop(prices.index[3]), wait=0)
    hold(model, dates[0])
    drain(worker)
    published = count(worker, schema.published_days)
    model.send(*correction(prices, 3, 1), wait=0)
    if fate == "given up":
        model.send("POST", "/rebuild", {"settings": {"version": 2}}, wait=0)
    while count(worker, schema.published_days) == published:
        worker.take_turn(claim(worker))
    assert model.get()["revision"] == 1
    assert model.get("/books", date=dates[3], published=True)["books"]["main"]["date"] == dates[2]
    endings = {
        "corrected": correction(prices, 3, 1.01),
        "withdrawn": ("DELETE", f"/closes/{dates[3]}"),
        "given up": ("DELETE", "/rebuild"),
        "traded": ("PUT", "/books/main", {"positions": {"S003": 5}, "date": dates[1]}),
    }
    if fate in endings:
        model.send(*endings[fate], wait=0)
    while model.get()["revision"] == 1:
        worker.take_turn(claim(worker))
    assert close_to(shown(model, dates[3:4], published=True), shown(model, dates[3:4]))
    assert count(worker, schema.published_days) == published + (fate != "withdrawn")


def test_a_book_whose_first_day_has_no_close_is_published_from_the_one_before(model, write, dates):
    write("PUT", "/books/main", {"positions": HELD, "date": dates[22]})
    write("DELETE", f"/closes/{dates[22]}")
    (eve,) = shown(model, dates[21:22], published=True)
    assert [eve] == shown(model, dates[21:22]) != [None]


def test_a_long_list_of_unmodelled_positions_is_stored_once(api, worker, prices, dates):
    prices = prices.copy()
    prices.iloc[:24, 3] = None
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    model.load(prices, wait=0)
    hold(model, dates[0], {"S001": 1, "S003": 1} | {f"BOND{n}": {"value": n} for n in range(50)})
    drain(worker)
    days = shown(model, dates[22:26], published=True)
    assert days == shown(model, dates[22:26])
    assert [len(day["unmodelled"]) for day in days] == [51, 51, 50, 50]
    assert count(worker, schema.unmodelled_lists) == 2


def test_other_terms_than_the_published_are_refused(model, dates):
    hold(model, dates[24])
    for route in "/books", RECORD:
        for name, value in ("level", 0.95), ("horizon", 5), ("revision", 1):
            refusal = model.ask("GET", route, published=True, **{name: value})
            assert (refusal.status_code, name in refusal.json()["detail"]) == (422, True)
    assert model.ask("GET", RECORD, published=True, level=0.99, horizon=1).is_success
    assert model.ask("GET", "/books/other/backtest", published=True).status_code == 404


def test_the_second_releases_figures_are_published_as_it_first_stored_them(api, worker, tmp_path):
    model = Remote(api.http, ["A", "B"])
    model.ask("DELETE", "")
    import_model(worker.database, unpacked("second", tmp_path) / "world.sgdlm", model.name)
    # Its revision 4 overruled an anomaly of this day.
    ruled, last = "2023-04-12", "2023-05-09"
    published, then = model.get(RECORD, published=True), model.get(RECORD, revision=3)
    assert close_to(published["points"][: then["days"]], then["points"])
    assert published["days"] == model.get(RECORD)["days"]
    assert then["restated"] == []
    assert all(ruled <= day["date"] <= last for day in model.get(RECORD)["restated"])
    assert model.get("/books", published=True) == model.get("/books")
    assert shown(model, ["2023-03-01"], published=True) == shown(model, ["2023-03-01"])
