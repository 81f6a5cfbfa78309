"""Books in the service answer as the library's do, whenever and however they were stated."""

import csv
import io
import json
from contextlib import closing

import pytest
import redis
from sqlalchemy import delete, func, select

from sgdlm.books import Book, History
from sgdlm.service.store import models, schema
from sgdlm.service.store.database import Database
from tests.support import listings
from tests.support.backends import only_on
from tests.support.books import CASH, DAYS, POSITIONS, SETUP, market, plain_values
from tests.support.remote import Remote, close_body
from tests.support.stack import REDIS_URL, eventually
from tests.support.stored_books import post, same

HELD = {"positions": POSITIONS, "cash": CASH, "date": str(DAYS[30])}


@pytest.fixture(scope="module")
def prices():
    return market()[:80]


def library(prices):
    return Book(History.of(prices, **SETUP), POSITIONS, cash=CASH, date=DAYS[30], name="main")


@pytest.fixture(scope="module")
def book(prices):
    return library(prices)


@pytest.fixture
def model(service, prices):
    model = Remote(service.http, prices.columns, **SETUP)
    model.load(prices[:55])
    return model


def test_a_book_from_the_past_answers_as_the_librarys_at_every_later_close(model, prices, book):
    assert model.send("PUT", "/books/main", HELD)["date"] == str(DAYS[30])
    same(model.get("/books/main/backtest"), book.backtest(end=DAYS[54]))
    post(model, prices, range(55, 80))
    same(model.get("/books/main/backtest"), book.backtest())
    same(model.get("/books/main/backtest", level=0.9), book.backtest(level=0.9))
    same(model.get("/books/main/backtest", horizon=12), book.backtest(horizon=12))
    same(model.get("/books/main/risk", horizon=5), book.risk(horizon=5))
    same(
        model.get("/books/main/risk", date=DAYS[60], by="currency"),
        book.risk(DAYS[60], by="currency"),
    )
    same(model.get("/books/main/replays", days=3), book.replays(days=3))
    window = {"start": str(DAYS[40]), "end": str(DAYS[75])}
    for route, body, result in [
        ("what-if", {"trades": {"SPX": -5}}, book.what_if({"SPX": -5})),
        ("hedge", {"instrument": "SPX", "multiplier": 5}, book.hedge("SPX", multiplier=5)),
        ("stress", {"moves": {"SPX": -0.2}}, book.stress({"SPX": -0.2})),
        ("stress", window, book.stress(**window)),
    ]:
        same(model.ask("POST", f"/books/main/{route}", body).json(), result)
    held = model.get("/books/main")
    assert (held["positions"]["KO"], held["stated"]["KO"]["quantity"]) == (2000, 1000)
    assert held["cash"] == {"USD": 25_000, "EUR": -3800}
    assert model.ask("GET", "/books/main/report").text == book.report()
    assert model.ask("GET", "/books/main/report", format="xlsx").content[:2] == b"PK"
    assert model.ask("GET", "/books/main/risk", date=DAYS[10]).status_code == 404


def test_a_correction_and_later_holdings_restate_the_record(model, prices):
    def restated(since):
        record = model.get("/books/main/backtest")
        assert record["restated"][0]["date"] == str(since)
        assert "first published" in record["warnings"].pop(0)
        return record | {"restated": []}

    model.send("PUT", "/books/main", HELD)
    mended = prices[:55].copy()
    mended.iloc[45, 1] *= 1.03
    model.send("PUT", f"/closes/{DAYS[45]}", {"closes": close_body(mended, 45)["closes"]})
    book = library(mended)
    same(restated(DAYS[45]), first := book.backtest())
    assert model.get("/books/main/backtest", revision=1) != model.get("/books/main/backtest")
    model.send("PUT", "/books/main", {"positions": {"KO": 7}, "date": str(DAYS[40])})
    book.hold({"KO": 7}, date=DAYS[40])
    same(restated(DAYS[41]), book.backtest())
    assert model.ask("DELETE", "/books/main", date=DAYS[40]).is_success
    same(restated(DAYS[45]), first)
    model.send("DELETE", "/books/main")
    assert model.get("/books") == {"books": {}}
    assert model.ask("GET", "/books/main/risk").status_code == 404


