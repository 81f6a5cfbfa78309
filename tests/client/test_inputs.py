"""Predictors and interventions from the client and the command line."""

import json

import numpy as np
import pandas as pd
import pytest

from sgdlm import History, InputError, preset


@pytest.fixture
def prices(prices):
    return prices[:40]


def test_tables_go_to_the_service_and_come_back_as_they_were(model, prices):
    random = np.random.default_rng(0)
    signal = pd.DataFrame(random.normal(size=prices.shape), prices.index, prices.columns)
    signal.iloc[7], signal.iloc[9, 1] = np.nan, np.nan
    # A Series is shared whatever its name, and a DataFrame's lone column never is.
    tables = {"signal": signal, "fear": signal["S001"] * 3, "own": signal[["S002"]] ** 2}
    for name, table in tables.items():
        assert model.post_predictor(name, table)["stored"] == len(prices)
    news = {"pair": {"date": prices.index[20], "symbols": ["S001", "S002"], "volatility": 2}}
    assert model.post_interventions(news)["stored"] == 1
    coming = model.intervene("S003", date=prices.index[32], mean=-0.02)

    news["coming"] = {"date": prices.index[32], "symbols": "S003", "mean": -0.02}
    history = History.of(prices[:-10], benchmark="INDEX", predictors=tables, interventions=news)
    forecast = history.outlook_on(history.dates[-1], 5).forecast
    np.testing.assert_allclose(model.forecast(5)["mean"], forecast.mean, rtol=1e-9)
    np.testing.assert_array_equal(model.predictor("signal"), signal)
    np.testing.assert_array_equal(model.predictor("fear"), tables["fear"])
    assert model.predictors()["shared"].to_dict() == {"signal": False, "fear": True, "own": False}
    listed = model.interventions()
    assert listed["status"].to_dict() == {"pair": "applied", coming["name"]: "coming"}
    assert model.post_interventions(listed)["activity"] is None
    outcomes = model.intervention("pair")["outcomes"]
    assert (outcomes["volatility"] / outcomes["volatility_without"]).to_dict() == pytest.approx(
        {"S001": 2, "S002": 2}
    )
    assert model.intervention_outcomes()["gain"].tolist() == outcomes["gain"].tolist()
    with pytest.raises(InputError, match="none of the model's symbols"):
        model.post_predictor("typo", signal[["S001"]].add_suffix("X"))
    model.delete_intervention("pair")
    assert model.intervention_outcomes().empty


def test_the_commands_send_list_and_delete(command, model, name, prices, tmp_path):
    past, coming = prices.index[[20, 30]].date
    (calendar := tmp_path / "results.csv").write_text(f"date,symbol\n{past},S001\n{coming},S002\n")
    push = "interventions", "push", name, calendar, "--volatility", 3
    assert "Set 2 interventions" in command(*push, "--dry-run").out
    assert f"sgdlm undo {name} 3" in command(*push).err
    assert "nothing has changed" in command(*push).out
    done = command("intervene", name, coming, "S002", "--volatility", 2, "--note", "a\x1b[2Jb")
    assert f"Set the intervention S002-{coming}" in done.err
    lines = command("interventions", "list", name).out.splitlines()
    assert lines[2].split()[:7] == [f"S001-{past}", str(past), "S001", "3x", "-", "-", "applied"]
    assert lines[3].split()[3:] == ["2x", "-", "-", "coming", "-", "a", "[2Jb"]
    assert "Over 1 move on 1 day" in lines[5]
    move = np.log(prices["S001"]).diff().iloc[20]
    assert f"{move:+.4f}" in command("interventions", "show", name, f"S001-{past}").out
    assert command("interventions", "delete", name, f"S001-{past}").status == 0
    assert json.loads(command("interventions", "list", name, "--json").out)["total"] == 1

    prices.pct_change().round(4).to_csv(file := tmp_path / "momentum.csv")
    assert (
        "Added the predictor momentum." in command("predictors", "push", name, "momentum", file).err
    )
    assert command("predictors", "list", name).out.splitlines()[2].split()[-1] == "40"
    shown = command("predictors", "show", name, "momentum", "S001", "--start", coming).out
    assert float(shown.splitlines()[2].split()[1]) == round(prices["S001"].pct_change().iloc[30], 4)
    assert command("predictors", "delete", name, "momentum").status == 0
    assert "no named predictors" in command("predictors", "list", name).out


def test_discounts_by_series_are_set_at_creation_and_at_a_rebuild(
    command, client, name, prices, tmp_path
):
    prices.to_csv(file := tmp_path / "closes.csv")
    for verb, discount in (("push", name, file), 0.92), (("rebuild", name), 0.96):
        own = {"S001": {"level_discount": discount}}
        assert command(*verb, "--set", f"series_discounts={json.dumps(own)}").status == 0
        history = History.of(prices, settings=preset(series_discounts=own))
        mean = history.outlook_on(history.dates[-1]).forecast.mean
        np.testing.assert_allclose(client.model(name).forecast()["mean"], mean, rtol=1e-9)
    assert "keeps its own settings" in command("push", name, file, "--set", "factors=3").err
