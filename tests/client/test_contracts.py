"""Options, bonds and forwards through the client and the command line."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from sgdlm import Position
from sgdlm.books import Book, History
from tests.support.contracts import COUPON, EXPIRY, POSITIONS, PUT, SETUP, START, market
from tests.support.manual import blocks, commands
from tests.support.stored_books import same

CASH = 50_000


@pytest.fixture(scope="module")
def library():
    return Book(History.of(market(), **SETUP), POSITIONS, cash=CASH, date=START, name="main")


@pytest.fixture(scope="module")
def evenings(client):
    """A model that took its closes one by one, and the book's figures as each was published."""
    prices = market()
    model = client.create_model("contracts", prices.columns, **SETUP)
    model.post_history(prices[: str(START)])
    put = Position(**POSITIONS["Put"])
    model.book("main").hold(POSITIONS | {"Put": put}, cash=CASH)
    published = {}
    for date, closes in prices[str(START) :].iloc[1:].iterrows():
        model.post_close(date, closes)
        published[date.date()] = model.books()["main"]
    return model, published


@pytest.fixture
def fund(evenings):
    return evenings[0]


def test_each_close_gives_the_library_s_figures_through_an_expiry_and_a_coupon(evenings, library):
    (model, published), prices = evenings, market()
    names = "value", "net_asset_value", "unmodelled_share", "profit", "value_at_risk", "beta"
    for date, figures in published.items():
        risk = library.risk(date)
        assert [figures[k] for k in names] == pytest.approx([getattr(risk, k) for k in names])
        assert figures["net_asset_value"] == pytest.approx(figures["value"] + 400_000)

    book = model.book("main")
    eve, expired, paid = (book.holdings(day) for day in ("2024-06-20", EXPIRY, COUPON))
    assert prices.KO[pd.Timestamp(EXPIRY)] > 50
    assert (eve["positions"]["Call"], "Call" in expired["positions"]) == (-20, False)
    assert (eve["positions"]["KO"], expired["positions"]["KO"]) == (10_000, 8000)
    assert expired["cash"] == pytest.approx(CASH + 2000 * 50)
    assert paid["cash"] == pytest.approx(expired["cash"] + 500_000 * 0.04 / 2)


@pytest.mark.parametrize(
    ("question", "arguments"),
    [
        ("risk", []),
        ("ladder", ["US10Y"]),
        ("backtest", []),
        ("stress", [{"SPX": "-20%"}]),
        ("what_if", [{"Put": -3, "KO 240920C00065000": 5}]),
        ("hedge", ["Put"]),
    ],
)
def test_every_question_has_the_library_s_answer(fund, library, question, arguments):
    answer = getattr(fund.book("main"), question)(*arguments)
    same(json.loads(json.dumps(answer, default=str)), getattr(library, question)(*arguments))


def test_the_dates_in_terms_may_be_of_any_kind(fund):
    expiries = "2024-12-20", PUT["expiry"], pd.Timestamp("2024-12-20"), np.datetime64("2024-12-20")
    trades = {
        f"New {place}": POSITIONS["Put"] | {"option": PUT | {"expiry": expiry}}
        for place, expiry in enumerate(expiries)
    }
    contracts = fund.book("main").what_if(trades)["after"]["contracts"]
    assert [contracts[name]["ends"] for name in trades] == ["2024-12-20"] * 4


@pytest.mark.parametrize("name", ["Put", "Note", "Forward"])
def test_a_hedge_in_a_new_contract_has_the_least_volatility(command, fund, library, name):
    terms = json.dumps(POSITIONS[name], default=str)
    asked = "book", "hedge", fund.name, "main", "New", "--position", terms
    hedge = json.loads(command(*asked, "--json").out)
    assert f" {abs(hedge['quantity']):,.2f} " in command(*asked).out.splitlines()[0]

    def volatility(times):
        trade = POSITIONS[name] | {"quantity": times * hedge["quantity"]}
        return library.what_if({"New": trade}).after.volatility

    assert hedge["after"]["volatility"] == pytest.approx(volatility(1))
    assert volatility(1) < min(volatility(0.8), volatility(1.2))


def test_a_position_on_the_command_line_is_json_and_a_hedge_s_is_a_contract(command, fund):
    def run(verb, *arguments):
        return command("book", verb, fund.name, "main", *arguments)

    bill = 'A=B={"quantity": 1000, "bond": {"coupon": 0, "maturity": "2025-06-27"}}'
    assert "A=B" in json.loads(run("what-if", bill, "--json").out)["after"]["contracts"]
    assert "as JSON" in run("what-if", bill[:-1]).err
    assert "must be an option, a bond" in run("hedge", "KO", "--position", '{"quantity": 1}').err


