"""Portfolios in markets that halt, freeze, list and die."""

import numpy as np
import pytest

from sgdlm import Definition, InputError, preset
from sgdlm.desk import Desk
from sgdlm.portfolio import built_in
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import reports_of, step_through
from tests.support.portfolios import most_when_neutral

PORTFOLIOS = built_in("INDEX", 1) | {
    "P1": Definition(rule="P1"),
    "long": Definition(long_only=True, max_weight=0.5),
}


def run(prices, **options):
    return reports_of(prices, benchmark="INDEX", portfolios=PORTFOLIOS, **options)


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
def test_version_1_sells_a_series_that_stops_in_equal_steps(fate):
    prices = simulated_prices(8, 140, 2)
    prices.iloc[90:, 1] = prices.iloc[89, 1] if fate == "frozen" else np.nan
    reports = run(prices, settings=preset(version=1))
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


@pytest.mark.parametrize("filled", [False, True])
def test_a_suspended_holding_is_kept_and_its_loss_is_booked(filled):
    prices = simulated_prices(6, 135, 2)
    before = prices.iloc[89, 1]
    prices.iloc[130:, 1] *= 0.7 * before / prices.iloc[130, 1]
    prices.iloc[90:130, 1] = before if filled else np.nan
    reports = run(prices)
    for name in PORTFOLIOS:
        assert not path(reports, name, "trades")[93:130].any()
    last, resumed = (reports[day].allocations["equal"] for day in (129, 130))
    assert last.weights[1] > 0.15
    assert "does not trade S001" in last.note
    simple = prices.ffill().pct_change().iloc[130].to_numpy()
    assert simple[1] == pytest.approx(-0.3)
    assert np.exp(resumed.net_return) == pytest.approx(
        (1 + last.weights @ simple) * (1 - resumed.cost)
    )
    assert reports[-1].allocations["equal"].note is None


def test_a_duplicate_is_sold_in_equal_steps():
    prices = simulated_prices(6, 125, 2)
    prices.iloc[90:, 2] = prices.iloc[90:, 1] * prices.iloc[89, 2] / prices.iloc[89, 1]
    reports = run(prices)
    first = [report.forecast.status[2] for report in reports].index("duplicate")
    weights, trades = (path(reports, "equal", name, 2)[first:] for name in ("weights", "trades"))
    np.testing.assert_allclose(trades[:10], (trades - weights)[:10] / np.arange(10, 0, -1))
    assert weights[0] > 0.1
    assert not weights[9:].any()


def test_no_portfolio_holds_a_rate():
    prices = simulated_prices(6, 70, 2)
    prices["S002"] = prices["S002"] / prices["S002"].iloc[0] - 1
    desk = Desk(prices.columns, benchmark="INDEX", series={"S002": {"kind": "rate"}})
    for report in step_through(desk, prices):
        assert not any(each.weights[2] for each in report.allocations.values())
    np.testing.assert_allclose(report.allocations["equal"].weights, [0, 0.25, 0, *[0.25] * 3])
    with pytest.raises(InputError, match="holds a rate"):
        desk.set_holdings("equal", {"S002": 0.5})
    with pytest.raises(InputError, match="holds a rate"):
        desk.define("curve", Definition(symbols=["S001", "S002"]))


@pytest.mark.parametrize("version", [1, 2])
def test_only_live_series_gain_weight_under_random_gaps(version):
    random = np.random.default_rng(3)
    prices = simulated_prices(10, 200, 3)
    prices["S008"] = 2 * prices["S007"]
    prices["S009"] = 50.0
    prices = prices.mask(random.random(prices.shape) < 0.1)
    prices.iloc[:70, 1] = prices.iloc[120:, 2] = prices.iloc[150:153] = np.nan
    seen = set()
    for report in run(prices, settings=preset(version=version)):
        status = np.array(report.forecast.status)
        seen.update(status)
        for allocation in report.allocations.values():
            gained = np.abs(allocation.weights) - np.abs(allocation.weights - allocation.trades)
            assert (gained[status != "live"] <= 1e-15).all()
            assert np.isfinite([allocation.value, allocation.expected_shortfall]).all()
            assert "no optimum" not in (allocation.note or "")
    assert seen >= {"live", "new", "halted", "stale"}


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


def test_a_neutral_portfolio_of_few_stocks_leaves_itself_room_to_choose():
    """With all that its limits allow, it had one set of weights, which the solver could miss."""
    for report in reports_of(simulated_prices(6, 120, 1), benchmark="INDEX")[70:]:
        allocation, most = report.allocations["neutral"], most_when_neutral(report.forecast)
        assert allocation.weights.sum() == pytest.approx(0.9 * most, rel=1e-3)
        assert "kept" not in (allocation.note or "")


def test_the_last_digit_of_the_prices_leaves_no_trace_in_a_portfolio_that_is_resized():
    """Otherwise another processor would give other weights."""
    prices = simulated_prices(12, 150, seed=0)
    weights = [
        [report.allocations["neutral"].weights for report in reports_of(each, benchmark="INDEX")]
        for each in (prices, prices * (1 + 7e-16))
    ]
    np.testing.assert_allclose(*weights, rtol=0, atol=1e-11)
