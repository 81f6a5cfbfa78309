"""What the library says of the same prices, to hold the service against."""

import numpy as np

from sgdlm.desk import Desk
from sgdlm.market import closes_in


def step_through(desk, prices):
    """The reports of a desk that takes each row of the table."""
    return [desk.step(close) for close in closes_in(prices[list(desk.symbols)])]


def reports_of(prices, **options):
    return step_through(Desk(prices.columns, **options), prices)


def assert_same_forecast(remote, forecast, **query):
    mean, covariance = remote.moments(**query)
    assert tuple(remote.get("/forecast", **query)["series"]) == forecast.symbols
    np.testing.assert_allclose(mean, forecast.mean, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(covariance, forecast.covariance, rtol=1e-9, atol=1e-18)


def assert_same_weights(remote, report, **query):
    for name, allocation in report.allocations.items():
        served = remote.get(f"/weights/{name}", **query)
        weights = [served["weights"].get(symbol, 0) for symbol in report.forecast.symbols]
        np.testing.assert_allclose(weights, allocation.weights, rtol=0, atol=1e-9)
        figures = [served[figure] for figure in ("value", "volatility", "turnover")]
        expected = [allocation.value, allocation.volatility, allocation.turnover]
        np.testing.assert_allclose(figures, expected, rtol=1e-9, atol=1e-12)
