"""The risk of contracts, against plain revaluation of the model's draws."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from sgdlm import Book, History, InputError, preset
from tests.support import quantlib
from tests.support.derivatives import DAYS, SETUP, TENORS, TODAY, after, option, yields_on

POWER = 0.75 / (60 * 12 / 365) ** 0.4
"""Of the forecast, as which the volatility of an option with 60 days to run moves."""
NO_CARRY = {"rate": 0, "dividend_yield": 0}


def call_price(spot, strike, volatility, days):
    spread = volatility * np.sqrt(max(days, 1e-12) / 365)
    near = np.log(spot / strike) / spread + spread / 2
    return spot * ndtr(near) - strike * ndtr(near - spread)


def draws(past, horizon, count=200_000):
    forecast = past.outlook_on(TODAY, horizon).forecast
    return pd.DataFrame(forecast.sample(count, seed=3), columns=forecast.symbols)


def straddle(spot, days=30):
    terms = {"volatility": 0.17, **NO_CARRY}
    return {
        right: option("SPX", right, spot, after(days), -100, **terms) for right in ("call", "put")
    }


def assert_risk(risk, profits, tolerance):
    at_risk = -np.quantile(profits, 0.01)
    assert risk.method == "simulation"
    assert risk.value_at_risk == pytest.approx(at_risk, rel=tolerance)
    assert risk.expected_shortfall == pytest.approx(
        -profits[profits < -at_risk].mean(), rel=tolerance
    )
    assert risk.volatility == pytest.approx(profits.std(), rel=2 * tolerance)
    assert risk.expected_profit == pytest.approx(profits.mean(), abs=0.05 * profits.std())


@pytest.mark.parametrize(("horizon", "days"), [(1, 1), (10, 14)])
def test_a_hedged_short_straddle_has_the_risk_of_the_models_draws(hold, past, now, horizon, days):
    positions, spot = straddle(now.SPX), now.SPX
    hedge = -hold(**positions).risk(TODAY).greeks.delta / spot
    risk, moves = hold(SPX=hedge, **positions).risk(TODAY, horizon=horizon), draws(past, horizon)

    def value(price, volatility, left):
        return -100 * (2 * call_price(price, spot, volatility, left) - price + spot) + hedge * price

    later = value(spot * np.exp(moves.SPX), 0.17 * np.exp(moves.VIX), 30 - days)
    assert risk.greeks.delta == pytest.approx(0, abs=1e-6)
    assert_risk(risk, later - value(spot, 0.17, 30), 0.05)
    for part in "contribution", "value_at_risk_contribution", "expected_shortfall_contribution":
        whole = getattr(risk, part.removesuffix("contribution").strip("_") or "volatility")
        assert sum(getattr(each, part) for each in risk.positions.values()) == pytest.approx(whole)
    assert sum(dict(risk.sources).values()) == pytest.approx(risk.volatility)


@pytest.mark.parametrize("horizon", [1, 20, 250])
@pytest.mark.parametrize(("series", "style"), [("SPX", "european"), ("BP.L", "american")])
def test_a_bought_option_never_risks_more_than_its_price(hold, now, horizon, series, style):
    for right, moneyness, days in (
        ("call", 1.0, 2),
        ("put", 0.8, 30),
        ("call", 3, 9),
        ("put", 1.2, 400),
    ):
        position = option(series, right, moneyness * now[series], after(days), 1000, style=style)
        risk = hold(one=position).risk(TODAY, horizon=horizon, level=0.999)
        assert 0 <= risk.value_at_risk <= risk.expected_shortfall * (1 + 1e-12) + 1e-12
        assert risk.expected_shortfall <= risk.value * (1 + 1e-12) + 1e-12
        assert risk.positions["one"].value_at_risk_contribution == pytest.approx(risk.value_at_risk)


def test_an_option_that_expires_on_the_way_has_the_risk_until_then(hold, past, now):
    book = hold(call=option("SPX", "call", now.SPX, after(7), -1, volatility=0.17, **NO_CARRY))
    payoff = np.maximum(now.SPX * np.expm1(draws(past, 5).SPX), 0)
    expected = np.quantile(payoff, 0.99) - call_price(now.SPX, now.SPX, 0.17, 7)
    assert book.risk(TODAY, horizon=20).value_at_risk == pytest.approx(expected, rel=0.12)


def test_like_options_offset_and_other_expiries_do_not(hold, now):
    call, put = (
        option("KO", each, now.KO, after(60), 1000, **NO_CARRY) for each in ("call", "put")
    )
    conversion = hold(KO=1000, put=put, call=call | {"quantity": -1000}).risk(TODAY)
    # All that is left is that the options are not marked at the very moment of the close.
    assert conversion.volatility == pytest.approx(
        0.04 * hold(KO=1000).risk(TODAY).volatility, rel=0.1
    )
    closed = hold(call=call, sold=call | {"quantity": -1000}).risk(TODAY)
    assert (closed.value_at_risk, closed.volatility) == pytest.approx((0, 0), abs=1e-9)
    later = option("KO", "call", now.KO, after(61), -1000, **NO_CARRY)
    spread, alone = hold(call=call, later=later).risk(TODAY), hold(call=call).risk(TODAY)
    own = 0.02 * alone.contracts["call"].volatility * 100 * alone.greeks.vega
    assert spread.volatility == pytest.approx(own, rel=0.1)


def test_a_long_bond_has_the_risk_of_its_repricing(hold, past, closes):
    terms = {"coupon": 4.5, "maturity": dt.date(2054, 8, 15)}
    risk = hold(bond={"quantity": 100, "bond": terms}).risk(TODAY, horizon=20)
    moves, yields = draws(past, 20)[list(TENORS)], yields_on(closes, TODAY)
    slopes = np.array([risk.dv01_by_tenor[each].dv01 for each in TENORS])
    linear = moves @ slopes
    # The mean of the draws at the quantile, repriced four weeks on with the coupon that was paid.
    edge = moves[linear.between(*np.quantile(linear, [0.988, 0.992]))].mean()
    moved = {tenor: yields[tenor] + edge[symbol] for symbol, tenor in TENORS.items()}
    loss = risk.value - quantlib.dirty_price(after(28), terms, moved) - 2.25
    assert risk.value_at_risk == pytest.approx(loss, rel=0.025)
    assert risk.value_at_risk < 0.95 * 100 * np.quantile(linear, 0.99)


def test_a_stress_test_moves_volatilities(hold, now):
    terms = {"volatility": 0.2, **NO_CARRY}
    index, share = (option(each, "put", now[each], after(60), **terms) for each in ("SPX", "KO"))
    book = hold(index=index, share=share)

    def profit(position, move, volatility):
        spot, terms = now[position["series"]], position["option"]
        later = quantlib.option(TODAY, terms, spot * (1 + move), 0.2 * (1 + volatility))
        return later.NPV() - quantlib.option(TODAY, terms, spot, 0.2).NPV()

    test = book.stress({"SPX": "-10%"}, TODAY)
    own = test.applied["KO forecast volatility"]
    assert (test.moves["VIX"] > 0.2, own.size > 20, own.source) == (True, True, "estimated")
    assert test.positions == pytest.approx(
        {
            "index": profit(index, -0.1, test.moves["VIX"]),
            "share": profit(share, test.moves["KO"], (1 + own.size / 100) ** POWER - 1),
        }
    )
    moves = {"SPX": -0.1, "KO": 0, "SPX volatility": "+50%", "KO volatility": "+25%"}
    expected = {"index": profit(index, -0.1, 0.5), "share": profit(share, 0, 0.25)}
    assert book.stress(moves, TODAY).positions == pytest.approx(expected)
    assert book.stress({"KO volatility": 0.25}, TODAY).profit == pytest.approx(expected["share"])
    assert book.stress({"SPX": -1.0}, TODAY).positions["index"] > 0.9 * now.SPX


def test_a_replay_moves_volatilities_and_curves_as_they_moved(hold, past, closes, now):
    put = option("KO", "put", now.KO, after(60), volatility=0.2, **NO_CARRY)
    terms = {"coupon": 4, "maturity": after(3650)}
    book = hold(put=put, bond={"quantity": 100, "bond": terms})
    test = book.stress(None, TODAY, start=(start := DAYS[105]), end=(end := DAYS[135]))
    months = {day: each.to_frame().volatility.KO for day, each in past.forecasts(21)}
    spot, volatility = now.KO * (1 + test.moves["KO"]), 0.2 * (months[end] / months[start]) ** POWER
    first, last, today = (yields_on(closes, each) for each in (start, end, TODAY))
    moved = {tenor: today[tenor] + last[tenor] - first[tenor] for tenor in today}
    later = quantlib.option(TODAY, put["option"], spot, volatility).NPV()
    later += quantlib.dirty_price(TODAY, terms, moved)
    assert (test.profit, test.estimated) == (pytest.approx(later - test.value), [])
    worst = book.replays(TODAY, days=5, count=1).worst[0]
    windows = zip(DAYS[:-8:7], DAYS[5:-3:7], strict=True)
    assert worst.profit <= min(book.stress(None, TODAY, start=a, end=b).profit for a, b in windows)


def test_the_ladder_shows_the_floor_that_a_put_gives(hold, now):
    book = hold(SPX=1, put=option("SPX", "put", now.SPX, after(30), style="american"))
    ladder, premium = book.ladder(date=TODAY), book.risk(TODAY).positions["put"].value
    first, middle = ladder.points[0], ladder.points[12]
    assert (ladder.market, first.move, middle.move) == ("SPX", -0.3, 0)
    assert first.profit == pytest.approx(book.stress({"SPX": -0.3}, TODAY).profit)
    assert first.linear_profit < -5 * premium < -premium <= first.profit
    assert middle.profit == pytest.approx(0, abs=1e-9)
    assert book.ladder("US10Y", TODAY).points[-1].move == 3


def test_what_if_trades_new_and_held_contracts(hold, now):
    put = option("SPX", "put", now.SPX, after(30), 1, price=90.0, multiplier=100)
    forward = {"forward": {"buy": {"USD": 1.2e5}, "sell": {"EUR": 1e5}, "settles": after(90)}}
    bond = {"quantity": 1e5, "price": 99, "bond": {"coupon": 4, "maturity": after(900)}}
    contracts = {"put": put, "forward": forward, "bond": bond}
    bought = hold(SPX=100).what_if(contracts, TODAY)
    whole = (book := hold(SPX=100, **contracts)).risk(TODAY)
    assert bought.after.value == pytest.approx(bought.before.value)
    assert bought.after.value_at_risk == pytest.approx(whole.value_at_risk)
    assert dict(bought.after.greeks) == pytest.approx(dict(whole.greeks))
    closed = book.what_if({"put": -1, "forward": -1, "bond": -1e5}, TODAY).after
    assert closed.value == pytest.approx(whole.value)
    assert closed.value_at_risk == pytest.approx(bought.before.value_at_risk, rel=0.02)
    half = book.what_if({"put": {"value": -4500}}, TODAY).after
    assert half.positions["put"].quantity == pytest.approx(0.5)
    with pytest.raises(InputError, match="below its intrinsic value"):
        book.what_if({"deep": option("SPX", "put", 9000, after(30), price=1.0)}, TODAY)


def test_a_hedge_counts_options_and_may_be_one(hold, now):
    book = hold(call=option("KO", "call", now.KO, after(30), 10, multiplier=100))
    hedge = book.hedge("KO", TODAY)
    assert hedge.quantity == pytest.approx(-hedge.before.greeks.delta / now.KO, rel=0.01)
    assert hedge.after.volatility < 0.5 * hedge.before.volatility
    assert book.hedge("call", TODAY).quantity == pytest.approx(-10)
    puts = hold(KO=1000).hedge(f"KO    241220P{1000 * round(now.KO):08}", TODAY)
    assert (puts.multiplier, puts.quantity > 10) == (100, True)


@pytest.mark.parametrize("version", [1, 2])
def test_older_models_revalue_contracts_too(closes, now, version):
    past = History.of(closes, **SETUP, settings=preset(version=version))
    risk = Book(past, straddle(now.SPX), date=TODAY).risk(TODAY)
    moves, spot = draws(past, 1), now.SPX

    def value(price, volatility, left):
        return -100 * (2 * call_price(price, spot, volatility, left) - price + spot)

    profits = value(spot * np.exp(moves.SPX), 0.17 * np.exp(moves.VIX), 29) - value(spot, 0.17, 30)
    assert risk.value_at_risk == pytest.approx(-np.quantile(profits, 0.01), rel=0.1)
