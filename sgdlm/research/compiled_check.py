"""A made-up history through a desk, in machine code and in NumPy, to check the former."""

import numpy as np

from sgdlm.arrays import Vector
from sgdlm.desk import Desk
from sgdlm.kernels.check import gap_between
from sgdlm.kernels.fusion import uncompiled
from sgdlm.market import closes_in
from sgdlm.research.simulate import INDEX, simulated_prices

TOLERANCE = 1e-6
_SERIES, _CLOSES = 10, 70  # by when every component has begun to learn


def compiled_gap() -> float:
    """The largest difference, relative to a figure's size. It compiles what a worker needs."""
    compiled = _figures()
    with uncompiled():
        return gap_between(compiled, _figures())


def _figures() -> list[Vector]:
    prices = simulated_prices(_SERIES, _CLOSES)
    prices.iloc[-5, -1] = np.nan
    *_, report = Desk(prices.columns, benchmark=INDEX).run(closes_in(prices))
    assert report.day is not None
    forecast, weights = report.forecast, [each.weights for each in report.allocations.values()]
    tails = [forecast.over(days).quantiles([0.01, 0.99]) for days in (1, 10)]
    return [forecast.mean, forecast.covariance, np.array(report.day.log_score), *tails, *weights]
