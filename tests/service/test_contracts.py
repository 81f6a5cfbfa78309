"""What the worker stores for books with contracts is what the library works out."""

from contextlib import closing
from functools import cache

import pytest

from sgdlm.books import Book, History
from sgdlm.market.pricing_facts import without_pricing
from sgdlm.service.books import StoredBooks
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from tests.support.backends import only_on
from tests.support.derivatives import DAYS, SERIES, market, option
from tests.support.remote import Remote, close_body
from tests.support.stored_books import post, same

PRICES = market()[["SPX", "VIX", "KO", "EURUSD", "US2Y", "US10Y"]][:51]
MENDED = PRICES.assign(KO=PRICES.KO.mask(PRICES.index.date == DAYS[30], 1.04 * PRICES.KO))
FACTS = {symbol: SERIES[symbol] for symbol in PRICES if symbol in SERIES}
START = DAYS[36]
BOND = {"quantity": 50_000, "price": 98.5, "bond": {"coupon": 4, "maturity": "2031-03-01"}}
POSITIONS = {
    # KO has no series of volatility, so each close's value needs that close's forecast.
    "put": option("KO", "put", 58, "2024-09-20", 30, multiplier=100, style="american"),
    "expiring": option("KO", "call", 50, str(DAYS[45]), -5, multiplier=100),
    "index": option("SPX", "put", 4800, "2024-06-21", 1, 210.0, 100),
    "note": BOND,
    "hedge": {"forward": {"buy": {"USD": 11e3}, "sell": {"EUR": 1e4}, "settles": str(DAYS[48])}},
    "KO": 2000,
}


@cache
def library(days, held=tuple(POSITIONS), without=(), is_mended=False):
    """A book's record, and its latest risk. The series that it is `without` price nothing."""
    series = FACTS | {symbol: without_pricing(FACTS[symbol]) for symbol in without}
    prices = (MENDED if is_mended else PRICES)[:days]
    history = History.of(prices, benchmark="SPX", currency="USD", series=series)
    book = Book(history, {name: POSITIONS[name] for name in held}, date=START, name="main")
    return book.backtest(), book.risk()


def served(service, days, held=tuple(POSITIONS), without=()):
    series = FACTS | {symbol: without_pricing(FACTS[symbol]) for symbol in without}
    model = Remote(service.http, PRICES.columns, benchmark="SPX", currency="USD", series=series)
    # After a first close as JSON, the model infers nothing from a file's symbols.
    model.post(PRICES[:1])
    model.load(PRICES[:days])
    positions = {name: POSITIONS[name] for name in held}
    model.send("PUT", "/books/main", {"positions": positions, "date": str(START)})
    return model


def assert_stored(service, model, record, risk):
    """The rows must be there, since the API would work out any that were missing or outdated."""
    with closing(Database(service.config)) as database, database.read() as connection:
        kept = StoredBooks.within(connection, models.find(connection, model.name))
        stored = kept.stored("main", START, DAYS[-1])
        assert sorted(stored) == [date for date in kept.past.dates if date >= START]
    for name in "value", "net_asset_value", "volatility", "value_at_risk":
        assert getattr(stored[max(stored)], name) == pytest.approx(getattr(risk, name), rel=1e-7)
    same(model.get("/books/main/backtest") | {"restated": [], "warnings": record.warnings}, record)


def test_closes_one_by_one_in_a_batch_and_after_a_correction(service):
    model = served(service, 40)
    model.post(PRICES[40:43])
    post(model, PRICES, range(43, 47))
    model.load(PRICES)
    assert_stored(service, model, *library(len(PRICES)))
    same(model.get("/books/main/risk"), risk := library(len(PRICES))[1])

    model.send("PUT", f"/closes/{DAYS[30]}", {"closes": close_body(MENDED, 30)["closes"]})
    assert_stored(service, model, *(corrected := library(len(PRICES), is_mended=True)))
    assert corrected[1].value != pytest.approx(risk.value, rel=1e-6)


@only_on("sqlite")
def test_facts_and_removals_restate_a_book_with_no_replay_of_the_model(service):
    terms, lacking = (40, ("note", "index", "KO")), ("US2Y", "US10Y", "VIX")
    model = served(service, *terms, lacking)
    assert [*model.get("/books/main/risk")["unmodelled"]] == ["note"]

    table = "symbol,tenor,implied_volatility_of\nUS2Y,2Y,\nUS10Y,10Y,\nVIX,,SPX\n"
    entry = model.send("POST", "/series", table)["activity"]
    assert (model.get("/books/main/risk")["unmodelled"], model.get()["revision"]) == ({}, 1)
    assert_stored(service, model, *library(*terms))

    undone = model.send("POST", f"/activity/{entry}/undo")["activity"]
    assert_stored(service, model, *library(*terms, lacking))

    model.send("POST", f"/activity/{undone}/undo")
    model.send("PATCH", "/symbols", {"remove": ["US10Y"]})
    assert_stored(service, model, *library(*terms, ("US10Y",)))
