import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from typer.testing import CliRunner

from sgdlm import InputError, Model, preset
from sgdlm.cli import app
from sgdlm.market import moves
from sgdlm.research.baselines import baseline_names
from sgdlm.research.evaluation import evaluate
from sgdlm.research.scoring import Moments, daily_scores, standard_error, summarise
from sgdlm.research.simulate import simulated_prices

PRICES = simulated_prices(5, 130, 4)
RETURNS = np.log(PRICES).diff()


class Fixed:
    def __init__(self, covariance):
        self.mean, self.covariance = np.linspace(0, 1e-3, 5), covariance

    def predict(self, places):
        return Moments(self.mean[places], self.covariance[np.ix_(places, places)], 6.0)

    def update(self, move):
        return None


def scores(forecaster, prices=PRICES):
    start = prices.index[30].date()
    return daily_scores(forecaster, prices.columns, moves(prices), start=start, benchmark="INDEX")


def test_daily_scores_match_scipy_and_plain_algebra():
    fixed, returns = Fixed(RETURNS.cov().to_numpy() / 2), RETURNS[30:].to_numpy()
    mean, covariance, errors = fixed.mean, fixed.covariance, returns - fixed.mean
    unit = stats.t(6, scale=np.sqrt(4 / 6))
    expected = {
        "gaussian_score": stats.multivariate_normal(mean, covariance).logpdf(returns) / 5,
        "log_score": stats.multivariate_t(mean, covariance * 4 / 6, 6).logpdf(returns) / 5,
        "absolute_error": np.abs(errors).mean(axis=1),
        "coverage_95": (unit.cdf(np.abs(errors) / np.diag(covariance) ** 0.5) < 0.975).mean(axis=1),
    }
    least = np.linalg.inv(covariance[1:, 1:]).sum(axis=1)
    for name, weights in (("min_variance", least / least.sum()), ("equal", np.full(4, 0.25))):
        standard = errors[:, 1:] @ weights / np.sqrt(weights @ covariance[1:, 1:] @ weights)
        expected[f"{name}_return"] = returns[:, 1:] @ weights
        expected[f"{name}_variance_ratio"] = standard**2
        expected[f"{name}_breaches"] = unit.cdf(standard) < 0.01
    daily = scores(fixed)
    assert daily.min_variance_breaches.any()
    for name, column in expected.items():
        np.testing.assert_allclose(daily[name], column, atol=1e-12, err_msg=name)
    volatility = expected["min_variance_return"].std() * np.sqrt(252)
    assert summarise(daily)["min_variance_volatility"] == pytest.approx(volatility)


def test_gaps_newcomers_and_dead_prices_are_left_out_of_scores():
    prices = PRICES.copy()
    prices.iloc[40, 1] = np.nan
    prices.iloc[:25, 2] = np.nan
    prices.iloc[50:, 3] = prices.iloc[50, 3]
    counts = scores(Fixed(np.eye(5)), prices).series
    assert counts[prices.index[[39, 40, 41, 42, 45, 46, 110, 111]]].tolist() == [
        4,
        3,
        3,
        4,
        4,
        5,
        5,
        4,
    ]


def test_a_covariance_that_is_not_positive_definite_gets_no_score():
    assert np.isnan(summarise(scores(Fixed(np.ones((5, 5)))))["gaussian_score"])


def test_standard_errors_allow_for_correlated_days():
    noise = np.random.default_rng(0).standard_normal((400, 2000))
    series = signal.lfilter([1], [1, -0.5], noise)
    typical = np.mean([standard_error(each) for each in series])
    assert typical == pytest.approx(series.mean(axis=1).std(), rel=0.1)


def test_the_error_of_a_difference_in_volatility_matches_repeated_samples():
    random, results = np.random.default_rng(1), []
    template = scores(Fixed(np.eye(5))).reset_index(drop=True).reindex(range(500), fill_value=0)
    for _ in range(150):
        shared, own = random.normal(0, 0.01, (2, 500))
        pair = (template.assign(min_variance_return=r) for r in (shared + own / 2, shared))
        results.append(summarise(*pair))
    results = pd.DataFrame(results)
    spread = results.min_variance_volatility_difference.std()
    assert results.min_variance_volatility_standard_error.mean() == pytest.approx(spread, rel=0.15)


