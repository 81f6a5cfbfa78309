"""A record's traffic light, and the period and labels of a report and its workbook."""

import datetime as dt
import io
import re

import openpyxl
import pandas as pd
import pytest

from sgdlm.books import Book, Figures, History, record
from sgdlm.books.record import judged, record_of
from sgdlm.books.restated import differences
from sgdlm.errors import InputError
from tests.support import contracts
from tests.support.books import CASH, DAYS, POSITIONS


@pytest.fixture(scope="module")
def book(history):
    return Book(history, POSITIONS, cash=CASH, date=DAYS[80])


def test_the_traffic_light_is_of_the_last_closes_whatever_the_start(book, monkeypatch):
    monkeypatch.setattr(record, "ZONE_DAYS", 20)
    whole = book.backtest(end=DAYS[105], level=0.6)
    breaches = sum(point.breach for point in whole.points[-20:])
    assert whole.breaches > breaches == whole.zone_breaches
    short = book.backtest(DAYS[103], DAYS[105], level=0.6)
    assert (short.zone, short.zone_breaches) == (whole.zone, breaches)
    assert (short.points, short.breaches < breaches) == (whole.points[-3:], True)


def test_a_report_and_a_workbook_have_the_period_and_grouping_that_are_asked_for(book):
    terms = {"start": DAYS[100], "by": "currency"}
    assert f"of 10 days from {DAYS[100]} to {DAYS[109]}" in book.report(**terms)
    assert f"of 29 days from {DAYS[81]}" in book.report()
    sheets = openpyxl.load_workbook(io.BytesIO(book.workbook(**terms, horizon=10, labelled=True)))
    assert [row[0].date() for row in [*sheets["Record"].values][1:]] == DAYS[100:]
    assert sheets["Groups"]["A1"].value == "Group (currency)"
    summary, risk = dict(sheets["Summary"].values), book.risk(horizon=10).value_at_risk
    assert summary["Value at risk over 10 days at 99% (USD)"] == pytest.approx(risk)
    with pytest.raises(InputError, match="is after the close"):
        book.report(DAYS[90], start=DAYS[95])

    assert "Value at risk over 1 day at 99% (USD)" in next(sheets["Record"].values)
    assert len(summary) == sheets["Summary"].max_row
    assert all(len({cell.value for cell in sheet[1]}) == sheet.max_column for sheet in sheets)
    seen = [*summary, *(cell.value for sheet in sheets for cell in sheet[1])]
    assert [label for label in seen if "_" in label or not label[0].isupper()] == []


def test_a_program_reads_the_workbook_by_field_names(book):
    sheets = pd.read_excel(io.BytesIO(book.workbook()), None, index_col=0, engine="openpyxl")
    risk = book.risk()
    assert sheets["Summary"].index.name == "figure"
    assert sheets["Summary"].at["value_at_risk", "value"] == pytest.approx(risk.value_at_risk)
    assert sheets["Positions"]["value"].to_dict() == pytest.approx(
        {name: each.value for name, each in risk.positions.items()}
    )
    assert [*sheets["Record"]["value_at_risk"]] == pytest.approx(
        [point.value_at_risk for point in book.backtest().points]
    )


@pytest.mark.parametrize(
    ("profit", "risk", "differs"),
    [(1e-5, 100.00005, False), (0.001, 100, True), (0, 100.001, True)],
)
def test_rounding_is_no_restatement(profit, risk, differs):
    def day(profit, risk):
        before = Figures(date=DAYS[0], volatility=40, value_at_risk=risk)
        return [judged(before, Figures(date=DAYS[1], value=1e4, profit=profit))]

    now = record_of(day(profit, risk), 0.99, 1, dt.date.min)
    assert bool(differences(day(0, 100), now)) == differs


@pytest.fixture(scope="module")
def fund():
    history = History.of(contracts.market(), **contracts.SETUP)
    hostile = {"=1+1<script>": contracts.POSITIONS["Put"]}
    puts = {f"SPX 241220P0{strike}000": 1 for strike in range(4000, 5000, 100)}
    return Book(history, contracts.POSITIONS | hostile | puts, date="2024-06-20")


def test_a_funds_report_has_its_whole_value_its_greeks_and_its_ladder(fund, book):
    page, risk, rungs = fund.report(), fund.risk(), fund.ladder().points
    whole = risk.value + 400_000
    assert f"Net asset value</dt><dd>{whole:,.0f}<" in page
    assert f"{risk.value_at_risk / whole:.2%} of net assets" in page
    assert f"leaves out {400_000 / whole:.1%} of the net asset value" in page
    assert f"Vega</dt><dd>{risk.greeks.vega:,.0f}<" in page
    assert f"10 years</td><td>{risk.dv01_by_tenor['US10Y'].dv01:,.0f}<" in page
    assert ("<script>" in page, "The workbook has all 14." in page) == (False, True)
    assert risk.contracts["Put"].assumptions[0] in page

    lines = [re.findall(r",([\d.]+)", each) for each in re.findall(r'points="(.*?)"', page)[-2:]]
    profits = pd.Series([rung.linear_profit for rung in rungs] + [rung.profit for rung in rungs])
    heights = pd.Series([*lines[0], *lines[1]], dtype=float)
    assert heights.corr(profits) == pytest.approx(-1, abs=1e-5)
    assert re.findall("Net asset|Greeks|leaves out", book.report()) == []


def test_a_funds_workbook_has_its_new_sheets_and_figures_after_the_old(fund):
    sheets = pd.read_excel(io.BytesIO(fund.workbook()), None, index_col=0, engine="openpyxl")
    risk, summary = fund.risk(), sheets["Summary"]["value"]
    assert [*sheets][-4:] == ["Contracts", "Rates", "Ladder", "Month by position"]
    assert [*summary.index[:5]] == ["book", "as_of", "currency", "value", "warnings"]
    assert summary.index.get_loc("net_asset_value") > summary.index.get_loc("record.restated")
    assert [*sheets["Contracts"].index] == [*risk.contracts]
    assert sheets["Rates"]["dv01"].sum() == pytest.approx(summary["greeks.dv01"])
    assert sheets["Positions"]["greeks.vega"].sum() == pytest.approx(risk.greeks.vega)
    assert sheets["Ladder"].profit[-0.2] == pytest.approx(fund.stress({"SPX": -0.2}).profit)

    labelled = openpyxl.load_workbook(io.BytesIO(fund.workbook(labelled=True)))
    assert {cell.data_type for cell in labelled["Contracts"]["A"]} == {"s"}
    for sheet in labelled:
        headings = {cell.value for cell in sheet[1]}
        assert (len(headings), any("_" in each for each in headings)) == (sheet.max_column, False)
