"""Portfolios in markets that halt, freeze, list and die."""

import numpy as np
import pytest

from sgdlm import Definition
from sgdlm.desk import Desk
from sgdlm.portfolio import built_in
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import reports_of, step_through

PORTFOLIOS = built_in("INDEX") | {
    "P1": Definition(rule="P1"),
    "long": Definition(long_only=True, max_weight=0.5),
}


def run(prices):
    return reports_of(prices, benchmark="INDEX", portfolios=PORTFOLIOS)


def path(reports, name, figure, place=1):
    return np.array([getattr(report.allocations[name], figure)[place] for report in reports])


def test_a_halted_holding_is_not_traded_and_its_gap_is_earned():
    prices = simulated_prices(8, 110, 1)
    prices.iloc[90:100, 1] = np.nan
    reports = run(prices)
    for name in PORTFOLIOS:
        assert not path(reports, name, "trades")[90:100].any()
        assert reports[95].allocations[name].weights.sum() == pytest.approx(1)
    simple = prices.ffill().pct_change().iloc[100].to_numpy()
    before, after = (reports[day].allocations["equal"] for day in (99, 100))
    assert before.weights[1] > 0.1
    assert np.exp(after.net_return) == pytest.approx(
        (1 + before.weights @ simple) * (1 - after.cost)
    )


@pytest.mark.parametrize("fate", ["frozen", "dead"])
def test_a_series_that_stops_is_sold_in_equal_steps(fate):
    prices = simulated_prices(8, 140, 2)
    prices.iloc[90:, 1] = prices.iloc[89, 1] if fate == "frozen" else np.nan
    reports = run(prices)
    first = [report.forecast.status[1] for report in reports].index("stale")
    for name in PORTFOLIOS:
        weights, trades = path(reports, name, "weights"), path(reports, name, "trades")
        held = (weights - trades)[first : first + 10]
        np.testing.assert_allclose(
            trades[first : first + 10], -held / np.arange(10, 0, -1), atol=1e-15
        )
        assert not weights[first + 9 :].any()
        assert reports[-1].allocations[name].weights.sum() == pytest.approx(1)
    assert path(reports, "equal", "weights")[first] > 0.1


def test_only_live_series_gain_weight_under_random_gaps():
    random = np.random.default_rng(3)
    prices = simulated_prices(10, 200, 3)
    prices["S008"] = 2 * prices["S007"]
    prices["S009"] = 50.0
    prices = prices.mask(random.random(prices.shape) < 0.1)
    prices.iloc[:70, 1] = prices.iloc[120:, 2] = prices.iloc[150:153] = np.nan
    seen = set()
    for report in run(prices):
        status = np.array(report.forecast.status)
        seen.update(status)
        for allocation in report.allocations.values():
            gained = np.abs(allocation.weights) - np.abs(allocation.weights - allocation.trades)
            assert (gained[status != "live"] <= 1e-15).all()
            assert np.isfinite([allocation.value, allocation.expected_shortfall]).all()
            assert "no optimum" not in (allocation.note or "")
    assert seen == {"live", "new", "halted", "stale", "duplicate"}


def test_with_nothing_to_trade_a_portfolio_says_so():
    prices = simulated_prices(3, 30, 4)
    prices.iloc[:, 1:] = np.nan
    for allocation in run(prices)[-1].allocations.values():
        assert "No series can be traded" in allocation.note
        assert not allocation.weights.any()
        assert allocation.volatility == 0


def test_a_series_with_no_price_is_not_traded_on_a_day_that_repeats_the_others():
    prices = simulated_prices(6, 12, 5)
    prices.iloc[-1] = prices.iloc[-2]
    prices.iloc[-1, 1] = np.nan
    desk = Desk(prices.columns, benchmark="INDEX")
    step_through(desk, prices)
    desk.set_holdings("equal", {"S001": 0.6})
    np.testing.assert_allclose(desk.report().allocations["equal"].weights, [0, 0.6, *[0.1] * 4])