def test_days_that_the_first_release_processed_get_a_record_that_the_worker_stores(service, prices):
    """Such days have results, and no marks."""
    model = Remote(service.http, ["SPX", "KO", "BRK.B"], settings={"version": 1})
    model.load(prices[["SPX", "KO", "BRK.B"]][:58])
    model.send("PATCH", "/symbols", {"rename": {"KO": "COKE"}, "remove": ["BRK.B"], "add": ["NEW"]})
    post(
        model,
        prices[["SPX", "KO", "NEW"]].rename(columns={"KO": "COKE"}).pipe(split_of),
        range(58, 63),
    )
    with closing(Database(service.config)) as database:
        with database.write() as connection:
            ours = models.find(connection, model.name).id
            connection.execute(delete(schema.marks).where(schema.marks.c.model_id == ours))
        model.send("PUT", "/books/main", {"positions": {"KO": 1000}, "date": str(DAYS[50])})
        with database.read() as connection:
            counts = [
                connection.scalar(select(func.count()).where(table.c.model_id == ours))
                for table in (schema.marks, schema.book_days)
            ]
    assert counts == [63, 13]
    profits = [point["profit"] for point in model.get("/books/main/backtest")["points"]]
    assert profits == pytest.approx(plain_values(prices).KO.diff()[51:63].tolist())
    # A series that is removed within a window keeps what it had made by then.
    model.send(
        "PUT", "/books/main", {"positions": {"KO": 1000, "BRK.B": -150}, "date": str(DAYS[50])}
    )
    (window,) = model.get("/books/main/backtest", horizon=12)["points"]
    made = plain_values(prices) - plain_values(prices).iloc[50]
    assert window["profit"] == pytest.approx(made.KO.iloc[62] + made["BRK.B"].iloc[57])


def split_of(prices):
    prices.attrs = {"splits": {DAYS[60]: {"COKE": 2}}}
    return prices


def test_positions_follow_renamings_and_a_removed_series_is_listed(model, prices):
    model.send("PUT", "/books/main", HELD)
    before = model.get("/books/main/risk")
    model.send("PATCH", "/symbols", {"rename": {"KO": "COKE"}, "remove": ["BP.L"], "add": ["KO"]})
    after = model.get("/books/main/risk")
    assert after["positions"]["COKE"]["value"] == before["positions"]["KO"]["value"]
    assert "KO" not in after["positions"]
    left = after["unmodelled"]["BP.L"]["value"]
    assert left == pytest.approx(before["positions"]["BP.L"]["value"])
    assert after["value"] + left == pytest.approx(before["value"])
    later = prices.rename(columns={"KO": "COKE"}).drop(columns="BP.L")
    model.post(later[55:56])
    expected = plain_values(prices).drop(columns="BP.L").sum(axis=1).diff().iloc[55]
    figures = model.get("/books")["books"]["main"]
    assert figures["profit"] == pytest.approx(expected, abs=0.005)
    assert list(figures["unmodelled"]) == ["BP.L"]


@only_on("postgresql")
def test_every_close_publishes_the_books_on_redis(model, prices, book):
    model.send("PUT", "/books/main", HELD)
    model.send("PUT", "/books/half", {"positions": {"KO": 1}, "benchmark": "main"})
    post(model, prices, [55])
    with redis.Redis.from_url(REDIS_URL) as bus:
        eventually(lambda: bus.xlen(f"sgdlm:{model.name}:books") == 3)
        message = json.loads(bus.get(f"sgdlm:{model.name}:books:latest"))
    assert message["books"] == model.get("/books")["books"]
    risk = book.risk(DAYS[55])
    for name in "value", "profit", "value_at_risk", "expected_shortfall", "beta", "tracking_error":
        assert message["books"]["main"][name] == pytest.approx(getattr(risk, name))
    assert message["books"]["main"]["previous_value_at_risk"] == pytest.approx(
        risk.previous.value_at_risk
    )
    assert model.get("/books/half/risk")["benchmark"] == "main"


