"""Interventions and predictors reach books and portfolios."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sgdlm import Book, Definition, History, InputError, Model
from sgdlm.desk import Desk
from sgdlm.market import Close, closes_in
from tests.support.news import as_prices, driven, predictor_like, quiet_returns

RETURNS = quiet_returns(5, 120)
PRICES = as_prices(RETURNS)
DATES = PRICES.index


def test_a_books_risk_has_the_news_of_past_and_coming_days():
    coming = DATES[-1] + pd.offsets.BDay(3)
    news = [{"symbols": "S1", "date": date, "volatility": 4} for date in (DATES[110], coming)]
    books = [Book(History.of(PRICES, interventions=each)) for each in (news, None)]
    for book in books:
        book.hold({"S1": 100}, date=DATES[100].date())

    def ratio(row, horizon):
        told, untold = (each.risk(date=DATES[row].date(), horizon=horizon) for each in books)
        assert told.value_at_risk / untold.value_at_risk == pytest.approx(
            told.volatility / untold.volatility, rel=0.2
        )
        return told.volatility / untold.volatility

    assert [ratio(108, 1), ratio(109, 1), ratio(105, 4)] == pytest.approx([1, 4, 1])
    assert [ratio(105, 5), ratio(-1, 3)] == pytest.approx([2, 6**0.5], rel=0.08)
    assert ratio(-1, 2) == pytest.approx(1, abs=0.05)


def test_a_portfolio_trades_again_when_it_hears_of_news_and_back_when_that_is_withdrawn():
    desk = Desk(PRICES.columns, portfolios={"safe": Definition(rule="min-variance")})
    *_, before = desk.run(closes_in(PRICES))
    desk.set_interventions({"results": {"symbols": "S1", "volatility": 6}})
    desk = Desk.from_bytes(desk.to_bytes())
    assert desk.report().allocations["safe"].weights[1] < before.allocations["safe"].weights[1] / 2
    desk.set_interventions({})
    np.testing.assert_allclose(
        desk.report().allocations["safe"].weights, before.allocations["safe"].weights
    )


def test_the_calendar_says_which_close_comes_next_even_after_a_refused_one():
    prices = PRICES[:36].set_axis(pd.bdate_range(end="2024-05-24", periods=36))
    desk = Desk(prices.columns, calendar="XNYS", portfolios={})
    *_, before = desk.run(closes_in(prices))
    wild = Close(dt.date(2024, 5, 29), prices.iloc[-1].to_numpy(), predictors=np.ones((5, 1)))
    with pytest.raises(InputError, match="To pass predictors"):
        desk.step(wild)
    # Monday is Memorial Day.
    desk.set_interventions([{"symbols": "S1", "date": "2024-05-28", "volatility": 2}])
    for each in desk, Desk.from_bytes(desk.to_bytes()):
        assert each.report().forecast.volatility[1] == pytest.approx(
            2 * before.forecast.volatility[1]
        )


def test_a_jump_that_is_held_back_for_a_day_is_still_the_announced_one():
    prices = PRICES.copy()
    prices.iloc[100:, 1] *= 0.5
    desk = Desk(prices.columns, portfolios={})
    desk.set_interventions([{"symbols": "S1", "date": DATES[100], "volatility": 40}])
    closes = list(closes_in(prices))
    closes[101] = replace(closes[101], treatments={"S1": "return"})
    reports = list(desk.run(closes))
    assert [each.treatment for each in reports[100].anomalies] == ["held"]
    assert reports[100].forecast.volatility[1] > 0.5
    (outcome,) = reports[101].day.interventions
    assert outcome.move < -0.6
    assert reports[101].forecast.volatility[1] < 1.2 * reports[98].forecast.volatility[1]


def test_a_history_takes_predictors_as_a_model_does():
    x = predictor_like(RETURNS)
    returns = driven(RETURNS, x, 0.01)
    history, model = History.of(as_prices(returns), predictors={"x": x}), Model(returns.columns)
    model.run(returns[1:], predictors={"x": x})
    forecast = dict(history.forecasts(5))[DATES[-1].date()]
    np.testing.assert_allclose(forecast.mean, model.forecast(5).mean, rtol=1e-6)
    assert forecast.coefficients("S0")[1].name == "x"
