"""Bonds and forwards against QuantLib."""

import datetime as dt

import pytest
import QuantLib as ql

from sgdlm import Book, History, InputError
from tests.support import quantlib
from tests.support.derivatives import TENORS, TODAY, after, yields_on

BONDS = {
    "bill": {"coupon": 0, "maturity": after(45)},
    "strip": {"coupon": 0, "maturity": dt.date(2044, 2, 15)},
    "note": {"coupon": 4.25, "maturity": dt.date(2027, 2, 28)},
    "late": {"coupon": 3.0, "maturity": dt.date(2029, 8, 30)},
    "annual": {"coupon": 2.5, "maturity": dt.date(2035, 3, 1), "frequency": 1},
    "monthly": {"coupon": 7.0, "maturity": dt.date(2026, 5, 31), "frequency": 12},
    "today": {"coupon": 6.0, "maturity": TODAY.replace(year=2031), "frequency": 4},
    "long": {"coupon": 4.5, "maturity": dt.date(2057, 11, 15)},
}
FACE = 1e6


@pytest.mark.parametrize("name", BONDS)
def test_a_bonds_price_and_greeks_are_quantlibs(hold, closes, name):
    terms, yields = BONDS[name], yields_on(closes, TODAY)
    price = quantlib.clean_price(TODAY, terms, yields, 0.0123)
    plain = {"quantity": FACE, "bond": terms}
    assert hold(bond=plain).risk(TODAY).contracts["bond"].price == pytest.approx(
        quantlib.clean_price(TODAY, terms, yields), abs=1e-8
    )
    risk = hold(bond=plain | {"price": price}).risk(TODAY)
    details, theirs = risk.contracts["bond"], quantlib.bond(TODAY, terms, yields)[0]
    assert details.spread == pytest.approx(0.0123, abs=1e-9)
    assert details.accrued_interest == pytest.approx(theirs.accruedAmount(), abs=1e-10)
    clean, often = ql.BondPrice(price, ql.BondPrice.Clean), terms.get("frequency", 2)
    expected = theirs.bondYield(clean, quantlib.YEAR, ql.Compounded, often)
    assert details.yield_to_maturity == pytest.approx(expected, abs=2e-5)

    def value(date=TODAY, **shifts):
        moved = {tenor: yields[tenor] + shifts.get(k, 0) for k, tenor in TENORS.items()}
        return FACE / 100 * quantlib.dirty_price(date, terms, moved, 0.0123)

    assert risk.value == pytest.approx(value(), abs=1e-9 * FACE)
    assert risk.greeks.theta == pytest.approx(value(after(1)) - value(), abs=1e-9 * FACE)
    by_tenor = {k: (value(**{k: -0.01}) - value(**{k: 0.01})) / 2 for k in TENORS}
    ours = dict.fromkeys(TENORS, 0) | {k: v.dv01 for k, v in risk.dv01_by_tenor.items()}
    assert ours == pytest.approx(by_tenor, abs=1e-8 * FACE)
    assert risk.positions["bond"].dv01 == pytest.approx(sum(by_tenor.values()), abs=1e-8 * FACE)
    stress = hold(bond=plain | {"price": price}).stress({"USD": "+100bp"}, TODAY)
    assert stress.profit == pytest.approx(
        value(**dict.fromkeys(TENORS, 1)) - value(), abs=1e-9 * FACE
    )


def test_a_spread_moves_with_its_series(hold, closes, now):
    terms, yields = BONDS["annual"] | {"spread_series": "BBB"}, yields_on(closes, TODAY)
    book = hold(bond={"quantity": 100, "price": 80, "bond": terms})
    spread = (risk := book.risk(TODAY)).contracts["bond"].spread
    assert quantlib.clean_price(TODAY, terms, yields, spread) == pytest.approx(80)
    wider = quantlib.clean_price(TODAY, terms, yields, spread + 0.02)
    assert book.stress({"USD": 0, "BBB": "+200bp"}, TODAY).profit == pytest.approx(wider - 80)
    assert list(risk.dv01_by_tenor) == [*TENORS, "BBB"]
    assert risk.greeks.dv01 == pytest.approx(sum(risk.dv01_by_tenor[k].dv01 for k in TENORS))
    unpriced = hold(bond={"quantity": 100, "bond": terms}).risk(TODAY)
    assert unpriced.contracts["bond"].spread == pytest.approx(now.BBB / 100)


def test_a_bond_takes_its_currencys_curve_or_one_rate(hold, now):
    terms = BONDS["annual"]
    bund = {"quantity": 100, "currency": "EUR", "bond": terms}
    risk = hold(bund=bund, flat={"quantity": 100, "series": "US10Y", "bond": terms}).risk(TODAY)
    euros, flat = (quantlib.dirty_price(TODAY, terms, {1: now[k]}) for k in ("DE1Y", "US10Y"))
    assert [each.value for each in risk.positions.values()] == pytest.approx(
        [euros * now.EURUSD, flat]
    )


