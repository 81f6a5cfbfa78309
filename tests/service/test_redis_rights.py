"""A Redis that refuses something: the cause is named, and then each event comes once."""

import asyncio
import json
import re
import threading
from contextlib import closing, contextmanager

import httpx
import pytest
from sqlalchemy import delete
from typer.testing import CliRunner

from sgdlm.cli import app
from sgdlm.service.api.app import create_app
from sgdlm.service.api.context import Service
from sgdlm.service.config import Config
from sgdlm.service.relay import Relay
from sgdlm.service.store import events, models, schema
from sgdlm.service.store.migrate import migrate
from tests.support.backends import skip_for
from tests.support.checkout import ROOT
from tests.support.ports import free_port
from tests.support.servers import missing_programs, own_redis

MANUAL = (ROOT / "docs/how-to/deployment.md").read_text(encoding="utf-8")
RIGHTS = re.search(r"ACL SETUSER sgdlm on >PASSWORD resetchannels (.*)", MANUAL)[1].split()
STREAM = "sgdlm:desk:stress"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    skip_for(missing_programs())
    with own_redis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="module")
def application(server, tmp_path_factory):
    url = server.url.replace("//", "//sgdlm:PASSWORD@")
    service = Service(
        Config(home=tmp_path_factory.mktemp("home"), database_url=None, redis_url=url)
    )
    with closing(service.database):
        migrate(service.database)
        yield create_app(service, "127.0.0.1")


class Deployment:
    def __init__(self, application, admin, channels):
        self.service, self.admin, self._channels = application.state.service, admin, channels
        self._transport = httpx.ASGITransport(application)
        self.relay, self.sent = Relay(self.service.database, self.service.bus), []

    def get(self, path):
        client = httpx.AsyncClient(transport=self._transport, base_url="http://127.0.0.1")
        return asyncio.run(client.get(path))

    def allow(self, rights):
        self.admin.execute_command("ACL SETUSER sgdlm reset on >PASSWORD resetchannels", *rights)

    def emit(self, *topics, name="desk"):
        """Commit events, and give the relay two rounds."""
        with self.service.database.write() as connection:
            model = models.find(connection, name)
            last = events.add(connection, model, [(topic, {}) for topic in topics])
            models.amend(connection, model, last_event=last)
        if name == "desk":
            self.sent += enumerate(topics, model.last_event + 1)
        (stopped := threading.Event()).set()
        for _ in range(2):
            self.relay.run(threading.Event(), stopped)

    def problem(self):
        found = self.get("/readyz").json()
        assert found["redis"] == ("redis_problem" not in found)
        return found.get("redis_problem")

    def assert_each_came_once(self):
        self.admin.publish("sgdlm:desk:end", "")
        heard = []
        while (message := self._channels.get_message(timeout=5))["data"]:
            if not message["channel"].startswith("sgdlm:other:"):
                heard.append((json.loads(message["data"])["id"], message["channel"]))
        assert heard == [(id, f"sgdlm:desk:{topic}") for id, topic in self.sent]
        for topic in {topic for _, topic in self.sent}:
            held = [id for id, _ in self.admin.xrange(f"sgdlm:desk:{topic}")]
            assert held == [f"{id}-0" for id, each in self.sent if each == topic]
        assert json.loads(self.admin.get(f"{STREAM}:latest"))["id"] == self.sent[-1][0]
        assert self.problem() is None
        assert self.admin.keys("sgdlm::*") == []


@pytest.fixture
def deployment(server, application):
    server.client.flushall()
    with server.client.pubsub() as channels:
        with application.state.service.database.write() as connection:
            connection.execute(delete(schema.models))
            for name in ("desk", "other"):
                models.create(connection, name, {"symbols": ["A", "B"]})
        channels.psubscribe("sgdlm:*")
        channels.get_message(timeout=5)
        deployment = Deployment(application, server.client, channels)
        deployment.allow(RIGHTS)
        yield deployment


