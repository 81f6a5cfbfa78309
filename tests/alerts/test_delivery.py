"""What becomes of an alert on its way."""

import json
import logging
from contextlib import closing

import pytest
from sqlalchemy import update

from sgdlm import Client
from sgdlm.client import NotFoundError
from sgdlm.errors import InputError
from sgdlm.service.alerts.destinations import read_destinations
from sgdlm.service.config import Config
from sgdlm.service.store import alert_log, models, schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from tests.support.alerts import logged, watch
from tests.support.backends import only_on
from tests.support.remote import Remote, dates_of
from tests.support.stack import eventually


def test_a_receiver_that_hangs_or_fails_holds_up_nothing_and_misses_nothing(
    model, prices, hook, moody
):
    watch(model, "daily", "report", "hook", "moody")
    moody.mood, dates = "hangs", dates_of(prices)[30:33]
    model.post(prices[30:33])
    eventually(lambda: len(hook.taken(model.name)) == 3, 30)
    assert not any(entry["delivered"] for entry in logged(model))

    def errors():
        return {each["error"] for entry in logged(model) for each in entry["deliveries"]}

    moody.mood = "fails"
    eventually(lambda: "It answered with the status 500." in errors(), 30)
    moody.mood = "takes"
    eventually(lambda: all(entry["delivered"] for entry in logged(model)), 30)

    assert [body["date"] for body in hook.taken(model.name)] == dates
    tried = [call.body for call in moody.calls if call.body["model"] == model.name]
    assert len(tried) > 3
    assert {(body["date"], body["id"]) for body in tried} == {
        (entry["date"], entry["id"]) for entry in logged(model)
    }


@only_on("sqlite")
def test_no_secret_of_a_url_is_in_an_answer_or_a_log(service, model):
    names = [each["name"] for each in model.get("/alerts")["destinations"]]
    watch(model, "all", "failure", *(name for name in names if name != "moody"))
    entry = model.send("POST", "/alerts/all/test")

    outcomes = {each["destination"]: each["status"] for each in entry["deliveries"]}
    dead = dict.fromkeys(["dead", "dead-chat", "dead-mail"], "failed")
    assert outcomes == dead | {"hook": "delivered", "mail": "delivered"}
    assert "did not reach dead-chat" in service.log()
    answers = [model.get("/alerts"), logged(model), service.http.get("/metrics").text]
    assert "hunter" not in json.dumps(answers) + service.log() + repr(service.config)


@only_on("sqlite")
def test_a_symbol_stays_text_in_an_e_mail(service, prices, mailbox):
    odd = prices[:33].rename(columns={"S001": "<b>&S"})
    odd.loc[odd.index[-1], "<b>&S"] *= 100
    model = Remote(service.http, odd.columns)
    model.load(odd[:-1])
    watch(model, "odd", "anomaly", "mail")
    model.post(odd[-1:])

    (letter,) = eventually(lambda: mailbox.about(model.name), 30)
    assert letter.get_content_type() == "text/plain"
    assert "<b>&S" in letter.get_content()


def test_a_destination_that_is_gone_is_listed_so_until_it_takes_a_test(service, model, moody):
    def state():
        found = model.get("/alerts")["destinations"]
        return next(each["state"] for each in found if each["name"] == "moody")

    watch(model, "down", "failure", "moody")
    states = []
    for status in (410, 410, 204):
        moody.reply = lambda _, status=status: (status, {})
        states.append((model.send("POST", "/alerts/down/test")["delivered"], state()))
    assert states == [(False, "disabled"), (False, "disabled"), (True, "ok")]


@only_on("sqlite")
def test_the_client_and_the_command_line(service, model):
    service.environment["SGDLM_URL"] = service.url
    rule = "--when", "stress", "--above", "1.5", "--notify", "hook", "--notify", "dead"
    assert "hook, dead" in service.run("alerts", "set", model.name, "tense", *rule).stdout
    tested = service.run("alerts", "test", model.name, "tense")
    assert (tested.returncode, tested.stdout.count("delivered")) == (1, 1)
    assert "To dead: failed" in service.run("alerts", "log", model.name).stdout

    with Client(service.url) as client:
        remote = client.model(model.name)
        alert = remote.alert("tense")
        assert alert.status()["above"] == 1.5
        assert [alert.define("stress", "hook")] == remote.alerts()["alerts"]
        assert alert.test()["delivered"]
        newer, older = remote.alert_log()
        assert remote.alert_log(1, before=newer["number"]) == [older]
        alert.delete()
        with pytest.raises(NotFoundError, match="no alert 'tense'"):
            alert.status()


def test_the_outbox_keeps_order_backs_off_and_gives_up_after_a_week(tmp_path):
    log = schema.alert_log
    with closing(Database(Config(home=tmp_path, database_url=None))) as database:
        migrate(database)
        with database.write() as connection:
            model = models.create(connection, "desk", {})
            for state in ("firing", "recovered"):
                alert_log.add(connection, model, {"state": state}, ["hook"], "limit")

            def fail():
                connection.execute(update(log).values(due_at=0))
                row = alert_log.claim(connection, "worker", "hook", 60)
                assert row.body == {"state": "firing"}
                alert_log.failed(connection, row, "No.", again=True)
                return alert_log.latest(connection, model, 1, 2)[0]

            pauses = [row.due_at - row.created_at for row in (fail() for _ in range(11))]
            assert pauses == pytest.approx([1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300], abs=0.9)
            assert alert_log.claim(connection, "worker", "hook", 60) is None
            connection.execute(update(log).values(created_at=log.c.created_at - 7 * 86_400))
            assert fail().due_at is None
            assert alert_log.claim(connection, "dying", "hook", 60).body == {"state": "recovered"}
            assert alert_log.claim(connection, "heir", "hook", 60).attempts == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"notify": "https://hunter2"}, "Check its quotes"),
        ({"notify": '["https://hunter2"]'}, "one URL for each name"),
        ({"notify": '{"https://hunter2": "risk"}'}, "with names of"),
        ({"notify": '{"risk": "https:///hunter2"}'}, "the URL of risk"),
        ({"notify": '{"risk": "pigeon://hunter2"}'}, "the URL of risk"),
        ({"notify": '{"risk": {"url": "https://hunter2", "key": ""}}'}, "one URL for each name"),
        *(
            ({"notify": json.dumps({"risk": {"url": url, "secret": secret}})}, cause)
            for url, secret, cause in [
                ("https://hunter2", "whsec_" + "hunter2+" * 3, "secret of risk .* 24 to 64 bytes"),
                ("https://hunter2", "whsec_" + "hunter2+" * 11, "24 to 64 bytes"),
                ("json://hunter2", "whsec_" + "hunter2+" * 4, "risk is no webhook"),
            ]
        ),
        ({"webhook_secret": "hunter2"}, "SGDLM_WEBHOOK_SECRET"),
    ],
)
def test_a_mistaken_setting_is_refused_without_being_quoted(settings, cause, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler()])
    with pytest.raises(InputError, match=cause) as refusal:
        read_destinations(Config(**settings))
    assert "hunter2" not in f"{refusal.value} {capsys.readouterr().err}"