def test_a_book_may_come_before_the_prices(service, prices):
    model = Remote(service.http, prices.columns, **SETUP)
    model.send("PUT", "/books/main", {"positions": {"KO": {"weight": 0.5}}, "value": 1000})
    assert model.get("/books/main")["as_of"] is None
    model.load(prices[:4])
    assert model.get("/books/main/risk", date=DAYS[0])["cash"] == 500
    assert model.get("/books/main/backtest")["days"] == 3


def test_a_brokers_file_is_taken_and_other_files_are_refused_with_the_cause(model, prices):
    file = "Symbol,Quantity,Market Value\nBRK-B,10,\nZZZ,5,1234.5\nCash,,100\n"
    answer = model.send("POST", "/books/main/file", file)
    assert (answer["positions"], answer["cash"]) == ({"BRK.B": 10}, 100)
    assert answer["unmodelled"]["ZZZ"]["value"] == 1234.5
    assert "Matched BRK-B as BRK.B." in answer["notes"]
    for route, body, cause in [
        ("/books/main/file", prices[:5].to_csv(index_label="date"), "price"),
        ("/history", file, "position"),
    ]:
        refusal = model.ask("POST", route, body)
        assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True)
    refusal = model.ask("PUT", "/books/main", {"positions": {"KO": 1}, "cash": {"CHF": 5}})
    assert "CHF/USD" in refusal.json()["detail"]
    assert model.get("/books/main")["positions"] == {"BRK.B": 10}


def rows(answer):
    assert answer.headers["content-type"].startswith("text/csv"), answer.text
    return list(csv.DictReader(io.StringIO(answer.text)))


def test_any_table_can_be_had_as_csv(model):
    model.send("PUT", "/books/main", {"positions": {"KO": 3, "=A1": {"value": 1}}})
    forecast = rows(model.ask("GET", "/forecast", format="csv"))
    expected = model.get("/forecast")["series"]
    assert {row["symbol"]: float(row["volatility"]) for row in forecast} == {
        symbol: each["volatility"] for symbol, each in expected.items()
    }
    for route, column in [
        ("/stress", "entropy"),
        ("/weights/min-variance", "symbol"),
        ("/portfolios/min-variance/performance", "turnover"),
        ("/correlation", "KO"),
        ("/calibration", "all.log_score"),
        ("/books", "value_at_risk"),
        ("/books/main/risk", "contribution"),
        ("/books/main", "quantity"),
    ]:
        assert column in rows(model.ask("GET", route, format="csv"))[0], route
    released = "symbol,value,exposure,contribution,quantity,price,currency,dv01,"
    assert model.ask("GET", "/books/main/risk", format="csv").text.startswith(released)
    unmodelled = model.ask("GET", "/books/main/risk", format="csv", table="unmodelled")
    assert rows(unmodelled)[0]["name"] == "'=A1"
    refusal = model.ask("GET", "/books/main/risk", format="csv", table="nope")
    assert "groups" in refusal.json()["detail"]


def test_query_parameters_are_honoured_or_warned_of(model):
    weights = {"weights": {"KO": 1}}
    in_body = model.ask("POST", "/risk", weights | {"horizon": 10, "level": 0.9}).json()
    assert model.ask("POST", "/risk", weights, horizon=10, level=0.9).json() == in_body
    torn = model.ask("POST", "/risk", weights | {"horizon": 2}, horizon=10).json()
    assert torn["horizon"] == 2
    assert "query's horizon" in torn["warnings"][-1]
    answer = model.ask("GET", "/forecast", horizn=10)
    assert "horizn" in answer.json()["warnings"][-1] == answer.headers["sgdlm-warning"]
    assert "sgdlm-warning" not in model.ask("GET", "/forecast", horizon=10).headers
    definition = model.ask("GET", "/portfolios/equal", horizn=10)
    assert "horizn" in definition.headers["sgdlm-warning"]
    assert definition.json() == model.get("/portfolios/equal")


