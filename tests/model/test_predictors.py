"""Named predictors: their coefficients, their dates, and the days after the first."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sgdlm import Forecast, InputError, Model, preset
from sgdlm.market.predictors import PredictorTables
from tests.support.models import IN_BLOCKS, assert_identical, assert_sound, copy_of
from tests.support.news import OWN, VOLATILITY, driven, predictor_like, quiet_returns

SMALL = quiet_returns(4, 80)
X = predictor_like(SMALL)


def after(returns, predictors, name="default", parameters=None, **settings):
    model = Model(returns.columns, settings=preset(name, **settings), parameters=parameters)
    return model, model.run(returns, predictors=predictors)


def slopes_of(model, name="x"):
    rows = [model.coefficients(symbol).set_index("name").loc[name] for symbol in model.symbols]
    return pd.DataFrame(rows)[["coefficient", "standard_error"]].astype(float)


@pytest.mark.parametrize("name", ["default", "M1"])
@pytest.mark.parametrize("slope", [0.004, 0.03])
def test_a_known_slope_is_recovered_in_the_predictors_own_units(name, slope):
    quiet = quiet_returns(20, 500)
    x = predictor_like(quiet)
    model, _ = after(driven(quiet, x, slope), {"x": 50 * x + 7}, name)
    found, errors = slopes_of(model).to_numpy().T
    distances = (found - slope / 50) / errors
    assert (abs(distances) < 2).mean() >= 0.9
    assert 0.4 < np.sqrt(np.mean(distances**2)) < 1.4
    assert errors.max() < 2.5 * OWN / 50 / np.sqrt(200)


@pytest.mark.parametrize("parameters", [None, IN_BLOCKS])
def test_a_shared_predictor_has_its_total_effect_beside_what_the_parents_leave(parameters):
    quiet = quiet_returns(16, 400)
    x = predictor_like(quiet, shared=True)
    tables = {"x": 10 * x, "own": predictor_like(quiet, seed=7)}
    model, _ = after(driven(quiet, x, 0.008), tables, parameters=parameters)
    rows = pd.concat(map(model.coefficients, model.symbols)).set_index("name")
    error = VOLATILITY / 10 / np.sqrt(400)
    least_squares = np.polyfit(10 * x[:-1], driven(quiet, x, 0.008)[1:], 1)[0]
    assert abs(rows.loc["x", "total_effect"] - least_squares).mean() < 1.5 * error
    assert rows.drop("x")["total_effect"].isna().all()


@pytest.mark.parametrize("name", ["default", "M1", "MA1"])
def test_the_coefficients_add_up_to_the_forecast(name):
    tables = {"x": 3 * X + 10, "shared": predictor_like(SMALL, shared=True, seed=9)}
    model, _ = after(driven(SMALL, X, 0.01), tables, name)
    forecast = Forecast.from_bytes(model.forecast().to_bytes())
    means = dict(zip(model.symbols, forecast._structure.means[0], strict=True))
    values = means | {
        "intercept": 1,
        "x": tables["x"]["S1"].iloc[-1],
        "shared": tables["shared"].iloc[-1],
    }
    if name == "MA1":
        values["recent errors"] = model._filter.state.predictors.values()[1, 1]
    terms = forecast.coefficients("S1")
    assert terms == model.forecast().coefficients("S1")
    assert [each.name for each in terms if each.kind == "predictor"][-2:] == ["x", "shared"]
    assert sum(each.coefficient * values[each.name] for each in terms) == pytest.approx(means["S1"])
    assert all(each.standard_error > 0 for each in terms)


@pytest.mark.parametrize("name", ["default", "M1", "W1"])
def test_with_no_predictors_the_intercept_has_the_standard_error_of_a_mean(name):
    model, _ = after(quiet_returns(4, 150, market=0.0), None, name)
    first = model.coefficients("S0").iloc[0]
    assert (first["name"], first["kind"]) == ("intercept", "intercept")
    # The default's prior on a level is worth 4,000 days.
    days = 4000 if name == "default" else 110
    assert first["standard_error"] == pytest.approx(OWN / np.sqrt(days), rel=0.4)


def test_tables_equal_a_loop_of_updates_whatever_their_order_and_labels():
    settings = preset(external_predictors=1)
    loop = Model(SMALL.columns, settings=settings)
    for date in SMALL.index:
        loop.update(SMALL.loc[date], predictors=X.loc[date])
    shuffled = X.iloc[::-1, ::-1].assign(OTHER=1.0).tz_localize("Asia/Tokyo")
    assert_identical(after(SMALL, {"x": shuffled})[0].forecast(5), loop.forecast(5))
    numbered = (each.reset_index(drop=True) for each in (SMALL, X))
    named, _ = after(next(numbered), {"x": next(numbered)}, external_predictors=1)
    assert named.settings.predictor_labels == ("x",)
    assert_identical(named.forecast(5), loop.forecast(5))


@pytest.mark.parametrize("name", ["default", "M1"])
def test_what_is_dated_later_changes_no_earlier_forecast(name):
    returns, changed = driven(SMALL, X, 0.01), X.copy()
    changed[50:] *= -3
    days, other = (after(returns, {"x": each}, name)[1]["log_score"] for each in (X, changed))
    # The row of a close bears on the next day's return.
    np.testing.assert_array_equal(days[:51], other[:51])
    assert days.iloc[51] != other.iloc[51]
    late = after(returns, {"x": X.shift(50, freq="B")}, name)[1]["log_score"]
    np.testing.assert_allclose(
        late[:52], after(returns, None, name)[1]["log_score"][:52], rtol=1e-9
    )


@pytest.mark.parametrize("parameters", [None, IN_BLOCKS])
def test_a_predictor_may_join_a_model_that_has_a_past(parameters):
    quiet = quiet_returns(12, 260)
    x = predictor_like(quiet)
    returns = driven(quiet, x, 0.02)
    model, _ = after(returns[:40], {"first": predictor_like(quiet, seed=8)}, parameters=parameters)
    before = model.forecast()
    days = model.run(returns[40:100], predictors={"x": x})
    assert "predictor first has no value" in days["warnings"].iloc[0][0]
    other = copy_of(model)
    for each in model, other:
        each.run(returns[100:], predictors={"x": x})
    assert_identical(model.forecast(3), other.forecast(3))
    assert_sound(model.forecast(3))
    assert slopes_of(model)["coefficient"].mean() == pytest.approx(0.02, rel=0.1)
    assert before.volatility.mean() > 1.2 * model.forecast().volatility.mean()


@pytest.mark.parametrize("name", ["default", "M5"])
@pytest.mark.parametrize(
    ("persistence", "shared"), [(0, False), (0, True), (0.9, False), (0.9, True)]
)
def test_longer_horizons_allow_for_the_predictors_later_values(name, persistence, shared):
    """Against the true distribution, by simulation from the last day on."""
    quiet, slope = quiet_returns(6, 700, market=0.0), 0.012
    x = predictor_like(quiet, persistence, shared)
    forecast = after(driven(quiet, x, slope), {"x": x}, name)[0].forecast(10)
    random, now, sums = np.random.default_rng(0), np.atleast_1d(x.iloc[-1]), np.zeros((20_000, 6))
    for _ in range(10):
        sums += slope * now + OWN * random.standard_normal(sums.shape)
        changes = random.standard_normal((len(sums), 1 if shared else 6))
        now = persistence * now + np.sqrt(1 - persistence**2) * changes
    assert forecast.volatility.mean() == pytest.approx(sums.std(axis=0).mean(), rel=0.15)
    assert np.sqrt(forecast.covariance.sum()) == pytest.approx(sums.sum(axis=1).std(), rel=0.25)
    assert (abs(forecast.mean - sums.mean(axis=0)) < 0.5 * forecast.volatility).all()
    stored = Forecast.from_bytes(forecast.to_bytes())
    np.testing.assert_allclose(stored.covariance, forecast.covariance, rtol=1e-9)
    for draws in forecast.sample(20_000, 0), forecast.paths(20_000, 0).sum(axis=1):
        np.testing.assert_allclose(draws.std(axis=0), forecast.volatility, rtol=0.05)


def test_a_persistent_predictor_that_goes_missing_fades():
    quiet = quiet_returns(4, 303, market=0.0)
    x = predictor_like(quiet, 0.9, shared=True)
    x.iloc[299] = 2.5
    model, _ = after(driven(quiet, x, 0.01)[:300], {"x": x}, "M5", core_parents=0, candidates=0)
    before = model.forecast().mean
    assert "x has no value" in model.update(before).warnings[0]
    np.testing.assert_allclose(model.forecast().mean / before, 0.9, atol=0.1)


def test_a_predictor_that_wakes_up_late_makes_no_wild_forecast():
    quiet = quiet_returns(4, 400)
    x = predictor_like(quiet)
    x[:300] *= 1e-9
    model, worst = Model(quiet.columns, settings=preset("M1")), 0
    model.run(quiet[:300], predictors={"x": x})
    for date in quiet.index[300:]:
        model.update(quiet.loc[date], predictors=x.loc[date])
        worst = max(worst, abs(model.forecast().mean).max())
    assert worst < 3 * OWN


def test_a_row_stands_until_the_next_is_due():
    monthly = pd.Series([1.0, 2, 3], pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-31"]))
    tables = PredictorTables({"monthly": monthly, "daily": X["S0"][:10]}, ["A"])

    def known(date):
        return tables.on(dt.date.fromisoformat(date))[0].tolist()

    dates = "2024-01-30", "2024-03-28", "2024-04-01", "2024-04-30", "2024-05-15"
    np.testing.assert_array_equal([known(date)[0] for date in dates], [np.nan, 2, 3, 3, np.nan])
    np.testing.assert_array_equal(
        [known(f"2015-01-{day}")[1] for day in (16, 19)], [X["S0"].iloc[9], np.nan]
    )


@pytest.mark.parametrize(
    ("predictors", "cause"),
    [
        (X, "by name"),
        ({"a b": X}, "cannot be named"),
        ({"x": X.to_numpy()}, "must be a DataFrame"),
        ({"x": X.reset_index(drop=True)}, "a date for each row"),
        ({"x": pd.concat([X, X[-1:]])}, "two rows for 2015-04-24"),
        ({"x": X.add_prefix("Z")}, "No column"),
        ({"x": X.assign(S1="high")}, "must hold numbers"),
        ({"x": X.assign(S1=np.inf)}, "not finite on 2015-01-05"),
        ({"x": X.shift(400, freq="D")}, "no value for any close"),
        ({f"x{n}": X for n in range(17)}, "at most 16"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(predictors, cause):
    model = Model(SMALL.columns)
    blank = model.to_bytes()
    with pytest.raises(InputError, match=cause):
        model.run(SMALL, predictors=predictors)
    assert model.to_bytes() == blank


def test_one_days_predictors_may_come_by_name_in_any_order():
    model, _ = after(SMALL[:-1], {"x": X, "shared": X["S0"]})
    row, last = X.iloc[-1], SMALL.iloc[-1]
    forms = (
        np.column_stack([row, [0.5] * 4]),
        {"shared": 0.5, "x": row[::-1]},
        pd.DataFrame({"shared": 0.5, "x": row}),
        {symbol: [value, 0.5] for symbol, value in row.items()},
    )
    copies = [copy_of(model) for _ in forms]
    for each, form in zip(copies, forms, strict=True):
        each.update(last, predictors=form)
        assert_identical(each.forecast(), copies[0].forecast())
    with pytest.raises(InputError, match="no predictor sahred"):
        model.update(last, predictors={"sahred": 0.5, "x": row})


def test_a_misspelt_column_is_pointed_out():
    days = after(SMALL, {"x": X.rename(columns={"S2": "s2"})})[1]
    assert "no column for S2, and its s2 matched no symbol" in days["warnings"].iloc[0][0]
