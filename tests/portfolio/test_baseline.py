"""What views are measured from, in a calm and in a crash."""

import numpy as np
import pytest

from sgdlm import Definition, Views
from sgdlm.portfolio import Allocation
from tests.support.portfolios import allocated, outlook_of, random_outlook

CALM = random_outlook(np.random.default_rng(0), 8).covariance.dense()
CRASH = CALM + 12 * np.outer(CALM[0], CALM[0]) / CALM[0, 0]
BULLISH = Views(expected_returns={"S1": 0.2}, confidence=0.8)


def active(covariance, views=None, version=3, **fields):
    definition = Definition(rule="mean-variance", cost_aversion=0, **fields)
    return allocated(definition, outlook_of(covariance), views=views, version=version)


@pytest.mark.parametrize("covariance", [CALM, CRASH])
@pytest.mark.parametrize(("version", "given"), [(3, None), (3, 0.08), (1, 0.05), (2, 0.05)])
def test_a_bullish_view_buys_however_wild_the_day(covariance, version, given):
    plain, told = (active(covariance, v, version, market_return=given) for v in (None, BULLISH))
    betas = covariance[0] / covariance[0, 0]
    np.testing.assert_allclose(told.baseline, (given or 0.05) * betas)
    assert told.blend[1] == pytest.approx(0.8 * 0.2 + 0.2 * told.baseline[1])
    assert told.weights[1] > plain.weights[1] + 0.1
    assert "baseline" not in (told.note or "")
    stored = Allocation.from_bytes(told.to_bytes())
    np.testing.assert_array_equal([stored.baseline, stored.blend], [told.baseline, told.blend])


@pytest.mark.parametrize("version", [1, 2])
def test_released_versions_keep_the_days_baseline_and_say_when_it_is_high(version):
    plain, told = (active(CRASH, views, version) for views in (None, BULLISH))
    np.testing.assert_allclose(told.baseline, 2.5 * 252 * CRASH[0])
    assert told.weights[1] < plain.weights[1]
    assert f"baseline at {2.5 * 252 * CRASH[0, 0]:.0%} a year" in told.note
    np.testing.assert_allclose(plain.weights, active(CRASH).weights, atol=1e-9)


def test_the_baseline_is_annual_over_any_horizon_and_cash_in_the_market_earns_nothing():
    half = active(CALM, track={"S0": 0.5}, symbols=["S0", "S1"], horizon=10)
    assert half.baseline[0] == pytest.approx(0.05)
    assert allocated(Definition(), outlook_of(CALM)).baseline is None
