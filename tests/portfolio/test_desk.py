"""The day function: accounts, snapshots and changes between closes."""

from dataclasses import replace

import numpy as np
import pytest

from sgdlm import Definition, InputError, Model
from sgdlm.desk import Desk
from sgdlm.market import Close, closes_in
from sgdlm.portfolio.forecast_errors import ForecastErrors
from sgdlm.research.simulate import simulated_prices
from tests.support.portfolios import most_when_neutral

PRICES = simulated_prices(9, 80, 0)
CLOSES = list(closes_in(PRICES))
LIMITED = Definition(
    long_only=True,
    max_weight=0.3,
    bounds={"S001": {"min_weight": 0.1}},
    groups={"pair": {"symbols": ["S002", "S003"], "max_weight": 0.2}},
)


def desk_after(days):
    desk = Desk(PRICES.columns, benchmark="INDEX")
    desk.define("limited", LIMITED)
    desk.define("P6", Definition(rule="P6"))
    for close in CLOSES[:days]:
        desk.step(close)
    return desk


def published(report):
    allocations = {name: each.to_bytes() for name, each in report.allocations.items()}
    return report.day, report.forecast.to_bytes(), report.calibration, allocations


def test_the_forecast_is_the_bare_models():
    model = Model(PRICES.columns, benchmark="INDEX")
    model.run(np.log(PRICES).diff().iloc[1:])
    np.testing.assert_allclose(
        desk_after(80).report().forecast.covariance, model.forecast().covariance, rtol=1e-9
    )


def test_value_follows_an_account_of_shares_and_cash():
    desk = desk_after(0)
    assert desk.report() is None
    shares, cash = np.zeros(9), 1.0
    for close in CLOSES:
        allocation = desk.step(close).allocations["neutral"]
        value = cash + shares @ close.prices
        trades = allocation.weights - shares * close.prices / value
        value -= 0.001 * np.abs(trades).sum() * value
        shares = allocation.weights * value / close.prices
        cash = value - shares @ close.prices
        np.testing.assert_allclose(allocation.trades, trades, atol=1e-12)
        assert allocation.value == pytest.approx(value, rel=1e-12)
    assert allocation.weights[0] == 0
    sizes = np.abs(allocation.weights)
    # It invests until its leverage is near the target, or else near the most that its limits allow.
    nearly = pytest.approx(0.9 * most_when_neutral(desk.report().forecast), rel=1e-3)
    assert 1.8 <= sizes.sum() <= 2 or allocation.weights.sum() == nearly
    assert abs(desk.report().forecast.covariance[0] @ allocation.weights) < 1e-13


@pytest.mark.parametrize("days", [0, 1, 40])
def test_a_restored_desk_goes_on_bit_for_bit(days):
    desk = desk_after(days)
    desk.set_holdings("min-variance", {"S001": 0.6, "S002": 0.4})
    restored = Desk.from_bytes(desk.to_bytes())
    if days:
        assert published(restored.report()) == published(desk.report())
    for close in CLOSES[days : days + 25]:
        assert published(restored.step(close)) == published(desk.step(close))
    assert restored.to_bytes() == desk.to_bytes()


def test_reading_between_changes_alters_nothing():
    quiet, watched = desk_after(20), desk_after(20)
    for change in (
        lambda desk: desk.define("late", LIMITED),
        lambda desk: desk.set_holdings("late", {"S004": 1.0}),
        lambda desk: desk.rename({"S004": "X"}),
    ):
        change(quiet)
        change(watched)
        watched.report()
    assert published(quiet.step(CLOSES[20])) == published(watched.step(CLOSES[20]))


def test_posted_holdings_give_the_trades_from_there():
    desk = desk_after(20)
    others = desk.report().allocations["neutral"]
    desk.set_holdings("equal", {"S001": 0.5, "S002": 0.25})
    allocations = desk.report().allocations
    np.testing.assert_allclose(allocations["equal"].trades, [0, -0.375, -0.125, *[0.125] * 6])
    assert allocations["equal"].cost == pytest.approx(0.001 * 1.25)
    assert allocations["neutral"] is others


