"""The page says what the service is doing, whatever that is."""

import sqlite3
from contextlib import closing

from playwright.sync_api import expect

from tests.support.dashboard import card, drop, go, spoken, visit
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stack import eventually, stack_on

READING = {"CSV", "Symbol", "Kind", "Currency", "Calendar", "Used as", "Tags", "Aliases"}


def test_a_load_a_failure_its_correction_and_an_outage(page, errors, closes, tmp_path):
    dates, heading = dates_of(closes), page.locator(".heading")
    with stack_on("sqlite", tmp_path) as stack:
        api = stack.serve(worker=False)
        page.goto(stack.url)
        expect(page.get_by_role("heading", name="Start with your prices")).to_be_visible()

        model = Remote(stack.http, closes.columns)
        model.load(closes[:80], wait=0)
        visit(page, model)
        expect(page.get_by_text("0 of 80 closes processed")).to_be_visible()
        expect(page.get_by_text("No worker is running")).to_be_visible()

        with (
            closing(sqlite3.connect(next(tmp_path.glob("*.db")), timeout=30)) as database,
            database,
        ):
            database.execute("UPDATE closes SET data = x'00' WHERE date = ?", [dates[70]])
        worker = stack.start("worker")
        expect(page.locator(".notice", has_text="has stopped")).to_contain_text(dates[70])
        expect(heading).to_contain_text(spoken(closes.index[69]))
        worker.terminate()
        worker.wait()

        mended = {"closes": close_body(closes, 70)["closes"]}
        model.send("PUT", f"/closes/{dates[70]}", mended, wait=0)
        expect(page.get_by_text("Recomputing after a correction.")).to_be_visible()
        expect(page.get_by_role("progressbar")).to_have_attribute("max", "80")
        assert errors == []

        api.terminate()
        api.wait()
        outage = page.get_by_role("alert").filter(has_text="may be out of date")
        expect(outage).to_be_visible()
        page.get_by_role("link", name="Forecasts").click()
        expect(card(page, "Forecasts")).to_contain_text("Not available.")

        stack.serve()
        expect(outage).to_be_hidden()
        expect(heading).to_contain_text("Revision 2")
        expect(heading).to_contain_text(spoken(closes.index[79]))
        expect(page.get_by_role("link", name="ALFA")).to_be_visible()
        assert all("Failed to load resource" in error for error in errors)
        page.close()
        errors.clear()


def test_a_deleted_model_is_not_shown_any_more(page, site, closes, errors):
    model = Remote(site.http, closes.columns)
    visit(page, model)
    expect(page.get_by_text("This model has no prices yet.")).to_be_visible()
    model.ask("DELETE", "").raise_for_status()
    expect(page.get_by_role("heading")).to_have_text(f"There is no model called {model.name}")
    errors[:] = [error for error in errors if "404" not in error]


def test_a_key_is_asked_for_sent_and_forgotten(page, errors, closes, tmp_path):
    def enter(key):
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")

    with stack_on("sqlite", tmp_path) as stack:
        stack.serve(worker=False)
        model = Remote(stack.http, closes.columns)
        model.send("PATCH", "/symbols", {"add": ["NEW"]}, wait=0)
        key = stack.run("keys", "create", "reader", "--scope", "read").stdout.strip()
        eventually(lambda: model.ask("GET", "").status_code == 401)

        visit(page, model)
        enter("mistyped")
        expect(page.get_by_text("That key was refused.")).to_be_visible()
        with page.expect_response("**/stress/stream*") as stream:
            enter(key)
        assert stream.value.status == 200
        page.reload()
        expect(page.get_by_role("heading", name=model.name)).to_be_visible()
        expect(page.get_by_text("Read only")).to_be_visible()
        for section, title in ("Corrections", "Activity"), ("Setup", "Series"):
            go(page, section)
            card(page, title)
            assert set(page.locator("main button:visible").all_inner_texts()) <= READING
            expect(page.locator("main form:visible, main .drop:visible")).to_have_count(0)
        expect(page.get_by_role("link", name="New model")).to_be_hidden()
        drop(page.locator(".heading"), "date,A,B\n2024-02-01,10,20\n")
        expect(page.get_by_text("This key may only read.")).to_be_visible()
        assert key not in page.evaluate("JSON.stringify(localStorage) + location.href")

        page.get_by_role("button", name="Forget key").click()
        expect(page.get_by_label("API key")).to_be_focused()
        assert ["401" in error for error in errors] == [True] * 3
        errors.clear()
