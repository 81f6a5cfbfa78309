"""Books that hold books."""

import numpy as np
import pytest

from sgdlm import Book, History, InputError
from tests.support.derivatives import DAYS
from tests.support.funds import FACTS, FUNDS, START

FIGURES = [
    "value",
    "profit",
    "volatility",
    "value_at_risk",
    "expected_shortfall",
    "beta",
    "tracking_error",
]


def table(rows, field):
    return {name: getattr(row, field) for name, row in rows.items()}


@pytest.mark.parametrize("currency", ["USD", "EUR", "GBP"])
@pytest.mark.parametrize("horizon", [1, 20])
def test_a_nested_book_equals_the_same_positions_held_flat(past, funds, currency, horizon):
    terms = {"date": START, "currency": currency}
    inner = Book(past, {"europe": {"book": "europe", "quantity": 2}}, date=START, currency="GBP")
    nested = Book(past, {"growth": funds["growth"], "inner": inner, "SPX": -20}, **terms)
    positions = {"KO": 6000, "SPX": 80, "BP.L": 160_000}
    flat = Book(past, positions, cash={"USD": 50_000, "EUR": 600_000}, **terms)
    ours, theirs = nested.risk(horizon=horizon), flat.risk(horizon=horizon)
    for name in *FIGURES, "gross_exposure", "net_exposure", "net_asset_value":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9), name
    for field in "value", "contribution", "value_at_risk_contribution":
        for mine, other in (ours.look_through, theirs.positions), (ours.groups, theirs.groups):
            assert table(mine, field) == pytest.approx(table(other, field))
    assert table(ours.look_through, "quantity") == pytest.approx(
        table(theirs.positions, "quantity")
    )
    exposures = (table(each.currencies, "currency_exposure") for each in (ours, theirs))
    assert next(exposures) == pytest.approx(next(exposures))
    moves = {"SPX": "-10%", "EURUSD": "+3%"}
    assert nested.stress(moves).profit == pytest.approx(flat.stress(moves).profit)
    assert nested.profit().groups == pytest.approx(flat.profit().groups)


@pytest.mark.parametrize("date", [DAYS[90], DAYS[140]])
@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_contracts_within_a_book_are_carried_and_revalued_as_flat_ones(past, funds, date, currency):
    terms = {"date": START, "currency": currency}
    nested = Book(past, {"macro": funds["macro"]}, **terms).risk(date)
    flat = Book(past, FUNDS["macro"]["positions"], cash={"USD": 400_000}, **terms).risk(date)
    for name in *FIGURES, "gross_exposure", "net_exposure":
        assert getattr(nested, name) == pytest.approx(getattr(flat, name), rel=1e-6), name
    assert dict(nested.greeks) == pytest.approx(dict(flat.greeks))
    assert [*nested.contracts] == [f"macro: {name}" for name in flat.contracts]


def test_each_books_part_sums_to_the_whole(firm, funds, closes):
    risk = firm.risk()
    assert [*risk.positions] == [*funds]
    wholes = {
        "value": risk.value,
        "contribution": risk.volatility,
        "value_at_risk_contribution": risk.value_at_risk,
        "expected_shortfall_contribution": risk.expected_shortfall,
    }
    for field, whole in wholes.items():
        assert sum(table(risk.positions, field).values()) == pytest.approx(whole)
    europe, alone = risk.positions["europe"], funds["europe"].risk()
    assert (europe.quantity, europe.price, europe.currency) == (1, alone.value, "EUR")
    assert europe.value == pytest.approx(alone.value * closes.EURUSD.iloc[-1])
    assert firm.valuation().held.positions == dict.fromkeys(funds, 1)
    test = firm.stress({"SPX": "-10%"})
    assert test.positions["growth"] == pytest.approx(funds["growth"].stress({"SPX": "-10%"}).profit)


def test_a_books_part_is_the_slope_of_the_volatility_in_its_quantity(past, funds):
    def volatility(times):
        held = {"growth": {"book": "growth", "quantity": times}, "europe": funds["europe"]}
        return Book(past, held).risk()

    slope = (volatility(1.001).volatility - volatility(0.999).volatility) / 0.002
    assert volatility(1).positions["growth"].contribution == pytest.approx(slope, rel=1e-5)


def test_it_follows_the_later_holdings_of_its_books(past, funds):
    growth, firm = funds["growth"], Book(past, {"g": {"book": "growth"}}, date=START)
    firm.risk()
    growth.hold({"SPX": 10}, cash=9e6, date=DAYS[120])
    ours, theirs = (each.backtest().to_frame("points") for each in (firm, growth))
    columns = ["profit", "value", "value_at_risk"]
    np.testing.assert_allclose(ours[columns], theirs[columns])
    assert dict(firm.risk(DAYS[120]).change) == pytest.approx(dict(growth.risk(DAYS[120]).change))


