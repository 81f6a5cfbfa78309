"""Contracts from close to close: profit, splits, coupons, expiry and settlement."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest

from sgdlm import Book, History
from sgdlm.books.positions import Holdings
from sgdlm.books.timeline import Timeline
from tests.support import quantlib
from tests.support.derivatives import DAYS, SETUP, SPLIT, after, option, yields_on

CARRY = {"rate": 0.04, "dividend_yield": 0.01}


def price(closes, symbol, date):
    return closes.at[pd.Timestamp(date), symbol]


def values(book, days):
    return np.array([book.valuation(day).value for day in days])


def test_a_record_follows_the_volatility_series_to_a_cash_settlement(hold, closes):
    days, expiry = DAYS[110:130], DAYS[124]
    strike = price(closes, "SPX", expiry) + 30
    put = option("SPX", "put", strike, expiry, 2, multiplier=100, volatility=0.22, **CARRY)

    def value(day):
        volatility = 0.22 * price(closes, "VIX", day) / price(closes, "VIX", days[0])
        terms = put["option"], price(closes, "SPX", day), volatility
        return 200 * (quantlib.option(day, *terms, **CARRY).NPV() if day < expiry else 30)

    book, expected = hold(days[0], put=put), np.array([value(day) for day in days])
    np.testing.assert_allclose(values(book, days), expected, rtol=1e-9)
    profits = [each.profit for each in book.backtest(end=days[-1]).points]
    np.testing.assert_allclose(profits, np.diff(expected)[:14], atol=1e-6)
    held, risk = book.valuation(expiry).held, book.risk(expiry)
    assert (held.positions, held.cash) == ({}, pytest.approx(6000))
    assert (risk.positions, risk.contracts, risk.value_at_risk) == ({}, {}, 0)
    assert book.valuation(days[3]).held.positions == {"put": 2}


def test_without_a_series_the_volatility_follows_the_forecast(hold, past):
    book = hold(DAYS[110], call=option("KO", "call", 30, after(60), volatility=0.3))
    months = {day: each.to_frame().volatility.KO for day, each in past.forecasts(21)}
    for day in DAYS[111], DAYS[140]:
        power = 0.75 / ((after(60) - day).days * 12 / 365) ** 0.4
        expected = 0.3 * (months[day] / months[DAYS[110]]) ** power
        assert book.risk(day).contracts["call"].volatility == pytest.approx(expected)


@pytest.mark.parametrize(("moneyness", "shares"), [(0.9, 0), (1.1, 1000)])
def test_a_covered_call_follows_a_split_and_is_assigned(hold, closes, moneyness, shares):
    expiry = DAYS[104]
    strike = 2 * moneyness * price(closes, "KO", expiry)
    call = option("KO", "call", strike, expiry, -5, multiplier=100, style="american")
    book = hold(DAYS[95], KO=500, call=call)
    assert book.valuation(SPLIT).held.positions == {"KO": 1000, "call": -10}
    assert f"at {strike / 2:.10g}" in book.risk(SPLIT).contracts["call"].description
    assert abs(book.risk(SPLIT).profit) < 0.05 * book.risk(SPLIT).value
    held = book.valuation(DAYS[110]).held
    assert held.positions == {"KO": shares}
    assert held.cash == pytest.approx((1000 - shares) * strike / 2)


def test_a_put_delivers_shares_that_were_not_held_at_fridays_price(hold, closes):
    friday, monday = DAYS[114], DAYS[115]
    strike, saturday = price(closes, "KO", friday) + 0.01, friday + dt.timedelta(days=1)
    short = option("KO", "put", strike, saturday, -300, style="american")
    book = hold(DAYS[110], short=short, worthless=option("KO", "put", strike - 0.02, saturday))
    assert book.valuation(friday).held.positions == {"short": -300, "worthless": 1}
    risk = book.risk(monday)
    assert {k: v.quantity for k, v in risk.positions.items()} == {"KO": 300}
    assert risk.cash == pytest.approx(-300 * strike)


def test_a_move_that_is_held_back_delays_the_settlement(closes):
    prices = closes[:130].copy()
    prices.loc[prices.index[120] :, "BP.L"] /= 100
    prices.loc[prices.index[121] :, "BP.L"] *= 100
    history, expiry = History.of(prices, **SETUP), DAYS[120]
    assert history.marks_on(expiry).held_back
    book = Book(history, {"put": option("BP.L", "put", 900, expiry, 100)}, date=DAYS[115])
    assert book.valuation(expiry).held.positions == {"put": 100}
    assert book.valuation(DAYS[125]).held.cash == {
        "GBP": pytest.approx(900 - price(closes, "BP.L", DAYS[121]))
    }


def test_a_bond_accrues_pays_and_matures(hold, closes):
    days, terms = DAYS[100:150], {"coupon": 6.0, "maturity": dt.date(2024, 7, 14), "frequency": 12}
    paid = {dt.date(2024, 6, 14): 0.5, terms["maturity"]: 100.5}

    def value(day):
        cash = sum(amount for date, amount in paid.items() if date <= day)
        alive = day < terms["maturity"]
        return cash + (alive and quantlib.dirty_price(day, terms, yields_on(closes, day)))

    book = hold(days[0], bond={"quantity": 100, "bond": terms})
    np.testing.assert_allclose(values(book, days[::3]), [*map(value, days[::3])], atol=1e-8)
    held = book.valuation(days[-1]).held
    assert (held.positions, held.cash) == ({}, pytest.approx(101))


def test_a_forward_settles_into_both_currencies(hold):
    terms = {"buy": {"EUR": 1000}, "sell": {"GBP": 850}, "settles": DAYS[120]}
    book = hold(DAYS[110], cross={"forward": terms})
    assert book.valuation(DAYS[119]).held.positions == {"cross": None}
    held = book.valuation(DAYS[120]).held
    assert (held.positions, held.cash) == ({}, {"EUR": 1000, "GBP": -850})


def test_todays_prices_fit_contracts_that_are_held_from_the_past(past, closes):
    last = closes.iloc[-1]
    bond = {"quantity": 1e4, "price": 91.5, "bond": {"coupon": 3, "maturity": after(3000)}}
    positions = {
        "SPX": {"quantity": 10, "price": last.SPX},
        "KO": {"quantity": 100, "price": last.KO},
        "put": option("SPX", "put", last.SPX, after(90), price=last.SPX / 25),
        "call": option("KO", "call", last.KO, after(90), 100, price=1.5, style="american"),
        "bond": bond,
    }
    book = Book(past, positions, date=DAYS[80])
    risk = book.risk()
    stated = {name: each["price"] for name, each in positions.items()}
    assert {name: each.price for name, each in risk.positions.items()} == pytest.approx(stated)
    assert book.valuation(DAYS[80]).held.positions["call"] == 50
    assert math.isfinite(book.backtest(end=DAYS[84]).points[0].value_at_risk)


def test_stored_holdings_keep_their_figures_until_they_are_stated_again(past):
    name, stated = "KO    241220P00030000", {"quantity": 2, "value": 500, "multiplier": 100}
    body = {"positions": {"SPX": 1, name: stated}, "matches": {"SPX": 0}, "reconciled": True}
    stored = Timeline(past, {DAYS[-1]: Holdings.model_validate(body)}, {}.get).valuation(DAYS[-1])
    assert (list(stored.unmodelled), stored.net_asset_value) == ([name], stored.value + 500)
    again = Book(past, body["positions"]).valuation()
    assert (again.unmodelled, again.value) == ({}, pytest.approx(stored.value + 500))
