"""E-mail, against real servers on loopback."""

import pytest

from sgdlm.service.alerts.delivery import Dispatcher
from tests.support.receivers import mail_server, secure_mail_server

ALARM, RECOVERY = "ALERT: limit on fund", "Recovered: limit on fund"


@pytest.fixture
def server():
    with mail_server(data_size_limit=50_000) as mailbox:
        yield mailbox


def test_a_refused_address_is_named_and_the_rest_get_each_message_once(outbox_to, server):
    server.refusals["left@example.com"] = "550 5.1.1 No such user"
    more = ",left@example.com,risk@example.com&cc=Head <head@example.com>&bcc=audit@example.com"
    outbox = outbox_to(server.url + more).add("firing", "recovered")
    outbox.send()
    deliveries = outbox.send()

    served = (f"{name}@example.com" for name in ("desk", "risk", "head", "audit"))
    assert server.subjects == {address: [ALARM, RECOVERY] for address in served}
    assert server.asked.count("left@example.com") == 2
    assert not any("audit" in str(letter) for letter in server.letters)
    assert {(each.status, each.partial, each.attempts, each.error) for each in deliveries} == {
        ("failed", True, 1, "The mail server refused left@example.com (550).")
    }


def test_a_full_mailbox_is_tried_again_alone_and_gets_the_messages_in_order(outbox_to, server):
    server.refusals["full@example.com"] = "452 4.2.2 Mailbox full"
    url = f"{server.url},full@example.com"
    outbox_to(url).add("firing", "recovered").send()
    restarted = outbox_to(url)
    alarm, recovery = restarted.send()
    assert server.subjects == {"desk@example.com": [ALARM, RECOVERY]}
    assert (alarm.status, recovery.status) == ("pending", "pending")
    assert "full@example.com (452)" in alarm.error
    assert server.asked.count("full@example.com") == alarm.attempts

    server.refusals.clear()
    assert {(each.status, each.partial) for each in restarted.send()} == {("delivered", False)}
    assert list(server.subjects.values()) == [[ALARM, RECOVERY]] * 2


def test_reports_that_are_too_large_are_left_out(outbox_to, server, monkeypatch):
    monkeypatch.setattr(Dispatcher, "_reports", lambda *_: {"fund.html": "x" * 60_000})
    assert outbox_to(server.url).add("notice").statuses() == ["delivered"]
    assert "too large" in server.letters[0].get_content()


def test_a_refused_letter_is_given_up(outbox_to, server):
    outbox = outbox_to(server.url).add("firing", message="x" * 60_000).add("recovered")
    alarm, recovery = outbox.send()
    assert (alarm.status, alarm.partial, recovery.status) == ("failed", False, "delivered")
    assert alarm.error == "The mail server refused the letter (552)."


@pytest.mark.parametrize(
    ("more", "place"),
    [
        (",m%C3%BCller@example.com", "2 in to="),
        (",risk@m%C3%BCller.example", "2 in to="),
        (",risk@example.com%C3%A9", "2 in to="),
        (",risk@example", "2 in to="),
        (",risk.example.com", "2 in to="),
        (",risk", "2 in to="),
        ("&cc=risk@@example.com", "1 in cc="),
        ("&bcc=risk.example.com, Desk <desk@example.com>", "1 in bcc="),
    ],
)
def test_a_mistyped_address_is_told_of_and_stops_no_other(outbox_to, server, caplog, more, place):
    outbox = outbox_to(server.url + more).add("firing", "recovered")
    outbox.send()
    fault = f"Recipient {place} is no valid e-mail address."
    assert fault in caplog.text
    assert {(each.status, each.partial, each.error) for each in outbox.send()} == {
        ("failed", True, fault)
    }
    assert server.subjects == {"desk@example.com": [ALARM, RECOVERY]}


@pytest.mark.parametrize("field", [",", "&to=", "&cc=", "&bcc="])
@pytest.mark.parametrize(
    ("written", "addresses"),
    [
        ("o'neil@example.com", ["o'neil@example.com"]),
        ("Pat O'Neil <pat.o'neil@example.com>", ["pat.o'neil@example.com"]),
        ("r%26d@example.com;a%2Bb@example.com", ["r&d@example.com", "a+b@example.com"]),
        ("one@example.com;bcc=two@example.com;", ["one@example.com", "two@example.com"]),
        ("risk@example.xn--p1ai", ["risk@example.xn--p1ai"]),
        ("one@example.com two@example.com", ["one@example.com", "two@example.com"]),
        ('"Risk, Head of" <Head@Example.com>', ["Head@Example.com"]),
        ("Risk, Head of <head@example.com>", ["head@example.com"]),
        ("Head:head@example.com, 'risk@example.com',", ["head@example.com", "risk@example.com"]),
    ],
)
def test_a_letter_goes_to_the_address_as_written(outbox_to, server, field, written, addresses):
    assert outbox_to(server.url + field + written).add("firing").statuses() == ["delivered"]
    assert server.subjects == {each: [ALARM] for each in ("desk@example.com", *addresses)}


def test_with_nobody_named_the_sender_gets_the_letter(outbox_to, server):
    outbox_to(server.url.partition("&to=")[0]).add("firing").send()
    assert server.subjects == {"sgdlm@example.com": [ALARM]}


def test_a_message_waits_while_no_address_is_valid(outbox_to, server):
    (waiting,) = outbox_to(server.url.replace("desk@", "desk.")).add("firing").send()
    assert (waiting.status, server.letters) == ("pending", [])
    assert "no valid e-mail address" in waiting.error
    assert outbox_to(server.url).statuses() == ["delivered"]


def test_a_message_waits_until_the_certificate_is_trusted_and_the_login_right(
    outbox_to, tmp_path, monkeypatch
):
    def error(url):
        (delivery,) = outbox_to(url).send()
        assert (delivery.status, server.letters) == ("pending", [])
        return delivery.error

    with secure_mail_server(tmp_path) as server:
        outbox = outbox_to(server.url).add("firing")
        assert "certificate is not trusted" in error(server.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(server.certificate))
        assert "for another host" in error(f"{server.url}&smtp=localhost")
        assert "refused the login (535)" in error(server.url.replace("hunter", "gatherer"))
        assert "wants TLS or a login" in error("mailto://" + server.url.split("@", 1)[1])
        assert outbox.statuses() == ["delivered"]
    assert server.subjects == {"desk@example.com": [ALARM]}


def test_a_password_is_never_sent_to_a_server_without_tls(outbox_to, server):
    (delivery,) = outbox_to(server.url.replace("mailto://", "mailtos://a:b@")).add("test").send()
    assert "offers no STARTTLS" in delivery.error


def test_tls_from_the_start_and_a_password_beyond_ascii(outbox_to, tmp_path, monkeypatch):
    with secure_mail_server(tmp_path, "Zürich£1", starttls=False) as server:
        monkeypatch.setenv("SSL_CERT_FILE", str(server.certificate))
        assert outbox_to(f"{server.url}&mode=ssl").add("firing").statuses() == ["delivered"]
        # Only root may listen on 465.
        monkeypatch.setattr("sgdlm.service.alerts.mail._TLS_FROM_THE_START_PORT", server.port)
        assert outbox_to(server.url).add("recovered").statuses() == ["delivered"] * 2
