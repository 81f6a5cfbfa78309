import json

import pytest
from playwright.sync_api import expect

from tests.support.alerts import watch
from tests.support.dashboard import MARKUP, card, press, rows_of, visit
from tests.support.ports import free_port
from tests.support.receivers import Receiver, mail_server
from tests.support.remote import Remote
from tests.support.stack import Stack


def test_a_rule_from_its_form_to_the_log(page, closes, tmp_path):
    with Receiver() as hook, mail_server() as mailbox:
        mailbox.refusals["left@example.com"] = "550 No such user"
        notify = {"risk": hook.url, "gone": f"http://127.0.0.1:{free_port()}"}
        notify["mail"] = f"{mailbox.url},left@example.com"
        with Stack(tmp_path, notify=json.dumps(notify)) as site:
            site.serve()
            model = Remote(site.http, closes.columns, benchmark="INDEX", currency="USD")
            model.load(closes[:30])
            model.send("PUT", "/books/fund", {"positions": {"ALFA": 900}, "benchmark": "INDEX"})
            watch(model, "odd", "anomaly", "risk", "gone")
            visit(page, model, "alerts")
            rules, log = card(page, "Alerts"), card(page, "Alert log")

            rules.get_by_text("Add an alert").click()
            rules.get_by_label("Name").fill("drift")
            rules.get_by_label("Watch").select_option("Tracking error")
            rules.get_by_label("Limit, in % a year").fill("0.7")
            press(rules, "Save")
            expect(rules.get_by_label("risk (Webhook)")).to_have_js_property(
                "validationMessage", "Tick whom to tell."
            )
            rules.get_by_label("risk (Webhook)").check()
            rules.get_by_role("button", name="Save").click()
            rules.get_by_role("button", name="Test drift").click()
            expect(rules).to_contain_text("The test of drift was delivered.")
            assert rows_of(rules)["drift"][3] == "Not yet checked"
            assert [body["state"] for body in hook.taken(model.name)] == ["test"]
            assert model.get("/alerts/drift")["above"] == pytest.approx(0.007)
            rules.get_by_role("button", name="Test odd").click()
            expect(rules).to_contain_text("gone: It could not be reached")

            spiked = closes[30:31].copy()
            spiked[MARKUP] *= 100
            model.post(spiked)
            expect(log).to_contain_text("above the limit of 0.70%")
            expect(log).to_contain_text(MARKUP)
            expect(log).to_contain_text("gone: pending")
            expect(rules).to_contain_text("Firing")
            seen = f"{model.get('/books/fund/risk')['tracking_error']:.2%}"
            assert rows_of(rules)["drift"][:5] == [
                *("Tracking error of fund", "0.70%", seen, "Firing", "risk")
            ]

            page.set_viewport_size({"width": 390, "height": 800})
            expect(rules.get_by_text("Tracking error of fund")).to_be_visible()
            press(rules, "Edit drift")
            expect(rules.get_by_label("Limit, in % a year")).to_have_value("0.7")
            rules.get_by_label("Limit, in % a year").fill("3")
            press(rules, "Save")
            expect(rules.locator("tbody")).to_contain_text("3.00%")
            edited = model.get("/alerts/drift")
            assert [edited[key] for key in ("book", "above", "notify")] == ["fund", 0.03, ["risk"]]

            question = page.get_by_role("dialog")
            rules.get_by_text("Add an alert").click()
            rules.get_by_label("Name").fill("drift")
            rules.get_by_label("Watch").select_option("The daily report")
            rules.get_by_label("Book").select_option("All books")
            rules.get_by_label("risk (Webhook)").check()
            press(rules, "Save")
            expect(question).to_contain_text("Now: Tracking error of fund, limit 3.00%.")
            press(question, "Cancel")
            assert model.get("/alerts/drift")["when"] == "tracking-error"
            press(rules, "Save")
            press(question, "Replace it")
            expect(rules.locator("tbody")).to_contain_text("The daily report")
            assert model.get("/alerts/drift")["book"] is None

            press(rules, "Delete drift")
            press(question, "Delete")
            expect(rules.locator("tbody")).not_to_contain_text("drift")
            assert [each["name"] for each in model.get("/alerts")["alerts"]] == ["odd"]

            hook.reply = lambda _: (410, {})
            watch(model, "daily", "report", "risk", "mail", book="fund")
            model.ask("DELETE", "/books/fund", wait=60)
            press(rules, "Test daily")
            expect(rules).to_contain_text("The book fund was deleted.")
            expect(rules).to_contain_text("Nothing is sent to risk.")
            expect(log).to_contain_text("mail: failed in part")
            expect(log).to_contain_text("The mail server refused left@example.com (550).")
            page.close()


def test_without_a_destination_or_a_close_the_page_says_what_to_do(page, site):
    visit(page, Remote(site.http, ["A", "B"]), "alerts")
    expect(card(page, "Alerts")).to_contain_text("SGDLM_NOTIFY")