def test_the_commands_show_the_whole_fund(command, fund, library):
    def run(verb, *arguments):
        ran = command("book", verb, fund.name, *arguments)
        assert ran.status == 0, ran.err
        return ran.out + ran.err

    def row(text, start):
        return next(line for line in text.splitlines() if line.startswith(start)).split()

    risk, shown = library.risk(), run("risk", "main")
    whole, share = f"{risk.net_asset_value:,.2f}", f"{400_000 / risk.net_asset_value:.1%}"
    assert row(run("list"), "main")[1:3] == [whole, share]
    assert row(shown, "Net asset value")[-1] == whole
    assert f"Not in these figures: {share} of the net asset value" in shown
    assert row(shown, "The whole book")[3:] == [f"{each:,.2f}" for _, each in risk.greeks]
    assert row(shown, "US10Y")[1:] == [
        "USD",
        "10",
        "years",
        f"{risk.dv01_by_tenor['US10Y'].dv01:,.2f}",
    ]
    assert all(sentence in shown for sentence in risk.contracts["Put"].assumptions)

    fall = next(rung for rung in library.ladder().points if rung.move == -0.2)
    figures = f"{fall.profit:+,.2f}", f"{fall.profit / risk.net_asset_value:+.1%}"
    assert ["-20%", *figures, f"{fall.linear_profit:+,.2f}"] in map(
        str.split, run("ladder", "main").splitlines()
    )
    assert "+300bp" in run("ladder", "main", "--market", "US10Y")
    tried = library.what_if({"SPX 240920P05000000": 2}).after
    shown = run("what-if", "main", "SPX 240920P05000000=2")
    assert row(shown, "Vega")[1:] == [f"{each.greeks.vega:,.2f}" for each in (risk, tried)]
    assert "European put on SPX" in shown
    assert "contracts of 100 × Put" in run("hedge", "main", "Put")


def test_new_tables_and_columns_come_as_csv_after_the_old(command, fund, library):
    def table(verb, name):
        ran = command("book", verb, fund.name, "main", "--csv", name)
        return pd.read_csv(io.StringIO(ran.out), index_col=0)

    risk, greeks = library.risk(), ["delta", "gamma", "vega", "theta", "dv01"]
    greeks = [f"greeks.{name}" for name in greeks]
    assert [*table("risk", "positions")][-6:] == ["expected_shortfall_contribution", *greeks]
    last = ["previous.method", "net_asset_value", "unmodelled_share", *greeks]
    last += ["gross_exposure", "net_exposure", "residual"]
    assert [*table("risk", "summary")][-11:] == last
    assert table("risk", "contracts").price["Note"] == pytest.approx(risk.contracts["Note"].price)
    assert table("risk", "dv01_by_tenor").dv01.sum() == pytest.approx(risk.greeks.dv01)
    profits = [rung.profit for rung in library.ladder().points]
    assert [*table("ladder", "points").profit] == pytest.approx(profits)


def test_the_metrics_have_the_net_asset_value(served, fund, library):
    lines = (line.rsplit(" ", 1) for line in served.http.get("/metrics").text.splitlines())
    found = {k.partition("{")[0]: v for k, v in lines if f'model="{fund.name}"' in k}
    whole = library.risk().value + 400_000
    assert float(found["sgdlm_book_net_asset_value"]) == pytest.approx(whole)
    assert float(found["sgdlm_book_unmodelled_share"]) == pytest.approx(400_000 / whole)


def test_the_guide_runs_as_it_is_printed(command, client, tmp_path, monkeypatch):
    guide = "docs/how-to/derivatives.md"
    monkeypatch.chdir(tmp_path)
    market()[-30:].to_csv("closes.csv", index_label="date")
    for file, text in zip(("facts.csv", "positions.csv"), blocks(guide, "text"), strict=True):
        (tmp_path / file).write_text(text)
    for line in commands(guide):
        ran = command(*shlex.split(line)[1:])
        assert ran.status == 0, f"{line}\n{ran.err}"
    risk = client.model("fund").book("main").risk()
    assert [each["kind"] for each in risk["contracts"].values()] == ["option", "bond", "forward"]
    assert ([*risk["unmodelled"]], len(risk["warnings"])) == (["IRS1"], 1)
