"""Several books at one close: their figures, what changed, and the reports."""

import io
import re

import openpyxl
import pandas as pd
import pytest

from sgdlm import Book, History
from sgdlm.books import overview, overview_report, overview_workbook
from sgdlm.desk import Desk
from sgdlm.errors import InputError
from sgdlm.market import closes_in
from tests.support.derivatives import DAYS
from tests.support.funds import SETUP, START

MARKUP = "=1+1<script>"
JULY = "2024-07-31"


def sheets_of(workbook):
    return pd.read_excel(io.BytesIO(workbook), None, engine="openpyxl")


def text_of(page):
    return re.sub(r"\s+", " ", re.sub("<.*?>", " ", page.partition("<body>")[2]))


def test_a_row_has_the_figures_that_the_prices_give(firm, funds, closes):
    found = overview([firm])
    assert (found.as_of, [*found.books], found.warnings) == (DAYS[-1], ["firm", *funds], [])
    row, risk = found.books["growth"], funds["growth"].risk()
    shares = 20_000 * closes.KO + 100 * closes.SPX
    worth = shares + 50_000 + 5000
    assert row.net_asset_value == pytest.approx(worth.iloc[-1])
    assert row.profit == pytest.approx(worth.diff().iloc[-1])
    assert row.month_profit == pytest.approx(worth.iloc[-1] - worth[JULY])
    assert row.month_return == pytest.approx(worth.iloc[-1] / worth[JULY] - 1)
    assert row.gross_exposure == pytest.approx(shares.iloc[-1])
    assert row.value_at_risk_share == pytest.approx(risk.value_at_risk / worth.iloc[-1])
    assert row.previous_value_at_risk == pytest.approx(funds["growth"].risk(DAYS[-2]).value_at_risk)
    assert sum(dict(row.change).values()) == pytest.approx(
        row.value_at_risk - row.previous_value_at_risk
    )
    assert (str(row.month_start), row.held_by) == (JULY, ["firm"])

    parts, europe = found.to_frame("books.parts").set_index("book"), found.books["europe"]
    assert parts.value_at_risk_contribution.sum() == pytest.approx(firm.risk().value_at_risk)
    assert parts.share.sum() == pytest.approx(1)
    assert parts.value["europe"] == pytest.approx(europe.value * closes.EURUSD.iloc[-1])
    assert (europe.currency, parts.currency["europe"]) == ("EUR", "USD")
    assert found.to_frame().value_at_risk["growth"] == row.value_at_risk


def test_the_total_comes_first_and_a_book_outside_it_is_named(past, funds):
    index, stray = (Book(past, {"SPX": 1}, date=START) for _ in range(2))
    desk = Book(past, {"a": funds["growth"], "b": {"book": funds["growth"], "quantity": 0.5}})
    firm = Book(past, {"desk": desk, "europe": funds["europe"]}, benchmark=index)
    found = overview({"stray": stray, "index": index, "desk": desk, "total": firm})
    assert [*found.books] == ["total", "desk", "growth", "europe", "stray", "index"]
    assert found.warnings == ["No total includes stray, which no other book holds."]
    growth = found.books["growth"]
    assert growth.parts["desk"].value == pytest.approx(1.5 * growth.value)
    assert growth.parts["desk"].share == pytest.approx(1)
    assert found.books["total"].changes == ["This is its first close."]
    assert overview({"stray": stray, "index": index}).warnings == []


def test_each_turn_of_a_limit_is_told_on_its_day(past):
    book = Book(past, {"SPX": 10}, cash=50_000, date=START)
    for name in ("gross", "eased", "ended"):
        book.set_limit(name, measure="gross-exposure", max=0.7, date=DAYS[140])
    book.hold({"SPX": 10}, date=DAYS[150])
    book.set_limit("eased", measure="gross-exposure", max=1.5, date=DAYS[152])
    book.delete_limit("ended", date=DAYS[152])
    book.hold({"SPX": 10}, cash=-1e6, date=DAYS[153])
    book.hold({"SPX": 10}, cash=50_000, date=DAYS[154])
    first, second, third, fourth, last = (overview(book, d).books["book"] for d in DAYS[150:155])
    assert (first.newly_breached, first.new_holdings) == (["eased", "ended", "gross"], True)
    assert first.changes[2:4] == [
        "The limit gross is newly breached. Gross exposure is 100.00%, above its max of 70.00%.",
        "Its holdings were stated anew.",
    ]
    assert (second.newly_breached, second.recovered, second.new_holdings) == ([], [], False)
    assert third.recovered == ["eased"]
    assert third.changes[1].startswith("The limit eased has new bounds.")
    assert third.changes[2] == "The limit ended was ended while in breach."
    assert (fourth.recovered, fourth.value_at_risk_share) == ([], None)
    assert "The limit gross can no longer be checked." in " ".join(fourth.changes)
    assert "2 of 2 limits could not be checked" in overview_report(book, DAYS[153])
    assert last.recovered == ["gross"]
    assert last.changes[0].startswith("The limit gross has recovered after 3 closes in breach.")


def test_a_loss_beyond_the_value_at_risk_is_told_as_the_record_counts_it(funds):
    points = funds["growth"].backtest().points
    breach = next(point for point in points if point.breach)
    near = min((p for p in points if not p.breach), key=lambda p: p.profit / p.value_at_risk)
    row = overview([funds["growth"]], breach.date).books["growth"]
    assert (row.breach, overview([funds["growth"]], near.date).books["growth"].breach) == (
        True,
        False,
    )
    assert row.changes[0] == (
        f"The loss of {-breach.profit:,.0f} USD passed the value at risk of "
        f"{breach.value_at_risk:,.0f} USD."
    )


