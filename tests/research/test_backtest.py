import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sgdlm import Definition, InputError, SgdlmError, backtest
from sgdlm.cli import app
from sgdlm.portfolio.definition import named
from sgdlm.research import extras
from sgdlm.research.simulate import simulated_prices
from tests.support.remote import Remote
from tests.support.stack import stack_on

PRICES = simulated_prices(12, 130, 7)
MANAGED = Definition(
    long_only=True,
    max_weight=0.15,
    bounds={"S001": {"min_weight": 0.05}},
    groups={"three": {"symbols": ["S002", "S003", "S004"], "min_weight": 0.3, "max_weight": 0.35}},
    max_turnover=0.05,
)
PORTFOLIOS = {"managed": MANAGED} | {rule: named(rule) for rule in ("P0", "P5", "neutral")}


@pytest.fixture(scope="module")
def result():
    return backtest(PRICES, PORTFOLIOS, benchmark="INDEX", start="2005-03-05")


def command(*arguments):
    return CliRunner().invoke(app, ["backtest", *map(str, arguments)], catch_exceptions=False)


def test_equal_weights_and_the_benchmark_match_a_direct_calculation(result):
    growth = (PRICES / PRICES.shift()).loc["2005-03-07":]
    stocks = growth.drop(columns="INDEX")
    turnover = (stocks.div(stocks.sum(axis=1), axis=0) - 1 / 11).abs().sum(axis=1)
    net = np.log(stocks.mean(axis=1) * (1 - 0.001 * turnover))
    found = result.summary().loc["P0"]
    assert found["days"] == len(net)
    assert found["annual_return"] == pytest.approx(252 * net.mean())
    assert found["annual_volatility"] == pytest.approx(np.sqrt(252) * net.std())
    assert found["turnover"] == pytest.approx(turnover.mean())
    held = result.benchmark_performance()
    assert held.annual_return == pytest.approx(252 * np.log(growth["INDEX"]).mean())


@pytest.mark.parametrize(("share", "breaches"), [(0.999, 0), (1.001, 0.5)])
def test_a_breach_is_a_loss_in_money_beyond_the_value_at_risk(share, breaches):
    prices = PRICES[:42].copy()
    prices.iloc[-2] = prices.iloc[-3]
    run = partial(backtest, portfolios=["P0"], benchmark="INDEX", start=prices.index[-2])
    at_risk = run(prices).daily["P0"]["value_at_risk"].iloc[-2]
    prices.iloc[-1] = prices.iloc[-2] * (1 - share * at_risk)
    assert run(prices).summary().loc["P0", "var_breaches"] == breaches


def test_constraints_hold_on_each_day(result):
    weights, daily = result.weights["managed"][1:], result.daily["managed"][1:]
    assert daily["note"].isna().all()
    assert (weights["INDEX"] == 0).all()
    assert np.abs(weights.sum(axis=1) - 1).max() < 1e-9
    assert weights.min().min() >= 0
    assert weights.max().max() == 0.15
    assert weights["S001"].min() >= 0.05
    assert weights[["S002", "S003", "S004"]].sum(axis=1).between(0.3 - 1e-9, 0.35 + 1e-9).all()
    assert daily["turnover"][1:].max() == pytest.approx(0.05, abs=1e-9)


def test_later_prices_change_nothing_earlier(result):
    changed = PRICES.copy()
    changed.iloc[100:] *= np.linspace(0.9, 1.1, 12)
    other = backtest(changed[:105], PORTFOLIOS, benchmark="INDEX")
    for name in PORTFOLIOS:
        for ours, theirs in ((other.weights, result.weights), (other.daily, result.daily)):
            pd.testing.assert_frame_equal(ours[name][:100], theirs[name][:100], check_exact=True)
        assert (
            other.daily[name]["volatility"].iloc[100] != result.daily[name]["volatility"].iloc[100]
        )


def test_the_service_publishes_the_same_weights(result, tmp_path):
    with stack_on("sqlite", tmp_path) as stack:
        stack.serve()
        model = Remote(stack.http, PRICES.columns, benchmark="INDEX")
        for name in ("managed", "P5"):
            model.send("PUT", f"/portfolios/{name}", PORTFOLIOS[name].model_dump(mode="json"))
        model.load(PRICES[:-3])
        model.post(PRICES[-3:])
        for name in ("managed", "P5", "neutral"):
            for day in PRICES.index[[60, -1]]:
                published = model.get(f"/weights/{name}", date=f"{day:%Y-%m-%d}")["weights"]
                found = pd.Series(published).reindex(PRICES.columns, fill_value=0)
                np.testing.assert_allclose(found, result.weights[name].loc[day], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "2030-01-01"}, "start earlier"),
        ({"start": "March"}, "not a date"),
        ({"portfolios": ["P9"]}, "no portfolio rule 'P9'"),
        ({"portfolios": []}, "nothing to test"),
        ({"portfolios": "P4"}, "needs a benchmark"),
        ({"prices": PRICES[::-1]}, "ascending"),
        ({"prices": PRICES[:2]}, "longer history"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        backtest(**{"prices": PRICES} | options)


def test_the_command_prints_a_table_json_and_a_report(tmp_path):
    file, greedy, html = tmp_path / "closes.csv", tmp_path / "greedy.json", tmp_path / "out.html"
    PRICES.iloc[:8, :4].rename(columns={"INDEX": "<b>$_$"}).to_csv(file)
    greedy.write_text('{"long_only": true, "target_return": 9}')
    shared = file, "--benchmark", "<b>$_$", "--portfolio", "P0", "--portfolio", greedy
    document = json.loads(command(*shared, "--set", "core_parents=2", "--json").stdout)
    assert document["portfolios"]["greedy"]["sharpe"] is None
    shown = command(*shared, "--html", html)
    assert re.search(rf"P0 +{document['portfolios']['P0']['annual_return']:.1%}", shown.stdout)
    assert "greedy has a note on 4 days" in shown.stderr
    page = html.read_text(encoding="utf-8")
    assert "&lt;b&gt;$_$" in page
    assert "<b>" not in page
    assert re.findall(r'(?:src|href)="(.{15})', page) == ["data:image/png;"] * 3

    greedy.write_text('{"longonly": true}')
    with pytest.raises(InputError, match=r"greedy\.json: longonly"):
        command(*shared)


def test_a_missing_extra_is_named_before_any_work(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(SgdlmError, match=r"Matplotlib.*pip install '\.\[report\]'"):
        command("absent.csv", "--html", "out.html")
    with pytest.raises(SgdlmError, match=r"pip install '\.\[dask,report\]'"):
        CliRunner().invoke(app, ["study", "absent.csv", "--benchmark", "X"], catch_exceptions=False)
