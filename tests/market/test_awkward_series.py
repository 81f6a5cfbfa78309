"""The whole library, from prices to weights, on series that misbehave."""

import numpy as np
import pytest

from sgdlm.desk import Desk
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import reports_of, step_through

DAY, STOCK = 130, 3
PRICES = simulated_prices(16, 250, 7)


@pytest.fixture
def prices():
    return PRICES.copy()


@pytest.fixture(scope="module")
def resume():
    """Trade prices that differ from PRICES only from DAY on, without redoing the days before."""
    desk = Desk(PRICES.columns, benchmark="INDEX")
    before, snapshot = step_through(desk, PRICES[:DAY]), desk.to_bytes()
    return lambda prices: before + step_through(Desk.from_bytes(snapshot), prices[DAY:])


@pytest.fixture(scope="module")
def clean(resume):
    return resume(PRICES)


def weights(reports, place=STOCK):
    return np.array([report.allocations["min-variance"].weights[place] for report in reports])


def volatilities(reports):
    return np.array([report.forecast.volatility for report in reports])


def assert_sound(reports):
    for report in reports:
        assert np.isfinite(report.forecast.mean).all()
        assert np.linalg.eigvalsh(report.forecast.covariance)[0] > 0
        assert all(np.isfinite(each.weights).all() for each in report.allocations.values())


def test_a_frozen_price_attracts_no_weight_and_recovers(resume, prices, clean):
    prices.iloc[DAY : DAY + 100, STOCK] = prices.iloc[DAY - 1, STOCK]
    reports = resume(prices)
    assert_sound(reports)
    held = np.abs(weights(reports))
    assert held[DAY : DAY + 100].max() < held[DAY - 1] + 0.02
    assert not any(
        each.allocations["equal"].trades[STOCK] for each in reports[DAY + 10 : DAY + 100]
    )
    assert reports[DAY + 99].forecast.status[STOCK] == "stale"
    assert reports[-1].forecast.status[STOCK] == "live"
    np.testing.assert_allclose(volatilities(reports)[-1], volatilities(clean)[-1], rtol=0.4)


def test_a_price_that_moves_once_a_week_keeps_its_risk_and_gets_no_weight(prices, clean):
    prices.iloc[:, STOCK] = prices.iloc[::5, STOCK].repeat(5).to_numpy()
    reports = reports_of(prices, benchmark="INDEX")
    assert_sound(reports)
    assert np.abs(weights(reports)[DAY:]).max() == 0
    assert volatilities(reports)[DAY:, STOCK].mean() > 0.7 * volatilities(clean)[DAY:, STOCK].mean()


def test_constant_and_twin_series_get_no_weight_and_disturb_no_other(prices, clean):
    reports = reports_of(prices.assign(CASH=1.0, TWIN=3 * prices.iloc[:, STOCK]), benchmark="INDEX")
    assert_sound(reports)
    assert reports[-1].forecast.status[-2:] == ("stale", "duplicate")
    assert np.abs(weights(reports, slice(-2, None))[DAY:]).max() == 0
    assert np.abs(weights(reports) - weights(clean))[DAY:].mean() < 0.03
    np.testing.assert_allclose(volatilities(reports)[-1, :-2], volatilities(clean)[-1], rtol=0.25)


def test_a_halted_holding_is_not_traded(resume, prices):
    prices.iloc[DAY : DAY + 5, STOCK] = np.nan
    reports = resume(prices[: DAY + 6])
    for report in reports[DAY : DAY + 5]:
        assert report.forecast.status[STOCK] == "halted"
        assert all(each.trades[STOCK] == 0 for each in report.allocations.values())
        assert report.allocations["equal"].weights[STOCK] > 0
    assert reports[DAY + 5].allocations["equal"].trades[STOCK] != 0


def test_a_newcomer_waits_for_weight_and_a_leaver_is_kept_with_a_note(prices):
    prices.iloc[:DAY, STOCK] = prices.iloc[DAY:, STOCK + 1] = np.nan
    reports = reports_of(prices[: DAY + 65], benchmark="INDEX")
    assert_sound(reports)
    assert not weights(reports)[: DAY + 40].any()
    assert reports[-1].allocations["equal"].weights[STOCK] > 0
    equal = reports[-1].allocations["equal"]
    assert equal.trades[STOCK + 1] == 0 < equal.weights[STOCK + 1]
    assert f"It does not trade {prices.columns[STOCK + 1]}" in equal.note


@pytest.mark.parametrize(("factor", "days"), [(100, 1), (100, 999), (0.5, 1), (0.25, 999)])
def test_unit_errors_and_splits_are_named_and_poison_nothing(resume, prices, clean, factor, days):
    prices.iloc[DAY : DAY + days, STOCK] *= factor
    reports = resume(prices[: DAY + 6])
    assert any(prices.columns[STOCK] in warning for warning in reports[DAY].warnings)
    np.testing.assert_allclose(volatilities(reports), volatilities(clean[: DAY + 6]), rtol=0.15)
    for name, allocation in reports[-1].allocations.items():
        assert allocation.value == pytest.approx(clean[DAY + 5].allocations[name].value, rel=0.005)


def test_a_true_crash_raises_the_forecast_and_costs_the_portfolio(resume, prices, clean):
    prices.iloc[DAY:, STOCK] *= 0.4
    report, calm = resume(prices[: DAY + 1])[-1], clean[DAY]
    assert report.forecast.volatility[STOCK] > 1.1 * calm.forecast.volatility[STOCK]
    loss = 1 - report.allocations["equal"].value / calm.allocations["equal"].value
    assert loss == pytest.approx(0.6 / 15, rel=0.1)
