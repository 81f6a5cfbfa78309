"""From three funds' files to the firm's risk, limits, profit and report, with no code."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from sgdlm.books import Book, History
from tests.support.dashboard import (
    MARKUP,
    amount,
    card,
    drop,
    forget_refusals,
    go,
    number,
    press,
    receipt,
    rows_of,
    shows,
    tile,
    visit,
)
from tests.support.remote import Remote

DATES = pd.bdate_range("2024-01-02", "2024-04-17")
STARTS = {"SPX": 5000, "KO": 60, "XOM": 110, "MSFT": 400, "SAP.DE": 170, "EURUSD": 1.1}
SECTORS = {"KO": "Staples", "XOM": MARKUP, "MSFT": "Software", "SAP.DE": "Software"}
FACTS = {symbol: {"tags": {"sector": sector}} for symbol, sector in SECTORS.items()}
FACTS["SAP.DE"]["currency"] = "EUR"
FACTS["EURUSD"] = {"exchange_rate": "EUR/USD"}
SETUP = {"benchmark": "SPX", "currency": "USD", "series": FACTS}


def market():
    random = np.random.default_rng(29)
    moves = random.normal(0, 0.007, (len(DATES), 1)) + random.normal(0, 0.007, (len(DATES), 6))
    moves[:, -1] = random.normal(0, 0.004, len(DATES))
    return (pd.DataFrame(np.exp(moves.cumsum(0)), DATES, list(STARTS)) * STARTS).round(4)


PRICES = market()
FEBRUARY, MARCH = PRICES.loc["2024-02-26"], PRICES.loc["2024-03-01"]


def german(figure):
    return f"{figure:,.2f}".translate(str.maketrans(",.", ".,"))


FILES = {
    "growth.csv": f"""\
"Positions for account Individual ...111 as of 08:23 PM ET, 2024/02/26"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Asset Type",
"MSFT","MICROSOFT","2,000","${FEBRUARY.MSFT:.2f}","${2000 * FEBRUARY.MSFT:,.2f}","Equity",
"KO","COCA-COLA","5,000","${FEBRUARY.KO:.2f}","${5000 * FEBRUARY.KO:,.2f}","Equity",
"Cash & Cash Investments","--","--","--","$50,000.00","Cash and Money Market",
""",
    "income.csv": f"""\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"February 1, 2024 - February 26, 2024"
Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,USD
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,
Cash Report,Data,Ending Cash,USD,150000,150000,0,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price
Open Positions,Data,Summary,Stocks,USD,XOM,9000,1,{FEBRUARY.XOM}
Open Positions,Data,Summary,Stocks,USD,KO,-1000,1,{FEBRUARY.KO}
""",
    "europa.csv": f"""\
Depotübersicht;Stand: 2024-03-01

Bezeichnung;Symbol;Stück;Kurs;Währung;Kurswert in EUR
SAP SE;SAP.DE;1.500;{german(MARCH["SAP.DE"])};EUR;{german(1500 * MARCH["SAP.DE"])}
""",
}
FUNDS = {
    "growth": {"positions": {"MSFT": 2000, "KO": 5000}, "cash": 50_000},
    "income": {"positions": {"XOM": 9000, "KO": -1000}, "cash": 150_000},
    "europa": {"positions": {"SAP.DE": 1500}, "currency": "EUR"},
}
SHARES, CASH = pd.Series({"MSFT": 2000, "KO": 4000, "XOM": 9000, "SAP.DE": 1500}), 200_000
VALUES = PRICES[SHARES.index] * SHARES
VALUES["SAP.DE"] *= PRICES.EURUSD
BY_SECTOR, WHOLE = VALUES.T.groupby(SECTORS).sum().T, VALUES.sum(axis=1) + CASH


def loaded(site):
    model = Remote(site.http, PRICES.columns, **SETUP)
    model.load(PRICES)
    return model


def cells(region, name):
    return [number(cell.replace(",", "") or "0") for cell in rows_of(region)[name]]


@pytest.fixture(scope="module")
def flat():
    """The firm's positions as one plain book of the library."""
    return Book(History.of(PRICES, **SETUP), SHARES.to_dict(), cash=CASH, date="2024-03-01")


@pytest.fixture(scope="module")
def firm(site):
    model = loaded(site)
    held = {"firm": {"positions": {name: {"book": name} for name in FUNDS}}}
    for name, holdings in (FUNDS | held).items():
        model.send("PUT", f"/books/{name}", holdings | {"date": "2024-03-01"})
    return model


