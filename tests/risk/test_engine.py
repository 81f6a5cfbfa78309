"""The one engine, against plain revaluation of many of the model's own draws."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sgdlm import Book, Forecast, History, Model, portfolio_risk, preset, scenario
from sgdlm.desk import Desk
from sgdlm.market import closes_in
from sgdlm.research.simulate import simulated_returns
from tests.support.curved import SERIES, SETUP, SHARES, gains, market
from tests.support.models import IN_BLOCKS, feed

HEDGED = {"INDEX": 3e6, "TRIPLE": -1e6}


@cache
def history(version=2):
    return History.of(market(), settings=preset(version=version), **SETUP)


def forecast_of(horizon, version=2):
    return history(version).outlook_on(history(version).dates[-1], horizon).forecast


@cache
def drawn(horizon, version=2):
    forecast = forecast_of(horizon, version)
    return gains(pd.DataFrame(forecast.sample(300_000, seed=1), columns=forecast.symbols))


def losses_of(dollars, horizon, version=2):
    return -drawn(horizon, version)[list(dollars)] * pd.Series(dollars)


def book_of(dollars, version=2):
    """Euros are held as cash, and the rate through a dv01."""
    positions = {k: {"value": v} for k, v in dollars.items() if k in SHARES}
    positions |= {"US10Y": {"dv01": -dollars["US10Y"] / 100}} if "US10Y" in dollars else {}
    cash = {"EUR": dollars.get("EURUSD", 0) / market().EURUSD.iloc[-1]}
    return Book(history(version), positions, cash=cash)


@st.composite
def baskets(draw):
    names = draw(st.lists(st.sampled_from([*SHARES, "EURUSD", "US10Y"]), min_size=1, unique=True))
    signs = draw(st.sampled_from([[1], [1, -1], [1, -1], [-1]]))
    sizes = st.sampled_from([1e3, 3e4, 1e5, 3e5, 1e6])
    dollars = {name: draw(st.sampled_from(signs)) * draw(sizes) for name in names}
    if "US10Y" in dollars:
        dollars["US10Y"] /= -12
    hedge = draw(st.sampled_from([{}, {}, HEDGED, {"INDEX": -2e6, "INVERSE": -1e6}]))
    return dollars | hedge


@pytest.mark.parametrize("count", [25, pytest.param(200, marks=pytest.mark.slow)])
def test_any_basket_has_the_risk_of_many_draws_by_every_route(count):
    settings(derandomize=True, max_examples=count, deadline=None, database=None)(
        given(baskets(), st.sampled_from([1, 2, 10, 60, 250]))(
            lambda dollars, horizon: check_basket(dollars, horizon)
        )
    )()
    check_basket(HEDGED, 60)
    check_basket({"KO": 1e4, "SAP": 1e4, "WILD": 1e4, "CRASH": 100}, 250)


def check_basket(dollars, horizon):
    risk = book_of(dollars).risk(horizon=horizon)
    losses = losses_of(dollars, horizon).sum(axis=1)
    # Where the loss grows exponentially, even so many draws tell its quantile only roughly.
    least, most = losses.quantile([0.99 - 0.0004, 0.99 + 0.0004])
    assert least - 0.08 * abs(least) <= risk.value_at_risk <= most + 0.08 * abs(most)
    if most < 1.1 * least:
        assert risk.value_at_risk == pytest.approx(losses.quantile(0.99), rel=0.1)
    if min(dollars.values()) > 0 and "US10Y" not in dollars:
        assert 0 < risk.value_at_risk <= risk.expected_shortfall <= risk.value * (1 + 1e-12)

    stored = Forecast.from_bytes(forecast_of(horizon).to_bytes())
    others = [
        portfolio_risk(stored, dollars),
        book_of(dict(reversed(dollars.items()))).risk(horizon=horizon),
    ]
    for other in others:
        assert other.method == risk.method
        for name in "volatility", "value_at_risk", "expected_shortfall":
            assert getattr(other, name) == pytest.approx(getattr(risk, name), rel=1e-7)
    for name in "value_at_risk", "expected_shortfall":
        for parts in risk.positions, risk.currencies:
            total = sum(getattr(each, f"{name}_contribution") for each in parts.values())
            assert total == pytest.approx(getattr(risk, name))
        assert sum(getattr(others[0], f"{name}_contributions").values()) == pytest.approx(total)


@pytest.mark.parametrize(
    ("dollars", "horizon", "method"),
    [
        ({"KO": 1e6, "SONY": 5e5, "INDEX": -4e5, "US10Y": -5e4}, 10, "analytic"),
        (HEDGED | {"KO": 1e5, "SAP": -1e5}, 60, "simulation"),
    ],
)
def test_the_parts_are_each_holdings_mean_loss_in_the_tail(dollars, horizon, method):
    risk, losses = portfolio_risk(forecast_of(horizon), dollars), losses_of(dollars, horizon)
    ranks = losses.sum(axis=1).rank(pct=True)
    assert risk.method == method
    for found, rows in [
        (risk.value_at_risk_contributions, ranks.between(0.987, 0.993)),
        (risk.expected_shortfall_contributions, ranks.between(0.99, 0.99999)),
    ]:
        expected = losses[rows].mean()
        assert found == pytest.approx(expected.to_dict(), abs=0.06 * expected.abs().max())


@pytest.mark.parametrize("level", [0.5, 0.9, 0.999])
def test_a_simulation_serves_every_level_and_repeats_itself(level):
    risk, again = (portfolio_risk(forecast_of(60), HEDGED, level) for _ in range(2))
    assert (risk.method, risk) == ("simulation", again)
    assert risk.value_at_risk == pytest.approx(
        losses_of(HEDGED, 60).sum(axis=1).quantile(level), 0.1
    )


def test_trades_have_the_risk_of_the_book_that_they_lead_to():
    tried = book_of({"INDEX": 3e6}).what_if({"TRIPLE": {"value": -1e6}}, horizon=60)
    assert (tried.before.method, tried.after.method) == ("analytic", "simulation")
    assert tried.after.value_at_risk == pytest.approx(
        book_of(HEDGED).risk(horizon=60).value_at_risk
    )


def test_the_change_in_a_simulated_risk_has_parts_that_sum_to_it():
    positions = {name: {"value": value} for name, value in HEDGED.items()}
    book = Book(history(), positions, date=history().dates[-2])
    risk, before = book.risk(horizon=60), book.risk(history().dates[-2], horizon=60)
    assert (risk.previous.method, risk.previous.value_at_risk) == (
        "simulation",
        before.value_at_risk,
    )
    assert sum(dict(risk.change).values()) == pytest.approx(
        risk.value_at_risk - before.value_at_risk
    )


def test_a_crashed_holding_is_named_and_promises_no_fortune():
    risk = book_of({"KO": 1e4, "CRASH": 100}).risk(horizon=250)
    assert abs(risk.expected_profit) < risk.value
    assert [each for each in risk.warnings if "CRASH is over 100%" in each]


def test_version_1_keeps_its_sums_unless_they_hide_risk_or_are_impossible():
    plain = {"KO": 1e6, "INDEX": 1e6}
    forecast, weights = forecast_of(10, 1), pd.Series(plain).reindex(market().columns).fillna(0)
    assert portfolio_risk(forecast, plain).expected_return == pytest.approx(weights @ forecast.mean)
    for dollars in HEDGED, {"WILD": 1e6}, {"WILD": -1e6}:
        expected = losses_of(dollars, 250, 1).sum(axis=1).quantile(0.99)
        assert book_of(dollars, 1).risk(horizon=250).value_at_risk == pytest.approx(expected, 0.1)


def test_published_portfolios_have_the_risk_of_their_weights_in_the_base_currency():
    prices = market()[-70:]
    desk = Desk(prices.columns, **SETUP)
    for close in closes_in(prices):
        report = desk.step(close)
    for forecast in report.forecast, Desk.from_bytes(desk.to_bytes()).model.forecast():
        for allocation in report.allocations.values():
            risk = portfolio_risk(forecast, allocation.weights)
            assert (risk.currency, risk.method) == ("USD", allocation.method)
            assert risk.value_at_risk == pytest.approx(allocation.value_at_risk, rel=1e-7)


def test_a_scenario_converts_currencies_as_its_forecast_does():
    given = scenario(forecast_of(1), {"SAP": "-10%", "EURUSD": "-5%"}, {"SAP": 100})
    assert given.risk.value_at_risk == pytest.approx(100 * (1 - 0.9 * 0.95))


@pytest.mark.parametrize(
    ("currency", "weights", "named"),
    [
        ("USD", {"SAP": 1, "SONY": 1}, "SONY in JPY"),
        (None, {"SAP": 1, "SONY": 1}, "no base currency"),
        ("EUR", {"EURUSD": 1}, "EURUSD in USD"),
        (None, {"SAP": 1}, None),
    ],
)
def test_a_holding_that_is_not_converted_keeps_its_own_risk_and_is_named(currency, weights, named):
    series = {name: SERIES[name] for name in ("SAP", "SONY", "EURUSD")}
    model = Model(series, series=series, currency=currency)
    model.run(np.log(market()[list(series)]).diff()[1:30])
    risk = portfolio_risk(model.forecast(), weights)
    assert risk.value_at_risk > 0.005
    assert [named in each for each in risk.warnings] == [True] * bool(named)


def test_more_series_than_are_drawn_jointly_have_the_risk_of_many_draws():
    returns = 3 * simulated_returns(300, 40, 3)
    model = Model(returns.columns, parameters={"blocks": IN_BLOCKS["blocks"] | {"size": 64}})
    feed(model, returns)
    forecast = model.forecast().over(60)
    weights = np.random.default_rng(0).normal(size=300)
    risk = portfolio_risk(forecast, weights, 0.95)
    expected = np.quantile(-np.expm1(forecast.sample(30_000, seed=1)) @ weights, 0.95)
    assert (risk.method, risk.value_at_risk) == ("simulation", pytest.approx(expected, rel=0.06))
    assert sum(risk.value_at_risk_contributions.values()) == pytest.approx(risk.value_at_risk)