@pytest.mark.parametrize("version", [1, 2])
def test_a_position_has_one_value_at_risk_on_every_route(service, prices, version):
    model = Remote(service.http, ["SPX", "KO"], settings={"version": version})
    model.load(prices[["SPX", "KO"]][:40])
    model.send("PUT", "/books/main", {"positions": {"KO": {"value": 1e6}}})
    for horizon in 1, 10, 20:
        share = model.get("/forecast", horizon=horizon)["series"]["KO"]["value_at_risk"]
        weights = model.ask("POST", "/risk", {"weights": {"KO": 1e6}}, horizon=horizon).json()
        held = model.get("/books/main/risk", horizon=horizon)
        assert held["value_at_risk"] == pytest.approx(weights["value_at_risk"], abs=0.005)
        assert held["value_at_risk"] == pytest.approx(share * 1e6, abs=0.005)
        assert held["expected_shortfall"] == pytest.approx(weights["expected_shortfall"])
    portfolio = model.get("/weights/min-variance")
    asked = model.ask("POST", "/risk", {"weights": portfolio["weights"]}).json()
    assert (asked["value_at_risk"] == pytest.approx(portfolio["value_at_risk"])) == (version > 1)
    published = model.get("/books")["books"]["main"]["value_at_risk"]
    assert published == pytest.approx(model.get("/books/main/risk")["value_at_risk"])


def test_a_held_back_move_is_published_with_the_figures(model, prices):
    model.send("PUT", "/books/main", HELD)
    model.post(prices.assign(KO=prices.KO.iloc[54] * 0.03)[55:56])
    (warning,) = model.get("/books")["books"]["main"]["warnings"]
    assert "KO (-97.0%)" in warning
    assert model.get("/books/main/risk")["warnings"] == [warning]


def test_stated_money_keeps_its_currency_when_the_model_gets_another(model, prices):
    model.send("PUT", "/books/main", {"positions": {"KO": {"value": 700}}, "cash": 300})
    model.send("POST", "/rebuild", {"currency": "EUR"})
    risk = model.get("/books/main/risk")
    assert (risk["currency"], risk["value"]) == (
        "EUR",
        pytest.approx(1000 / prices.EURUSD.iloc[54]),
    )


def test_a_backdated_file_keeps_its_units_and_flags_through_a_replay(service):
    prices = listings.closes()
    facts = listings.facts()
    model = Remote(service.http, prices.columns, currency="USD", series=facts)
    model.load(prices)
    text = "Symbol,Quantity,Value (USD)\nBP.L,10,4715\nKO,100,6700\nMRK,10,1042\n"
    start = listings.DAYS[10]
    answer = model.ask("POST", "/books/main/file", text, date=start, wait=100).json()
    assert [row["state"] for row in answer["matches"].values()] == ["flagged", "flagged", "agrees"]

    def read():
        day = model.get("/books", date=listings.DAYS[15])["books"]["main"]
        return (
            day["value"],
            day["warnings"],
            model.get("/books/main/backtest")["points"][-1]["value"],
        )

    before = read()
    assert before[2] == pytest.approx(4715 + 6140 + 1042)
    assert "KO (6,700.00 USD stated, 6,140.00 USD by the model)" in before[1][0]
    model.send("PATCH", f"/closes/{listings.DAYS[5]}", {"closes": {"SAN.MC": 4.6}})
    assert read() == before
    model.send("PATCH", f"/closes/{listings.DAYS[-1]}", {"closes": {"KO": 67}})
    assert model.get("/books/main/matches")["matches"]["KO"]["state"] == "agrees"
    table = model.ask("POST", "/books/main/file", text, dry_run=True, format="csv", table="matches")
    assert [row["series"] for row in csv.DictReader(io.StringIO(table.text))] == [
        "BP.L",
        "KO",
        "MRK",
    ]
    refused = model.ask("POST", "/books/main/file", text, matches="KO")
    assert (refused.status_code, "as JSON" in refused.text) == (422, True)