def test_a_book_with_no_figures_stops_no_other(closes):
    prices = closes[:30].copy()
    prices.loc[: prices.index[19], "GBPUSD"] = None
    # Holdings that come before any close cannot be refused for a missing rate.
    past = History(Desk(prices.columns, portfolios={}, **SETUP))
    abroad = Book(past, {"KO": 1}, cash={"GBP": 100}, name="abroad")
    abroad.set_limit("ucits", preset="ucits-absolute")
    home = Book(past, {"KO": 1, "Loan": {"value": 500}}, name="home")
    firm = Book(past, {"a": abroad, "h": home}, name="firm")
    for close in closes_in(prices):
        past.step(close)
    books = [firm, Book(past, {"KO": 1})]
    found = overview(books, DAYS[15])
    assert found.warnings == ["There are no figures for firm and abroad, which cannot be valued."]
    rows = found.books
    assert rows["home"].value == pytest.approx(prices.KO.iloc[15])
    assert (rows["home"].held_by, rows["home"].parts) == (["firm"], {})
    assert (rows["abroad"].value, rows["abroad"].limits["ucits"].state) == (None, "unchecked")
    assert ("GBP" in rows["abroad"].error, "is held from" in rows["book"].error) == (True, True)
    page = text_of(overview_report(books, DAYS[15]))
    assert f"{500 / rows['home'].net_asset_value:.1%} left out" in page
    assert "The figures leave out Loan (500.00 USD)." in page
    assert sheets_of(overview_workbook(books, DAYS[15]))["Books"].error.count() == 3

    later = overview(books, DAYS[21]).books["abroad"]
    assert (later.value > 100, later.month_profit) == (True, None)
    assert "The month's profit is not known." in " ".join(later.warnings)
    assert "month's profit, since" not in abroad.report(DAYS[21])


def test_what_is_no_list_of_books_is_refused(past, closes, firm):
    stranger = Book(History.of(closes[:5], **SETUP), {"KO": 1})
    for books, cause in (
        ([], "one or more books"),
        (["firm"], "one or more books"),
        ([Book(past, {"KO": 1}), Book(past, {"KO": 2})], "are called book"),
        ([firm, stranger], "same history"),
    ):
        with pytest.raises(InputError, match=cause):
            overview(books)
    with pytest.raises(InputError, match="The last before that is 2024-08-02"):
        overview([firm], "2024-08-03")


def test_the_firms_report_leads_with_the_breach_and_keeps_text_as_text(past, funds):
    odd = Book(
        past, {"KO": {"quantity": 9e3, "tags": {"sector": MARKUP}}}, date=DAYS[99], name=MARKUP
    )
    firm = Book(past, {**funds, MARKUP: odd, "SPX": -3}, cash=1e4, date=START, name="firm")
    firm.set_limit("wide", measure="gross-exposure", max=9)
    odd.set_limit("names", measure="weight", max=0.1, date=DAYS[-3])
    page, risk, month = overview_report([firm]), firm.risk(), firm.profit(JULY)
    assert "<script" not in page
    text = text_of(page).replace("−", "-")
    own = risk.positions["SPX"]
    in_order = [
        "1 of 2 limits is breached",
        "Weight of each holding KO 100.00% 10.00% breached for 3 days",
        f"firm 1 within USD {risk.value:,.0f} {risk.profit:+,.0f} {month.profit:+,.0f}",
        f"Its own holdings {own.value + 1e4:,.0f} {own.value_at_risk_contribution:,.0f}",
        f"europe {month.positions['europe']:+,.0f}",
        f"Energy {month.groups['Energy']:+,.0f}",
        "What changed",
        "firm wide Gross exposure",
        "does not show that a fund complies",
    ]
    assert [each for each in in_order if each not in text] == []
    assert sorted(in_order, key=text.index) == in_order

    sheets = sheets_of(overview_workbook([firm]))
    assert [*sheets["Limits"].state] == ["breached", "ok"]
    assert sheets["Books"].value_at_risk[0] == pytest.approx(risk.value_at_risk)
    for title in ("Month by group", "Month by position"):
        assert sheets[title].profit.sum() == pytest.approx(month.profit)
    labelled = openpyxl.load_workbook(io.BytesIO(overview_workbook([firm], labelled=True)))
    assert "f" not in {cell.data_type for sheet in labelled for row in sheet for cell in row}
    assert [cell.value for sheet in labelled for cell in sheet[1] if "_" in cell.value] == []


def test_a_books_report_has_its_exposures_limits_month_and_what_its_books_hold(past, funds):
    firm = Book(past, {"europe": funds["europe"]}, date=DAYS[145], benchmark=funds["growth"])
    firm.set_limit("ucits", preset="ucits-absolute")
    risk, month, limits = firm.risk(), firm.profit(JULY), firm.limits()
    text = text_of(firm.report()).replace("−", "-")
    for each in (
        f"Gross exposure is {risk.gross_exposure:,.0f}",
        f"{risk.currencies['GBP'].currency_exposure:,.0f} to GBP",
        f"(UCITS) {limits.limits['ucits'].value:.2%} 20.00% within",
        f"breached on {limits.backtest.breaches} of the last 14 days",
        "UCITS asks for 1 year",
        f"BP.L {risk.look_through['BP.L'].value:,.0f}",
        f"Index +0 {month.active_groups['Index']:+,.0f}",
    ):
        assert each in text

    sheets = sheets_of(firm.workbook())
    assert [*sheets][-4:] == ["Look-through", "Month by group", "Month by position", "Limits"]
    summary = sheets["Summary"].set_index("figure").value
    assert sheets["Month by group"].active_profit.sum() == pytest.approx(month.active_profit)
    assert summary["month.profit"] == pytest.approx(month.profit)
    assert summary["limits.backtest.days"] == 14
