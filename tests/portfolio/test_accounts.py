"""Currencies, fees, frequencies, horizons and size, against plain arithmetic."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Definition, InputError, backtest, portfolio_risk
from sgdlm.desk import Desk
from sgdlm.portfolio import built_in
from sgdlm.research.simulate import simulated_prices
from tests.support.factor_market import trade_built_ins
from tests.support.oracle import reports_of, step_through

PRICES = simulated_prices(5, 80, 4)


def test_a_portfolio_is_optimised_and_valued_in_the_base_currency():
    series = {"S001": {"currency": "EUR"}, "S004": {"exchange_rate": "EUR/USD"}}
    portfolios = {"least": Definition(cost=0)}
    *_, before, last = reports_of(
        PRICES, benchmark="INDEX", series=series, currency="USD", portfolios=portfolios
    )
    to_dollars = np.eye(5)[1:4]
    to_dollars[0, 4] = 1
    best = np.linalg.solve(to_dollars @ last.forecast.covariance @ to_dollars.T, np.ones(3))
    np.testing.assert_allclose(last.allocations["least"].weights, [0, *best / best.sum(), 0])
    returns = PRICES.assign(S001=PRICES["S001"] * PRICES["S004"]).pct_change().iloc[-1]
    earned = before.allocations["least"].weights @ returns
    assert np.expm1(last.allocations["least"].net_return) == pytest.approx(earned)


def test_a_series_with_no_exchange_rate_is_left_out_and_named():
    desk = Desk(PRICES.columns, series={"S001": {"currency": "JPY"}}, currency="USD")
    equal = step_through(desk, PRICES[:10])[-1].allocations["equal"]
    assert equal.weights[1] == 0
    assert "JPY/USD" in equal.note
    with pytest.raises(InputError, match="JPY/USD"):
        desk.define("yen", Definition(symbols=["S001"]))


def test_fees_and_costs_by_symbol_are_paid():
    track = {"S001": 1.5, "S002": -0.2, "S003": -0.1}
    fees = {"borrow_fee": 0.03, "borrow_fees": {"S002": 0.5}, "costs": {"S001": 0.004}}
    definition = Definition(rule="tracking", track=track, risk_aversion=1e4, **fees)
    *_, before, last = (
        each.allocations["p"] for each in reports_of(PRICES[:20], portfolios={"p": definition})
    )
    shorts = np.maximum(-before.weights, 0)
    fee = (shorts @ [0.03, 0.03, 0.5, 0.03, 0.03] + 0.03 * 0.2) / 252
    assert last.borrow_cost == pytest.approx(fee)
    assert last.cost == pytest.approx(np.abs(last.trades) @ [0.001, 0.004, 0.001, 0.001, 0.001])
    growth = 1 + before.weights @ PRICES.pct_change().iloc[19] - fee
    assert np.exp(last.net_return) == pytest.approx(growth * (1 - last.cost))


@pytest.mark.parametrize(("frequency", "periods"), [("D", 365), ("W-FRI", 52)])
def test_annual_figures_and_targets_use_the_closes_in_a_year(frequency, periods):
    prices = PRICES.set_axis(pd.date_range("2021-01-01", periods=80, freq=frequency))
    result = backtest(prices, {"p": Definition(rule="equal", target_volatility=0.02)})
    assert result.daily["p"]["volatility"].iloc[-1] * periods**0.5 == pytest.approx(0.02)
    realised = result.judged("p")["net_return"].std() * periods**0.5
    assert result.summary().loc["p", "annual_volatility"] == pytest.approx(realised)


def test_stocks_beside_a_coin_rest_at_weekends_and_count_no_risk_for_them():
    prices = simulated_prices(5, 250, 4).asfreq("D")
    prices["COIN"] = np.exp(np.random.default_rng(0).normal(0, 0.03, len(prices)).cumsum())
    stocks = Definition(rule="equal", symbols=list(prices.columns[:5]), target_volatility=0.05)
    daily = backtest(prices, {"p": stocks}).judged("p")
    assert not daily["turnover"][daily.index.day_of_week > 4].any()
    assert daily["volatility"].iloc[-1] * 261**0.5 == pytest.approx(0.05, rel=0.03)


def test_a_horizon_takes_the_forecasts_own_covariance_of_several_days():
    portfolios = {"p": Definition(horizon=10, cost=0, target_volatility=0.05)}
    report = reports_of(PRICES, portfolios=portfolios)[-1]
    covariance = report.forecast.over(10).covariance
    best = np.linalg.solve(covariance, np.ones(5))
    best *= 0.05 / np.sqrt(25.2 * best @ covariance @ best)
    np.testing.assert_allclose(report.allocations["p"].weights, best, rtol=1e-6)


def test_a_portfolio_has_the_risk_of_its_weights():
    report = reports_of(PRICES, benchmark="INDEX")[-1]
    for allocation in report.allocations.values():
        risk = portfolio_risk(report.forecast, allocation.weights)
        assert allocation.value_at_risk == pytest.approx(risk.value_at_risk)
        assert allocation.expected_shortfall == pytest.approx(risk.expected_shortfall)


def test_a_backtest_takes_a_halving_as_real_if_the_prices_are_adjusted():
    prices = PRICES.copy()
    prices.iloc[60:, 1] /= 2
    real, split = (
        backtest(prices, ["equal"], adjusted=adjusted).daily["equal"]["value"].iloc[-1]
        for adjusted in (True, False)
    )
    assert real / split == pytest.approx(0.9, abs=0.01)


def test_funds_on_one_index_get_no_offsetting_positions_and_extremes_get_a_note():
    noise = np.exp(np.random.default_rng(0).normal(0, 2e-4, (80, 2)))
    prices = PRICES.assign(A=PRICES["INDEX"] * noise[:, 0], B=PRICES["INDEX"] * noise[:, 1])
    result = backtest(prices, built_in(None) | {"greedy": Definition(target_return=3)})
    assert result.weights["min-variance"][["INDEX", "A", "B"]][40:].min().min() > -0.05
    extreme = result.weights["greedy"].abs().sum(axis=1) > 2
    assert extreme.sum() > 40
    assert result.daily["greedy"]["note"][extreme].str.contains("leverage is high").all()


def test_thousands_of_series_need_no_matrix():
    more = {"parity": Definition(rule="risk-parity"), "paper": Definition(rule="P1")}
    more["few"] = Definition(rule="tracking", max_names=20, long_only=True)
    for ledger in trade_built_ins(3000, 4, **more):
        for allocation in ledger.allocations.values():
            assert "kept" not in (allocation.note or "")
            assert allocation.weights.sum() == pytest.approx(1)
    assert (
        ledger.allocations["min-variance"].volatility < ledger.allocations["equal"].volatility / 5
    )
