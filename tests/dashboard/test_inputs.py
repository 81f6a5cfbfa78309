"""Interventions and predictors, from the page to the forecast and back."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.dashboard import (
    MARKUP,
    card,
    drop,
    forget_refusals,
    go,
    number,
    press,
    receipt,
    shows,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote, dates_of


@pytest.fixture
def model(site, closes):
    model = Remote(site.http, closes.columns, benchmark="INDEX")
    model.load(closes[:60])
    return model


def stored(model):
    return model.get("/interventions")["interventions"]


def fill_in(page, **fields):
    for label, text in fields.items():
        page.locator("form").get_by_label(label).fill(text)
    press(page, "Save the intervention")


def test_an_intervention_is_added_explained_changed_and_deleted(page, model, closes, errors):
    date, usual = dates_of(closes)[60], model.get("/forecast")["series"]["BRK/B"]
    name = f"BRK-B-{date}"
    visit(page, model, "forecasts/BRK%2FB")
    page.get_by_role("link", name="Add an intervention").click()
    expect(card(page, "Coming interventions")).to_contain_text("None is to come.")
    fill_in(page, Date=date, Volatility="3", Shift="1.1", Note=MARKUP)
    receipt(page, f"The intervention {name} was saved.")
    row = page.get_by_role("row").filter(has_text=name)
    expect(row).to_contain_text("volatility ×3, mean +1.10%")
    expect(row).not_to_contain_text("Waiting")
    expect(row).to_contain_text(MARKUP)
    assert (stored(model)[name]["symbols"], stored(model)[name]["mean"]) == (["BRK/B"], 0.011)

    row.get_by_role("link", name="BRK/B").click()
    subject = card(page, "BRK/B")
    expect(subject).to_contain_text(f"{spoken(closes.index[60])}: volatility ×3, mean +1.10%.")
    assert shows(tile(subject, "Expected return").inner_text(), usual["mean"] + 0.011)

    go(page, "Inputs")
    press(page, f"Change {name}")
    fill_in(page, Symbols="NOPE")
    expect(page.get_by_role("alert").filter(has_text="NOPE")).to_contain_text("Nothing was changed")
    forget_refusals(errors, 1)
    fill_in(page, Symbols="brk/b, ALFA", Forget="25")
    expect(row).to_contain_text("volatility ×3, mean +1.10%, forget 25%")
    changed = {"symbols": ["BRK/B", "ALFA"], "mean": 0.011, "forget": 0.25, "note": MARKUP}
    assert changed.items() <= stored(model)[name].items()

    fill_in(page, Symbols="BRK/B", Date=date, Volatility="2")
    expect(page.get_by_role("dialog")).to_contain_text(f"It replaces the one that is called {name}")
    press(page.get_by_role("dialog"), "Cancel")
    press(page, f"Delete {name}")
    press(page.get_by_role("dialog"), "Delete it")
    expect(row).to_be_hidden()
    assert stored(model) == {}
    press(receipt(page, "was deleted"), "Undo")
    press(page.get_by_role("dialog"), "Undo it")
    expect(row).to_contain_text("forget 25%")


def test_a_calendar_is_dropped_and_its_past_days_are_judged(page, model, closes, errors):
    dates = dates_of(closes)
    days = {"ALFA": dates[45], "CHAR": dates[50], "DELT": dates[70], "ABSENT": dates[51]}
    visit(page, model, "inputs")
    calendar = "date,symbol\n" + "".join(f"{date},{symbol}\n" for symbol, date in days.items())
    drop(card(page, "Past interventions"), calendar, "results.csv")
    page.get_by_label("By what factor").fill("4")
    forget_refusals(errors, 1)
    press(page, "Continue")
    press(page.get_by_role("dialog"), "Take it")
    expect(receipt(page, "results.csv was read.")).to_contain_text("ABSENT")
    past = card(page, "Past interventions")
    expect(tile(past, "Moves")).to_have_text("2")
    expect(card(page, "Coming interventions").get_by_role("link")).to_have_text(["DELT"])
    answer = model.get("/interventions")
    assert shows(tile(past, "Gain").inner_text().split()[0], answer["scores"]["gain"])
    for outcome in answer["outcomes"]:
        row = past.get_by_role("row").filter(has_text=outcome["name"])
        move, volatility, surprise, gain = row.locator("td.titled").all_inner_texts()
        price = closes[outcome["symbol"]]
        assert shows(move, np.log(price).diff()[days[outcome["symbol"]]])
        pairs = [text.strip(")").split(" (") for text in (volatility, surprise)]
        for suffix, deviation, error in zip(("", "_without"), *pairs, strict=True):
            assert shows(deviation, expected := outcome["volatility" + suffix])
            assert shows(error, (outcome["move"] - outcome["mean" + suffix]) / expected)
        assert shows(gain, outcome["gain"])
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_predictor_is_uploaded_shown_on_a_symbol_s_page_and_deleted(page, model, closes):
    signal = pd.Series(np.random.default_rng(0).normal(size=59), closes.index[:59], name="value")
    visit(page, model, "inputs")
    drop(card(page, "Predictors"), signal.to_csv(index_label="date"), "my signal.csv")
    press(page.get_by_role("dialog"), "Take it")
    receipt(page, "was read as the predictor my-signal.")
    row = page.get_by_role("row", name="my-signal")
    expect(row).to_contain_text(f"Behind {spoken(closes.index[58])}59")

    visit(page, model, "forecasts/ALFA")
    figure = page.locator("figure", has=page.get_by_role("img", name="Coefficient of my-signal"))
    expect(figure.locator(".reading span")).to_have_count(2)
    own, total = figure.locator(".reading span").all_inner_texts()
    rows = model.get("/coefficients/ALFA")["coefficients"]
    (slope,) = (each for each in rows if each["kind"] == "predictor")
    expected = slope["coefficient"], slope["total_effect"]
    assert (number(own.split()[0]), number(total.split()[-1])) == pytest.approx(expected, rel=0.006)

    go(page, "Inputs")
    press(page, "Delete my-signal")
    press(page.get_by_role("dialog"), "Delete it")
    expect(card(page, "Predictors")).to_contain_text("It has none.")
    assert model.get("/predictors")["predictors"] == {}
