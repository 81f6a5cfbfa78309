"""A user's own forecaster in `evaluate`, and the results by day."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from sgdlm import InputError, evaluate
from sgdlm.cli import app
from sgdlm.files.covariances import read_covariances
from sgdlm.research.simulate import simulated_prices

PRICES = simulated_prices(4, 100, 2)
RETURNS = np.log(PRICES).diff()[1:]
SCORED = RETURNS.index[49:]


def ewma(returns):
    weights = 0.97 ** np.arange(len(returns))[::-1]
    return returns.T @ returns.mul(weights, axis=0) / weights.sum()


class Ewma:
    total = weight = 0

    def update(self, returns):
        self.total = 0.97 * self.total + np.outer(returns, returns)
        self.weight = 0.97 * self.weight + 1

    def forecast(self):
        return self.total / self.weight


DATED = {date: ewma(RETURNS[:date]) for date in RETURNS.index[10:]}
STACKED = pd.concat(DATED)
LAST = DATED[RETURNS.index[-1]]


def scores(prices=PRICES, **forecasters):
    return evaluate(prices, [], baselines=[], forecasters=forecasters, by_day=True)


def density(covariances, mean=None):
    before = dict(zip(RETURNS.index[1:], RETURNS.index, strict=False))
    return [
        stats.multivariate_normal(mean, covariances[before[date]]).logpdf(RETURNS.loc[date]) / 4
        for date in SCORED
    ]


@pytest.mark.parametrize(
    "given",
    [
        ewma,
        Ewma(),
        DATED,
        STACKED,
        STACKED.iloc[::-1, ::-1].assign(OTHER=np.nan),
        {f"{date:%Y-%m-%d}": each.to_numpy() for date, each in DATED.items()},
    ],
    ids=["function", "learner", "mapping", "frame", "shuffled", "arrays"],
)
def test_each_form_scores_as_scipys_density_says(given):
    for _ in range(2):  # a learner must not carry these prices into the next run
        table = scores(mine=given)
        assert list(table.index) == [(date, "mine") for date in SCORED]
        np.testing.assert_allclose(table["gaussian_score"], density(DATED))
        assert table.attrs["warnings"] == []


def test_a_mean_may_come_with_the_covariance():
    mean = pd.Series([0.001, 0.002, -0.003, 0.0], PRICES.columns)
    table = scores(mine=lambda returns: (mean[::-1], ewma(returns)))
    np.testing.assert_allclose(table["gaussian_score"], density(DATED, mean))


def test_a_function_sees_only_the_past_and_spoils_nothing():
    seen = []

    def spoiling(returns):
        seen.append(returns.copy())
        covariance = ewma(returns)
        returns.iloc[:] = 0.0
        return covariance

    class Spoiling(Ewma):
        def update(self, returns):
            super().update(returns)
            returns.iloc[:] = 0.0

    table = scores(first=spoiling, second=Spoiling(), third=ewma)["gaussian_score"].unstack()
    for name in table:
        np.testing.assert_allclose(table[name], density(DATED))
    for date, past in zip(SCORED, seen, strict=True):
        assert list(past.index) == list(RETURNS.index[RETURNS.index < date])
        np.testing.assert_allclose(past, RETURNS.loc[past.index], atol=1e-14)


def test_all_meet_the_same_days_and_series_and_the_days_add_up():
    prices = PRICES.copy()
    prices.iloc[80, 1] = np.nan
    options = {"baselines": ["qis"], "forecasters": {"late": STACKED.loc[RETURNS.index[60] :]}}
    summary, days = (evaluate(prices, **options, by_day=flag) for flag in (False, True))
    assert days.index[0] == (RETURNS.index[61], "default")
    assert f"cannot start before {RETURNS.index[61]:%Y-%m-%d}" in summary.attrs["notes"][0]
    counts = days["series"].unstack()
    assert (counts.nunique(axis=1) == 1).all()
    assert set(counts["late"]) == {3, 4}
    means = days["gaussian_score"].groupby("forecaster", sort=False).mean()
    np.testing.assert_allclose(means, summary["gaussian_score"])
    assert days.attrs["summary"] == summary.reset_index().to_dict("records")
    assert len(pd.read_parquet(io.BytesIO(pd.concat([days, days]).to_parquet()))) == 2 * len(days)
    with pytest.raises(InputError, match="late has no covariance by the close of 2005-03-11"):
        evaluate(prices, **options, start=SCORED[0])


def test_a_covariance_stands_until_the_next_is_due():
    weekly = dict(list(DATED.items())[::5])
    table = scores(mine=weekly)
    standing = {date: weekly[max(d for d in weekly if d <= date)] for date in DATED}
    np.testing.assert_allclose(table["gaussian_score"], density(standing))
    assert table.attrs["warnings"] == []
    (warning,) = scores(mine=STACKED.drop(SCORED[3])).attrs["warnings"]
    assert (
        f"mine has no new covariance at 1 close where one was due, first on {SCORED[3]:%F}"
        in warning
    )


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (STACKED * 252, "so they look annual."),
        (STACKED * 1e4, "so they look in percent."),
        (STACKED / 252, "times those that came true."),
        (lambda returns: (0.08 + 0 * returns.mean(), ewma(returns)), "means that are larger"),
    ],
)
def test_odd_units_get_a_warning(given, cause):
    (warning,) = scores(mine=given).attrs["warnings"]
    assert warning.startswith("The forecaster mine")
    assert cause in warning


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (LAST.drop(columns="S001"), "lacks S001"),
        (LAST.rename(columns={"S001": "S002"}), "has S002 twice"),
        (LAST.to_numpy()[1:, 1:], r"has the shape \(3, 3\)"),
        (None, "is None"),
        ("high", "is no table of numbers"),
        (LAST.assign(S002=np.nan), "is missing or not finite for S002"),
        (LAST * np.tri(4), "is not symmetric"),
        (0 * LAST, "has no positive variance"),
        (RETURNS[:3].cov(), "is not positive definite"),
        ((np.zeros(3), LAST), r"has the shape \(3,\)"),
    ],
)
def test_a_bad_answer_is_refused_with_its_forecaster_and_day(answer, fault):
    with pytest.raises(InputError, match=f"mine gave a .* at the close of 2005-03-11 that {fault}"):
        scores(mine=lambda returns: answer)


@pytest.mark.parametrize(
    ("forecasters", "cause"),
    [
        ([ewma], "by name"),
        ({"mine": Ewma}, "or an instance"),
        ({"mine": LAST}, "the date and the symbol as its index"),
        ({"mine": {1: LAST}}, "needs a date"),
        ({"mine": {"2030-01-01": LAST}}, "leaves no days"),
        ({"mine": {"2005-01-31": LAST, "2005-01-31 16:00": LAST}}, "two covariances"),
        ({"mine": STACKED.loc[: SCORED[9]]}, "no covariance after 2005-03-25, which is stale"),
        ({"default": ewma}, "is a model"),
        ({"qis": ewma}, "is a baseline"),
    ],
)
def test_a_bad_forecaster_is_refused(forecasters, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(PRICES, baselines=["qis"], forecasters=forecasters)


def test_a_forecasters_own_error_is_told_its_day():
    with pytest.raises(ZeroDivisionError) as raised:
        scores(mine=lambda returns: 1 / 0)
    assert raised.value.__notes__ == ["The forecaster mine raised this at the close of 2005-03-11."]


def test_files_of_covariances():
    long = STACKED.stack().rename_axis(["date", "row", "column"]).rename("covariance").reset_index()
    triangle = long[long["row"] <= long["column"]].to_csv(index=False).lower().encode()
    moved = STACKED.rename(columns=str.lower).rename_axis(["date", "symbol"]).reset_index(level=1)
    moved = moved.iloc[:, [1, 2, 3, 4, 0]].assign(remark="checked").to_csv().encode()
    for data in STACKED.to_csv().encode(), STACKED.to_parquet(), triangle, moved:
        read = read_covariances(data, PRICES.columns)
        assert list(read) == [date.date() for date in DATED]
        np.testing.assert_allclose(pd.concat(read)[PRICES.columns], STACKED)


def test_the_command_scores_a_file_and_writes_the_days(tmp_path):
    PRICES.to_csv(closes := tmp_path / "closes.csv")
    (STACKED * 252).to_csv(annual := tmp_path / "annual.csv")
    STACKED.to_csv(mine := tmp_path / "mine.csv")
    command = ["evaluate", str(closes), "--baseline", "none", "--covariances", f"mine={mine}"]
    days = tmp_path / "days.csv"
    answer = json.loads(CliRunner().invoke(app, [*command, "--by-day", str(days), "--json"]).stdout)
    (rows,) = answer["periods"].values()
    assert rows["mine"]["gaussian_score"] == pytest.approx(np.mean(density(DATED)))
    written = pd.read_csv(days).query("forecaster == 'mine'")
    assert written["date"].tolist() == [f"{date:%F}" for date in SCORED]
    np.testing.assert_allclose(written["gaussian_score"], density(DATED))
    assert (
        "look annual" in CliRunner().invoke(app, [*command, "--covariances", f"a={annual}"]).stderr
    )
