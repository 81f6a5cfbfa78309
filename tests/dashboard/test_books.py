"""From a price file and a broker's file to a book's risk, with no code."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import curved, listings
from tests.support.books import DAYS, market
from tests.support.dashboard import (
    MARKUP,
    amount,
    card,
    choose,
    number,
    press,
    receipt,
    rows_of,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote

BROKER = f"""\
"Positions for account Individual ...123 as of 08:23 PM ET, {DAYS[80]:%Y/%m/%d}"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Asset Type",
"KO","COCA-COLA","1,000","--","--","Equity",
"BRK/B","BERKSHIRE","-150","--","--","Equity",
"{MARKUP}","UNKNOWN","10","$50.00","$500.00","Equity",
"Cash & Cash Investments","--","--","--","$25,000.00","Cash and Money Market",
"""
SHARES = pd.Series({"KO": 1000, "BRK.B": -150})


def test_two_files_lead_to_value_at_risk_sectors_a_crisis_and_a_report(page, site):
    prices = market()[["SPX", "KO", "BRK.B"]]
    prices.loc[prices.index[60:], "KO"] *= 2
    page.goto(f"{site.url}/#/new")
    choose(page, "books.csv", prices.to_csv(index_label="date"))
    page.get_by_role("button", name="Create the model").click()
    expect(page.get_by_text("Added 110 closes.")).to_be_visible()
    page.get_by_role("link", name="Books").click()
    expect(page.get_by_label("Drop a file of positions")).to_be_attached()
    choose(page, "broker.csv", BROKER)

    risk, values = card(page, "Risk"), prices.iloc[-1][SHARES.index] * SHARES
    answer = site.http.get("/v1/models/books/books/main/risk").json()
    assert amount(tile(risk, "Value")) == round(values.sum() + 25_000)
    assert amount(tile(risk, "Value at risk").first) == round(answer["value_at_risk"])
    assert rows_of(risk)[MARKUP][0] == "500"
    expect(tile(card(page, "Record"), "Breaches")).to_contain_text("of 29")

    card(page, "Risk by group").get_by_role("link", name="Setup").click()
    card(page, "Series")
    choose(page, "sectors.csv", "symbol,sector\nKO,Staples\nBRK.B,Finance\n")
    expect(page.get_by_text("sector: Staples")).to_be_visible()
    page.goto(f"{site.url}/#/models/books")
    expect(card(page, "Risk by group")).to_contain_text("Staples")
    assert rows_of(card(page, "Risk by group"))["Staples"][0] == f"{values.KO:,.0f}"

    page.get_by_role("button", name="Lehman 2008").click()
    profit = (values * (prices.loc["2008-11-20"] / prices.loc["2008-09-12"] - 1)).sum()
    assert amount(tile(card(page, "Stress test"), "Profit")) == round(profit)

    with page.expect_popup() as opened:
        page.get_by_role("button", name="Report").click()
    report = opened.value
    expect(report.get_by_role("row", name="Staples")).to_have_count(2)  # its risk and its profit
    expect(report.get_by_role("row", name="lehman-2008")).to_be_visible()
    expect(report.get_by_text(MARKUP).first).to_be_visible()
    assert len(re.findall(rb"/Type /Page\b", report.pdf(format="Letter"))) == 1


@pytest.fixture(scope="module")
def held(site, closes):
    model = Remote(site.http, closes.columns, benchmark="INDEX")
    model.load(closes)
    date = f"{closes.index[100]:%Y-%m-%d}"
    model.send("PUT", "/books/main", {"positions": {"ALFA": 900, "CHAR": 400}, "date": date})
    return model


def test_the_horizon_the_date_and_what_if_change_the_figures(page, held, closes):
    visit(page, held)
    at_risk = tile(card(page, "Risk"), "Value at risk").first
    page.get_by_label("10 days").check()
    expect(at_risk).to_have_text(
        f"{held.get('/books/main/risk', horizon=10)['value_at_risk']:,.0f}"
    )
    expect(tile(card(page, "Record"), "Windows")).to_have_text("10 closes")

    friday = closes.index[119]
    page.get_by_label("Close of").fill(f"{friday + pd.Timedelta(days=2):%Y-%m-%d}")
    past = held.get("/books/main/risk", horizon=10, date=friday.date())
    expect(at_risk).to_have_text(f"{past['value_at_risk']:,.0f}")
    expect(page.locator(".facts")).to_contain_text(spoken(friday))
    page.reload()
    expect(page.locator(".facts")).to_contain_text(spoken(friday))
    expect(page.get_by_label("Close of")).to_have_value(f"{friday:%Y-%m-%d}")
    page.get_by_label("10 days").check()
    expect(at_risk).to_have_text(f"{past['value_at_risk']:,.0f}")
    page.get_by_role("button", name="Latest").click()
    expect(page).not_to_have_url(re.compile("date="))

    what_if = card(page, "What if")
    what_if.get_by_label("Symbol").fill("ALFA")
    what_if.get_by_label("Shares").fill("-900")
    what_if.get_by_role("button", name="Try the trades").click()
    tried = held.ask("POST", "/books/main/what-if", {"trades": {"ALFA": -900}}, horizon=10).json()
    expect(what_if).to_contain_text(f"{tried['after']['value_at_risk']:,.0f}")

    stress = card(page, "Stress test")
    stress.get_by_label("Series").fill("INDEX")
    stress.get_by_label("Move").fill("-10")
    stress.get_by_role("button", name="Apply the moves").click()
    test = held.ask("POST", "/books/main/stress", {"moves": {"INDEX": -0.1}}).json()
    assert amount(tile(stress, "Profit")) == round(test["profit"])
    assert rows_of(stress)["INDEX"] == ["−10.00%", "stated"]
    stress.get_by_role("button", name="Add a row").click()
    stress.get_by_label("Series").last.fill("INDEX")
    stress.get_by_label("Move").last.fill("5%")
    stress.get_by_role("button", name="Apply the moves").click()
    expect(stress).to_contain_text("INDEX has two moves.")
    expect(tile(stress, "Profit")).to_have_count(0)


def test_the_report_and_the_light_follow_the_page_s_period_and_grouping(page, held):
    tags = {"ALFA": {"sector": "Oil", "size": "Big"}, "CHAR": {"sector": "Oil", "size": "Small"}}
    held.send("PATCH", "/symbols", {"series": {k: {"tags": v} for k, v in tags.items()}})
    held.send("PUT", "/books/old", {"positions": {"ALFA": 9, "CHAR": 4}, "date": "1990-01-01"})
    whole = held.get("/books/old/backtest")
    visit(page, held, "books/old")
    record, groups = card(page, "Record"), card(page, "Risk by group")
    groups.get_by_label("Group by").select_option("size")
    record.get_by_label("3M").check()
    expect(tile(record, "Breaches")).not_to_contain_text(f"of {whole['days']}")
    expect(tile(record, "Basel traffic light")).to_have_text(whole["zone"].title())

    with page.expect_popup() as opened:
        press(page, "Report")
    expect(opened.value.get_by_role("row", name="Small")).to_have_count(2)
    assert tile(record, "Breaches").inner_text() in opened.value.locator("body").inner_text()
    with page.expect_request("**/report?*") as asked, page.expect_download():
        press(page, "Workbook")
    assert asked.value.url == f"{opened.value.url}&format=xlsx&labelled=true"


def test_every_kind_of_note_shows_and_has_its_control(page, site, closes):
    model = Remote(site.http, ["ALFA", "CHAR"], currency="CAD")
    model.load(closes[["ALFA", "CHAR"]][:5])
    lines = "IRA-1,alfa,10,$1000", "Joint-2,CHAR,20,$2000", "Joint-2,ALFA,5,$500"
    visit(page, model, "books")
    page.get_by_label("Default currency").fill("cad")
    choose(page, "two.csv", "\n".join(["Account,Symbol,Quantity,Value", *lines]))
    done = receipt(page, "main holds")
    expect(done.get_by_text("To read one alone, name it as account.")).to_be_visible()
    expect(done.locator("details")).to_have_count(0)

    page.get_by_text("Name, date and benchmark", exact=True).click()
    page.get_by_label("Account").fill("Joint-2")
    expect(page.get_by_label("Default currency")).to_have_value("cad")
    press(page, "Send the file again")
    press(page.get_by_role("dialog"), "Take them")
    expect(done).not_to_contain_text("Summed 2 accounts")
    assert model.get("/books/main")["positions"] == {"CHAR": 20, "ALFA": 5}


def test_a_curved_book_says_that_it_is_simulated_and_a_rate_moves_in_basis_points(page, site):
    model = Remote(site.http, curved.market().columns, **curved.SETUP)
    model.load(curved.market()[:70])
    positions = {"INDEX": {"value": 3e6}, "TRIPLE": {"value": -1e6}, "US10Y": {"dv01": 5}}
    model.send("PUT", "/books/main", {"positions": positions})
    visit(page, model)
    page.get_by_label("21 days").check()
    risk = model.get("/books/main/risk", horizon=21)
    expect(card(page, "Risk")).to_contain_text(f"{risk['value_at_risk']:,.0f}")
    expect(card(page, "Risk")).to_contain_text("They are simulated")
    parts = [number(row[-2].replace(",", "")) for row in rows_of(card(page, "Positions")).values()]
    assert sum(parts) == pytest.approx(risk["value_at_risk"], abs=2)

    stress = card(page, "Stress test")
    stress.get_by_label("Series").fill("US10Y")
    stress.get_by_label("Move").fill("+100bp")
    stress.get_by_role("button", name="Apply the moves").click()
    expect(stress).to_contain_text("+100.00bp")


def test_tables_and_charts_are_saved_as_csv_in_full_precision(page, held):
    visit(page, held)
    for title, column, route in [("Positions", "Value", "risk"), ("Record", "profit", "backtest")]:
        with page.expect_download() as saving:
            card(page, title).get_by_role("button", name="CSV").click()
        saved = pd.read_csv(saving.value.path())[column]
        answer = held.get(f"/books/main/{route}")
        rows = answer.get("points") or answer["positions"].values()
        assert sorted(saved) == pytest.approx(sorted(row[column.lower()] for row in rows))


def test_a_chart_that_was_drawn_on_a_wide_screen_fits_the_paper(page, held):
    visit(page, held)
    canvas = card(page, "Record").locator("canvas")
    expect(canvas).to_be_visible()
    # A page is laid out for paper with no turn for scripts in between.
    page.evaluate("window.requestAnimationFrame = () => {}")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})
    box = canvas.bounding_box()
    assert 500 < box["x"] + box["width"] <= 700


def test_a_match_is_corrected_in_a_click_and_remembered(page, site):
    prices = listings.closes()
    facts = listings.facts(isins=False)
    model = Remote(site.http, prices.columns, currency="USD", series=facts)
    model.load(prices)
    text = (
        "Account,Symbol,Quantity,Price\nA1,KO,100,61.40\nA1,MRK,10,151.30\nA1,SAN,50,\n"
        f"A1,BRK.B,5,450\nA1,{MARKUP},1,2\nB2,KO,7,61.40\n"
    )
    visit(page, model, "books")
    page.get_by_label("Account").fill("A1")
    choose(page, "broker.csv", text)
    matches = card(page, "Matches")
    rows = rows_of(matches)
    assert list(rows)[:3] == ["BRK.B", "SAN", MARKUP]
    assert rows["BRK.B"][3:5] == ["450.00 USD", "412.90 USD"]
    assert rows["MRK"][:2] == ["MRK.DEby its ticker", "Agrees"]
    expect(card(page, "Risk")).to_contain_text("450.00 USD stated, 412.90 USD by the model")

    press(matches, "Use SAN.PA")
    receipt(page, "SAN is now priced as SAN.PA.")
    value = 6140 + 5 * 412.9 + (1513 + 50 * 88.7) * 1.08
    expect(tile(card(page, "Risk"), "Value")).to_have_text(f"{value:,.0f}")
    matches.get_by_label("Series for MRK").fill("MRK")
    matches.get_by_label("Series for MRK").press("Enter")
    press(receipt(page, "MRK is now priced as MRK."), "Undo")
    press(page.get_by_role("dialog"), "Undo it")
    receipt(page, "was undone")

    page.reload()
    choose(page, "broker.csv", text.replace("SAN,50", "SAN,60"))
    press(page.get_by_role("dialog"), "Take them")
    expect(tile(card(page, "Risk"), "Value")).to_have_text(f"{value + 10 * 88.7 * 1.08:,.0f}")
    expect(card(page, "Matches")).to_contain_text("your choice")