def test_without_a_curve_a_bond_counts_in_the_net_asset_value(past, now):
    gilt = {"quantity": 1e5, "price": 90, "currency": "GBP", "bond": BONDS["note"]}
    future = {"quantity": 2, "price": 100, "multiplier": 1000, "future": True}
    risk = Book(past, {"SPX": 10, "gilt": gilt, "ZN": future}, date=TODAY).risk(TODAY)
    assert "no GBP curve" in risk.unmodelled["gilt"].reason
    assert risk.value == pytest.approx(10 * now.SPX)
    assert risk.net_asset_value == pytest.approx(risk.value + 9e4 * now.GBPUSD)
    assert risk.unmodelled_share == pytest.approx((9e4 * now.GBPUSD + 2e5) / risk.net_asset_value)
    unknown = Book(past, {"SPX": 10, "PEP": 5}, date=TODAY).risk(TODAY)
    assert (unknown.net_asset_value, unknown.unmodelled_share) == (unknown.value, None)


@pytest.mark.parametrize(
    ("changes", "terms", "words"),
    [
        ({"price": 0.98}, {}, "clean price per 100"),
        ({"price": 980}, {}, "clean price per 100"),
        ({}, {"maturity": TODAY}, "It matured on"),
        ({}, {"coupon": -1}, "coupon"),
        ({}, {"frequency": 5}, "frequency"),
        ({}, {"frequency": 0}, "frequency of 1, 2, 4 or 12"),
        ({}, {"spread_series": "KO"}, "KO, is no rate"),
        ({}, {"spread_series": "AAA"}, "AAA, is no symbol"),
        ({}, {"curve": "swaps"}, "no swaps curve"),
        ({"series": "KO"}, {}, "KO, is no rate"),
        ({"currency": "JPY"}, {}, "no exchange rate JPY/USD"),
        ({"value": 100, "duration": 3}, {}, "only one of bond and duration"),
    ],
)
def test_a_bonds_senseless_terms_are_named(hold, changes, terms, words):
    with pytest.raises(InputError, match=words):
        hold(bond={"quantity": 100, "bond": BONDS["note"] | terms, **changes})


def forward(sold="EUR", amount=1e6, **fields):
    terms = {"buy": {"USD": 1.1e6}, "sell": {sold: amount}, "settles": after(270)}
    return {"forward": terms, **fields}


def test_a_forward_is_discounted_on_both_curves(hold, closes, now):
    dollar = quantlib.curve(yields_on(closes, TODAY)).discount(270 / 365)
    euros = 1e6 * quantlib.curve({1: now.DE1Y}).discount(270 / 365) * now.EURUSD
    risk = (book := hold(hedge=forward())).risk(TODAY)
    assert list(risk.positions) == ["hedge"]
    assert risk.positions["hedge"].value == pytest.approx(1.1e6 * dollar - euros, abs=1e-3)
    assert [risk.greeks.delta, risk.currencies["EUR"].value] == pytest.approx([-euros] * 2)
    assert risk.contracts["hedge"].description == "Buys 1,100,000 USD and sells 1,000,000 EUR"
    assert risk.dv01_by_tenor["DE1Y"].dv01 < 0 < risk.dv01_by_tenor["US2Y"].dv01
    stress = book.stress({"EURUSD": "+10%", "USD": 0, "EUR": 0}, TODAY)
    assert stress.positions == pytest.approx({"hedge": -0.1 * euros})


def test_a_forward_with_one_curve_or_none(hold, closes, now):
    dollar = quantlib.curve(yields_on(closes, TODAY)).discount(270 / 365)
    risk = hold(hedge=forward("GBP", 9e5)).risk(TODAY)
    assert risk.value == pytest.approx(dollar * (1.1e6 - 9e5 * now.GBPUSD))
    assert "for want of a curve of its own" in risk.contracts["hedge"].assumptions[1]
    prices, facts = closes[["SPX", "EURUSD"]][-30:], {"EURUSD": {"exchange_rate": "EUR/USD"}}
    prices.attrs = {}
    bare = History.of(prices, currency="USD", series=facts)
    risk = Book(bare, {"hedge": forward()}, date=TODAY).risk(TODAY)
    cash = Book(bare, {}, cash={"USD": 1.1e6, "EUR": -1e6}, date=TODAY).risk(TODAY)
    assert (risk.value, risk.volatility) == pytest.approx((cash.value, cash.volatility))
    assert risk.value_at_risk == pytest.approx(cash.value_at_risk, rel=0.02)


def test_a_forward_takes_its_stated_value_if_that_is_near(hold):
    own = hold(hedge=forward()).valuation(TODAY).value
    assert hold(hedge=forward(value=own + 4000)).valuation(TODAY).value == pytest.approx(own + 4000)
    far = hold(hedge=forward(value=own + 4e5))
    assert far.valuation(TODAY).value == pytest.approx(own)
    assert "Check which currency it buys" in far.matches(TODAY).matches["hedge"].reason


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"sell": {"USD": 1}}, "buys one currency and sells another"),
        ({"sell": {"EUR": -1}}, "sell"),
        ({"sell": {"EUR": 1, "GBP": 1}}, "sell"),
        ({"sell": {"JPY": 1}}, "no exchange rate JPY/USD"),
        ({"settles": after(-3)}, "It settled on"),
    ],
)
def test_a_forwards_senseless_terms_are_named(hold, terms, words):
    with pytest.raises(InputError, match=words):
        hold(hedge={"forward": forward()["forward"] | terms})
