"""What a webhook's answers and secrets do, by the Standard Webhooks specification."""

import base64
import datetime as dt
import hmac
import json
from email.utils import format_datetime

import pytest
from typer.testing import CliRunner

from sgdlm.cli.alerts import app
from tests.support.receivers import Receiver


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


def heard(receiver):
    return [call.body["state"] for call in receiver.calls]


def test_after_410_nothing_is_sent_until_a_test_is_taken_or_the_url_changes(outbox_to, receiver):
    receiver.reply = lambda _: (410, {})
    assert outbox_to(receiver.url).add("firing", "recovered").statuses() == ["failed"] * 2
    receiver.reply = lambda _: (204, {})
    outbox = outbox_to(receiver.url)
    unsent = outbox.add("notice").send()[-1]
    assert (unsent.status, unsent.attempts, heard(receiver)) == ("failed", 0, ["firing"])
    assert "410" in unsent.error

    outbox_to(f"{receiver.url}/new").add("unchecked").send()
    outbox.add("test").send()
    outbox.add("firing").send()
    assert heard(receiver) == ["firing", "unchecked", "test", "firing"]


@pytest.mark.parametrize(
    ("status", "asked", "seconds"),
    [
        (429, "600", 600),
        (503, dt.timedelta(minutes=20), 1200),
        (429, "9" * 400, 3600),
        (503, dt.timedelta(days=400), 3600),
    ],
    ids=["seconds", "date", "too many seconds", "too late a date"],
)
def test_retry_after_pauses_every_message_to_it(outbox_to, receiver, status, asked, seconds):
    now = dt.datetime.now(dt.UTC)
    header = asked if isinstance(asked, str) else format_datetime(now + asked, usegmt=True)
    receiver.reply = lambda _: (status, {"Retry-After": header})
    outbox_to(receiver.url).add("firing").send()
    receiver.reply = lambda _: (204, {})
    restarted = outbox_to(receiver.url).add("notice", alert="other")

    waits = [(each.next_attempt_at - now).total_seconds() for each in restarted.send()]
    assert waits == pytest.approx([seconds] * 2, abs=60)
    assert heard(receiver) == ["firing"]
    restarted.end_pauses()
    assert restarted.statuses() == ["delivered"] * 2


@pytest.mark.parametrize("header", ["soon", "-5", "Wed, 21 Oct 2015 07:28:00 GMT"])
def test_overload_with_no_usable_time_pauses_for_the_backoff(outbox_to, receiver, header):
    outbox = outbox_to(receiver.url).add("firing")
    receiver.mood = "fails"
    for _ in range(8):
        outbox.send()
    receiver.mood, receiver.reply = "takes", lambda _: (429, {"Retry-After": header})
    outbox.send()
    first, second = outbox.add("notice", alert="other").send()

    assert "notice" not in heard(receiver)
    assert first.next_attempt_at == second.next_attempt_at
    assert 200 < (first.next_attempt_at - dt.datetime.now(dt.UTC)).total_seconds() <= 300


def test_a_webhook_is_signed_with_its_own_secret_or_else_the_shared_one(
    outbox_to, receiver, caplog
):
    keys = {"own": bytes(range(24)), "shared": bytes(range(16))}
    own, shared = (f"whsec_{base64.b64encode(key).decode()}" for key in keys.values())
    notify = {"own": {"url": receiver.url, "secret": own}, "shared": receiver.url}
    for destination in notify.values():
        outbox = outbox_to(destination, webhook_secret=shared).add("notice")
        outbox.send()

    for call, key in zip(receiver.calls, keys.values(), strict=True):
        signed = f"{call.body['id']}.{call.headers['webhook-timestamp']}.".encode() + call.content
        signature = base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
        assert call.headers["webhook-signature"] == f"v1,{signature}"
    assert "SGDLM_WEBHOOK_SECRET has 16 bytes" in caplog.text

    settings = {"SGDLM_NOTIFY": json.dumps(notify), "SGDLM_WEBHOOK_SECRET": shared}
    settings |= {"SGDLM_HOME": str(outbox.config.home), "SGDLM_DATABASE_URL": ""}
    shown = [CliRunner().invoke(app, ["alerts", "secret", name], env=settings) for name in notify]
    assert [each.stdout.strip() for each in shown] == [own, shared]
