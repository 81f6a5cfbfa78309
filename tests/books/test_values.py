"""Values and profits against plain pandas, to the cent."""

import datetime as dt

import pytest

from sgdlm import InputError
from sgdlm.books import Book, History, Position
from sgdlm.market import closes_in
from sgdlm.positions import Holding, Statement
from tests.support.books import DAYS, LISTING, SETUP, plain_values


def cents(amount):
    return pytest.approx(amount, abs=0.005)


def test_values_and_profits_follow_a_split_a_dividend_and_three_currencies(book, prices):
    values = plain_values(prices)[30:]
    total = values.sum(axis=1)
    points = book.backtest().points
    assert [point.date for point in points] == DAYS[31:]
    assert [point.value for point in points] == cents(total[1:].tolist())
    assert [point.profit for point in points] == cents(total.diff()[1:].tolist())
    risk = book.risk()
    held = {name: each.value for name, each in risk.positions.items()} | {"cash": risk.cash}
    assert held == cents(values.iloc[-1].to_dict())
    assert risk.positions["KO"].quantity == 2000
    assert book.risk(DAYS[59]).positions["KO"].quantity == 1000


def test_a_days_profit_is_that_of_the_holdings_of_the_close_before(book, prices):
    book.hold({"KO": 10}, cash=1e6, date=DAYS[80])
    profits = {point.date: point.profit for point in book.backtest().points}
    assert profits[DAYS[80]] == cents(plain_values(prices).sum(axis=1).diff().iloc[80])
    assert profits[DAYS[81]] == cents(10 * prices.KO.diff().iloc[81])


def test_a_windows_profit_is_that_of_its_first_holdings_left_alone(book, prices):
    total = plain_values(prices).sum(axis=1)
    book.hold({"KO": 10}, cash=1e6, date=DAYS[68])
    points = book.backtest(horizon=7).points
    assert [point.date for point in points] == DAYS[37::7]
    # The split falls in the fifth window, and the trade and then the dividend in the sixth.
    expected = [*total[30:73:7].diff()[1:], *(10 * prices.KO[72::7].diff()[1:])]
    assert [point.profit for point in points] == cents(expected)


def test_a_window_leaves_out_a_later_listing_and_a_change_of_currency(history, prices):
    book = Book(history, {"BRK.B": 10, "NEW": 1000}, date=DAYS[45])
    book.hold({"BRK.B": 10}, date=DAYS[70], currency="EUR")
    moved = (prices[["BRK.B", "NEW"]] * [10, 1000])[45:66:10].diff()
    expected = [moved["BRK.B"].iloc[1], moved.iloc[2].sum()]
    assert [point.profit for point in book.backtest(end=DAYS[69], horizon=10).points] == cents(
        expected
    )
    in_euros = (10 * prices["BRK.B"] / prices.EURUSD)[75::10].diff()[1:]
    assert [point.profit for point in book.backtest(horizon=10).points] == cents(in_euros.tolist())


def test_a_future_adds_only_its_profit_and_a_bond_follows_its_rate(history, prices):
    positions = {
        "DAX": Position(series="SAP.DE", quantity=-3, multiplier=25, future=True),
        "Treasury": Position(series="US10Y", value=1e6, duration=8),
        "US10Y": Position(dv01=-100),
    }
    risk = Book(history, positions, date=DAYS[75]).risk()
    change = prices.iloc[-1] - prices.iloc[75]
    assert {name: each.value for name, each in risk.positions.items()} == cents(
        {
            "DAX": -75 * change["SAP.DE"] * prices.EURUSD.iloc[-1],
            "Treasury": 1e6 * (1 - 0.08 * change.US10Y),
            "US10Y": 100 * 100 * change.US10Y,
        }
    )
    assert risk.positions["Treasury"].dv01 == cents(800)
    rates = Book(history, {"US10Y": {"dv01": 700}}).risk()
    forecast = history.outlook_on(DAYS[-1]).forecast
    assert rates.volatility == pytest.approx(700 * 100 * forecast.volatility[-1])


def test_values_and_weights_become_shares_at_their_close(history, prices):
    book = Book(history, {"SAP.DE": {"value": 3100}, "KO": {"value": 500, "currency": "EUR"}})
    assert book.risk().positions["SAP.DE"].value == cents(3100)
    assert book.risk().positions["KO"].value == cents(500 * prices.EURUSD.iloc[-1])
    book = Book(history, {"KO": {"weight": 0.6}}, value=1000, date=DAYS[55])
    assert book.risk().cash == cents(400)
    assert book.risk().positions["KO"].quantity == pytest.approx(2 * 600 / prices.KO.iloc[55])


def test_a_book_reports_in_any_currency_that_a_chain_of_rates_reaches(history, prices):
    last = prices.iloc[-1]
    risk = Book(history, {"KO": 100}, cash=50, currency="GBP").risk()
    assert risk.value == cents(100 * last.KO / last.EURUSD * last.EURGBP + 50)
    with pytest.raises(InputError, match="JPY/USD"):
        Book(history, {"KO": 100}, cash={"JPY": 1e6})


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        *((each, "BRK.B") for each in ("BRK-B", "BRK/B", "brk b", "BRK–B", "BRK.B US Equity")),
        ("US1912161007", "KO"),
        ("SAP", "SAP.DE"),
    ],
)
def test_a_series_is_found_under_other_spellings(history, name, symbol):
    assert Book(history, {name: 5, symbol: 2}).valuation().quantities == {symbol: 7}