def test_what_a_book_leaves_out_is_left_out_of_the_firm_in_its_currency(past, closes):
    positions = {"KO": 100, "swap": {"value": 1000, "unmodelled": "a swap"}}
    fund = Book(past, positions, currency="EUR", date=DAYS[70])
    firm = Book(past, {"f": {"book": fund, "quantity": 3}}, date=START)
    risk, worth = firm.risk(), 3000 * closes.EURUSD.iloc[-1]
    assert risk.unmodelled["f: swap"].value == pytest.approx(worth)
    assert risk.net_asset_value == pytest.approx(risk.value + worth)
    early = firm.risk(DAYS[60])
    assert (early.value, early.positions) == (0, {})
    assert f"has no holdings on {DAYS[60]}" in early.unmodelled["f"].reason


def test_tags_of_the_position_reach_all_that_it_holds(past, funds):
    held = {name: {"book": name, "tags": {"desk": name[0]}} for name in ("growth", "europe")}
    risk = Book(past, held).risk(by="desk")
    assert risk.groups["g"].contribution == pytest.approx(risk.positions["growth"].contribution)


def test_what_if_trades_books_and_what_is_in_them(past, funds):
    firm = Book(past, {"growth": funds["growth"]})
    tried = firm.what_if({"growth": -0.5, "new": funds["europe"], "KO": 100})
    held = {"growth": {"book": "growth", "quantity": 0.5}, "new": funds["europe"], "KO": 100}
    assert tried.after.value == pytest.approx(tried.before.value)
    assert tried.after.value_at_risk == pytest.approx(Book(past, held).risk().value_at_risk)
    with pytest.raises(InputError, match="is the book 'growth' already"):
        firm.what_if({"growth": funds["europe"]})
    with pytest.raises(InputError, match="Ask for the orders of growth"):
        firm.orders({"KO": 1.0})
    sold = Book(past, {"m": funds["macro"]}).what_if({"m: put": -1})
    assert sold.after.greeks.vega == pytest.approx(0, abs=1e-6) != sold.before.greeks.vega


def test_a_cycle_is_refused_and_changes_nothing(firm, funds):
    before = firm.risk().value
    with pytest.raises(InputError, match="growth would hold firm, which holds growth"):
        funds["growth"].hold({"all": firm})
    with pytest.raises(InputError, match="firm would hold firm"):
        firm.hold({"me": firm})
    assert firm.risk().value == before


def test_books_that_make_no_sense_are_refused(past, funds, closes):
    for position, message in (
        ({"book": "nobody"}, "There is no book nobody"),
        ({"book": "growth", "value": 5}, "Leave out value"),
        (Book(History.of(closes[["KO", "SPX"]][:5]), {"KO": 1}), "same history"),
    ):
        with pytest.raises(InputError, match=message):
            Book(past, {"x": position})
    book = funds["growth"]
    for _ in range(10):
        book = Book(past, {"x": book})
    with pytest.raises(InputError, match="more than 10 deep"):
        Book(past, {"x": book})


def test_without_a_base_currency_it_takes_that_of_its_books(closes):
    series = {"EURUSD": {"exchange_rate": "EUR/USD"}, "KO": {"currency": "USD"}}
    past = History.of(closes[["KO", "EURUSD"]][:30], series=series)
    dollars, euros = Book(past, {"KO": 1}), Book(past, {}, cash={"EUR": 5})
    assert Book(past, {"a": euros}).risk().currency == "EUR"
    with pytest.raises(InputError, match="Its books are in EUR and USD"):
        Book(past, {"a": euros, "b": dollars})


def test_a_book_with_no_currency_is_in_that_of_its_holder_and_nets_with_the_others(closes):
    past = History.of(closes[["KO", "EURUSD"]][55:65], series={"EURUSD": FACTS["EURUSD"]})
    first = past.dates[0]
    named = Book(past, {"KO": 300}, currency="USD", date=first)
    plain = Book(past, {"KO": -100}, cash=50, date=first)
    desk = Book(past, {"a": named, "b": plain}, date=first)
    nested, flat = (
        Book(past, {"desk": each}, currency="EUR", date=first)
        for each in (desk, Book(past, {"KO": 200}, cash=50, currency="USD", date=first))
    )
    assert table(desk.risk().look_through, "quantity") == {"KO": 200}
    assert nested.risk().gross_exposure == pytest.approx(flat.risk().gross_exposure)
    assert nested.profit().look_through == pytest.approx(flat.profit().look_through)
