"""`sgdlm push`, as cron would run it."""

import json

import numpy as np
import pytest

from sgdlm import Model
from tests.support.pricing_facts import closes


@pytest.fixture
def push(command, name, tmp_path):
    def run(prices, *flags):
        prices.to_csv(path := tmp_path / "closes.csv")
        return command("push", name, path, *flags)

    return run


def assert_fed(client, name, prices):
    """The model is as if it had been given exactly these prices."""
    oracle = Model(prices.columns, benchmark="INDEX")
    oracle.run(np.log(prices).diff().iloc[1:])
    np.testing.assert_allclose(client.model(name).covariance(), oracle.forecast().covariance, 1e-8)


def test_a_growing_file_whose_past_is_adjusted_anew(push, client, name, prices):
    flags = "--benchmark", "INDEX"
    first = push(prices.iloc[:-5, ::-1], *flags)
    assert (
        first.out
        == f"{name}: created with 4 series; stored 85 new days; as of {prices.index[-6].date()}.\n"
    )
    again = push(prices[:-5], *flags)
    assert (again.status, "no new day" in again.out) == (0, True)
    split = prices.copy()
    split.iloc[:, 1] /= 4
    receipt = json.loads(push(split.rename(columns=str.lower), *flags, "--json").out)
    assert (receipt["stored"], receipt["created"], receipt["status"]) == (5, False, "processed")
    assert_fed(client, name, prices)


def test_a_changed_close_is_refused_unless_corrections_are_asked_for(push, client, name, prices):
    early = prices[:-2].drop(prices.index[-6])
    early.iloc[-1, 1] *= 1.01
    early.iloc[-2, 2] = np.nan
    push(early, "--benchmark", "INDEX")
    refused = push(prices)
    assert refused.status == 1
    assert "--correct" in refused.err
    assert client.model(name).status()["closes"] == len(early)
    assert push(prices, "--correct").status == 0
    assert_fed(client, name, prices)
    assert json.loads(push(prices, "--correct", "--json").out)["corrected"] == []


def test_an_adjusted_past_is_not_mistaken_for_corrections(push, client, name, prices):
    push(prices[:-1], "--benchmark", "INDEX")
    rebased = prices.copy()
    rebased.iloc[:, 1] *= 0.98
    assert json.loads(push(rebased, "--correct", "--json").out)["corrected"] == []
    assert_fed(client, name, prices)


def test_new_symbols_need_a_decision(push, client, model, prices):
    wider = prices.assign(IPO=prices.iloc[:, 1] ** 1.5)
    refused = push(wider[:-9])
    assert (refused.status, "IPO. Use --new-symbols" in refused.err) == (1, True)
    assert push(wider[:-9], "--new-symbols", "ignore").status == 0
    assert "IPO" not in model.status()["symbols"]
    model.change_symbols(remove=[prices.columns[-1]])
    assert push(wider, "--new-symbols", "add").status == 0
    assert list(model.forecast().index) == [*prices.columns[:-1], "IPO"]
    assert push(wider.add_prefix("X"), "--new-symbols", "add").status == 1


def test_a_refused_first_push_leaves_no_model(push, client, name, prices):
    assert (
        push(prices.rename(index={prices.index[-1]: prices.index[-1].replace(year=2124)})).status
        == 1
    )
    assert name not in [status["name"] for status in client.models()]


def test_another_benchmark_is_not_passed_over(push, model, prices):
    refused = push(prices, "--benchmark", prices.columns.drop("INDEX")[0])
    assert (refused.status, "its benchmark is INDEX" in refused.err) == (1, True)


def test_a_new_symbol_comes_with_its_past_and_a_table_with_its_facts(
    command, client, name, prices, tmp_path
):
    file, table = tmp_path / "closes.csv", tmp_path / "facts.csv"
    table.write_text("symbol,sector\nS001,Energy\nS003,Banks\n")
    prices.iloc[:20, :-1].to_csv(file)
    assert command("push", name, file, "--series", table, "--currency", "EUR").status == 0
    prices[:22].to_csv(file)
    pushed = command("push", name, file, "--new-symbols", "add", "--series", table)
    assert "filled in 20 prices; stored 2 new days" in pushed.out
    assert len(client.model(name).returns("S003")) == 21
    assert "sector: Banks" in command("series", name).out
    assert command("status", name).out.split()[-3:] == ["3", "2", "EUR"]
    assert "rebuilt; revision 3" in command("rebuild", name, "--set", "factors=2").out


def test_anomalies_are_listed_and_overruled(command, client, name, prices, tmp_path):
    prices.iloc[60:, 2] /= 2
    prices[:65].to_csv(file := tmp_path / "closes.csv")
    assert "not adjusted" in command("push", name, file).err
    key, symbol, _, _, treatment = command("anomalies", name).out.splitlines()[-1].split()
    assert (symbol, treatment) == ("S002", "split")
    assert "revision 2 is in force" in command("overrule", name, key, "return").out
    assert client.model(name).anomalies().loc[key, "treatment"] == "return"
    assert '"ruled": true' in command("anomalies", name, "--json").out

    command("push", f"{name}-adjusted", file, "--adjusted")
    assert set(client.model(f"{name}-adjusted").anomalies()["treatment"]) <= {"return"}


def test_a_table_may_give_tenors_to_series_that_only_the_prices_show_as_rates(
    push, command, name, tmp_path
):
    (table := tmp_path / "facts.csv").write_text(
        "symbol,tenor,implied_volatility_of\nLONG,10Y,\nVOL,3M,IDX\n"
    )
    prices = closes(["IDX", "VOL", "LONG"], 6)
    assert "LONG has a tenor, but it is no rate" in push(prices, "--series", table).err
    assert push(prices, "--series", table, "--rates", "LONG", "--currency", "EUR").status == 0
    shown = command("series", name).out
    assert "10Y yield, curve EUR" in shown
    assert "3M volatility of IDX" in shown
