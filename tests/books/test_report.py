"""A record's traffic light, and the period and labels of a report and its workbook."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest

from sgdlm.books import Book, Figures, record
from sgdlm.books.record import judged, record_of
from sgdlm.books.restated import differences
from sgdlm.errors import InputError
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
