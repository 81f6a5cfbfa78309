"""Properties of the whole library under random gaps, joins, exits and orders of columns."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sgdlm import preset
from sgdlm.desk import Desk
from sgdlm.market import Close
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import reports_of

cases = settings(derandomize=True, max_examples=3, deadline=None, phases=[Phase.generate])
seeds = st.integers(0, 10**6)
presets = pytest.mark.parametrize("name", ["default", "MA3", "W1"])


def ragged_prices(seed, series):
    """With scattered gaps, a late listing, an early end, and a day on which nothing closed."""
    random = np.random.default_rng(seed)
    prices = simulated_prices(series, 70, seed)
    prices = prices.mask(random.random(prices.shape) < random.uniform(0, 0.25))
    prices.iloc[: random.integers(40), random.integers(series)] = np.nan
    prices.iloc[random.integers(30, 70) :, random.integers(series)] = np.nan
    prices.iloc[random.integers(70)] = np.nan
    return prices


@presets
@cases
@given(seed=seeds, series=st.integers(4, 14))
def test_forecasts_stay_sound_through_gaps_joins_exits_and_snapshots(seed, name, series):
    random, prices = np.random.default_rng(seed), ragged_prices(seed, series)
    desks = [Desk(prices.columns[:3], benchmark="INDEX", settings=preset(name)) for _ in range(2)]
    for date, row in prices.iterrows():
        chosen, event = str(random.choice(prices.columns[1:])), random.random()
        for desk in desks:
            if event < 0.2 and chosen not in desk.symbols:
                desk.add([chosen])
            elif event < 0.1 and len(desk.symbols) > 2:
                desk.remove([chosen])
        if random.random() < 0.2:
            desks[1] = Desk.from_bytes(desks[1].to_bytes())
        close = Close(date.date(), row[list(desks[0].symbols)].to_numpy())
        report, restored = (desk.step(close) for desk in desks)
        forecast = report.forecast
        assert np.isfinite(forecast.mean).all()
        assert np.linalg.eigvalsh(forecast.covariance)[0] > 0
        assert forecast.volatility.max() < 0.5
        np.testing.assert_allclose(restored.forecast.covariance, forecast.covariance, atol=1e-15)
        unlisted = prices.loc[:date, list(forecast.symbols)].isna().all().to_numpy()
        for portfolio, allocation in report.allocations.items():
            assert not allocation.weights[unlisted].any()
            assert restored.allocations[portfolio].value == pytest.approx(allocation.value)


@presets
@cases
@given(seed=seeds, series=st.sampled_from([32, 9, 4]))
def test_the_order_of_columns_changes_nothing(seed, name, series):
    prices = ragged_prices(seed, series)
    order = np.random.default_rng(seed).permutation(series)
    tables = prices, prices.iloc[:, order]
    plain, shuffled = (
        reports_of(table, benchmark="INDEX", settings=preset(name))[-1] for table in tables
    )
    expected = plain.forecast.covariance[np.ix_(order, order)]
    np.testing.assert_allclose(shuffled.forecast.covariance, expected, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(shuffled.forecast.mean, plain.forecast.mean[order], atol=1e-10)
    for portfolio, allocation in plain.allocations.items():
        weights = shuffled.allocations[portfolio].weights
        np.testing.assert_allclose(weights, allocation.weights[order], atol=1e-6)
