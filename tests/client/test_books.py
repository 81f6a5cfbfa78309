"""Books through the client and the command line."""

import io
import json
from math import log

import openpyxl
import pandas as pd
import pytest

from sgdlm import Position
from sgdlm.client import NotFoundError
from tests.support.books import market


def test_the_client_states_a_book_and_asks_every_question(model, prices):
    book, dates = model.book("main"), prices.index
    future = Position(quantity=-1, multiplier=5, future=True)
    book.hold(pd.Series({"S001": 10.0, "S002": 20.0}), cash=100, date=dates[40])
    book.hold({"S001": 10, "INDEX": future}, cash=100, date=dates[70], benchmark="S002")
    held = 10 * prices.S001.iloc[79] - 5 * (prices.INDEX.iloc[79] - prices.INDEX.iloc[70])
    risk = book.risk(horizon=2)
    assert (risk["as_of"], risk["benchmark"]) == (dates[79].date(), "S002")
    assert risk.to_frame().value.sum() == pytest.approx(held)
    assert model.books()["main"]["value"] == pytest.approx(held + 100)
    record = book.backtest(dates[50], dates[60]).to_frame()
    assert record.index.tolist() == dates[50:61].tolist()
    windows = book.backtest(dates[50], dates[60], horizon=5).to_frame()
    assert windows.start.tolist() == [f"{dates[day]:%Y-%m-%d}" for day in (49, 54)]
    assert windows.profit.sum() == pytest.approx(record.profit[:10].sum())
    after = book.what_if({"INDEX": 1}).to_frame()
    assert after.exposure["INDEX"] == 0
    assert book.hedge("S001")["after"]["volatility"] < book.risk()["volatility"]
    worst = book.replays(count=1)["worst"][0]
    assert book.stress(start=worst["start"], end=worst["end"])["profit"] == worst["profit"]
    assert book.holdings(dates[45])["positions"] == {"S001": 10, "S002": 20}
    book.delete()
    with pytest.raises(NotFoundError, match="no book 'main'"):
        book.risk()


def test_the_commands_take_a_file_and_show_its_risk(command, model, prices, tmp_path):
    file = tmp_path / "positions.csv"
    file.write_text("Symbol,Quantity,Value\ns001,10,\nOTHER,5,777\n")

    def run(verb, *arguments):
        ran = command("book", verb, model.name, *arguments)
        assert ran.status == 0, ran.err
        return ran.out

    assert "777.00" in run("hold", "main", file, "--date", prices.index[40].date())
    risk = json.loads(run("risk", "main", "--json"))
    assert risk["value"] == pytest.approx(10 * prices.S001.iloc[79])
    for verb, *rest in ["list"], ["risk", "main"], ["what-if", "main", "S002=1"]:
        assert f"{risk['value_at_risk']:,.2f}" in run(verb, *rest)
    for verb, *rest in ["show"], ["backtest"], ["hedge", "INDEX"], ["stress"]:
        assert "777.00" in run(verb, "main", *rest)
    assert f"{-0.1 * risk['value']:,.2f}" in run("stress", "main", "S001=-10%")
    assert len(pd.read_csv(io.StringIO(run("backtest", "main", "--csv", "points")))) == 39
    shown = run("backtest", "main", "--horizon", 4, "--level", 0.5)
    ratio = model.book("main").backtest(horizon=4, level=0.5)["shortfall_ratio"]
    assert (f"{ratio:.2f}" in shown, "Basel" in shown) == (True, False)
    run("report", "main", tmp_path / "risk.xlsx")
    assert openpyxl.load_workbook(tmp_path / "risk.xlsx")["Positions"]["A2"].value == "S001"
    run("report", "main", tmp_path / "words.xlsx", "--labelled")
    for file, heading in {"risk.xlsx": "figure", "words.xlsx": "Figure"}.items():
        assert openpyxl.load_workbook(tmp_path / file)["Summary"]["A1"].value == heading
    refused = command("book", "what-if", model.name, "main", "S002")
    assert (refused.status, "AAPL=-100" in refused.err) == (1, True)
    run("delete", "main")
    assert model.books() == {}


def test_a_rate_moves_in_its_own_unit(command, client, name):
    prices = market()[["SPX", "US10Y"]][:30]
    model = client.create_model(name, prices.columns, series={"US10Y": {"kind": "rate"}})
    model.post_history(prices.to_csv(index_label="date").encode())
    model.book("main").hold({"US10Y": {"dv01": 50}})
    for move in "+1%", "+100bp", "1pp", "1":
        shown = command("book", "stress", name, "main", f"US10Y={move}").out
        assert ("+100.00bp" in shown, "-5,000.00" in shown) == (True, True), shown
    assert "once" in command("book", "stress", name, "main", "SPX=-1%", "SPX=2%").err


def test_bare_weights_and_scenarios_have_commands(command, model):
    risk = model.risk({"S001": 600, "S002": -400}, horizon=5)
    asked = "risk", model.name, "S001=600", "S002=-400", "--horizon", 5
    assert json.loads(command(*asked, "--json").out)["value_at_risk"] == risk["value_at_risk"]
    assert "analytic" in command(*asked).out
    table = command("scenario", model.name, "INDEX=-10%", "--csv", "series").out
    assert pytest.approx(log(0.9)) == pd.read_csv(io.StringIO(table), index_col=0)["mean"].INDEX


def test_a_match_is_chosen_at_upload_corrected_later_and_undone(command, model, prices, tmp_path):
    file, book = tmp_path / "positions.csv", model.book("chosen")
    file.write_text(f"Symbol,Quantity,Price\nX=F,10,{prices.S001.iloc[79]}\n")
    assert "choose them as `matches`" in command("book", "hold", model.name, "chosen", file).err
    assert command("book", "hold", model.name, "chosen", file, "--match", "X=F=S001").status == 0
    assert book.matches().to_frame().loc["X=F", ["series", "state"]].tolist() == ["S001", "agrees"]

    ran = command("book", "match", model.name, "chosen", "X=F=S002")
    assert ("flagged" in ran.out, "by the model" in ran.err) == (True, True)
    for answer in book.holdings(), book.risk(), book.backtest(), model.books()["chosen"]:
        assert "stated price of X=F" in answer["warnings"][0]
    assert book.upload(file, dry_run=True)["matches"]["X=F"]["series"] == "S002"
    receipt = book.match({"X=F": None})
    assert receipt["changes"]["summary"][0] == "Changed the match of X=F in the book chosen."
    assert "You chose to leave it out" in command("book", "matches", model.name, "chosen").err
    model.undo(receipt["activity"])
    assert book.holdings()["positions"] == {"S002": 10}
    book.delete()