def test_the_manuals_rights_are_enough(deployment):
    deployment.admin.execute_command("ACL LOG RESET")
    deployment.emit("forecast", "weights", "books", "stress", "revision", "stress")
    deployment.admin.delete(STREAM, f"{STREAM}:latest")
    deployment.emit("stress")
    deployment.assert_each_came_once()
    assert 'relay_lag_events{model="desk"} 0' in deployment.get("/metrics").text
    refused = {each["object"] for each in deployment.admin.acl_log()}
    assert refused <= {"client|setinfo"}  # which redis-py tries, and does without


@pytest.mark.parametrize("right", RIGHTS)
def test_each_right_is_missed_by_name_and_nothing_is_lost(deployment, right):
    deployment.emit("stress")
    deployment.allow([each for each in RIGHTS if each != right])
    assert deployment.problem().endswith(f"Give it {right}.")
    deployment.admin.delete(STREAM)
    deployment.emit("forecast", "revision", "stress")
    deployment.allow(RIGHTS)
    deployment.emit("stress")
    deployment.assert_each_came_once()


def test_a_right_to_only_some_channels_doubles_nothing(deployment):
    deployment.allow(["~sgdlm:*", "+@all", "&sgdlm::*", "&sgdlm:*:forecast"])
    deployment.emit("forecast", "stress")
    assert "Give it &sgdlm:*" in deployment.problem()
    assert deployment.admin.keys("sgdlm:desk:*") == []
    deployment.allow(RIGHTS)
    deployment.emit("stress")
    deployment.assert_each_came_once()


@contextmanager
def configured(admin, command, during, after):
    admin.execute_command(command, *during)
    try:
        yield
    finally:
        admin.execute_command(command, *after)


@pytest.mark.parametrize(
    ("command", "during", "after", "cause"),
    [
        ("CONFIG SET maxmemory", [1], [0], "out of memory"),
        ("CONFIG SET min-replicas-to-write", [1], [0], "enough of its replicas"),
        ("REPLICAOF", ["127.0.0.1", free_port()], ["NO", "ONE"], "read-only replica"),
    ],
    ids=["full", "alone", "replica"],
)
def test_a_redis_that_takes_no_writes_says_why(deployment, command, during, after, cause):
    deployment.emit("stress")
    with configured(deployment.admin, command, during, after):
        deployment.emit("forecast", "stress")
        assert cause in deployment.problem()
    deployment.emit("stress")
    deployment.assert_each_came_once()


def test_an_entry_that_was_added_but_never_published_is_no_obstacle(deployment):
    deployment.emit("stress")
    deployment.admin.xadd(STREAM, {"data": "{}"}, id="2-0")
    deployment.emit("stress", "stress")
    deployment.assert_each_came_once()


@pytest.mark.parametrize("spoil", [("XADD", STREAM, "*", "a", "b"), ("SET", STREAM, "text")])
def test_a_spoilt_stream_is_named_and_holds_back_no_other_model(deployment, spoil):
    deployment.emit("stress")
    deployment.admin.execute_command(*spoil)
    deployment.emit("forecast", "stress")
    deployment.emit("stress", name="other")
    assert deployment.admin.xlen("sgdlm:other:stress") == 1
    assert "Another program has written" in deployment.problem()
    deployment.admin.delete(STREAM)
    deployment.emit("stress")
    deployment.assert_each_came_once()


def test_doctor_names_the_cause(deployment, server):
    def doctor(password, *flags):
        url = server.url.replace("//", f"//sgdlm:{password}@")
        return CliRunner().invoke(app, ["doctor", *flags], env={"SGDLM_REDIS_URL": url}).stdout

    deployment.allow(["~sgdlm:*", "+@all"])
    assert "lacks the right to publish on its channels" in doctor("PASSWORD")
    report = json.loads(doctor("mistyped", "--json"))
    assert (report["redis"], "user or the password" in report["redis_problem"]) == (False, True)
