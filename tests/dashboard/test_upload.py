"""From a price file to a live page."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.dashboard import (
    MARKUP,
    card,
    choose,
    drop,
    forget_refusals,
    go,
    number,
    pixels,
    press,
    receipt,
    rows_of,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote, close_body

# With its slow timers gone, only the stream can tell the page of a new close.
NO_IDLE_POLLING = """
    const later = setTimeout;
    window.setTimeout = (action, delay, ...rest) => delay < 2000 && later(action, delay, ...rest);
"""


def as_yfinance_saves(prices):
    fields = {"Close": prices, "Open": prices * 1.01, "Volume": prices * 0 + 1000}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date").to_csv()


def test_a_file_is_uploaded_and_a_posted_close_moves_the_chart(page, site, closes):
    page.add_init_script(NO_IDLE_POLLING)
    page.goto(f"{site.url}/#/new")
    choose(page, "My Stocks.csv", as_yfinance_saves(closes[:-1]))
    expect(tile(page, "Days")).to_have_text("159")
    expect(tile(page, "To")).to_have_text(spoken(closes.index[-2]))
    expect(page.get_by_role("columnheader", name=MARKUP)).to_be_visible()
    expect(page.get_by_label("Name")).to_have_value("my-stocks")
    expect(page.get_by_label("Benchmark")).to_have_value("INDEX")
    assert site.http.get("/v1/models/my-stocks").status_code == 404

    page.get_by_role("button", name="Create the model").click()
    expect(page.get_by_text("Added 159 closes.")).to_be_visible()
    reading = card(page, "Market stress").locator(".reading:visible")
    expect(reading).to_contain_text(spoken(closes.index[-2]))
    expect(page.get_by_text("Updating")).to_be_hidden()
    before = pixels(card(page, "Market stress"))

    site.http.post("/v1/models/my-stocks/closes", json=close_body(closes, -1)).raise_for_status()
    expect(reading).to_contain_text(spoken(closes.index[-1]))
    assert pixels(card(page, "Market stress")) != before
    point = site.http.get("/v1/models/my-stocks/stress").json()["points"][-1]
    level, word = page.locator(".level > *").all_inner_texts()
    assert number(level) == pytest.approx(point["stress"], abs=0.005)
    assert word.lower() == point["level"]

    page.get_by_role("link", name="Forecasts").click()
    card(page, "Forecasts").get_by_role("link", name=MARKUP).click()
    expect(page.get_by_role("heading", name=MARKUP, exact=True)).to_be_visible()
    assert rows_of(card(page, "Parents"))
    assert page.locator("main img").count() == 0


def test_an_ambiguous_file_is_settled_in_the_page(page, site, errors):
    page.goto(f"{site.url}/#/new")
    drop(page.locator(".drop"), "date,A,B\n01/02/2024,10,20\n02/03/2024,11,0\n")
    page.get_by_role("button", name="Day first").click()
    page.get_by_role("button", name="Take them as missing").click()
    expect(tile(page, "From")).to_have_text("1 Feb 2024")
    expect(tile(page, "Missing prices")).to_have_text("1")

    page.get_by_role("button", name="Create the model").click()
    expect(page.get_by_text("Added 2 closes.")).to_be_visible()
    assert site.http.get("/v1/models/dropped").json()["last_close"] == "2024-03-02"
    forget_refusals(errors, 2)


def test_a_file_dropped_on_any_page_is_taken(page, shown):
    text = "date,A,B\n2024-02-01,10,20\n2024-02-02,11,21\n"
    visit(page, shown)
    drop(card(page, "Market stress"), text)
    expect(page.get_by_role("button", name="Create the model and load 2 days")).to_be_visible()
    visit(page, shown, "prices")
    drop(page.get_by_role("heading", name=shown.name), text)
    expect(page.get_by_role("button", name=f"Add to {shown.name}")).to_be_visible()


def test_a_dropped_file_is_read_for_the_model_that_is_showing(page, site, closes, errors):
    prices = closes[["ALFA", "CHAR"]][:24].assign(CDX=np.linspace(0.21, -0.02, 24).round(2))
    page.goto(f"{site.url}/#/new")
    choose(page, "mixed.csv", prices.drop(prices.index[19:23]).to_csv(index_label="date"))
    page.get_by_label("If only some are rates").fill("cdx")
    press(page, "Read again")
    expect(page.get_by_role("columnheader", name="CDX")).to_contain_text("rate")
    page.get_by_label("Base currency").fill("usd")
    page.get_by_role("button", name="Create the model").click()
    receipt(page, "Added 20 closes.")
    status = site.http.get("/v1/models/mixed").json()
    assert (status["series"], status["currency"]) == ({"CDX": {"kind": "rate"}}, "USD")

    go(page, "Forecasts")
    drop(card(page, "Forecasts"), prices.to_csv(index_label="date"))
    expect(page.get_by_role("cell", name="−0.0200")).to_be_visible()
    expect(page.get_by_role("button", name="Add to mixed")).to_be_visible()

    drop(page.locator(".heading"), "", "KO.csv")
    expect(page.locator(".result")).to_contain_text("KO.csv is empty.")
    assert "curl" not in page.locator("main").inner_text()
    lone = closes.DELT[:19].rename("Close").to_csv(index_label="Date")
    drop(page.locator(".heading"), lone, "KO.csv")
    expect(page.get_by_label("Add the new series KO to")).to_be_visible()
    forget_refusals(errors, 2)


def test_another_column_can_be_read(page, site, closes):
    page.goto(f"{site.url}/#/new")
    choose(page, "stocks.csv", as_yfinance_saves(closes[["ALFA", "CHAR"]][:2] * 0 + 100))
    expect(page.get_by_role("cell", name="100.00")).to_have_count(4)
    page.get_by_text("Read it differently").click()
    page.get_by_label("Which column holds the price?").fill("Open")
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_role("cell", name="101.00")).to_have_count(4)


def test_refusals_say_why_and_leave_nothing_behind(page, site, shown, errors):
    page.goto(f"{site.url}/#/new")
    choose(page, "future.csv", "date,A,B\n2099-01-05,10,20\n2099-01-06,11,21\n")
    create = page.get_by_role("button", name="Create the model")
    create.click()
    expect(page.get_by_role("alert").filter(has_text="Nothing was loaded")).to_contain_text("2099")
    assert site.http.get("/v1/models/future").status_code == 404

    page.get_by_label("Name").fill(shown.name)
    create.click()
    expect(page.get_by_text("exists already")).to_be_visible()
    assert shown.get()["closes"] == 160

    drop(page.locator(".drop"), "Dear reader, this is a letter.")
    expect(page.get_by_text("The file could not be read.")).to_be_visible()
    expect(create).to_be_hidden()
    forget_refusals(errors, 3)


def test_a_young_model_takes_more_prices_and_shows_their_warnings(page, site, closes):
    model = Remote(site.http, closes.columns)
    visit(page, model)
    expect(page.get_by_text("This model has no prices yet.")).to_be_visible()
    model.post(closes[:1])
    page.reload()
    expect(card(page, "Market stress")).to_contain_text("Still learning")
    expect(card(page, "Calibration")).to_contain_text("No forecast has been put to the test")

    prices = closes[:30].copy()
    prices.loc[prices.index[-1], MARKUP] *= 30
    page.get_by_role("link", name="Add prices").click()
    choose(page, "more.csv", prices.to_csv(index_label="date"))
    page.get_by_role("button", name=f"Add to {model.name}").click()
    expect(page.locator(".notice", has_text="Added 29 closes.")).to_contain_text(MARKUP)
    expect(page.locator(".notice", has_text="at this close")).to_contain_text(MARKUP)
    expect(page.get_by_text("This model has seen only 30 closes.")).to_be_visible()
    expect(card(page, "Market stress").get_by_role("img", name="Entropy")).to_be_visible()
