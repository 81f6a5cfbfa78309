"""The study's tables and the tuner's choices, on records whose answers are known."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, Model, preset
from sgdlm.research.cluster import Cluster
from sgdlm.research.scoring import ModelForecaster, daily_scores
from sgdlm.research.simulate import simulated_prices
from sgdlm.research.study import paper
from sgdlm.research.study.record import record_model
from sgdlm.research.study.results import Study, run_study
from sgdlm.research.study.side_files import read_reference, read_sectors
from sgdlm.research.tuning import tune, walk_forward

PRICES = simulated_prices(5, 50, 0)


def study_of(record, dates=PRICES.index[30:], sectors=None, reference=None):
    return Study(list(PRICES), "INDEX", "S001", dates, {"M1": record}, sectors, reference)


def test_a_record_holds_what_the_model_itself_says():
    record = record_model(PRICES, "M1", "INDEX", "S001", f"{PRICES.index[30]:%Y-%m-%d}")
    returns = np.log(PRICES).diff()
    model = Model(PRICES.columns, benchmark="INDEX", settings=preset("M1"))
    model.run(returns[1:30])
    errors, scores, core = [], [], np.zeros((5, 5))
    for _, row in returns[30:].iterrows():
        errors.append(row - model.forecast().mean)
        scores.append(model.update(row).log_score / 5)
        for child, symbol in enumerate(model.symbols):
            for parent in model.parents(symbol):
                core[child, model.symbols.index(parent.symbol)] += parent.stage == "core"
    expected = {"log_likelihood": np.mean(scores), "mad": np.abs(errors).mean()}
    assert study_of(record).fit("M1") == pytest.approx(expected)
    assert core.any()
    np.testing.assert_array_equal(record["core_days"], core)


def test_the_sector_table_is_relative_to_a_uniform_choice():
    sectors = {"S001": "oil", "S002": "oil", "S003": "banks", "S004": "banks"}
    uniform = 1 - np.eye(5)
    table = study_of({"core_days": uniform}, sectors=sectors).cross_sectors()
    assert np.nanmax(np.abs(table)) < 1e-12
    only_each_other = np.eye(5)[[1, 2, 1, 4, 0]]
    table = study_of({"core_days": only_each_other}, sectors=sectors).cross_sectors()
    assert table.loc["oil"].to_dict() == {"banks": -1, "oil": 3, "INDEX": -1}
    assert table.loc["banks"].to_dict() == {"banks": 1, "oil": -1, "INDEX": 1}


def test_an_entropy_that_comes_two_weeks_early_shows_as_a_lead_of_two():
    weekly = np.random.default_rng(0).normal(size=42).cumsum()
    dates = pd.bdate_range("2020-01-06", periods=200)
    reference = pd.Series(weekly[:40], dates[4::5])
    leads = study_of({"entropy": weekly[2:].repeat(5)}, dates, None, reference).leads_and_lags()
    assert leads.idxmax().tolist() == [2, 2]
    assert leads.loc[2].tolist() == pytest.approx([1, 1])


def test_the_papers_sharpe_ratios_are_its_returns_over_its_volatilities():
    odd = [
        (model, rule)
        for model in paper.MODELS
        for rule in paper.RULES
        for mean, volatility, sharpe in [[paper.printed(f, model, rule) for f in paper.FIGURES]]
        if abs(mean / volatility - sharpe) > 0.015
    ]
    assert odd == [("W1", "P5")]  # printed with a return of 0.010 and a ratio of 0.01


def test_side_files(tmp_path):
    file = tmp_path / "file.csv"
    file.write_text("\ufeffsymbol,sector\nNA, Banks\nX,\n", encoding="utf-8")
    assert read_sectors(file) == {"NA": "Banks"}
    file.write_text("DATE,FSI\n2020-01-10,-0.5\n2020-01-17,.\n2020-01-03,1\n")
    assert read_reference(file).tolist() == [1, -0.5]
    for text in ("", "a,b,c\n1,2,3", "DATE,FSI\n01/02/2020,1", "DATE,FSI\n2020-01-03,high"):
        file.write_text(text)
        with pytest.raises(InputError, match=r"file\.csv"):
            read_reference(file)


def test_refusals_come_before_any_model_runs(tmp_path):
    cluster = Cluster(tmp_path / "runs")
    early = pd.Series(1.0, pd.date_range("1990", periods=50))
    for refused, cause in (
        (lambda: run_study(PRICES, cluster, "SPX"), "benchmark"),
        (lambda: run_study(PRICES, cluster, "INDEX", stock="Z"), "no symbol 'Z'"),
        (lambda: run_study(PRICES, cluster, "INDEX", sectors={"oil": "S001"}), "first column"),
        (lambda: run_study(PRICES, cluster, "INDEX", reference=early), "0 readings"),
        (lambda: tune(PRICES, cluster, grid={"speed": [1]}, folds=1), "no setting 'speed'"),
        (lambda: tune(PRICES, cluster, objective="sharpe"), "no objective"),
        (lambda: tune(PRICES, cluster, folds=9), "too few for 9 folds"),
    ):
        with pytest.raises(InputError, match=cause):
            refused()
    assert not cluster.folder.exists()


def test_the_tuner_chooses_on_earlier_days_alone():
    columns = daily_scores(ModelForecaster(None), ["A"], [], start=None).columns
    base = pd.DataFrame(0.0, pd.bdate_range("2020", periods=90), columns)
    early = base.assign(gaussian_score=np.repeat([1.0, -2.0, -2.0], 30))
    late = base.assign(gaussian_score=np.repeat([-1.0, 0.0, 9.0], 30))
    found = walk_forward([{}, {"a": 1}, {"a": 2}], [base, early, late], "gaussian_score", 2)
    assert [fold.changes for fold in found.folds] == [{"a": 1}, {}]
    assert found.gain == -1.0
    assert [candidate.changes for candidate in found.candidates] == [{"a": 2}, {}, {"a": 1}]
