"""Horizons, risk, scenarios, calibration, bands and stress levels."""

from itertools import islice

import numpy as np
import pytest

from sgdlm.research.simulate import simulated_prices, simulated_returns
from sgdlm.risk import portfolio_risk
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast
from tests.support.remote import Remote, dates_of

# Nothing here depends on the kind of database.
pytestmark = only_on("sqlite")


@pytest.fixture(scope="module")
def asked(service, prices):
    remote = Remote(service.http, prices.columns, benchmark="INDEX")
    remote.load(prices)
    return remote


@pytest.mark.parametrize("horizon", [1, 10])
def test_horizons_on_the_last_day_and_a_past_one(asked, reports, horizon):
    for report, query in [(reports[-1], {}), (reports[80], {"date": reports[80].date})]:
        forecast = report.forecast.over(horizon)
        assert_same_forecast(asked, forecast, horizon=horizon, **query)
        series = asked.get("/forecast", horizon=horizon, symbols="S002,INDEX", **query)["series"]
        assert list(series) == ["S002", "INDEX"]
        quantiles = [series["S002"]["quantiles"][level] for level in ("0.05", "0.95")]
        assert quantiles == pytest.approx(forecast.quantiles([0.05, 0.95])[:, 2], rel=1e-6)


def test_risk_of_any_weights(asked, reports):
    weights, vector = {"S001": 0.7, "S004": -0.2}, np.array([0, 0.7, 0, 0, -0.2, 0])
    _, covariance = asked.moments(horizon=5)

    risk = asked.ask("POST", "/risk", {"weights": weights, "horizon": 5, "level": 0.95}).json()

    assert risk["volatility"] == pytest.approx(np.sqrt(vector @ covariance @ vector))
    assert risk["beta"] == pytest.approx(vector @ covariance[0] / covariance[0, 0])
    assert sum(risk["contributions"].values()) == pytest.approx(risk["volatility"])
    expected = portfolio_risk(reports[-1].forecast.over(5), weights, 0.95)
    assert risk["value_at_risk"] == pytest.approx(expected.value_at_risk)
    assert risk["expected_shortfall"] > risk["value_at_risk"] > 0
    assert asked.ask("POST", "/risk", {"weights": {"NOPE": 1}}).status_code == 422


def test_a_scenario_is_the_regression_on_the_shock(asked):
    mean, covariance = asked.moments()
    body = {"shocks": {"INDEX": -0.05}, "weights": {"S002": 1}}

    answer = asked.ask("POST", "/scenario", body).json()

    expected = mean + covariance[0] / covariance[0, 0] * (-0.05 - mean[0])
    assert [each["mean"] for each in answer["series"].values()] == pytest.approx(expected)
    left = covariance[2, 2] - covariance[0, 2] ** 2 / covariance[0, 0]
    simple = np.expm1(expected[2] + left / 2)
    assert answer["risk"]["expected_return"] == pytest.approx(simple, abs=1e-5)


def test_calibration_is_the_desks(asked, reports):
    served = asked.get("/calibration")
    assert served["all"]["days"] > 0
    assert {part: served[part] for part in ("all", "recent")} == reports[-1].calibration


def test_each_return_is_beside_the_band_forecast_the_day_before(asked, reports, prices):
    points = asked.get("/returns/S003", days=30, coverage=0.9)["points"]
    assert [point["date"] for point in points] == dates_of(prices)[-30:]
    bands = [report.forecast.quantiles([0.05, 0.95])[:, 3] for report in reports[-31:-1]]
    np.testing.assert_allclose([[p["lower"], p["upper"]] for p in points], bands, atol=1e-7)


def test_the_level_filters_the_history_and_the_stream(service):
    returns = simulated_returns(6, 240, 4)
    returns[215:] *= 5
    remote = Remote(service.http, returns.columns, benchmark="INDEX")
    remote.load(100 * np.exp(returns.cumsum()))
    points = remote.get("/stress")["points"]
    expected = [point["date"] for point in points if point["level"] in ("elevated", "high")]

    assert 0 < len(expected) < len(points)
    assert [
        point["date"] for point in remote.get("/stress", level="elevated")["points"]
    ] == expected
    with remote.stream(0, level="elevated") as events:
        assert [event["date"] for event in islice(events, len(expected))] == expected
    assert points[-1]["contributors"]


def test_a_sampling_model_reports_its_ess(service):
    prices = simulated_prices(5, 30, 5)
    remote = Remote(service.http, prices.columns, settings={"recoupling": "sampling", "draws": 500})
    remote.load(prices)
    assert all(1 <= point["ess"] <= 500 * (1 + 1e-9) for point in remote.get("/stress")["points"])