def test_three_files_lead_to_the_firm_s_risk_a_breach_the_month_s_profit_and_a_report(
    page, site, flat
):
    visit(page, loaded(site), "firm")
    expect(page.get_by_role("button", name="Report")).to_be_hidden()
    drop(page.get_by_text("See the whole firm on one page"), FILES)
    page.get_by_role("group", name="europa.csv").get_by_label("Report in").fill("eur")
    press(page, "Take the files")
    expect(page.get_by_text("europa holds 1 position from 1 Mar 2024.").last).to_be_visible()
    expect(card(page, "Books").locator("tbody tr")).to_have_count(3)

    page.get_by_text("Make a book of books", exact=True).click()
    press(page, "Choose all")
    expect(page.get_by_label("Holds them from")).to_have_value("2024-03-01")
    press(page, "Make the book")
    receipt(page, "firm holds 3 books from 1 Mar 2024.")
    at_risk = flat.risk().value_at_risk
    assert amount(tile(card(page, "Risk"), "Value")) == round(WHOLE.iloc[-1])
    assert amount(tile(card(page, "Risk"), "Value at risk")) == round(at_risk)
    parts = [cells(card(page, "Books held"), name)[-2] for name in FUNDS]
    assert sum(parts) == pytest.approx(at_risk, abs=1.5)

    limits = card(page, "Limits")
    limits.get_by_text("Add a limit").click()
    limits.get_by_label("Measure").select_option("Weight")
    limits.get_by_label("Applies to").select_option("Each sector")
    limits.get_by_label("At most, in %").fill("35")
    limits.get_by_label("Counts from").fill("2024-04-11")
    press(limits, "Save the limit")
    expect(limits).to_contain_text("Breached")
    weights = BY_SECTOR.div(WHOLE, axis=0)["2024-04-11":]
    assert (weights.max(axis=1) > 0.35).all()
    limit = f"weight-sectorWeight of each sector: {weights.iloc[-1].idxmax()}"
    _, value, bound, days, _ = rows_of(limits)[limit]
    assert (shows(value, weights.iloc[-1].max()), bound, days) == (True, "at most 35%", "5")

    month = BY_SECTOR.iloc[-1] - BY_SECTOR.loc["2024-03-29"]
    profit = card(page, "Profit")
    assert {k: cells(profit, k)[0] for k in month.index} == pytest.approx(dict(month), abs=0.5)

    go(page, "Firm")
    books = card(page, "Books")
    assert amount(tile(books, "Value at risk")) == round(at_risk)
    assert amount(tile(books, "Month's profit")) == round(month.sum())
    assert rows_of(books)["europa EUR"][1] == f"{1500 * PRICES['SAP.DE'].iloc[-1]:,.0f}"
    assert rows_of(card(page, "Limits"))["firm"] == [limit, "Breached", value, bound, days]
    with page.expect_popup() as opened:
        press(page, "Report")
    report = opened.value.locator("body")
    for text in f"{at_risk:,.0f}", "weight-sector", MARKUP, *FUNDS:
        expect(report).to_contain_text(text)
    with page.expect_download() as saving:
        press(page, "Workbook")
    assert {*pd.read_excel(saving.value.path(), "Books", engine="openpyxl").Name} == {
        "firm",
        *FUNDS,
    }


def test_exposures_factors_and_other_periods_of_profit(page, errors, firm, flat):
    visit(page, firm, "books/firm")
    euros = VALUES["SAP.DE"].iloc[-1]
    assert cells(card(page, "Sources of risk"), "EUR")[1] == round(euros)
    assert cells(card(page, "Look-through"), "KO")[:2] == [4000, round(VALUES.KO.iloc[-1])]
    for title in "Matches", "Positions":
        expect(page.get_by_role("region", name=title, exact=True)).to_be_hidden()

    profit, periods = card(page, "Profit"), {"Day": ("04-16", "04-17")}
    periods |= {"Last month": ("03-01", "03-29"), "Other dates": ("03-05", "03-20")}
    for label, (first, last) in periods.items():
        profit.get_by_label(label, exact=True).check()
        if label == "Other dates":
            card(page, "Profit").get_by_label("Start", exact=True).fill(f"2024-{first}")
            profit.get_by_label("End").fill(f"2024-{last}")
            press(profit, "Show the profit")
        made = WHOLE[f"2024-{last}"] - WHOLE[f"2024-{first}"]
        assert amount(tile(card(page, "Profit"), "Profit")) == round(made)
    index = PRICES.SPX["2024-03-20"] / PRICES.SPX["2024-03-05"] - 1
    assert shows(tile(profit, "Benchmark's return").inner_text(), index)

    factors = card(page, "Factors")
    for name in "spx", MARKUP:
        factors.get_by_label("Factor", exact=True).fill(name)
        press(factors, "Add the factor")
    expect(factors.locator(".notice")).to_contain_text("<img src=x")
    forget_refusals(errors, 1)
    press(factors, f"Remove {MARKUP}")
    risk = flat.risk(factors=["SPX"])
    assert cells(card(page, "Factors"), "SPX")[0] == round(risk.factors["SPX"].exposure)
    assert cells(factors, "Residual")[1] == round(risk.residual)

    card(page, "Books held").get_by_role("link", name="income").click()
    long, short = 9000 * PRICES.XOM.iloc[-1], 1000 * PRICES.KO.iloc[-1]
    expect(tile(card(page, "Exposure"), "Gross")).to_have_text(f"{long + short:,.0f}")
    assert amount(tile(card(page, "Exposure"), "Net")) == round(long - short)
    assert "SPX" in rows_of(card(page, "Factors"))


