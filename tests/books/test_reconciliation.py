"""A statement's own figures choose units, and flag what still disagrees."""

import pytest

from sgdlm import read_positions, read_prices
from sgdlm.books import Book, History
from sgdlm.books.positions import Holdings
from sgdlm.books.timeline import Timeline
from sgdlm.market import closes_in
from sgdlm.positions import Holding, Statement
from tests.support.listings import DATES, DAYS, SHARES
from tests.support.reconciling import CLOSES, LAST, RATES, book_of, model, only


@pytest.mark.parametrize("factor", [0.92, 1.04, 1.08, 1.3, 100, -1])
def test_a_value_that_is_off_by_a_few_percent_is_flagged_on_every_answer(whole, factor):
    stated = 6140 * factor
    book = Book(whole, {"KO": {"quantity": 100, "value": stated}}, cash=1e4)
    both = f"KO ({stated:,.2f} USD stated, 6,140.00 USD by the model)"
    answers = book.risk(), book.what_if({"KO": 1}).after, book.stress({"KO": -0.1}), book.replays()
    for said in *(each.warnings for each in answers), book.orders({"KO": 1}).notes, [book.report()]:
        assert any(both in each for each in said)
    assert book.risk().positions["KO"].quantity == 100


@pytest.mark.parametrize("price", [61.4 * 1.025, 61.4 / 1.025, CLOSES.KO.iloc[-2]])
def test_a_price_of_another_hour_raises_no_flag(whole, price):
    assert only(Book(whole, {"KO": {"quantity": 100, "price": price}})).state == "agrees"


def test_vanishing_figures_are_flagged_and_break_nothing(whole):
    rows = (
        Holding("KO", quantity=1e15, weight=1e-320),
        Holding("MRK", kind="future", quantity=1, notional=1e-320, price=1),
        Holding("X", weight=0.0),
    )
    for total in None, 1e-320:
        assert Book(whole, Statement(rows, total=total)).matches().matches["MRK"].state == "flagged"


def test_the_model_settles_a_local_price_beside_a_converted_value(whole):
    text = "Security,Position,Price,Mkt Val\nBP/ LN Equity,1000,471.5,5988.05\nKO,10,61.4,{}\n"
    assert read_positions(text.format(614).encode()).warnings
    assert book_of(whole, text.format(614)).risk().warnings == []
    assert "KO (900.00 USD stated, 614.00" in book_of(whole, text.format(900)).risk().warnings[0]


def test_the_rounding_of_cents_hides_no_gap_in_a_tiny_price():
    book = Book(History.of(CLOSES[["KO", "MRK"]] / 1e5), {"KO": {"quantity": 1, "price": 0.002}})
    assert "0.002 stated, 0.000614 by the model" in book.risk().warnings[0]


def test_a_flag_lasts_until_the_holdings_are_stated_again():
    history = model(CLOSES[:30])
    book = Book(history, {"KO": {"quantity": 100, "price": 70}})
    for close in closes_in(CLOSES[30:]):
        history.step(close)
    assert "70.00 USD stated" in book.risk().warnings[0] == book.backtest().warnings[0]
    book.hold({"KO": {"quantity": 100, "price": 61.4}})
    assert book.risk().warnings == []


def test_a_file_that_comes_before_its_close_is_checked_again_at_that_close():
    prices = CLOSES.copy()
    prices.loc[DATES[-1], "KO"] = (before := prices.KO.iloc[-2]) * 0.99
    history = model(prices[:-1])
    book = Book(history, Statement((Holding("KO", quantity=1, price=before * 1.045),), DAYS[-1]))
    assert book.risk().warnings == []
    history.step(next(closes_in(prices[-1:])))
    assert f"far from the model's on {DAYS[-1]}" in book.risk().warnings[0]


def test_a_file_that_waits_for_its_close_is_matched_and_checked_at_once():
    history = model(CLOSES[:-1], isins=False)
    book = Book(history, {"KO": 1})
    rows = Holding("SAN", quantity=10, price=88.7), Holding("KO", quantity=1, price=70)
    rows += (Holding("7203.T", kind="future", quantity=1, notional=329_000, currency="JPY"),)
    said = " ".join(book.hold(Statement(rows, DAYS[-1])))
    assert ("SAN as SAN.PA" in said, "KO (70.00 USD stated" in said) == (True, True)
    history.step(next(closes_in(CLOSES[-1:])))
    assert book.valuation().quantities == {"SAN.PA": 10, "KO": 1}
    assert book.risk().positions["7203.T"].exposure == pytest.approx(329_000 / 157)
    history.rename({"KO": "BRK-B", "BRK-B": "KO"})
    book.hold({"KO": 1}, date=DAYS[0])
    assert book.valuation().quantities == {"SAN.PA": 10, "BRK-B": 1}


