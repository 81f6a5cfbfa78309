"""What the worker stores for books with contracts is what the library works out."""

from contextlib import closing

import pytest

from sgdlm.books import Book, History
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from tests.support.backends import only_on
from tests.support.derivatives import DAYS, SERIES, market, option
from tests.support.remote import Remote, close_body
from tests.support.stored_books import post, same

PRICES = market()[["SPX", "VIX", "KO", "EURUSD", "US2Y", "US10Y"]][:58]
FACTS = {symbol: SERIES[symbol] for symbol in PRICES if symbol in SERIES}
START = DAYS[36]
BOND = {"quantity": 50_000, "price": 98.5, "bond": {"coupon": 4, "maturity": "2031-03-01"}}
POSITIONS = {
    # KO has no series of volatility, so each close's value needs that close's forecast.
    "put": option("KO", "put", 58, "2024-09-20", 30, multiplier=100, style="american"),
    "expiring": option("KO", "call", 50, str(DAYS[50]), -5, multiplier=100),
    "index": option("SPX", "put", 4800, "2024-06-21", 1, 210.0, 100),
    "note": BOND,
    "hedge": {"forward": {"buy": {"USD": 11e3}, "sell": {"EUR": 1e4}, "settles": str(DAYS[53])}},
    "KO": 2000,
}


def library(prices, series=FACTS, positions=POSITIONS):
    history = History.of(prices, benchmark="SPX", currency="USD", series=series)
    return Book(history, positions, date=START, name="main")


def served(service, prices, series=FACTS, positions=POSITIONS):
    model = Remote(service.http, prices.columns, benchmark="SPX", currency="USD", series=series)
    model.post(prices[:1])
    model.load(prices)
    model.send("PUT", "/books/main", {"positions": positions, "date": str(START)})
    return model


def assert_stored(service, model, book):
    """The rows themselves, since the API would work out any that were missing or outdated."""
    with closing(Database(service.config)) as database, database.read() as connection:
        kept = StoredBooks.within(connection, models.find(connection, model.name))
        stored = kept.stored("main", START, DAYS[-1])
        assert [*stored] == [date for date in kept.past.dates if date >= START]
    for date, figures in stored.items():
        risk = book.risk(date)
        for name in "value", "net_asset_value", "volatility", "value_at_risk":
            assert getattr(figures, name) == pytest.approx(getattr(risk, name), rel=1e-7), date
    record, expected = model.get("/books/main/backtest"), book.backtest()
    same(record | {"restated": [], "warnings": expected.warnings}, expected)


def test_closes_one_by_one_in_a_batch_and_after_a_correction(service):
    model = served(service, PRICES[:40])
    assert_stored(service, model, library(PRICES[:40]))
    model.post(PRICES[40:43])
    post(model, PRICES, range(43, 48))
    model.load(PRICES)
    assert_stored(service, model, book := library(PRICES))
    same(model.get("/books/main/risk"), book.risk())

    mended = PRICES.copy()
    mended.loc[mended.index[30], "KO"] *= 1.04
    model.send("PUT", f"/closes/{DAYS[30]}", {"closes": close_body(mended, 30)["closes"]})
    assert_stored(service, model, corrected := library(mended))
    assert corrected.risk().value != pytest.approx(book.risk().value, rel=1e-6)


@only_on("sqlite")
def test_facts_restate_a_book_with_no_replay_of_the_model(service):
    prices, held = PRICES[:42], {name: POSITIONS[name] for name in ("note", "index", "KO")}
    bare = {"US2Y": {"kind": "rate"}, "US10Y": {"kind": "rate"}}
    model = served(service, prices, bare, held)
    assert [*model.get("/books/main/risk")["unmodelled"]] == ["note"]
    assert_stored(service, model, without := library(prices, bare, held))

    table = "symbol,tenor,implied_volatility_of\nUS2Y,2Y,\nUS10Y,10Y,\nVIX,,SPX\n"
    entry = model.send("POST", "/series", table)["activity"]
    risk = model.get("/books/main/risk")
    assert (risk["unmodelled"], model.get()["revision"]) == ({}, 1)
    assert_stored(service, model, library(prices, FACTS, held))

    model.send("POST", f"/activity/{entry}/undo")
    assert_stored(service, model, without)


@only_on("sqlite")
def test_a_bond_is_restated_on_the_yields_that_a_removal_leaves(service):
    prices = PRICES[:42]
    model = served(service, prices, positions=(held := {"note": BOND}))
    model.send("PATCH", "/symbols", {"remove": ["US10Y"]})
    shorter = FACTS | {"US10Y": {"kind": "rate"}}
    assert_stored(service, model, library(prices, shorter, held))
