"""The programs in examples/, and what the manual says of them."""

import runpy

import numpy as np
import pandas as pd
import pytest

import sgdlm
from tests.support.checkout import ROOT
from tests.support.manual import blocks

EXAMPLES = ROOT / "examples"


def check_value_at_risk(names):
    risk = names["risk"]
    assert 0 < risk.volatility < risk.value_at_risk < risk.expected_shortfall < 300_000
    # The stocks have betas near 1, so about half of a 5% fall in $1m is left unhedged.
    assert 10_000 < -names["fall"].risk.expected_return < 40_000


def check_book(names):
    risk, hedge = names["risk"], names["hedge"]
    assert 0 < risk.volatility < risk.value_at_risk < risk.expected_shortfall < risk.value
    assert hedge.after.beta == pytest.approx(0, abs=1e-9)
    assert names["record"].days == 99


def check_backtest(names):
    weights = names["result"].weights["careful"].iloc[-1]
    assert weights.sum() == pytest.approx(1)
    assert weights.between(-1e-9, 0.25 + 1e-9).all()
    summary = names["result"].summary()
    assert summary["annual_volatility"].idxmin() == "careful"
    assert summary["variance_ratio"].between(0.6, 1.5).all()


def check_compare_forecasters(names):
    model, baseline = names["scores"].to_dict("records")
    gap = baseline["gaussian_score"] - model["gaussian_score"]
    assert baseline["gaussian_score_difference"] == pytest.approx(gap)
    assert 0.92 < model["coverage_95"] < 0.98


def check_cvxportfolio_policy(names):
    prices, stocks, result = names["prices"], names["stocks"], names["result"]
    weights = result.w_plus.dropna()[stocks]
    assert weights.std().min() > 0.001
    # A close's weights earn the return that follows it, less costs of at most 0.1%.
    earned = (weights * (prices[stocks].shift(-1) / prices[stocks] - 1).loc[weights.index]).sum(
        axis=1
    )
    np.testing.assert_allclose(result.returns[1:], earned[1:], atol=1e-4)
    # They rest on a forecast that a model which has seen no later close also gives.
    date = weights.index[10]
    model = sgdlm.Model(prices.columns, "INDEX")
    model.run(np.log(prices[:date]).diff()[1:])
    drawn = pd.DataFrame(np.expm1(model.forecast().sample(200_000, 0)), columns=prices.columns)
    known = model.forecast().covariance_frame().loc[stocks, stocks]
    np.testing.assert_allclose(names["covariances"][date], known, rtol=0.005)
    np.testing.assert_allclose(names["means"][date], drawn[stocks].mean(), atol=1e-4)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_is_shown(path, capsys):
    globals()[f"check_{path.stem}"](runpy.run_path(str(path)))
    assert capsys.readouterr().out
    assert f'"examples/{path.name}"' in (ROOT / "docs/tutorial/examples.md").read_text()


def test_the_tutorial_for_researchers_finds_what_it_says():
    names = {}
    exec("".join(blocks("docs/tutorial/research.md", "python")), names)
    path, gains, widened = names["path"], names["gains"], names["widened"]
    signal = names["coefficients"].set_index("name").loc["signal"]
    assert abs(signal["coefficient"] - 0.003) < 2 * signal["standard_error"] < 0.003
    assert path["standard_error"].iloc[-1] < path["standard_error"].iloc[0]
    assert gains["verdict"].tolist() == ["helped", "helped"]
    assert 0.92 < gains.loc["interventions", "coverage_95"] < 0.98
    assert 0.6 < gains.loc["interventions", "coverage_95_without"] < 0.72
    assert widened.pop("S001") == pytest.approx(3)
    np.testing.assert_allclose(widened, 1)
    assert names["outcome"].gain > 0
    usual, restless = (
        names[each].coefficients("S002").query("kind == 'parent'")["standard_error"].median()
        for each in ("model", "restless")
    )
    assert restless > 1.5 * usual
    assert len(names["edges"]) > 9
    assert names["summary"].loc["ewma", "log_score_difference"] < 0
