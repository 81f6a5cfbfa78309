"""Predictors and interventions in `evaluate`, `backtest` and `tune`."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sgdlm import History, InputError, Intervention, Model, backtest, evaluate, preset
from sgdlm.cli import app
from sgdlm.research.cluster import Cluster
from sgdlm.research.scoring import standard_error
from sgdlm.research.simulate import simulated_returns
from sgdlm.research.tuning import tune

RANDOM = np.random.default_rng(0)
RETURNS = simulated_returns(4, 240, 1)
DATES, START = RETURNS.index, RETURNS.index[100]
SIGNAL, NOISE = (pd.DataFrame(RANDOM.normal(size=(240, 4)), DATES, RETURNS.columns) for _ in "ab")
RETURNS += 0.008 * SIGNAL.shift(fill_value=0)
CALENDAR = {
    f"n{day}": Intervention(date=DATES[day], symbols=f"S00{1 + day % 3}", volatility=4)
    for day in range(60, 240, 7)
}
for news in CALENDAR.values():
    RETURNS.loc[str(news.date), news.symbols[0]] = RANDOM.normal(0, 0.07)
PRICES = 100 * np.exp(RETURNS.cumsum())
BOTH = {"predictors": {"signal": SIGNAL}, "interventions": CALENDAR}
PLAIN = {"baselines": [], "start": START}


@pytest.fixture(scope="module")
def days():
    return evaluate(PRICES, **PLAIN, **BOTH, by_day=True)


def exact_scores(**given):
    run = Model(PRICES.columns).run(RETURNS[1:], **given)
    return run["log_score"][START:].to_numpy(float) / 4


def test_gains_are_those_of_models_that_are_run_by_hand(days):
    (summary, *twins), whole = days.attrs["summary"], exact_scores(**BOTH)
    names = [twin["forecaster"] for twin in twins]
    assert names == ["default without predictors", "default without interventions"]
    for found, of in zip(days.attrs["gains"], BOTH, strict=True):
        gains = whole - exact_scores(**{k: v for k, v in BOTH.items() if k != of})
        assert (found["of"], found["verdict"]) == (of, "helped")
        assert found["gain"] == summary[f"{of}_gain"] == pytest.approx(gains.mean())
        error = summary[f"{of}_gain_standard_error"]
        assert found["standard_error"] == error == pytest.approx(standard_error(gains))


def test_outcomes_and_coverage_are_those_of_the_forecasts_before(days):
    outcomes = pd.DataFrame(days.attrs["interventions"])
    assert outcomes["name"].tolist() == [k for k, v in CALENDAR.items() if v.date >= START.date()]
    for column, given in ("covered", BOTH), ("covered_without", {"predictors": {"signal": SIGNAL}}):
        history = History.of(PRICES, **given)
        for row in outcomes.itertuples():
            before = history.close_before(pd.Timestamp(row.date).date())
            forecast, place = history.outlook_on(before).forecast, int(row.symbol[1:])
            low, high = forecast.quantiles([0.025, 0.975])[:, place]
            assert row.move == pytest.approx(RETURNS.loc[row.date, row.symbol])
            assert getattr(row, column) == (low < row.move < high)
    found = days.attrs["gains"][1]
    assert found["returns"] == len(outcomes)
    assert found["coverage_95"] == outcomes["covered"].mean() > 0.85
    assert found["coverage_95_without"] == outcomes["covered_without"].mean() < 0.7


def test_noise_does_not_help_and_neither_does_the_days_own_return():
    for table in NOISE, RETURNS:
        (found,) = evaluate(PRICES, **PLAIN, predictors={"x": table}).attrs["gains"]
        assert found["verdict"] != "helped"


def test_later_values_and_later_interventions_change_nothing_earlier(days):
    cut = DATES[150]
    changed = {"predictors": {"signal": pd.concat([SIGNAL[:150], NOISE[150:]])}}
    changed["interventions"] = {k: v for k, v in CALENDAR.items() if v.date <= DATES[151].date()}
    other = evaluate(PRICES, **PLAIN, **changed, by_day=True)
    pd.testing.assert_frame_equal(other.loc[:cut], days.loc[:cut], check_exact=True)
    assert (
        other.loc[(DATES[151], "default"), "log_score"]
        != days.loc[(DATES[151], "default"), "log_score"]
    )
    one, two = (
        backtest(PRICES[:160], "equal", predictors=each["predictors"]).daily["equal"]
        for each in (BOTH, changed)
    )
    pd.testing.assert_frame_equal(one[:150], two[:150], check_exact=True)
    assert one.loc[cut, "expected_return"] != two.loc[cut, "expected_return"]


@pytest.mark.parametrize(
    ("models", "pairs"),
    [
        ({"a": preset(), "w": preset("W1")}, [("a", "a without predictors")]),
        ({"plain": preset(), "x": preset(external_predictors=2)}, [("x", "plain")]),
    ],
)
def test_which_models_take_the_predictors(models, pairs):
    table = evaluate(PRICES[:60], models, baselines=[], predictors={"s": SIGNAL, "n": NOISE})
    assert [(each["forecaster"], each["without"]) for each in table.attrs["gains"]] == pairs
    assert set(table.index.unique("forecaster")) == {*models, pairs[0][1]}
    assert f"The predictors went to {pairs[0][0]}, and not to" in table.attrs["notes"][0]
    assert table.attrs["warnings"] == []


def test_models_that_name_their_predictors_take_only_those():
    def named(*names):
        return preset(external_predictors=len(names), predictor_names=names)

    models = {"one": named("s"), "two": named("n", "s")}
    found = evaluate(PRICES, models, **PLAIN, predictors={"s": SIGNAL, "n": NOISE})["log_score"]
    expected = [
        exact_scores(predictors=p).mean() for p in ({"s": SIGNAL}, {"n": NOISE, "s": SIGNAL}, None)
    ]
    np.testing.assert_allclose(found, expected)


def test_a_model_that_is_given_none_of_its_predictors_gets_a_warning():
    settings, cause = preset(external_predictors=1), "external_predictors=1, {} got no values"
    table = evaluate(PRICES[:60], {"plain": preset(), "x": settings}, baselines=[])
    (warning,) = table.attrs["warnings"]
    assert cause.format("x") in warning
    (warning,) = backtest(PRICES[:10], "equal", settings=settings).warnings
    assert cause.format("the model") in warning


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"predictors": SIGNAL}, "by name"),
        ({"predictors": {"s": SIGNAL.shift(999, "D")}}, "no value for any close"),
        ({"interventions": [{"symbols": "S001", "volatility": 2}]}, "needs a date"),
        ({"interventions": [{"date": START, "symbols": "KO", "volatility": 2}]}, "KO"),
        ({"interventions": [{"date": "2030-01-01", "symbols": "*", "mean": 0}]}, "No intervention"),
    ],
)
def test_bad_information_is_refused_before_the_work(given, cause, tmp_path):
    for function, arguments in (evaluate, ()), (backtest, ()), (tune, [Cluster(tmp_path)]):
        with pytest.raises(InputError, match=cause):
            function(PRICES, *arguments, **given)


def test_a_wdlm_alone_cannot_take_predictors():
    with pytest.raises(InputError, match="no WDLM"):
        evaluate(PRICES, "W1", predictors={"s": SIGNAL})


def test_a_backtest_holds_less_before_an_announcement_and_shows_the_outcomes(days):
    told, plain = (backtest(PRICES, "min-variance", start=START, **given) for given in (BOTH, {}))
    expected = pd.DataFrame(days.attrs["interventions"])[told.interventions.columns]
    pd.testing.assert_frame_equal(told.interventions.astype({"date": str}), expected)
    assert plain.interventions.empty
    held = [
        [
            abs(each.weights["min-variance"].shift().loc[row.date, row.symbol])
            for each in (told, plain)
        ]
        for row in told.interventions.itertuples()
    ]
    assert np.less(*np.sum(held, axis=0))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("closes.csv")
    SIGNAL.to_csv("signal.csv")
    rows = [f"{each.date},{each.symbols[0]},{name}" for name, each in CALENDAR.items()]
    (tmp_path / "news.csv").write_text("\n".join(["date,symbol,name", *rows, "2005-06-01,KO,"]))

    def run(command, *flags, options=",volatility=4"):
        given = "--predictor", "signal=signal.csv", "--interventions", f"news.csv{options}"
        return CliRunner().invoke(
            app, [command, "closes.csv", "--start", f"{START:%F}", *given, *flags]
        )

    return run


def test_the_commands_say_what_the_functions_find(run, days, tmp_path):
    said = run("evaluate", "--baseline", "none")
    gain, news = days.attrs["gains"]
    figures = f"{gain['gain']:+.5f} ± {gain['standard_error']:.5f}"
    assert (
        f"The predictors helped default: they changed its Exact score by {figures}." in said.stdout
    )
    assert f"and {news['coverage_95_without']:.1%} without them" in said.stdout
    assert "Left out KO" in said.stderr
    outcomes = json.loads(run("backtest", "--portfolio", "equal", "--json").stdout)["interventions"]
    expected = days.attrs["interventions"]
    assert [each["gain"] for each in outcomes] == pytest.approx([each["gain"] for each in expected])
    shown = run("backtest", "--portfolio", "equal", "--html", "report.html").stdout
    for text in said.stdout, shown, (tmp_path / "report.html").read_text():
        assert f"{expected[0]['move']:+.4f}" in text
    assert "as in news.csv,volatility=" in str(run("evaluate", options="").exception)


@pytest.mark.slow
def test_tune_takes_them_and_files_its_results_under_them(run, days):
    flags = "--try", "core_parents=1", "--workers", "1", "--json"
    found = json.loads(run("tune", *flags).stdout)
    score = next(each["score"] for each in found["candidates"] if not each["changes"])
    assert score == pytest.approx(days.attrs["summary"][0]["gaussian_score"])
    assert "2 of 2 models were found finished" in run("tune", *flags).stderr
    assert "found finished" not in run("tune", *flags, options=",volatility=5").stderr
    NOISE.to_csv("signal.csv")
    assert "found finished" not in run("tune", *flags).stderr
    bare = ["tune", "closes.csv", "--try", "external_predictors=1", "--workers", "1"]
    assert "got no values for 'predictor 1'" in CliRunner().invoke(app, bare).stderr
