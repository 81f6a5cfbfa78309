"""What every kind of model promises its caller."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, preset
from sgdlm.model import PRESETS
from sgdlm.research.simulate import simulated_returns
from tests.support.models import KINDS, assert_identical, assert_sound, copy_of, feed, fitted

RETURNS = simulated_returns(7, 70)


@pytest.fixture(scope="module", params=KINDS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def original(name):
    return fitted(RETURNS[:40], name, "INDEX")


@pytest.fixture
def model(original):
    return copy_of(original)


@pytest.mark.parametrize("choice", PRESETS)
@pytest.mark.parametrize(("size", "benchmark"), [(2, "INDEX"), (3, None), (24, "INDEX")])
def test_every_preset_works_from_two_series_upward(choice, size, benchmark):
    returns = simulated_returns(size, 33)
    model = Model(returns.columns, benchmark=benchmark, settings=preset(choice))
    assert_sound(model.forecast())
    days = feed(model, returns)
    assert all(day.observed == size and day.entropy >= 0 for day in days)
    assert np.mean([day.log_score for day in days]) / size > 2.4
    assert_sound(model.forecast())
    assert_sound(model.forecast(250))
    assert np.abs(np.log(model.forecast().volatility / returns.std())).max() < np.log(3)
    assert set(model.forecast().status) == {"live"}


def test_run_equals_updates(model):
    other, later = copy_of(model), RETURNS[40:].copy()
    later.iloc[3, 2] = later.iloc[8] = np.nan
    days = [other.update(row.to_numpy(), date=date) for date, row in later.iterrows()]
    expected = pd.DataFrame(map(asdict, days), index=later.index)
    pd.testing.assert_frame_equal(model.run(later.iloc[:, ::-1]), expected, check_exact=True)
    assert model.run(later[:0]).empty
    assert model.to_bytes() == other.to_bytes()


def test_returns_are_matched_by_label_and_left_unchanged(model):
    row = RETURNS.iloc[40].mask(RETURNS.columns == "S002")
    array = row.to_numpy(copy=True)
    expected = copy_of(model).update(array)
    np.testing.assert_array_equal(array, row)
    assert expected.observed == 6
    masked = np.ma.array(np.nan_to_num(array, nan=0.5), mask=np.isnan(array))
    for form in row[::-1], row.dropna().to_dict(), row.astype("Float64"), list(row), masked:
        assert copy_of(model).update(form) == expected


def test_a_day_with_nothing_observed_has_no_score(model):
    before, day = model.forecast(), model.update({})
    assert (day.log_score, day.observed) == (None, 0)
    np.testing.assert_allclose(model.forecast().volatility, before.volatility, rtol=0.05)


def test_renaming_changes_only_names(model):
    other = copy_of(model)
    model.rename({"S001": "S002", "S002": "S001", "INDEX": "MARKET"})
    assert (model.benchmark, *model.forecast().symbols[:3]) == ("MARKET", "MARKET", "S002", "S001")
    for row in RETURNS[40:].to_numpy():
        assert model.update(row).log_score == other.update(row).log_score
    np.testing.assert_array_equal(model.forecast().covariance, other.forecast().covariance)


def test_removing_leaves_the_others_forecast_as_it_was(model):
    before = model.forecast()
    model.remove(["S002", "S005"])
    kept = [0, 1, 3, 4, 6]
    assert model.symbols == model.forecast().symbols == tuple(RETURNS.columns[kept])
    np.testing.assert_allclose(model.forecast().mean, before.mean[kept])
    np.testing.assert_allclose(model.forecast().covariance, before.covariance[kept][:, kept])


def test_a_removed_series_is_phased_out_and_forgotten(name, model):
    model.remove(["S002", "S005"])
    feed(model, RETURNS[40:])
    never = fitted(RETURNS[list(model.symbols)], name, "INDEX")
    np.testing.assert_allclose(model.forecast().volatility, never.forecast().volatility, rtol=0.15)
    assert len(model.to_bytes()) < 1.05 * len(never.to_bytes())


def test_adding_leaves_the_others_forecast_as_it_was(model):
    before = model.forecast()
    model.add(["NEW"])
    after = model.forecast()
    assert (after.symbols[-1], after.status[-1]) == ("NEW", "new")
    np.testing.assert_allclose(after.mean[:-1], before.mean)
    np.testing.assert_allclose(after.covariance[:-1, :-1], before.covariance)
    assert_sound(after)


def test_risk_grows_with_the_horizon(model, name):
    day, week = model.forecast(), model.forecast(5)
    assert_identical(week.over(1), day)
    assert_sound(week)
    growth = (week.volatility / day.volatility) ** 2
    # The default's variances return to their usual level, which may be below today's.
    assert (4.9 if name == "default" else 5) <= growth.min() <= growth.max() < 6


def test_frames_are_labelled(model):
    forecast = model.forecast()
    expected = [forecast.mean[2], forecast.volatility[2], "live"]
    assert forecast.to_frame().loc["S002", ["mean", "volatility", "status"]].tolist() == expected
    assert forecast.covariance_frame().loc["S002", "S004"] == forecast.covariance[2, 4]