def test_an_odd_weight_is_flagged_and_weights_choose_a_unit(whole, old):
    worth = {s: 1000 * LAST[s] * RATES[SHARES[s].unit] for s in ("KO", "MRK", "BRK-B", "BP.L")}
    held = {s: {"quantity": 1000, "weight": v / sum(worth.values())} for s, v in worth.items()}
    risk = Book(old, held).risk()
    assert (risk.value, risk.warnings) == (pytest.approx(sum(worth.values())), [])
    held["KO"]["quantity"] = 1100
    assert "stated weight of KO (10.50% stated, 11.56% by" in Book(whole, held).risk().warnings[0]


def test_the_book_is_held_against_the_files_total_in_the_files_currency(whole):
    rows = Holding("MRK.DE", quantity=100), Holding("X", value=870, currency="EUR")
    assert len(Book(whole, Statement(rows, currency="EUR", total=16_000)).risk().warnings) == 1
    short = Book(whole, Statement(rows, currency="EUR", total=17_000)).risk()
    assert "total is 18,360.00 USD, but the book comes to 17,280.00 USD" in short.warnings[1]
    weighed = Statement((Holding("KO", weight=1.0),), currency="EUR", total=1000)
    assert Book(whole, weighed).risk().value == pytest.approx(1080)


def test_what_the_reader_doubts_stays_with_the_book(whole):
    book = Book(whole, Statement((Holding("KO", quantity=1),), warnings=("A table was cut.",)))
    assert book.risk().warnings == ["A table was cut."]


def test_a_model_with_no_currencies_warns_and_keeps_its_values(old):
    risk = Book(old, {"BP.L": 100, "KO": 1}).risk()
    assert risk.value == pytest.approx(47_150 + 61.4)
    assert "BP.L (counted in USD, but usually in GBp)" in risk.warnings[0]


@pytest.mark.parametrize("base", [None, "EUR"])
def test_a_bare_ticker_among_foreign_listings_is_not_silently_in_their_currency(base):
    prices = read_prices(CLOSES[["KO", "SAN.PA"]].to_csv(index_label="Date").encode())
    risk = Book(History.of(prices, currency=base), {"KO": 1, "SAN.PA": 1}).risk()
    assert "KO (counted in EUR), whose symbol may be American" in risk.warnings[0]


def test_a_statement_corrects_a_currency_that_was_only_the_exchanges_usual_one(plain):
    book = Book(plain, {"BP.L": {"quantity": 10, "value": 4715, "currency": "USD"}}, cash=0)
    assert book.risk().value == pytest.approx(4715)
    assert "BP.L (USD, not GBp)" in book.risk().warnings[0]
    assert book.what_if({"BP.L": 10}).after.positions["BP.L"].value == pytest.approx(9430)
    assert book.orders({"KO": 1}).cash_after < 61.4


def test_closes_that_were_converted_already_need_no_exchange_rate():
    position = {"quantity": 10, "value": 614, "currency": "USD", "listed_in": "EUR"}
    risk = Book(History.of(CLOSES[["KO", "MRK"]]), {"KO": position}, currency="USD").risk()
    assert (risk.value, risk.warnings) == (pytest.approx(614), [])


def test_an_exchange_rate_does_not_explain_away_a_wrong_quantity(old):
    position = {"quantity": 110, "value": 15_130, "currency": "EUR"}
    assert (
        "15,130.00 EUR stated, 16,643.00 EUR by"
        in Book(old, {"MRK.DE": position}).risk().warnings[0]
    )


def test_a_value_that_no_exchange_rate_converts_is_flagged_as_unchecked(whole):
    position = {"quantity": 10, "value": 5000, "currency": "SEK"}
    risk = Book(whole, {"US1912161007": position}).risk()
    assert (risk.value, "could not be checked" in risk.warnings[0]) == (pytest.approx(614), True)