def test_what_cannot_be_modelled_is_listed_beside_every_total(history, prices):
    positions = {
        "KO": 10,
        "BRK": {"quantity": 3, "value": 900},
        "SAP": {"quantity": 1, "value": 80, "currency": "USD"},
        "7203": {"value": 5000, "currency": "JPY"},
    }
    book = Book(history, positions, date=DAYS[100])
    tried = book.what_if({"KO": 1})
    for answer in tried.after, book.backtest(), book.stress({"KO": -0.1}), book.replays():
        listed = {name: (each.value, each.currency) for name, each in answer.unmodelled.items()}
        assert listed == {"BRK": (900, "USD"), "SAP": (80, "USD"), "7203": (5000, "JPY")}
    assert "unlike the model's SAP.DE" in tried.before.unmodelled["SAP"].reason
    assert tried.before.value == cents(10 * prices.KO.iloc[-1])
    assert "7203 (5,000.00 JPY)" in book.report()


def test_two_currencies_are_never_added_as_one(prices):
    history = History.of(prices[["KO", "BRK.B"]][:3])
    held = {"KO": {"value": 5, "currency": "USD"}, "BRK.B": {"value": 5, "currency": "EUR"}}
    with pytest.raises(InputError, match="EUR and USD"):
        Book(history, held)


def test_two_companies_with_one_ticker_are_not_added_together(history, prices):
    here = {"quantity": 10, "value": 10 * prices.KO.iloc[-1], "aliases": ["KO"]}
    there = {"quantity": 10, "value": 12 * prices.KO.iloc[-1], "aliases": ["KO"]}
    risk = Book(history, {"KO (Madrid)": there, "KO (New York)": here}).risk()
    assert (risk.positions["KO"].quantity, list(risk.unmodelled)) == (10, ["KO (Madrid)"])


def test_shares_join_the_totals_with_their_first_price_and_that_is_no_profit(history, prices):
    book = Book(history, {"KO": 1, "NEW": 100}, date=DAYS[40])
    assert list(book.risk(DAYS[45]).unmodelled) == ["NEW"]
    listed = book.risk(LISTING)
    assert not listed.unmodelled
    assert listed.profit == cents(prices.KO.diff().iloc[50])


@pytest.mark.parametrize(("day", "shares"), [(59, 100), (60, 200), (61, 200)])
def test_a_split_that_nobody_declared_counts_once(prices, day, shares):
    hidden = prices[["SPX", "KO", "BRK.B"]][: day + 1].copy()
    hidden.attrs = {}
    history = History.of(hidden, benchmark="SPX")
    book = Book(history, {"KO": shares})
    book.risk()
    for close in closes_in(prices[hidden.columns][day + 1 : 64], adjusted=False):
        history.step(type(close)(close.date, close.prices))
    assert book.valuation().quantities == {"KO": pytest.approx(200)}


def test_positions_follow_series_that_swap_their_symbols(prices):
    history = History.of(prices[:5], **SETUP)
    book = Book(history, {"KO": 10}, benchmark="BRK.B")
    before = book.risk()
    history.rename({"KO": "BRK.B", "BRK.B": "KO"})
    after = book.risk()
    assert after.positions == {"BRK.B": before.positions["KO"]}
    assert (after.benchmark, after.beta) == ("KO", before.beta)


def test_a_files_rows_become_positions_cash_and_a_list_of_the_rest(history, prices):
    rows = (
        Holding("COCA-COLA", ("US1912161007",), quantity=10, value=1, currency="USD"),
        Holding("KO 26 C", ("KO 26 C",), kind="option", quantity=2, multiplier=100, price=3),
        Holding("SAP", ("SAP",), quantity=1, currency="USD", tags={"market_currency": "EUR"}),
        Holding("EUR", (), kind="cash", value=70, currency="EUR"),
        Holding("SWEEP", (), kind="cash", value=30),
    )
    book = Book(history)
    notes = book.hold(Statement(rows, date=dt.date(2026, 1, 2)))
    risk, last = book.risk(), prices.iloc[-1]
    assert risk.value == cents(10 * last.KO + (70 + last["SAP.DE"]) * last.EURUSD + 30)
    assert risk.unmodelled["KO 26 C"].value == 600
    assert any("far from the quantity" in each for each in notes)
    assert any("held from the model's last close" in each for each in notes)


@pytest.mark.parametrize(
    ("positions", "terms", "cause"),
    [
        ({"XYZ": 1}, {}, "none of the positions: XYZ"),
        ({"KO": float("nan")}, {}, "positions.KO.quantity"),
        ({"KO": True}, {}, "Give a number"),
        ({"KO": {"shares": 1}}, {}, "positions.KO.shares"),
        ({"US10Y": 5}, {}, "is a rate"),
        ({"KO": {"dv01": 5}}, {}, "is no rate"),
        ({"KO": 1}, {"date": "2030-01-01"}, "after the model's last close"),
        ({"KO": 1}, {"date": "1 May"}, "no date"),
        ({"KO": 1}, {"benchmark": "DAX"}, "neither a symbol"),
    ],
)
def test_bad_holdings_are_refused_and_the_book_stays(book, positions, terms, cause):
    before = book.risk()
    with pytest.raises(InputError, match=cause):
        book.hold(positions, **terms)
    assert book.risk() == before


def test_a_move_that_is_held_back_and_a_missing_close_are_named_beside_every_total(prices):
    crashed = prices[["SPX", "KO", "BRK.B"]][:40].copy()
    crashed.iloc[-1, 1:] = crashed.KO.iloc[-2] * 0.03, float("nan")
    book = Book(History.of(crashed))
    assert "KO (-97.0%)" in book.hold({"KO": 10, "BRK.B": 10})[0]
    for answer in book.risk(), book.stress({"SPX": -0.1}), book.replays():
        held_back, missing = answer.warnings
        assert "KO (-97.0%)" in held_back
        assert "no latest close for BRK.B" in missing