def test_every_baseline_scores_awkward_prices_and_periods_add_up():
    prices = PRICES.assign(FLAT=7.0)
    prices.iloc[:50, 1] = prices.iloc[80:83, 2] = prices.iloc[110:, 3] = np.nan
    table = evaluate(prices, benchmark="INDEX", breaks=[prices.index[100]])
    whole, early, late = (table.loc[period] for period in table.index.unique("period"))
    assert list(whole.index) == ["default", *baseline_names()]
    assert whole.gaussian_score.between(2, 3.5).all()
    assert late.days.eq(30).all()
    blended = (early.log_score * early.days + late.log_score * late.days) / whole.days
    np.testing.assert_allclose(blended, whole.log_score)
    np.testing.assert_allclose(late.log_score_difference, late.log_score - late.log_score.iloc[0])


def test_a_model_is_given_its_own_exact_score():
    settings = preset("M2")
    table = evaluate(PRICES, {"mine": settings}, baselines=[], start=PRICES.index[60])
    days = Model(PRICES.columns, settings=settings).run(RETURNS[1:])
    assert table.log_score.item() == pytest.approx(days.log_score[59:].mean() / 5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"benchmark": "NOPE"}, "benchmark"),
        ({"baselines": ["nope"]}, "no baseline"),
        ({"models": ["nope"]}, "no preset"),
        ({"models": [], "baselines": []}, "nothing to score"),
        ({"start": "2030-01-01"}, "start earlier"),
        ({"breaks": ["2030-01-01"]}, "no days to score"),
        ({"breaks": ["1/2/2005"]}, "not a date"),
        ({"prices": PRICES[:20]}, "20 closes"),
        ({"prices": PRICES * 0 + 1, "baselines": []}, "No day could be scored"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(**{"prices": PRICES} | options)


def test_the_command_prints_what_the_function_finds(tmp_path):
    PRICES.to_csv(file := tmp_path / "closes.csv")
    command = ["evaluate", str(file), "--preset", "M1", "--baseline", "qis"]
    ((period, _), expected), *_ = evaluate(PRICES, "M1", baselines="qis")[1:].iterrows()
    answer = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert answer["periods"][period]["qis"] == pytest.approx(expected.to_dict())
    text = CliRunner().invoke(app, command).stdout
    assert f"{expected.gaussian_score:.4f}" in text
    assert f"{expected.gaussian_score_difference:+.4f}" in text


def test_rates_are_scored_by_their_changes_and_never_held():
    levels = 20 * np.log(PRICES / PRICES.iloc[0])
    rates = {symbol: {"kind": "rate"} for symbol in PRICES}
    options = {"models": [], "baselines": ["cm-iewma"]}
    prices, changes = evaluate(PRICES, **options), evaluate(levels, **options, series=rates)
    expected = prices.gaussian_score.item() - np.log(20)
    assert changes.gaussian_score.item() == pytest.approx(expected, abs=1e-4)
    assert changes.min_variance_volatility.isna().all()

    mixed = PRICES.assign(S001=levels["S001"])
    mixed.attrs["series"] = {"S001": {"kind": "rate"}}
    beside, alone = (
        evaluate(each, baselines=["dcc-garch"]) for each in (mixed, PRICES.drop(columns="S001"))
    )
    np.testing.assert_allclose(beside.equal_variance_ratio, alone.equal_variance_ratio, rtol=0.1)


@pytest.mark.parametrize(("step", "periods"), [("W", 52), ("D", 365)])
def test_annual_figures_follow_the_frequency(step, periods):
    other = PRICES.set_axis(pd.date_range("2015", periods=len(PRICES), freq=step))
    usual, found = (evaluate(each, [], baselines="qis") for each in (PRICES, other))
    assert found.attrs["periods_per_year"] == periods
    ratio = found.min_variance_volatility.item() / usual.min_variance_volatility.item()
    assert ratio == pytest.approx((periods / 252) ** 0.5)


def test_the_command_takes_adjusted_prices_and_facts_about_series(tmp_path):
    prices = PRICES.copy()
    prices.iloc[100:, 0] /= 2
    prices.to_csv(file := tmp_path / "closes.csv")
    (facts := tmp_path / "facts.csv").write_text("symbol,kind\nINDEX,rate\n")

    def warnings(*flags):
        command = ["evaluate", str(file), "--baseline", "none", "--json", *flags]
        return " ".join(json.loads(CliRunner().invoke(app, command).stdout)["warnings"])

    assert "taken as a 2-for-1 split" in warnings()
    assert "counts as a real return" in warnings("--adjusted")
    assert "points" in warnings("--series", str(facts))
