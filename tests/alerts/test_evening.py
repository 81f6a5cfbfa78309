"""A whole evening with no one there."""

import base64
import hmac

import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families

from tests.support.alerts import logged, told, watch
from tests.support.backends import only_on
from tests.support.remote import dates_of
from tests.support.sources import price_source
from tests.support.stack import REDIS_URL, eventually


def book_metrics(service, model, book="pension"):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    labels = {"model": model.name, "book": book, "currency": "USD"}
    return {s.name: s.value for each in families for s in each.samples if s.labels == labels}


def assert_signed(service, *calls):
    """As the specification says, and not by the library that signed them."""
    key = base64.b64decode(service.run("alerts", "secret").stdout.removeprefix("whsec_"))
    for call in calls:
        signed = f"{call.body['id']}.{call.headers['webhook-timestamp']}.".encode() + call.content
        signature = base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
        assert call.headers["webhook-signature"] == f"v1,{signature}"


@only_on("postgresql")
def test_from_the_download_to_the_webhook_and_the_e_mail(service, model, prices, hook, mailbox):
    model.send("PUT", "/books/pension", {"positions": {"S001": 5000, "S002": 2000}})
    limit = 1.1 * model.get("/books/pension/risk")["value_at_risk"]
    watch(model, "limit", "value-at-risk", "hook", book="pension", above=limit)
    watch(model, "evening", "report", "mail", book="pension")
    fallen, today = prices[:31].copy(), dates_of(prices)[30]
    fallen.iloc[-1] = fallen.iloc[-2] * 0.9

    with price_source() as source:
        source.files["/closes.csv"] = fallen.to_csv(index_label="date").encode()
        origin = "--from", f"{source.url}/closes.csv", "--url", service.url
        pushed = service.run("push", model.name, *origin)
    assert pushed.returncode == 0, pushed.stderr
    eventually(lambda: [entry["delivered"] for entry in logged(model)] == [True, True], 60)

    risk = model.get("/books/pension/risk")
    assert (risk["as_of"], risk["value_at_risk"] > limit) == (today, True)
    (call,) = (each for each in hook.calls if each.body["model"] == model.name)
    assert call.body == {
        "id": call.headers["webhook-id"],
        "model": model.name,
        "alert": "limit",
        "when": "value-at-risk",
        "date": today,
        "value": pytest.approx(risk["value_at_risk"]),
        "message": logged(model, "limit")[0]["message"],
        "state": "firing",
        "book": "pension",
        "above": limit,
    }
    assert_signed(service, call)

    (letter,) = mailbox.about(model.name)
    assert letter["subject"] == f"Report: evening on {model.name}, {today}"
    assert f"{risk['value_at_risk']:,.2f}" in letter.get_body(["plain"]).get_content()
    (report,) = letter.iter_attachments()
    assert report.get_filename() == f"pension-{today}.html"
    assert report.get_payload(decode=True) == model.ask("GET", "/books/pension/report").content

    with redis.Redis.from_url(REDIS_URL, decode_responses=True) as bus:
        eventually(lambda: today in (bus.get(f"sgdlm:{model.name}:books:latest") or ""), 10)
    found = book_metrics(service, model)
    for name in ("value", "volatility", "value_at_risk", "expected_shortfall"):
        assert found[f"sgdlm_book_{name}"] == pytest.approx(risk[name])
    assert found["sgdlm_book_breach"] == 1


def test_a_firms_limit_is_passed_and_recovers_by_webhook_and_by_e_mail(
    service, model, prices, hook, mailbox
):
    fund = {"positions": {"S001": {"value": 490}, "S002": {"value": 300}}, "cash": 210}
    model.send("PUT", "/books/fund", fund)
    model.send("PUT", "/books/firm", {"positions": {"fund": {"book": "fund"}}})
    model.send("PUT", "/books/firm/limits/single", {"measure": "weight", "max": 0.5})
    watch(model, "bounds", "limit", "hook", "mail", book="firm")
    days, dates = prices[30:33].copy(), dates_of(prices)[30:33]
    days[:] = prices.iloc[29].to_numpy()
    days["S001"] *= [1.05, 1.06, 1.0]
    model.post(days[:2])
    found = model.get("/books/firm/limits")["limits"]["single"]
    assert (found["state"], found["days_in_breach"]) == ("breached", 2)
    assert book_metrics(service, model, "firm")["sgdlm_book_limits_breached"] == 1
    model.post(days[2:])
    eventually(lambda: [entry["delivered"] for entry in logged(model)] == [True, True], 60)

    calls = [each for each in hook.calls if each.body["model"] == model.name]
    said = [(each.body["date"], each.body["state"], each.body["value"]) for each in calls]
    assert said == [(dates[0], "firing", 1), (dates[2], "recovered", 0)]
    assert_signed(service, *calls)
    alarm, recovery = (each.get_body(["plain"]).get_content() for each in mailbox.about(model.name))
    share = 490 * 1.05 / (490 * 1.05 + 510)
    assert f"single: Weight of each holding is {share:.2%} (S001), above its max of 50.00%" in alarm
    assert "is within all its limits" in recovery


def test_a_breach_by_new_holdings_is_told_at_once_and_so_is_a_second(model, prices):
    def hold(weight):
        model.send("PUT", "/books/fund", {"positions": {"S001": {"weight": weight}}, "value": 1e6})

    hold(0.4)
    watch(model, "bounds", "limit", book="fund")
    watch(model, "evening", "report", book="fund")
    for name, most in ("soft", 0.5), ("hard", 0.8):
        model.send("PUT", f"/books/fund/limits/{name}", {"measure": "weight", "max": most})
    for weight in 0.6, 0.7, 0.9, 0.6:
        hold(weight)
    model.post(prices[30:31])
    hold(0.1)
    before, today = dates_of(prices)[29:31]
    assert told(model, "bounds") == [(before, "firing"), (before, "firing"), (today, "recovered")]
    assert "in breach of hard and soft" in logged(model, "bounds")[1]["message"]
    assert "Among its limits, soft is breached." in logged(model, "evening")[0]["message"]


def test_the_metrics_of_a_book_follow_its_positions(service, model, prices):
    for quantity in (100, 300):
        model.send("PUT", "/books/pension", {"positions": {"S001": quantity}})
        value = book_metrics(service, model)["sgdlm_book_value"]
        assert value == pytest.approx(quantity * prices["S001"].iloc[29])
    model.ask("DELETE", "/books/pension", wait=60)
    assert book_metrics(service, model) == {}
