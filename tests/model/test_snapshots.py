"""Stored models and forecasts."""

import numpy as np
import pytest

from sgdlm import Forecast, Model, SnapshotError, archive, preset
from sgdlm.errors import NewerFormatError
from sgdlm.research.simulate import simulated_returns
from tests.support.models import KINDS, assert_identical, copy_of, feed, fitted

SMALL_SETS = {"core_parents": 3, "candidates": 2, "warm_up_days": 4}
RULES = {"fixed_parents": {"S001": ["S002", "S003"]}, "forbidden_parents": {"S004": ["S005"]}}


def eventful_returns():
    """Twins that part, a halt, a freeze, a holiday, and series to add later."""
    returns = simulated_returns(12, 70)
    returns["S007"] = returns["S006"].where(np.arange(70) < 55, returns["S007"])
    returns.iloc[12:19, 4] = np.nan
    returns.iloc[25:40, 5] = 0.0
    returns.iloc[33] = np.nan
    return returns.assign(RENAMED=returns["S001"])


EVENTS = {
    15: lambda model: model.add(["S009", "S010"]),
    24: lambda model: model.remove(["S002"]),
    26: lambda model: model.add(["S002", "S011"]),
    30: lambda model: model.rename({"S001": "RENAMED"}),
    42: lambda model: model.remove(["S003", "S008"]),
}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        *((name, {}) for name in KINDS),
        ("default", RULES | {"external_predictors": 2}),
        ("MA1", SMALL_SETS | RULES | {"external_predictors": 2}),
        ("M1", SMALL_SETS | {"priors": "relative", "benchmark_is_parent": True}),
    ],
)
def test_a_model_restored_every_day_continues_bit_for_bit(name, overrides):
    returns, random = eventful_returns(), np.random.default_rng(0)
    model = Model(returns.columns[:9], benchmark="INDEX", settings=preset(name, **overrides))
    restored, width = copy_of(model), model.settings.external_predictors
    for number, (_, row) in enumerate(returns.iterrows()):
        if number in EVENTS:
            EVENTS[number](model)
            EVENTS[number](restored)
        restored = copy_of(restored)
        assert_identical(restored.forecast(), model.forecast())
        row = row[list(model.symbols)]
        extras = {
            "spans": {"S004": 8} if number == 19 else None,
            "predictors": random.standard_normal((len(row), width)) if width else None,
        }
        assert restored.update(row, **extras) == model.update(row, **extras)
    assert restored.to_bytes() == model.to_bytes()
    assert all(restored.parents(symbol) == model.parents(symbol) for symbol in model.symbols)


@pytest.mark.parametrize("name", KINDS)
def test_a_large_model_continues_bit_for_bit_whether_or_not_it_was_read(name):
    returns = simulated_returns(100, 130)
    model = fitted(returns[:124], name, "INDEX")
    restored = copy_of(model)
    for row in returns[124:].to_numpy():
        assert model.forecast(5).covariance.shape == (100, 100)
        assert restored.update(row) == model.update(row)
    assert restored.to_bytes() == model.to_bytes()
    assert_identical(Forecast.from_bytes(model.forecast().to_bytes()), restored.forecast())


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(("days", "horizon"), [(0, 1), (45, 1), (45, 20)])
def test_a_stored_forecast_is_the_same_forecast(name, days, horizon):
    model = fitted(eventful_returns()[:days], name, "INDEX")
    model.remove(["S003"])
    forecast = model.forecast(horizon)
    stored = Forecast.from_bytes(forecast.to_bytes())
    assert_identical(stored, forecast)
    assert_identical(stored.over(7), model.forecast(7))
    np.testing.assert_array_equal(stored.quantiles([0.01, 0.6]), forecast.quantiles([0.01, 0.6]))
    assert stored.to_bytes() == forecast.to_bytes()


@pytest.mark.parametrize("name", KINDS)
def test_a_forecast_is_untouched_by_later_days(name):
    returns = simulated_returns(6, 40)
    model = fitted(returns[:30], name)
    unread = model.forecast()
    feed(model, returns[30:35])
    model.remove(["S001"])
    feed(model, returns[35:])
    assert_identical(unread, fitted(returns[:30], name).forecast())
    for array in unread.mean, unread.volatility, unread.covariance:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_damaged_and_foreign_bytes_are_refused():
    model = fitted(simulated_returns(4, 20))
    stored = {Model: model.to_bytes(), Forecast: model.forecast().to_bytes()}
    for (kind, data), other in zip(stored.items(), reversed(stored.values()), strict=True):
        for bad in b"", data[:-1], data[:-1] + bytes([data[-1] ^ 1]), other:
            with pytest.raises(SnapshotError):
                kind.from_bytes(bad)


@pytest.mark.parametrize("setting", [{"a_later_setting": 1}, {"family": "a later family"}])
def test_a_snapshot_with_later_settings_asks_for_an_upgrade(setting):
    facts, arrays = archive.unpack("model", Model(["A", "B"]).to_bytes())
    facts["settings"] |= setting
    with pytest.raises(NewerFormatError, match="Upgrade sgdlm"):
        Model.from_bytes(archive.pack("model", facts, arrays))
