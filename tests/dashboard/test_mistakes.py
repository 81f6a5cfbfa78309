"""Each mistake is made, and put right from the page. The figures are then a clean model's."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.dashboard import (
    MARKUP,
    card,
    choose,
    forget_refusals,
    go,
    press,
    receipt,
    rows_of,
    spoken,
    tile,
    visit,
)
from tests.support.remote import Remote, dates_of
from tests.support.stack import eventually

DAYS = 40
OURS = "Symbol,Quantity\nALFA,900\nCHAR,400\n"


@pytest.fixture(scope="module")
def prices(closes):
    return closes[["ALFA", "CHAR", MARKUP]][:DAYS].round(4)


@pytest.fixture(scope="module")
def clean(site, prices):
    """The model that was never given a mistake."""
    return with_book(loaded(site, prices), prices)


def loaded(site, prices):
    model = Remote(site.http, prices.columns)
    model.load(prices)
    return model


def with_book(model, prices):
    held = {"positions": {"ALFA": 900, "CHAR": 400}, "date": dates_of(prices)[10]}
    model.send("PUT", "/books/main", held)
    return model


def settled(model):
    eventually(lambda: model.get()["state"] == "ready")
    return model.get()


def assert_same(model, clean):
    ours, theirs = settled(model), clean.get()
    for field in ("symbols", "closes", "first_close", "as_of"):
        assert ours[field] == theirs[field]
    for found, expected in zip(model.moments(), clean.moments(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-15)


def assert_same_record(model, clean):
    settled(model)
    ours, theirs = (each.get("/books/main/backtest")["points"] for each in (model, clean))
    pd.testing.assert_frame_equal(pd.DataFrame(ours), pd.DataFrame(theirs), rtol=1e-9)


def offer(page, model, prices, *, add=False):
    go(page, "Add prices")
    choose(page, "prices.csv", prices.to_csv(index_label="date"))
    if add:
        page.get_by_label("Add the new series").check()
    press(page, f"Add to {model.name}")


def go_on(page, action):
    press(page.get_by_role("dialog"), action)


def test_a_mistyped_price_is_replaced_by_a_file_or_by_hand(page, site, prices, clean, errors):
    typed, day = prices.copy(), prices.index[30]
    typed.loc[day, "ALFA"] -= 10
    model = loaded(site, typed[:35])
    visit(page, model)
    before = model.get()

    offer(page, model, prices.assign(NEW=prices.CHAR[::-1].to_numpy()), add=True)
    press(page, "Replace the stored prices")
    preview = page.get_by_role("dialog")
    expect(preview.get_by_role("row", name="ALFA")).to_contain_text(spoken(day))
    assert [*map(float, rows_of(preview)["ALFA"][1:3])] == pytest.approx(
        [typed.ALFA[day], prices.ALFA[day]]
    )
    go_on(page, "Cancel")
    assert model.get() == before

    page.get_by_label("Add the new series NEW").uncheck()
    press(page, f"Add to {model.name}")
    press(page, "Replace the stored prices")
    go_on(page, "Load it")
    done = receipt(page, "Added 5 closes. Replaced 1 price.")
    assert_same(model, clean)

    press(done, "Undo")
    go_on(page, "Undo it")
    receipt(page, "was undone.")
    assert settled(model)["closes"] == 35
    offer(page, model, prices)
    press(page, "Keep the stored prices")
    receipt(page, "Added 5 closes.")

    go(page, "Corrections")
    form = page.get_by_role("region", name="Correct a price")
    form.get_by_label("Date").fill(f"{day:%Y-%m-%d}")
    form.get_by_label("Symbol").fill("alfa")
    form.get_by_label("Right price").fill(str(prices.ALFA[day]))
    expect(form.get_by_role("status")).to_contain_text(f"is {typed.ALFA[day]:.10g}.")
    press(form, "Correct the price")
    go_on(page, "Correct it")
    expect(form.get_by_role("status")).to_contain_text(f"is {prices.ALFA[day]:.10g}.")
    assert_same(model, clean)
    forget_refusals(errors, 3)


def test_foreign_prices_are_warned_of_and_taken_out_again(page, site, prices, clean, errors):
    model = loaded(site, prices)
    coins = prices[:6].set_axis(["BTC", "ETH", "SOL"], axis=1)
    coins.index = pd.date_range("2024-01-01", periods=6)
    visit(page, model)
    offer(page, model, coins, add=True)
    expect(page.get_by_role("dialog").locator(".notice.warn")).to_contain_text("ALFA")
    go_on(page, "Load it")
    receipt(page, "Added 6 closes.")
    later = model.send("PATCH", "/closes/2024-01-03", {"closes": {"BTC": 99}})

    go(page, "Corrections")
    activity = card(page, "Activity")
    upload = activity.get_by_role("row", name="Added the series BTC").last
    press(upload, "Undo")
    expect(activity.get_by_role("alert")).to_contain_text("with 99 for BTC")
    press(activity, f"Undo entry {later['activity']}")
    go_on(page, "Undo it")
    receipt(page, f"Entry {later['activity']} was undone.")
    press(upload, "Undo")
    go_on(page, "Undo it")
    expect(activity.get_by_text("Undone", exact=True)).to_have_count(2)
    assert_same(model, clean)
    forget_refusals(errors, 1)


def test_days_a_series_and_a_model_are_removed_by_hand(page, site, closes, prices, clean, errors):
    model = loaded(site, closes[prices.columns][: DAYS + 3].round(4))
    visit(page, model, "corrections")
    page.get_by_label("First day").fill(dates_of(closes)[DAYS])
    page.get_by_label("Last day").fill(dates_of(closes)[DAYS + 2])
    press(page, "Withdraw the days")
    go_on(page, "Withdraw")
    receipt(page, "Withdrew 3 days")
    assert_same(model, clean)

    for price in (90, 91):
        model.send("PATCH", f"/closes/{dates_of(prices)[35]}", {"closes": {"ALFA": price}})
    go(page, "Setup")
    press(card(page, "Revisions").get_by_role("row", name="3 corrected"), "Prune")
    go_on(page, "Prune it")
    receipt(page, "Revision 3 was pruned")

    page.get_by_label("Series to remove").fill(MARKUP)
    press(page, "Remove the series")
    go_on(page, "Remove it")
    receipt(page, f"{MARKUP} was removed.")
    assert settled(model)["symbols"] == ["ALFA", "CHAR"]

    page.get_by_label("Type its name").fill(clean.name)
    expect(page.get_by_role("button", name="Delete the model")).to_be_disabled()
    page.get_by_label("Type its name").fill(model.name)
    press(page, "Delete the model")
    expect(page.get_by_role("heading", name=model.name)).to_be_hidden()
    assert model.ask("GET", "").status_code == 404
    errors[:] = [error for error in errors if "404" not in error]


def test_earlier_days_are_loaded_and_a_close_of_one_price_is_undone(page, site, prices, clean):
    model = loaded(site, prices[25:])
    visit(page, model)
    offer(page, model, prices)
    go_on(page, "Load it")
    receipt(page, "25")
    assert_same(model, clean)

    answer = model.send("PUT", f"/closes/{dates_of(prices)[20]}", {"closes": {"ALFA": 99}})
    assert any("missing" in each and "CHAR" in each for each in answer["warnings"])
    go(page, "Corrections")
    press(card(page, "Activity").get_by_role("row", name="Replaced 3 prices"), "Undo")
    go_on(page, "Undo it")
    receipt(page, "was undone.")
    assert_same(model, clean)


def test_another_account_s_positions_are_warned_of_listed_and_taken_back(
    page, site, closes, prices, clean, errors
):
    def theirs(date):
        return f'"Positions as of {date:%Y/%m/%d}"\n\nSymbol,Quantity\n"{MARKUP}",50\n'

    model = with_book(loaded(site, prices[:15]), prices)
    model.load(prices)
    published = model.get("/books/main/backtest")["points"]
    visit(page, model)
    choose(page, "theirs.csv", theirs(prices.index[20]))
    expect(page.get_by_role("dialog").locator(".notice.warn")).to_be_visible()
    go_on(page, "Take them")
    record = card(page, "Record")
    expect(record).to_contain_text("Restated on 19 days.")
    page.set_viewport_size({"width": 360, "height": 740})
    record.get_by_text("List the days").click()
    assert rows_of(record)[spoken(prices.index[-1])][2] == f"{published[-1]['value_at_risk']:,.0f}"
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")
    record.get_by_label("As first published").check()
    expect(record.locator(".reading")).to_contain_text(f"{published[-1]['value_at_risk']:,.0f}")

    choose(page, "ahead.csv", theirs(closes.index[DAYS]))
    files = card(page, "Dated files")
    expect(files.get_by_role("row", name="Waiting")).to_contain_text(spoken(closes.index[DAYS]))
    expect(page.get_by_text("1 file waiting.")).to_be_visible()
    for date in (closes.index[DAYS], prices.index[20]):
        press(files.get_by_role("row", name=spoken(date)), "Take back")
        go_on(page, "Take them back")
        receipt(page, f"{spoken(date)} were taken back")
    expect(record).not_to_contain_text("Restated")
    assert_same_record(model, clean)

    press(page, "Delete")
    go_on(page, "Delete it")
    expect(page.get_by_text("See the risk of your own positions")).to_be_visible()
    press(receipt(page, "The book main was deleted."), "Undo")
    expect(files.get_by_role("row", name=spoken(prices.index[10]))).to_be_visible()
    assert_same_record(model, clean)
    errors[:] = [error for error in errors if "404" not in error]


def test_a_date_holds_for_one_file_and_the_page_stays_with_its_book(page, site, prices, clean):
    model = loaded(site, prices[:-1])
    model.send("PUT", "/books/alpha", {"positions": {"CHAR": 1}})
    visit(page, model)
    page.get_by_text("Name, date and benchmark").click()
    page.get_by_label("Book", exact=True).fill("main")
    page.get_by_label("Held from").fill(dates_of(prices)[10])
    choose(page, "first.csv", OURS)
    expect(page.get_by_label("positions for main")).to_be_attached()
    done = receipt(page, f"main holds 2 positions from {spoken(prices.index[10])}.")
    page.get_by_role("link", name="alpha").click()
    expect(done).to_be_hidden()
    page.get_by_role("link", name="main").click()

    page.get_by_text("Name, date and benchmark").click()
    page.get_by_label("Held from").fill(dates_of(prices)[-2])
    choose(page, "second.csv", OURS)
    receipt(page, f"from {spoken(prices.index[-2])}.")
    expect(page.get_by_label("Held from")).to_be_empty()

    offer(page, model, prices)
    receipt(page, "Added 1 close.")
    expect(page.get_by_role("link", name="main")).to_have_attribute("aria-current", "page")
    choose(page, "third.csv", OURS)
    receipt(page, f"main holds 2 positions from {spoken(prices.index[-1])}.")
    assert model.get("/books/main")["dates"] == [dates_of(prices)[at] for at in (10, -2, -1)]
    assert model.get("/books/alpha")["positions"] == {"CHAR": 1}
    assert_same_record(model, clean)


def test_a_rebuild_without_the_tick_finds_the_split_again(page, site, prices):
    def rebuild(adjusted):
        page.get_by_text("Rebuild under other settings").click()
        page.get_by_label("adjusted for splits").set_checked(adjusted)
        press(page, "Rebuild")
        go_on(page, "Start the rebuild")

    halved = prices.copy()
    halved.iloc[35:, 0] /= 2
    model = loaded(site, halved)
    found = model.moments()
    visit(page, model, "setup")
    rebuild(True)
    expect(card(page, "Model")).to_contain_text(f"up to {spoken(prices.index[-1])} are taken as")
    settled(model)
    assert model.moments()[1][0, 0] > 2 * found[1][0, 0]

    page.reload()
    expect(page.get_by_label("adjusted for splits")).to_be_checked()
    rebuild(False)
    expect(tile(card(page, "Model"), "Revision")).to_have_text("3")
    expect(card(page, "Model")).not_to_contain_text("are taken as adjusted")
    assert [each["treatment"] for each in model.get("/anomalies")["anomalies"]] == ["split"]
    np.testing.assert_allclose(model.moments()[1], found[1], rtol=1e-9)
