"""The stress index."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, preset
from sgdlm.research.simulate import simulated_returns

RETURNS = simulated_returns(12, 260)
CRASH = 240


def diagnostics(returns, name):
    return Model(returns.columns, benchmark="INDEX", settings=preset(name)).run(returns)


@pytest.fixture(scope="module", params=["M1", "default"])
def histories(request):
    """A calm history, and the same one until a crash."""
    crash = RETURNS.copy()
    crash.iloc[CRASH:] *= 5
    return diagnostics(RETURNS, request.param), diagnostics(crash, request.param)


def test_later_returns_change_no_earlier_day(histories):
    calm, crash = histories
    pd.testing.assert_frame_equal(calm[:CRASH], crash[:CRASH], check_exact=True)


def test_a_crash_raises_stress_within_days(histories):
    calm, crash = (history.iloc[CRASH + 4] for history in histories)
    assert crash.stress > calm.stress + 2
    assert crash.level == "high"


def test_levels_follow_stress(histories):
    days = pd.concat(histories, ignore_index=True)
    expected = pd.cut(days.stress, [-np.inf, 1, 2, np.inf], labels=["calm", "elevated", "high"])
    assert days.level.dropna().to_dict() == expected.dropna().to_dict()


def test_stress_is_log_entropy_against_earlier_days():
    days = diagnostics(RETURNS, "M1")
    logs = np.log(days.entropy[days.entropy > 0])[60:]
    past = logs.shift().expanding()
    expected = ((logs - past.mean()) / past.std(ddof=0).clip(lower=0.25))[60:]
    pd.testing.assert_series_equal(days.stress.dropna(), expected, check_names=False, rtol=1e-9)


def test_the_wdlm_has_no_stress():
    days = diagnostics(RETURNS, "W1")
    assert (days.entropy == 0).all()
    assert days.stress.isna().all()


def test_the_components_sum_to_the_index_and_name_the_series_behind_them():
    returns = RETURNS[:200].copy()
    returns.iloc[-3:, 4] = [0.2, -0.2, 0.2]
    day = diagnostics(returns, "default").iloc[-1]
    assert list(day.components) == ["entropy", "correlation", "volatility"]
    assert sum(day.components.values()) == pytest.approx(day.stress)
    assert day.component_contributors["volatility"][0][0] == "S004"
    assert day.component_contributors["entropy"] == day.contributors


def test_a_shock_to_the_whole_market_raises_stress_though_it_adds_no_entropy():
    returns = RETURNS[:200].copy()
    returns.iloc[-3:] += np.array([[-0.05], [0.04], [-0.06]])
    day = diagnostics(returns, "default").iloc[-1]
    assert day.level == "high"
    assert day.components["volatility"] > 2 * day.components["entropy"]
