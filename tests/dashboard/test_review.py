"""Reviewing anomalies, describing series, backfilling and rebuilding, all from the page."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from sgdlm.versions import LATEST
from tests.support.dashboard import MARKUP, card, choose, press, receipt, rows_of, tile, visit
from tests.support.remote import Remote
from tests.support.stack import eventually


def test_one_click_overrules_an_anomaly_and_one_undoes_it(page, site, closes):
    halved = closes[:70].copy()
    halved.iloc[60:, -1] /= 2
    model = Remote(site.http, halved.columns)
    model.load(halved)
    visit(page, model, "anomalies")
    row = card(page, "Anomalies").get_by_role("row", name=MARKUP)
    expect(row.get_by_role("button", pressed=True)).to_have_text("Split")

    row.get_by_role("button", name="Real move").click()
    undo = row.get_by_role("button", name="Undo your ruling")
    expect(undo).to_be_visible()
    assert model.get("/anomalies")["anomalies"][0]["treatment"] == "return"
    undo.click()
    expect(row.get_by_role("button", pressed=True)).to_have_text("Split")
    assert model.get()["revision"] == 3


def test_a_file_brings_a_new_series_with_its_past(page, site, closes):
    model = Remote(site.http, closes.columns[:4])
    model.load(closes.iloc[:20, :4])
    visit(page, model, "prices")
    choose(page, "more.csv", closes.iloc[:22, :5].to_csv(index_label="date"))
    page.get_by_label("Add the new series DELT").check()
    page.get_by_role("button", name=f"Add to {model.name}").click()
    press(page.get_by_role("dialog"), "Load it")
    expect(page.get_by_text("Added 2 closes. Filled in 20 earlier prices.")).to_be_visible()
    assert len(model.get("/returns/DELT")["points"]) == 21


def test_tenors_and_volatilities_are_stated_and_taken_back(page, site, closes):
    model = Remote(site.http, closes.columns, series={"DELT": {"kind": "rate", "tenor": 1 / 12}})
    visit(page, model, "setup")
    series = card(page, "Series")
    series.get_by_text("Change one series").click()
    series.get_by_label("Symbol", exact=True).fill("ALFA")
    series.get_by_role("textbox", name="Tenor", exact=True).fill("3 mo")
    series.get_by_label("Implied volatility of").fill(MARKUP)
    press(series, "Save")
    expect(series.get_by_role("row", name="ALFA")).to_contain_text(f"3M volatility of {MARKUP}")

    series.get_by_label("Symbol", exact=True).fill("DELT")
    expect(series.get_by_role("textbox", name="Tenor", exact=True)).to_have_value("1M")
    series.get_by_label("Curve", exact=True).fill("UST")
    press(series, "Save")
    expect(series.get_by_role("row", name="DELT")).to_contain_text("1M yield, curve UST")
    series.get_by_role("textbox", name="Tenor", exact=True).fill("")
    press(series, "Save")
    expect(series.get_by_label("Curve", exact=True)).to_be_empty()
    assert model.get()["series"]["DELT"]["tenor"] is None


def test_series_are_described_and_the_model_rebuilt(page, site, closes):
    model = Remote(site.http, closes.columns, settings={"version": 1})
    model.load(closes[:10])
    visit(page, model, "setup")
    series = card(page, "Series")
    choose(page, "sectors.csv", f"symbol,sector\nALFA,{MARKUP}\nCHAR,Banks\n")
    expect(series.get_by_role("row", name="ALFA")).to_contain_text(f"sector: {MARKUP}")
    series.get_by_text("Change one series").click()
    series.get_by_label("Symbol", exact=True).fill("char")
    series.get_by_label("Currency of its prices").fill("GBp")
    expect(series.get_by_label("Sector", exact=True)).to_have_value("Banks")
    series.get_by_label("Other tags").fill("country: UK\nnote: a: b")
    series.get_by_label("Aliases").fill("GB0001, CH.L")
    press(series, "Save")
    expect(series.get_by_role("row", name="CHAR")).to_contain_text("GBp")
    facts = model.get()["series"]["CHAR"]
    assert facts["tags"] == {"sector": "Banks", "country": "UK", "note": "a: b"}
    assert facts["aliases"] == ["GB0001", "CH.L"]

    series.get_by_label("Symbol", exact=True).fill("DELT")
    series.get_by_label("Exchange rate").fill("gbpeur")
    series.get_by_label("Currency of its prices").fill("eur")
    press(series, "Save")
    done = receipt(page, "DELT was changed.")
    expect(series.get_by_role("row", name="DELT")).to_contain_text("GBP/EUR")
    press(done, "Undo")
    press(page.get_by_role("dialog"), "Undo it")
    expect(series.get_by_label("Exchange rate")).to_be_empty()
    assert "DELT" not in model.get()["series"]
    series.get_by_label("Search symbols").fill("banks")
    assert list(rows_of(series)) == ["CHAR"]

    page.get_by_text("Rebuild under other settings").click()
    page.get_by_label("Base currency").fill("eur")
    page.get_by_role("button", name="Rebuild", exact=True).click()
    press(page.get_by_role("dialog"), "Start the rebuild")
    expect(tile(card(page, "Model"), "Version")).to_have_text(str(LATEST))
    assert eventually(lambda: model.get()["currency"]) == "EUR"


def test_the_activity_has_pages_and_only_repeated_warnings_are_folded(page, site):
    model = Remote(site.http, ["ALFA", "CHAR"])
    for number in range(26):
        model.send("PATCH", "/symbols", {"series": {"ALFA": {"tags": {"n": str(number)}}}}, wait=0)
    visit(page, model, "corrections")
    activity = card(page, "Activity")
    expect(activity.locator("tbody tr")).to_have_count(25)
    press(activity, "Older")
    expect(activity.locator("tbody tr")).to_have_count(2)
    expect(activity.get_by_role("row", name="Created").get_by_role("button")).to_have_count(0)

    repeated = [f"S{n}.L fell by {n}.5% on 2024-01-0{n}, like a split." for n in range(1, 8)]
    shown = page.evaluate(
        """async (texts) => {
            const { sentences } = await import("./static/widgets/notice.js");
            return [...sentences(texts)[0].children].map((item) => item.textContent);
        }""",
        [*repeated, "The file is of another account."],
    )
    assert shown == [*repeated[:3], "The file is of another account."]


def test_weekly_rates_are_shown_in_points_and_weeks(page, site):
    steps = 0.1 * np.random.default_rng(0).standard_normal((40, 2))
    dates = pd.date_range("2020", periods=40, freq="W-FRI")
    model = Remote(site.http, ["US2Y", "US10Y"])
    model.load(pd.DataFrame(steps.cumsum(0), dates, ["US2Y", "US10Y"]))
    visit(page, model, "forecasts")
    expect(page.get_by_text("52 closes a year")).to_be_visible()
    expect(page.get_by_role("radio", name="1 week", exact=True)).to_be_checked()
    page.get_by_role("link", name="US10Y").click()
    annual = model.get("/forecast")["series"]["US10Y"]["volatility"] * 52**0.5
    expect(tile(card(page, "US10Y"), "Volatility")).to_have_text(f"{annual:.2f} pp")
    expect(card(page, "Changes and their bands")).to_contain_text("of 39 changes fell outside")
    assert "return" not in page.locator(".subject").inner_text().lower()