def test_new_rules_keep_the_holdings_and_the_value():
    desk = desk_after(20)
    before = desk.report().allocations["min-variance"]
    desk.define("min-variance", LIMITED)
    after = desk.report().allocations["min-variance"]
    np.testing.assert_allclose(
        after.weights - after.trades, before.weights - before.trades, atol=1e-15
    )
    assert after.value / (1 - after.cost) == pytest.approx(before.value / (1 - before.cost))
    assert after.weights.min() >= 0


def test_refusals_change_nothing():
    desk = desk_after(30)
    snapshot = desk.to_bytes()
    for refused in (
        lambda: desk.step(CLOSES[3]),
        lambda: desk.step(replace(CLOSES[30], predictors=np.ones((9, 1)))),
        lambda: desk.define("equal", Definition(max_weight=0.01)),
        lambda: desk.define("other", {"long_only": True}),
        lambda: desk.set_holdings("equal", {"Z": 1.0}),
        lambda: desk.set_holdings("absent", {}),
        lambda: desk.drop("absent"),
        lambda: desk.remove(["INDEX"]),
        lambda: desk.rename({"S001": "S002"}),
        lambda: desk.add(["S001"]),
    ):
        with pytest.raises(InputError):
            refused()
        assert desk.to_bytes() == snapshot


def test_renaming_carries_holdings_and_constraints():
    plain, renamed = desk_after(20), desk_after(20)
    renamed.rename({"S001": "S002", "S002": "S001", "INDEX": "SPX"})
    assert list(renamed.definitions["limited"].bounds) == ["S002"]
    for close in CLOSES[20:25]:
        before, after = (desk.step(close).allocations.values() for desk in (plain, renamed))
        assert [(*each.weights, each.value) for each in before] == [
            (*each.weights, each.value) for each in after
        ]


def test_a_removed_symbol_is_sold_and_an_added_one_waits():
    desk = desk_after(70)
    before = desk.report().allocations["equal"]
    held = before.weights - before.trades
    desk.remove(["S001"])
    desk.add(["NEW"])
    report = desk.report()
    equal = report.allocations["equal"]
    assert equal.exits == {"S001": pytest.approx(-held[1])}
    np.testing.assert_allclose(equal.weights, [0, *[1 / 7] * 7, 0])
    assert equal.turnover == pytest.approx(2 * held[1])
    assert desk.definitions["limited"].bounds == {}
    assert np.isnan(report.move.log_returns).tolist() == [False] * 8 + [True]
    for close in CLOSES[70:]:
        prices = np.append(np.delete(close.prices, 1), close.prices[1])
        for allocation in desk.step(Close(close.date, prices)).allocations.values():
            assert allocation.weights[-1] == 0
            assert allocation.exits == {}


def test_one_portfolios_trouble_leaves_the_others_alone():
    plain, troubled = desk_after(20), desk_after(20)
    troubled.define("greedy", Definition(long_only=True, target_return=9))
    report = troubled.step(CLOSES[20])
    assert "target_return 9" in report.allocations.pop("greedy").note
    assert published(report) == published(plain.step(CLOSES[20]))


def test_a_ruined_portfolio_says_so_and_stays_finite():
    desk = desk_after(20)
    desk.define("rash", Definition(max_turnover=0))
    desk.set_holdings("rash", {"S001": -9.0, "S002": 10.0})
    prices = CLOSES[19].prices * np.where(np.arange(9) == 1, 1.15, 0.999)
    ruined = desk.step(Close(CLOSES[20].date, prices)).allocations["rash"]
    assert "lost all" in ruined.note
    assert 0 < ruined.value < 1e-5
    assert np.isfinite(desk.step(CLOSES[21]).allocations["rash"].value_at_risk)


def test_an_exact_copy_learns_no_tracking_error_from_rounding(monkeypatch):
    learned = []
    monkeypatch.setattr(ForecastErrors, "observe", lambda _, error, size: learned.append(size))
    desk = desk_after(70)
    desk.set_book("fund", {"S001": 0.13, "S002": 0.29, "S003": 0.41, "S005": 0.17})
    desk.define("copy", Definition(rule="tracking", track="fund"))
    *_, last = desk.run(CLOSES[70:])
    assert last.allocations["copy"].tracking_error < 1e-9
    assert not [size for size in learned if size < 1e-9]