def test_a_limit_is_given_in_percent_changed_tried_and_deleted(page, firm):
    def terms(name):
        given = firm.get("/books/growth/limits")["terms"][name]
        return {key: value for key, value in given.items() if value is not None}

    visit(page, firm, "books/growth")
    limits = card(page, "Limits")
    limits.get_by_text("Add a limit").click()
    limits.get_by_label("Confidence").fill("97.5")
    limits.get_by_label("At most, in %").fill("7.1")
    limits.get_by_label("Name").fill("loss")
    press(limits, "Save the limit")
    expect(limits).to_contain_text("at most 7.1%")
    assert terms("loss") == {"measure": "value-at-risk", "max": 0.071, "level": 0.975}

    press(limits, "Change")
    expect(limits.get_by_label("At most, in %")).to_have_value("7.1")
    limits.get_by_label("Relative to").fill("SPX")
    expect(limits.get_by_label("At most, as a multiple")).to_have_value("")
    limits.get_by_label("Measure").select_option("UCITS, relative")
    shown = limits.locator("form :is(input, select):visible")
    names = shown.evaluate_all("fields => fields.map(field => field.name)")
    assert names == ["kind", "relative_to", "max", "date", "name"]
    press(limits, "Save the limit")
    expect(limits).to_contain_text("of the last 33 closes")
    assert terms("loss") == {"preset": "ucits-relative", "relative_to": "SPX"}
    expect(limits).to_contain_text("UCITS asks for 1 year of prices.")

    firm.send("PUT", "/books/firm/limits/lean", {"measure": "gross-exposure", "max": 1})
    what_if = card(page, "What if")
    what_if.get_by_label("Symbol").fill("MSFT")
    what_if.get_by_label("Shares").fill("1000")
    press(what_if, "Try the trades")
    expect(what_if).to_contain_text("1 limit would be breached: firm: lean.")
    state, before, after, _ = rows_of(what_if)["firm: leanGross exposure"]
    gross = VALUES.iloc[-1].sum()
    assert state == "Breachedby these trades"
    assert shows(before, gross / WHOLE.iloc[-1])
    assert shows(after, (gross + 1000 * PRICES.MSFT.iloc[-1]) / WHOLE.iloc[-1])

    press(limits, "Delete")
    press(page.get_by_role("dialog"), "Delete it")
    expect(limits).to_contain_text("No limit counts at this close.")
    press(receipt(page, "The limit loss was deleted."), "Undo")
    expect(limits).to_contain_text("at most 2×")

    visit(page, firm, "portfolios/min-variance")
    expect(card(page, "Compare with a book")).to_contain_text("at most 2×")


def test_a_book_of_books_is_changed_and_keeps_its_shares_of_the_others(page, firm):
    held = {"half": {"book": "growth", "quantity": 0.5}, "KO": 100}
    firm.send("PUT", "/books/desk", {"positions": held, "date": "2024-04-02"})
    visit(page, firm, "books/desk")
    books = card(page, "Books held")
    assert list(rows_of(books)) == ["half × 0.5", "Its own positions and cash"]
    assert list(rows_of(card(page, "Positions"))) == ["KO"]
    books.get_by_text("Change the books that it holds").click()
    expect(books.get_by_label("growth")).to_be_checked()
    books.get_by_label("firm", exact=True).check()
    expect(books).to_contain_text("growth would count twice.")
    books.get_by_label("firm", exact=True).uncheck()
    books.get_by_label("income").check()
    expect(books.get_by_label("Holds them from")).to_have_value("2024-04-02")
    press(books, "Save the change")
    expect(page.get_by_role("dialog")).to_contain_text("no longer holds its own positions")
    press(page.get_by_role("dialog"), "Go on")
    expect(books.get_by_role("link", name="income")).to_be_visible()
    assert firm.get("/books/desk")["positions"] == {"half": 0.5, "income": 1}

    page.set_viewport_size({"width": 360, "height": 700})
    go(page, "Firm")
    expect(card(page, "Books")).to_contain_text("desk")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    firm.send("PUT", "/books/desk/limits/tight", {"measure": "net-exposure", "max": 0.1})
    # As when the user comes back to the tab, which saves the wait for the next poll.
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(card(page, "What changed")).to_contain_text("The limit tight is newly breached.")