def test_a_futures_notional_gives_its_multiplier(whole):
    def held(notional):
        return Book(whole, {"KO": {"quantity": -2, "future": True, "notional": notional}}).risk()

    usual, odd = held(-2 * 50 * 61.4), held(-2 * 73 * 61.4)
    assert (usual.positions["KO"].exposure, usual.warnings) == (pytest.approx(-6140), [])
    assert usual.positions["KO"].quantity == pytest.approx(-2)
    assert "KO (73) implies an unusual multiplier" in odd.warnings[0]


def test_a_bond_with_a_series_of_its_own_is_priced_per_hundred():
    history = History.of(CLOSES[["MRK", "KO"]].rename(columns={"MRK": "IT0005094088"}))
    row = Holding("BTP", ("IT0005094088",), "", "bond", 3000, 0.01, price=104.2, value=3260)
    risk = Book(history, Statement((row,))).risk()
    assert (risk.value, risk.warnings) == (pytest.approx(3126), [])


@pytest.mark.parametrize("factor", [1.25, 4.0, 4.6, 0.1])
def test_a_past_statement_on_adjusted_closes_keeps_its_value(whole, factor):
    price = CLOSES.KO.iloc[5] * factor
    book = book_of(whole, f"Date,Symbol,Quantity,Price\n{DAYS[5]},KO,100,{price}\n")
    assert book.risk(DAYS[5]).value == pytest.approx(100 * price)
    assert book.risk().value == pytest.approx(100 * factor * 61.4)
    assert "seem to be adjusted" in book.risk().warnings[0]


@pytest.mark.parametrize("dated", [True, False])
def test_todays_file_held_from_before_a_split_is_checked_on_its_own_day(dated):
    prices = CLOSES.copy()
    prices.loc[: DATES[19], "KO"] *= 2
    prices.attrs = {"splits": {DAYS[20]: {"KO": 2.0}}}
    row = Holding("KO", quantity=100, price=61.4)
    book = Book(model(prices), Statement((row,), DAYS[-1] if dated else None), date=DAYS[10])
    assert (book.risk().value, book.risk().warnings) == (pytest.approx(6140), [])
    assert book.valuation(DAYS[10]).quantities == {"KO": 50}
    earlier = Statement((Holding("KO", quantity=50, price=prices.KO.iloc[10]),), DAYS[10])
    book.hold(earlier, date=DAYS[30])
    assert (book.risk().value, book.risk().warnings) == (pytest.approx(6140), [])


def test_holdings_of_an_earlier_release_keep_their_values_and_gain_flags(old):
    stored = {
        "positions": {
            "BP.L": {"quantity": 100, "value": 471.5, "currency": "GBP"},
            "KO": {"quantity": 1000, "multiplier": 0.01, "unmodelled": "a bond"},
            "7203 JT": 10,
        },
        "matches": {"BP.L": old.identities["BP.L"], "KO": old.identities["KO"]},
    }
    valuation = Timeline(old, {DAYS[-1]: Holdings(**stored)}, {}.get).valuation(DAYS[-1])
    assert valuation.value == pytest.approx(47_150 * 1.27 + 614)
    assert list(valuation.unmodelled) == ["7203 JT"]
    said = " ".join(valuation.account.warnings)
    assert "471.50 GBP stated, 47,150.00 GBP by" in said
    assert "it is a bond, and not the model's KO" in said


def test_orders_say_when_they_rest_on_a_split_that_was_only_inferred():
    prices = CLOSES[["KO", "MRK"]].copy()
    prices.loc[DATES[32] :, "KO"] /= 2
    book = Book(History.of(prices), {"KO": 100}, date=DAYS[25])
    orders = book.orders({"MRK": 1})
    assert orders.orders["KO"] == -200
    for said in orders.notes, book.risk().warnings:
        assert "KO (2 for each share) rests on a split that was only inferred" in said[0]
    book.hold({"KO": 200}, date=DAYS[32])
    assert book.orders({"MRK": 1}).notes == ()
    prices.attrs = {"splits": {DAYS[32]: {"KO": 2.0}}}
    assert Book(History.of(prices), {"KO": 100}, date=DAYS[25]).orders({"MRK": 1}).notes == ()


def test_orders_say_when_they_rest_on_rescaled_prices():
    prices = CLOSES[["KO", "MRK"]].copy()
    prices.attrs = {"splits": {DAYS[32]: {"KO": 1.0073}}}
    book = Book(History.of(prices), {"KO": 1000}, date=DAYS[25])
    assert "KO (1.0073 for each share)" in book.orders({"MRK": 1}).notes[0]
    assert book.risk().warnings == []
