"""The default on markets whose truth is known: lags, relations, breaks, calm prices and rates."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, portfolio_risk, preset, scenario
from sgdlm.model.covariance.calibration import RatioParameters, VarianceRatios
from sgdlm.model.predictive.operator import DenseCovariance
from sgdlm.research.simulate import simulated_returns
from tests.support.models import copy_of, correlations, feed, fitted


def stocks(days, size, seed=0):
    """With a daily volatility of 1.41% and a correlation of 0.5."""
    random = np.random.default_rng(seed)
    returns = random.normal(0, 0.01, (days, 1)) + random.normal(0, 0.01, (days, size))
    return pd.DataFrame(returns, columns=[f"S{number}" for number in range(size)])


def noise(days, deviation, seed=1):
    return np.random.default_rng(seed).normal(0, deviation, days)


def test_a_market_that_closes_earlier_follows_the_next_day():
    news = noise(701, 0.01)
    steps = np.column_stack([news[1:], news[1:], news[:-1], news[:-1]])
    returns = pd.DataFrame(steps + noise((700, 4), 0.003, 2), columns=["W1", "W2", "E1", "E2"])
    model = fitted(returns, "default")
    assert abs(correlations(model.forecast().covariance)[0, 2]) < 0.25
    # Of ten days' news they share nine, and the early market already knows its first.
    truth = 9 / np.sqrt((10 + 0.9) * (9 + 0.9))
    assert correlations(model.forecast(10).covariance)[0, 2] == pytest.approx(truth, abs=0.05)
    model.update([0.02, 0.02, news[-1], news[-1]])
    assert model.forecast().mean == pytest.approx([0, 0, 0.018, 0.018], abs=0.005)


@pytest.mark.parametrize(
    "recipe",
    [
        {f"S{number}": 1 / 8 for number in range(8)},
        {"S1": 1.0},
        {"S2": -3.0},
        {"S3": 1.0, "S4": -1.0},
    ],
    ids=["basket", "twin", "leveraged inverse", "triangle"],
)
def test_a_fund_hedged_with_its_recipe_has_only_its_tracking_error(recipe):
    returns = stocks(200, 12)
    returns["FUND"] = returns[list(recipe)] @ pd.Series(recipe) + noise(200, 2e-4)
    model = fitted(returns, "default")
    for horizon in 1, 10:
        risk = portfolio_risk(model.forecast(horizon), recipe | {"FUND": -1})
        assert risk.volatility / np.sqrt(horizon) == pytest.approx(2e-4, rel=0.45)


def test_a_relation_that_ends_is_given_up():
    returns = stocks(220, 5)
    returns.loc[:149, "S4"] = returns["S0"][:150] + noise(150, 2e-4)
    model, hedge = fitted(returns[:155], "default"), {"S0": 1, "S4": -1}
    assert portfolio_risk(model.forecast(), hedge).volatility > 0.004
    feed(model, returns[155:])
    assert portfolio_risk(model.forecast(), hedge).volatility == pytest.approx(0.0141, rel=0.4)


@pytest.mark.parametrize(("version", "days"), [(2, 250), (3, 500)])
def test_a_copy_leaves_the_other_forecasts_alone(version, days):
    """The common factors are slower to forget the days before the copy was found."""
    returns = stocks(days, 6)
    alone, beside = (
        fitted(each, "default", version=version).forecast().covariance[:6, :6]
        for each in (returns, returns.assign(COPY=returns["S0"]))
    )
    assert beside == pytest.approx(alone, rel=0.02)


def test_the_end_of_a_peg_raises_its_risk_at_once_with_a_warning():
    returns = stocks(150, 4).assign(PEG=noise(150, 0.001))
    model = fitted(returns, "default")
    before = model.forecast().volatility
    day = model.update({"PEG": np.log(0.85), **dict.fromkeys(returns.columns[:4], 0.001)})
    assert "PEG" in day.warnings[0]
    assert model.forecast().volatility[4] > 0.01
    assert (model.forecast().volatility[:4] < 1.5 * before[:4]).all()
    feed(model, returns[:80])
    assert model.forecast().volatility[4] < 0.003


def test_faster_experts_take_over_where_correlations_change():
    returns = stocks(320, 5)
    returns.iloc[260:, :2] *= -1
    ours, first = (fitted(returns, "default", version=each).forecast() for each in (2, 1))
    assert correlations(ours.covariance)[0, 3] < -0.25 < correlations(first.covariance)[0, 3]


def test_risk_learns_that_moves_reverse_over_several_days():
    level = stocks(701, 4).to_numpy()
    returns = pd.DataFrame(level[1:] - 0.5 * level[:-1], columns=list("ABCD"))
    forecast = fitted(returns, "default").forecast(10)
    truth = returns.mean(axis=1).rolling(10).sum().var()
    assert forecast.covariance.mean() == pytest.approx(truth, rel=0.6)
    assert forecast.covariance.mean() < 6 * forecast.over(1).covariance.mean()


def test_a_constant_price_has_next_to_no_risk():
    forecast = fitted(stocks(60, 3).assign(CASH=0.0), "default").forecast()
    assert portfolio_risk(forecast, {"CASH": 1}).value_at_risk < 1e-4


def test_a_price_that_moves_a_cent_now_and_then_is_live_with_its_own_risk():
    ticks = 1e-4 * (np.random.default_rng(3).random(300) < 0.15)
    forecast = fitted(stocks(300, 3).assign(BILLS=ticks), "default").forecast()
    assert forecast.status[3] == "live"
    assert 0.5 < forecast.volatility[3] / ticks.std() < 2


def test_a_run_of_limit_moves_makes_no_duplicate():
    returns = stocks(90, 4)
    returns.iloc[-5:, :2] = np.log(0.9)
    assert set(fitted(returns, "default").forecast().status) == {"live"}


def test_a_stock_that_trades_a_few_times_a_year_is_stale_and_keeps_its_risk():
    returns = stocks(260, 3).assign(RARE=0.0)
    returns.loc[[107, 162], "RARE"] = 0.17, -0.14
    forecast = fitted(returns, "default").forecast()
    assert forecast.status[3] == "stale"
    assert forecast.volatility[3] > np.sqrt((0.17**2 + 0.14**2) / 163) / 3


def test_a_rate_is_forecast_in_percentage_points_and_does_not_compound():
    returns = stocks(150, 3).assign(YIELD=noise(150, 0.06).round(2))
    model = Model(returns.columns, series={"YIELD": {"kind": "rate"}})
    feed(model, returns)
    forecast = model.forecast()
    assert forecast.volatility[3] == pytest.approx(0.06, rel=0.3)
    assert scenario(forecast, {"YIELD": -2}, {"YIELD": 1}).risk.expected_return == pytest.approx(-2)


def test_days_on_which_a_market_is_shut_carry_no_risk():
    returns = stocks(280, 3).assign(COIN=noise(280, 0.03))
    model, volatilities = Model(returns.columns), []
    for day, row in enumerate(returns.to_numpy()):
        shut = np.array([day % 7 > 4] * 3 + [False])
        model.update(np.where(shut, np.nan, row), spans=1 - shut)
        volatilities.append(model.forecast().volatility[:3])
    day, fortnight = model.forecast(), model.forecast(14)
    assert set(day.status) == {"live"}
    assert np.mean(volatilities[140:]) == pytest.approx(0.0141, rel=0.1)
    days = (fortnight.volatility / day.volatility) ** 2
    assert days[:3].mean() == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("horizon", [1, 10, 20])
def test_one_position_has_one_value_at_risk(horizon):
    forecast = fitted(stocks(40, 3), "default").forecast(horizon)
    low, high = np.expm1(forecast.quantiles([0.01, 0.99])[:, 1])
    assert portfolio_risk(forecast, {"S1": 1}).value_at_risk == pytest.approx(-low)
    assert portfolio_risk(forecast, {"S1": -1}).value_at_risk == pytest.approx(high)


def test_a_long_holding_cannot_lose_more_than_its_value():
    forecast = fitted(stocks(40, 3), "default").forecast()
    crash = scenario(forecast, {"S0": np.log(0.2)}, {"S0": 1})
    assert crash.risk.expected_return == pytest.approx(-0.8)
    assert portfolio_risk(forecast.over(250), {"S0": 1}, 0.9999).expected_shortfall < 1


def test_the_papers_presets_take_none_of_this():
    returns = stocks(70, 4)
    one, two = (Model(returns.columns, settings=preset("M1", version=each)) for each in (1, 2))
    assert feed(one, returns) == feed(two, returns)
    assert (one.forecast().covariance == two.forecast().covariance).all()


def test_a_day_with_just_four_fifths_of_the_returns_calibrates_whatever_the_rounding():
    for variance in np.linspace(1e-4, 1e-3, 40):
        ratios = VarianceRatios.start(RatioParameters(), 10)
        ratios.expect(DenseCovariance(variance * np.eye(10)), np.zeros(10), np.ones(10))
        ratios.observe(np.full(10, 0.01), np.arange(10) < 8)
        assert (ratios.market_count, ratios.rest_count) == (1, 8)


def test_a_break_is_blamed_on_the_series_that_has_the_symbol_now():
    returns = simulated_returns(4, 60, 2)
    model = fitted(returns, "default")
    model.rename({"S001": "S002", "S002": "S001"})
    for each in model, copy_of(model):
        (warning,) = each.update({"INDEX": 0.001, "S001": -0.9, "S002": 0.002}).warnings
        assert "The move of S001 is far beyond" in warning
