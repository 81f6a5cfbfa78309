"""News that a user tells the model: its forecasts, and what it learns from the day."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sgdlm import Forecast, InputError, Model, portfolio_risk, preset
from sgdlm.model import announced
from sgdlm.research.simulate import simulated_returns
from tests.support.models import IN_BLOCKS, KINDS, assert_identical, assert_sound, copy_of
from tests.support.news import quiet_returns, with_announcements
from tests.support.plain_sgdlm import PlainSgdlm

RETURNS = quiet_returns(12, 170)
PAST, DAYS = RETURNS[:150], RETURNS.index[150:]
EVERY_KIND = [*KINDS, "blocks"]


@cache
def _snapshot(name):
    settings = preset("default" if name == "blocks" else name)
    model = Model(PAST.columns, settings=settings, parameters=IN_BLOCKS if name == "blocks" else {})
    model.run(PAST)
    return model.to_bytes()


def fresh(name="default"):
    return Model.from_bytes(_snapshot(name))


@pytest.mark.parametrize("name", ["M1", "MA1"])
def test_the_papers_presets_equal_the_plain_equations(name):
    returns = simulated_returns(6, 60, seed=4)
    own = {"volatility_discount": 0.9, "parent_discount": 0.98}
    model = Model(
        returns.columns, settings=preset(name, series_discounts={returns.columns[2]: own})
    )
    plain = PlainSgdlm(6, errors=name == "MA1")
    plain.discounts[2] = 0.9, 0.995, 0.98
    calendar = {
        30: [([1], 3.0, 0.0)],
        35: [([0], 1.0, -0.02)],
        40: [([1, 2, 4], 2.0, 0.01), ([2], 4.0, 0.0), ([5], 0.5, 0.0)],
        45: [(list(range(6)), 2.5, 0.0)],
    }
    for day, y in enumerate(returns.to_numpy()):
        news = calendar.get(day, [])
        for series, k, m in news:
            model.intervene(returns.columns[series], volatility=k, mean=m)
        mean, covariance = plain.announced(news)
        np.testing.assert_allclose(model.forecast().mean, mean, rtol=1e-6, atol=1e-12)
        np.testing.assert_allclose(model.forecast().covariance, covariance, rtol=1e-7, atol=1e-15)
        quiet, log_jacobian = plain.as_if_quiet(y, news)
        if day == 50:
            model.intervene(returns.columns[3], forget=0.6)
            plain.forget(3, 0.6)
            # The day's error is from the forecast's mean, which forgetting leaves alone.
        assert model.update(y).log_score == pytest.approx(plain.update(quiet)[0] + log_jacobian)


@pytest.mark.parametrize("name", EVERY_KIND)
def test_it_reaches_every_horizon_that_includes_its_day_and_no_other_series(name):
    model, quiet = fresh(name), fresh(name)
    model.intervene("S3", date=DAYS[4], volatility=3, mean=-0.02)
    one = quiet.forecast().covariance[3, 3]
    for horizon in 1, 4, 5, 20, 250:
        forecast, usual = model.forecast(horizon), quiet.forecast(horizon)
        covariance, mean = usual.covariance.copy(), usual.mean.copy()
        covariance[3, 3] += 8 * one * (horizon >= 5)
        mean[3] -= 0.02 * (horizon >= 5)
        for each in forecast, Forecast.from_bytes(model.forecast().to_bytes()).over(horizon):
            np.testing.assert_allclose(each.covariance, covariance, rtol=1e-9, atol=1e-18)
            np.testing.assert_allclose(each.mean, mean, rtol=1e-9)
        np.testing.assert_allclose(
            forecast.own_variance - usual.own_variance,
            covariance.diagonal() - usual.volatility**2,
            atol=1e-12,
        )
    model.run(RETURNS[150:154]), quiet.run(RETURNS[150:154])
    ratios = model.forecast().volatility / quiet.forecast().volatility
    np.testing.assert_allclose(ratios, np.where(np.arange(12) == 3, 3, 1))


@pytest.mark.parametrize("name", EVERY_KIND)
def test_products_solves_quantiles_draws_and_paths_agree(name):
    model = fresh(name)
    model.intervene("S0", volatility=4, mean=0.03)
    model.intervene(["S1", "S2"], date=DAYS[2], volatility=3)
    model.intervene("*", date=DAYS[3], volatility=2)
    model.intervene("S5", date=DAYS[4], volatility=0.2)
    forecast, x = model.forecast(5), np.linspace(-1, 1, 12)
    assert_sound(forecast)
    matrix, operator = forecast.covariance, forecast.operator
    np.testing.assert_allclose(operator.times(x), matrix @ x)
    np.testing.assert_allclose(operator.solve(x), np.linalg.solve(matrix, x), rtol=1e-7)
    near, left, right = operator.parts()
    np.testing.assert_allclose(near.toarray() + left @ right.T, matrix)

    draws, paths = forecast.sample(40_000, 1), forecast.paths(20_000, 1)
    for sums in draws, paths.sum(axis=1):
        np.testing.assert_allclose(sums.std(axis=0), forecast.volatility, rtol=0.05)
        np.testing.assert_allclose(sums.mean(axis=0), forecast.mean, atol=0.002)
    np.testing.assert_allclose((draws < forecast.quantiles([0.01])).mean(axis=0), 0.01, atol=0.003)
    factors = np.ones((5, 12))
    factors[0, 0], factors[2, 1:3], factors[3], factors[4, 5] = 4, 3, 2, 0.2
    usual = fresh(name).forecast(5).paths(20_000, 1)
    np.testing.assert_allclose(paths.std(axis=0) / usual.std(axis=0), factors, rtol=0.08)
    assert (paths - usual)[:, 0, 0].mean() == pytest.approx(0.03, abs=0.002)


def test_news_has_heavy_tails_in_quantiles_draws_and_paths():
    returns = 0.01 * pd.DataFrame(np.random.default_rng(0).standard_t(4, (400, 8))).add_prefix("S")
    model = Model(returns.columns)
    model.run(returns)
    model.intervene(returns.columns[3], volatility=5)
    wanted = model.forecast().quantiles([0.001, 0.999])[:, 3]
    assert np.ptp(wanted) / 2 > 1.2 * stats.norm.ppf(0.999) * model.forecast().volatility[3]
    for draws in model.forecast().sample(200_000, 0), model.forecast(2).paths(200_000, 0)[:, 0]:
        np.testing.assert_allclose(np.quantile(draws[:, 3], [0.001, 0.999]), wanted, rtol=0.06)


def test_series_that_share_news_move_together_and_separate_news_diversifies():
    weights, risks = {"S1": 0.5, "S2": 0.5}, []
    for calendar in [], [["S1", "S2"]], [["S1"], ["S2"]], [["*"]]:
        model = fresh()
        model.set_interventions([{"symbols": each, "volatility": 3} for each in calendar])
        risks.append(portfolio_risk(model.forecast(), weights))
    usual, shared, separate, market = (each.volatility for each in risks)
    assert (shared / usual, market / usual) == pytest.approx((3, 3))
    assert 2 < separate / usual < 2.85
    assert risks[1].value_at_risk > 2.5 * risks[0].value_at_risk


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default", "M5"])
def test_announced_days_are_covered_and_frighten_nobody(name):
    quiet = quiet_returns(20, 1250)
    returns, calendar = with_announcements(quiet, every=8)
    settings = preset(name, volatility_discount=0.98)
    told, untold, calm = (Model(quiet.columns, settings=settings) for _ in range(3))
    told.set_interventions(calendar)
    outcomes, ratios = [], []
    for day, date in enumerate(quiet.index):
        forecast = told.forecast()
        lower, upper = forecast.quantiles([0.025, 0.975])
        inside = returns.loc[date].between(lower, upper)
        due = [each.symbol for each in told.update(returns.loc[date]).interventions]
        ordinary = ~quiet.columns.isin(due)
        if day >= 250:
            outcomes += inside[due].tolist()
            both = forecast.volatility, untold.forecast().volatility
            ratios.append((both / calm.forecast().volatility)[:, ordinary].mean(axis=1))
        untold.update(returns.loc[date]), calm.update(quiet.loc[date])
    assert len(outcomes) > 2300
    assert 0.93 < np.mean(outcomes) < 0.97
    with_news, without = np.mean(ratios, axis=0)
    assert abs(with_news - 1) < 0.01
    assert without > 1.1


@pytest.mark.parametrize("name", EVERY_KIND)
def test_an_announced_jump_leaves_the_model_as_an_ordinary_day_would(name):
    told, untold, calm = (fresh(name) for _ in range(3))
    jump = RETURNS.iloc[150] + 0.15 * (RETURNS.columns == "S3")
    told.intervene("S3", volatility=10, name="results")
    forecast, usual = told.forecast(), calm.forecast()
    day, other, _ = told.update(jump), untold.update(jump), calm.update(RETURNS.iloc[150])
    np.testing.assert_allclose(told.forecast().volatility, calm.forecast().volatility, rtol=0.08)
    assert untold.forecast().volatility[3] > 1.08 * told.forecast().volatility[3]
    assert day.log_score > other.log_score + 1
    (outcome,) = day.interventions
    figures = forecast.mean[3], forecast.volatility[3], usual.mean[3], usual.volatility[3]
    assert (outcome.name, outcome.symbol, outcome.move) == ("results", "S3", jump["S3"])
    assert list(vars(outcome).values())[3:7] == pytest.approx(figures)
    dof = forecast._structure.dof
    loud, quiet = (
        stats.t.logpdf(outcome.move, dof, mean, volatility * np.sqrt(1 - 2 / dof))
        for mean, volatility in (figures[:2], figures[2:])
    )
    assert outcome.gain == pytest.approx(loud - quiet)
    assert not told.interventions


def test_the_log_score_is_the_density_of_the_forecast_with_its_news():
    model, y = fresh("W1"), RETURNS.iloc[150] * 2
    model.intervene(["S1", "S7"], volatility=3, mean=0.01)
    model.intervene("S2", volatility=0.5)
    forecast = model.forecast()
    dof = forecast.degrees_of_freedom
    wanted = stats.multivariate_t.logpdf(y, forecast.mean, forecast.covariance * (1 - 2 / dof), dof)
    assert model.update(y).log_score == pytest.approx(wanted)


def test_very_many_series_are_standardised_one_by_one(monkeypatch):
    models = [fresh(), fresh()]
    for model, most in zip(models, (1000, 5), strict=True):
        monkeypatch.setattr(announced, "_MOST_JOINT", most)
        model.intervene("*", volatility=3)
        model.update(3 * RETURNS.iloc[150])
    np.testing.assert_allclose(*(each.forecast().covariance for each in models), rtol=1e-8)


@pytest.mark.parametrize("name", ["default", "M3"])
def test_forgetting_learns_a_new_relation_sooner(name):
    returns = quiet_returns(5, 640, market=0.0)
    returns["S1"] += np.where(np.arange(640) < 600, 1.0, -0.5) * returns["S0"]
    settings, slopes = preset(name, fixed_parents={"S1": ["S0"]}, core_parents=0, candidates=0), []
    for share in 0, 0.9, 1:
        model = Model(returns.columns, settings=settings)
        model.run(
            returns, interventions=[{"symbols": "S1", "date": returns.index[600], "forget": share}]
        )
        slopes.append(model.parents("S1")[0].coefficient)
        assert_sound(model.forecast(10))
    assert slopes[0] > 0.6 > 0.3 > slopes[1] > slopes[2] == pytest.approx(-0.5, abs=0.35)


def test_a_series_with_no_return_keeps_its_news_until_it_has_one():
    model, quiet, later = fresh(), fresh(), RETURNS[150:152].copy()
    later.iloc[0, 3] = np.nan
    model.intervene(["S3", "S4"], date=DAYS[0], volatility=5)
    first, _ = model.update(later.iloc[0]), quiet.update(later.iloc[0])
    assert [each.symbol for each in first.interventions] == ["S4"]
    model.set_interventions([])
    model = copy_of(model)
    ratios = model.forecast().volatility / quiet.forecast().volatility
    np.testing.assert_allclose(ratios, np.where(np.arange(12) == 3, 5, 1), rtol=0.05)
    (outcome,) = model.update(later.iloc[1], spans={"S3": 2}).interventions
    assert outcome.volatility / outcome.volatility_without == pytest.approx((26 / 2) ** 0.5)
    assert model.forecast().volatility[3] < 1.2 * quiet.forecast().volatility[3]


def test_news_of_a_series_that_never_trades_again_lapses():
    model = fresh()
    model.intervene("S3", volatility=5)
    model.run(quiet_returns(12, 180)[150:].assign(S3=np.nan))
    assert model.forecast()._structure.news is None


@cache
def _related():
    returns = quiet_returns(6, 151)
    noise = 2e-4 * np.random.default_rng(5).standard_normal(151)
    returns["FUND"] = (returns["S0"] + returns["S1"]) / 2 + noise
    model = Model(returns.columns)
    model.run(returns[:150])
    assert {each.symbol for each in model.parents("FUND")} == {"S0", "S1"}
    return model


@pytest.mark.parametrize(
    ("symbols", "factor", "wanted"),
    [
        (["FUND"], 3, [1, 1, 3]),
        (["FUND"], 0.5, [1, 1, 0.5]),
        (["S0", "S1", "FUND"], 3, [3, 3, 3]),
        (["S0", "S1"], 3, [3, 3, 3]),
        (["*"], 3, [3, 3, 3]),
    ],
)
def test_a_fund_follows_the_news_of_what_it_holds_and_has_its_own(symbols, factor, wanted):
    quiet, places = _related(), [0, 1, 6]
    model = copy_of(quiet)
    model.intervene(symbols, volatility=factor, mean=0.01)
    forecast, usual = model.forecast(), quiet.forecast()
    np.testing.assert_allclose((forecast.volatility / usual.volatility)[places], wanted, rtol=0.002)
    assert (forecast.mean - usual.mean)[6] == pytest.approx(0.01, rel=0.01)
    first = model.forecast(3).paths(20_000, 0)[:, 0]
    np.testing.assert_allclose(first.std(axis=0), forecast.volatility, rtol=0.06)


def test_an_announced_jump_does_not_break_an_exact_relation():
    quiet, hedge = _related(), np.array([0.5, 0.5, 0, 0, 0, 0, -1])
    day, jump = np.array([1, -3, 2, 5, -4, 3, -1]) / 1000, np.array([0.12, 0, 0, 0, 0, 0, 0.06])
    model, quiet = copy_of(quiet), copy_of(quiet)
    model.intervene("S0", volatility=12)
    model.update(day + jump), quiet.update(day + jump / 12)
    assert hedge @ model.forecast().covariance @ hedge < (4e-4) ** 2
    np.testing.assert_allclose(model.forecast().volatility, quiet.forecast().volatility, rtol=0.08)


def test_they_follow_their_series_and_outlast_a_snapshot():
    model = fresh()
    name = model.intervene(["S1", "S2"], date=DAYS[1], volatility=3, note="Merger vote")
    model.intervene("S2", date=DAYS[1], volatility=2)
    model.rename({"S1": "NEW"}), model.remove(["S2"]), model.add(["S1", "S2"])
    assert {k: (v.symbols, v.note) for k, v in model.interventions.items()} == {
        name: (("NEW",), "Merger vote")
    }
    other, later = copy_of(model), RETURNS[150:].rename(columns={"S1": "NEW"})
    assert_identical(other.forecast(5), model.forecast(5))
    pd.testing.assert_frame_equal(days := other.run(later), model.run(later), check_exact=True)
    assert [each.symbol for each in days["interventions"].sum()] == ["NEW"]


def test_saying_it_again_corrects_a_figure_and_saying_another_adds_one():
    model, usual = fresh(), fresh().forecast()
    names = [
        model.intervene("S1", **each)
        for each in ({"volatility": 3}, {"volatility": 4}, {"mean": 0.1})
    ]
    assert names == ["S1-next", "S1-next", "S1-next.2"]
    assert model.forecast().volatility[1] == pytest.approx(4 * usual.volatility[1])
    assert model.forecast().mean[1] == pytest.approx(usual.mean[1] + 0.1)


def test_a_calendar_may_come_with_each_part_of_a_history():
    returns, calendar = with_announcements(PAST[:60])
    whole, parts = Model(returns.columns), Model(returns.columns)
    whole.run(returns, interventions=calendar)
    for rows in returns[:30], returns[30:]:
        parts.run(rows, interventions=calendar)
    assert whole.to_bytes() == parts.to_bytes()


@pytest.mark.parametrize(
    ("pace", "days_ahead", "horizon"),
    [("B", 1, 1), ("B", 3, 1), ("B", 4, 2), ("D", 4, 4), ("W-FRI", 7, 1), ("W-FRI", 8, 2)],
)
def test_days_are_counted_at_the_pace_of_the_closes(pace, days_ahead, horizon):
    returns = PAST[:40].set_axis(pd.date_range(end="2024-06-28", periods=40, freq=pace))
    model = Model(returns.columns, settings=preset("W1"))
    model.run(returns)
    before = [model.forecast(days).mean[0] for days in range(1, 6)]
    model.intervene("S0", date=dt.date(2024, 6, 28) + dt.timedelta(days_ahead), mean=1)
    shifts = [model.forecast(days).mean[0] - before[days - 1] for days in range(1, 6)]
    assert shifts == pytest.approx([int(days >= horizon) for days in range(1, 6)])


def test_a_day_with_no_date_is_taken_for_the_next_and_says_so():
    model = fresh()
    model.intervene("S0", date=DAYS[1], volatility=2)
    days = [model.update(row) for row in RETURNS[150:152].to_numpy()]
    assert [len(day.interventions) for day in days] == [0, 1]
    assert f"taken for {DAYS[0]:%Y-%m-%d}" in days[0].warnings[0]
    model.update(RETURNS.iloc[152].to_numpy())
    with pytest.raises(InputError, match="given no dates"):
        model.intervene("S0", date=DAYS[9], volatility=2)
    with pytest.raises(InputError, match="given no dates"):
        model.set_interventions([{"symbols": "S0", "date": DAYS[9], "volatility": 2}])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "at least one of"),
        ({"volatility": 0}, "volatility must be at least 0.01"),
        ({"volatility": np.nan}, "finite"),
        ({"volatility": True}, "a number"),
        ({"mean": 8}, "mean must be at most 5"),
        ({"forget": 1.5}, "forget must be at most 1"),
        ({"mean": 0.1, "symbols": ["ZZZ"]}, "no symbol ZZZ"),
        ({"mean": 0.1, "symbols": []}, "at least 1"),
        ({"mean": 0.1, "symbols": ["S1", "S1"]}, "twice"),
        ({"mean": 0.1, "symbols": ["S1", "*"]}, "comes alone"),
        ({"mean": 0.1, "date": 20240628}, "YYYY-MM-DD"),
        ({"mean": 0.1, "date": PAST.index[-1]}, "has taken the close"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(fields, cause):
    model = fresh()
    with pytest.raises(InputError, match=cause):
        model.intervene(**{"symbols": ["S1"]} | fields)
    assert model.to_bytes() == _snapshot("default")


def test_a_wdlm_has_nothing_to_forget_or_to_discount_by_series():
    with pytest.raises(InputError, match="no regressions to forget"):
        fresh("W1").intervene("S1", forget=0.5)
    with pytest.raises(InputError, match="cannot use series_discounts"):
        Model(["A", "B"], settings=preset("W1", series_discounts={"A": {"level_discount": 0.99}}))


def test_discounts_by_series_name_known_series_and_follow_them():
    settings = preset(series_discounts={"A": {"parent_discount": 0.95}, "B": {}})
    with pytest.raises(InputError, match="no symbol A"):
        Model(["B", "C"], settings=settings)
    model = Model(["A", "B", "C"], settings=settings)
    model.rename({"A": "Z"}), model.remove(["B"])
    assert {k: v.parent_discount for k, v in copy_of(model).settings.series_discounts.items()} == {
        "Z": 0.95
    }
