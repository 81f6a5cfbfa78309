import numpy as np
import pandas as pd
import pytest

from sgdlm.market import Close, Tape

SYMBOLS = list("ABCDEF")
DATES = pd.bdate_range("2020", periods=70).date
DAY = 60


@pytest.fixture
def prices():
    return 50 * np.exp(np.random.default_rng(3).normal(0, 0.012, (70, 6)).cumsum(axis=0))


def run(prices, splits=None):
    """Returns, holdings' values and warnings, each by row of `prices`."""
    tape = Tape(SYMBOLS)
    made = [
        tape.step(Close(date, row, (splits or {}).get(n, {})))
        for n, (date, row) in enumerate(zip(DATES, prices, strict=True))
    ][1:]
    returns = np.array([np.zeros(6)] + [move.log_returns for move in made])
    values = np.cumprod([np.ones(6)] + [move.growth for move in made], axis=0)
    return returns, values, [(), *(move.warnings for move in made)]


def scaled(prices, factor, days=None):
    changed = prices.copy()
    changed[DAY : days and DAY + days, 0] *= factor
    return changed


@pytest.mark.parametrize("days", [1, 2, 4, None])
@pytest.mark.parametrize("factor", [1 / 2, 1 / 3, 1 / 10, 1 / 20, 2, 8, 100, 1 / 100, 1000])
def test_splits_and_unit_errors_reach_neither_returns_nor_values(prices, factor, days):
    returns, values, warnings = run(scaled(prices, factor, days))
    assert warnings[DAY][0].startswith(f"A on {DATES[DAY]}")
    assert "declare a split of 1" in warnings[DAY][0]
    assert np.isnan(returns[DAY, 0])
    assert np.nanmax(np.abs(returns)) < 0.07
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


@pytest.mark.parametrize("factor", [1e-300, 0.027, 17.3, 345, 1e300])
def test_a_wild_print_of_no_clean_ratio_is_left_out(prices, factor):
    returns, values, _ = run(scaled(prices, factor, 1))
    assert np.nanmax(np.abs(returns)) < 0.07
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


@pytest.mark.parametrize("factor", [0.7, 0.6, 0.41, 0.29, 1.6])
def test_a_true_jump_counts_on_its_day(prices, factor):
    crashed = scaled(prices, factor)
    returns, _, warnings = run(crashed)
    np.testing.assert_allclose(returns[1:], np.diff(np.log(crashed), axis=0))
    assert "counts as a real return" in warnings[DAY][0]


def test_a_halving_counts_a_day_late_if_turmoil_follows(prices):
    crashed = scaled(prices, 0.5)
    crashed[DAY + 1 :, 0] *= 0.88
    returns, values, _ = run(crashed)
    assert returns[DAY + 1, 0] == pytest.approx(np.log(crashed[DAY + 1, 0] / crashed[DAY - 1, 0]))
    np.testing.assert_allclose(values[-1], crashed[-1] / crashed[0])


def test_a_halving_counts_at_once_in_a_turbulent_stock(prices):
    prices[DAY - 10 : DAY : 2, 0] *= 1.12
    assert run(scaled(prices, 0.5))[0][DAY, 0] < -0.6


def test_a_halving_of_the_whole_market_counts_at_once(prices):
    prices[DAY:] /= 2
    assert (run(prices)[0][DAY] < -0.6).all()


def test_a_whole_close_in_cents_is_left_out(prices):
    prices[DAY] *= 100
    assert np.nanmax(np.abs(run(prices)[0])) < 0.07


def test_a_split_is_seen_through_a_market_fall(prices):
    prices[DAY:] *= 0.88
    returns, values, _ = run(scaled(prices, 0.5))
    assert np.isnan(returns[DAY, 0])
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


@pytest.mark.parametrize("late", [0, 1])
def test_a_split_of_one_vouches_for_a_crash(prices, late):
    crashed = scaled(prices, 0.5)
    returns, values, _ = run(crashed, {DAY + late: {"A": 1}})
    assert returns[DAY + late, 0] < -0.6
    np.testing.assert_allclose(values[-1], crashed[-1] / crashed[0])


@pytest.mark.parametrize(("ratio", "late"), [(2, 1), (2, 3), (1.5, 1)])
def test_a_split_declared_late_is_not_applied_twice(prices, ratio, late):
    _, values, _ = run(scaled(prices, 1 / ratio), {DAY + late: {"A": ratio}})
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


def test_a_split_declared_on_adjusted_prices_does_no_harm(prices):
    returns, values, _ = run(prices, {DAY: {"A": 4}})
    assert np.nanmax(np.abs(returns)) < 0.07
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


def test_a_print_that_passed_for_real_shocks_only_once(prices):
    returns, values, warnings = run(scaled(prices, 1.37, 1))
    assert returns[DAY + 1, 0] == pytest.approx(np.log(prices[DAY + 1, 0] / prices[DAY - 1, 0]))
    assert "bad print" in warnings[DAY + 1][0]
    np.testing.assert_allclose(values[-1], prices[-1] / prices[0])


def test_a_doubt_waits_through_missing_closes(prices):
    split = scaled(prices, 0.25)
    split[DAY + 1 : DAY + 4, 0] = np.nan
    np.testing.assert_allclose(run(split)[1][-1], prices[-1] / prices[0])
