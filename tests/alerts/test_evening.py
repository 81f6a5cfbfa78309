"""A whole evening with no one there."""

import base64
import hmac

import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families

from tests.support.alerts import logged, watch
from tests.support.backends import only_on
from tests.support.remote import dates_of
from tests.support.sources import price_source
from tests.support.stack import REDIS_URL, eventually


def book_metrics(service, model):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    labels = {"model": model.name, "book": "pension", "currency": "USD"}
    return {s.name: s.value for each in families for s in each.samples if s.labels == labels}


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
    # As the specification says, and not by the library that signed it.
    key = base64.b64decode(service.run("alerts", "secret").stdout.removeprefix("whsec_"))
    signed = f"{call.body['id']}.{call.headers['webhook-timestamp']}.".encode() + call.content
    signature = base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
    assert call.headers["webhook-signature"] == f"v1,{signature}"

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


def test_the_metrics_of_a_book_follow_its_positions(service, model, prices):
    for quantity in (100, 300):
        model.send("PUT", "/books/pension", {"positions": {"S001": quantity}})
        value = book_metrics(service, model)["sgdlm_book_value"]
        assert value == pytest.approx(quantity * prices["S001"].iloc[29])
    model.ask("DELETE", "/books/pension", wait=60)
    assert book_metrics(service, model) == {}
