"""PostgreSQL, Redis, SQLite and load balancers, as providers and distributions set them up."""

import http.client
import os
import re
import signal
import subprocess
import threading
import time
from contextlib import closing, suppress

import httpx
import pytest
import redis
from sqlalchemy import event, make_url, update

from sgdlm.errors import InputError
from sgdlm.service.api.context import Service
from sgdlm.service.config import Config
from sgdlm.service.store import leases, models, pulse, schema
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from tests.support.backends import only_on, require, skip_for
from tests.support.checkout import ROOT
from tests.support.ports import free_port
from tests.support.remote import Remote, close_body, dates_of
from tests.support.servers import missing_programs, own_redis, own_servers, read_only
from tests.support.stack import REDIS_URL, Stack, eventually, scratch_database
from tests.support.workers import claim, execute

# Makes a process's SQLite look like 3.34, and refuse what that would.
OLD_SQLITE = """
import sqlite3, sqlalchemy
sqlite3.sqlite_version_info = sqlite3.dbapi2.sqlite_version_info = (3, 34, 1)

@sqlalchemy.event.listens_for(sqlalchemy.Engine, "before_cursor_execute")
def refuse(connection, cursor, statement, *_):
    if "RETURNING" in statement or "DROP COLUMN" in statement:
        raise sqlite3.OperationalError("syntax error")
"""


@pytest.fixture
def programs():
    skip_for(missing_programs())


@pytest.fixture
def url():
    require("postgresql")
    with scratch_database() as url:
        yield url


def status(stack, path):
    with suppress(httpx.TransportError):
        return stack.http.get(path).status_code


def options_of(url):
    with closing(Database(Config(database_url=url))) as database, database.connect() as connection:
        return connection.connection.driver_connection.info.get_parameters()


def test_a_read_only_spell_is_a_503_and_heals(url, tmp_path, prices):
    with Stack(tmp_path, database_url=url, lease_seconds=1) as stack:
        stack.serve()
        model = Remote(stack.http, prices.columns)
        model.load(prices[:5])
        with read_only(url):
            for _ in range(3):
                refused = model.ask("POST", "/closes", close_body(prices, 5))
                assert (refused.status_code, refused.headers.get("Retry-After")) == (503, "2")
                assert model.get("/forecast")["as_of"] == dates_of(prices)[4]
                assert status(stack, "/readyz") == 503
                time.sleep(0.5)
            assert "sgdlm_database_writable 0" in stack.http.get("/metrics").text
            assert model.get("/forecast")["as_of"] == dates_of(prices)[4]
        model.post(prices[5:7])
        eventually(lambda: stack.http.get("/readyz").json()["status"] == "ok", 10)
        assert stack.log().count("is ready") == 1
        assert "Traceback" not in stack.log()


def test_a_read_only_server_that_is_slow_to_connect_still_reads(url):
    with closing(Database(Config(database_url=url))) as database:
        event.listen(database.engine, "do_connect", lambda *_: time.sleep(0.6))
        with read_only(url), database.read() as connection:
            assert connection.exec_driver_sql("SHOW default_transaction_read_only").scalar() == "on"
        assert database.is_writable()


def test_the_first_write_after_a_read_only_spell_is_taken(url):
    with closing(Database(Config(database_url=url))) as database:
        with read_only(url), database.read(), database.read(), database.read():
            pass
        with database.write() as connection:
            assert connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off"


def test_workers_whose_leases_have_all_lapsed_do_not_count_each_other_as_dead(api, hire, prices):
    Remote(api.http, prices.columns).load(prices[:3], wait=0)
    pair = hire(), hire()
    execute(pair[0], update(schema.workers).values(alive_until=0))
    claims = [claim(worker) for worker in pair * leases.MOST_CRASHES]
    assert {each.crashes for each in claims if each} == {0}


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_thread_that_meets_an_error_says_so_and_goes_on(tmp_path, monkeypatch, caplog):
    waits, again = [], threading.Event()

    def wait(*_):
        waits.append(None)
        if len(waits) == 1:
            raise RuntimeError("unforeseen")
        again.set()
        time.sleep(0.01)

    monkeypatch.setattr(pulse.Watch, "wait", wait)
    beats = pulse.Pulse(Database(Config(home=tmp_path, database_url=None)))
    thread = beats.start()
    went_on = again.wait(5)
    beats.stop()
    thread.join()
    assert went_on
    assert "unforeseen" in caplog.text


def test_processes_that_start_before_postgresql_wait_for_it(programs, tmp_path, prices):
    with own_servers() as (postgres, _), Stack(tmp_path, database_url=postgres.url) as stack:
        postgres.stop(signal.SIGINT)
        stack.start("worker")
        stack.serve(worker=False)
        eventually(lambda: stack.log().count("Waiting to start") == 2, 60)
        assert status(stack, "/readyz") == status(stack, "/v1/models") == 503
        postgres.start()
        eventually(lambda: status(stack, "/readyz") == 200, 30)
        Remote(stack.http, prices.columns).load(prices[:3])


def test_a_wrong_database_name_is_not_waited_for(url, tmp_path):
    with Stack(tmp_path, database_url=f"{url}_misspelt") as stack:
        assert stack.start("worker").wait(60) == 1
        assert "does not exist" in stack.log()


def test_the_urls_own_options_come_first(url, monkeypatch):
    assert options_of(url)["connect_timeout"] == "3"
    found = options_of(f"{url}?connect_timeout=20&keepalives_idle=7&application_name=desk")
    names = "connect_timeout", "keepalives_idle", "application_name"
    assert [found[name] for name in names] == ["20", "7", "desk"]
    monkeypatch.setenv("PGCONNECT_TIMEOUT", "15")
    assert options_of(url)["connect_timeout"] == "15"


@pytest.mark.parametrize(
    "form",
    [
        "{user}@127.0.0.1:{dead},{host}:{port}/{name}",
        "{user}@[::1]:{dead},{host}:{port}/{name}?target_session_attrs=primary",
        "{user}@/{name}?host=127.0.0.1:{dead}&host={host}:{port}",
    ],
)
def test_a_list_of_hosts_leads_to_the_one_that_answers(url, form):
    live = make_url(url)
    user = live.username + (f":{live.password}" if live.password else "")
    parts = {"user": user, "host": live.host, "port": live.port, "name": live.database}
    found = options_of("postgresql://" + form.format(dead=free_port(), **parts))
    assert found["dbname"] == live.database


def test_a_list_of_hosts_passes_over_one_that_only_reads(programs, url):
    live = make_url(url)
    with own_servers() as (postgres, _), read_only(postgres.url):
        first = postgres.url.removesuffix("/postgres")
        both = Config(database_url=f"{first},{live.host}:{live.port}/postgres")
        with closing(Database(both)) as database, database.connect() as connection:
            assert connection.connection.driver_connection.info.port == live.port


def test_a_database_without_an_encoding_keeps_any_text():
    require("postgresql")
    with (
        scratch_database("ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0") as url,
        closing(Database(Config(database_url=url))) as database,
    ):
        migrate(database)
        with database.write() as connection:
            models.amend(connection, models.create(connection, "desk", {}), failure="トヨタ é")
            assert models.find(connection, "desk").failure == "トヨタ é"


def test_sqlite_before_3_35(tmp_path, prices):
    (tmp_path / "sitecustomize.py").write_text(OLD_SQLITE)
    with Stack(tmp_path) as stack:
        path = [str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])]
        stack.environment["PYTHONPATH"] = os.pathsep.join(path)
        made = stack.run("keys", "create", "desk", "--scope", "write")
        assert made.returncode == 0, made.stderr
        stack.http.headers["Authorization"] = f"Bearer {made.stdout.strip()}"
        stack.serve()
        model = Remote(stack.http, prices.columns)
        model.load(prices[:5])
        assert model.send("DELETE", f"/closes/{dates_of(prices)[2]}")["revision"] == 2


def test_only_one_function_asks_a_write_for_its_row():
    sources = (ROOT / "service").rglob("*.py")
    asking = [each.name for each in sources if ".returning(" in each.read_text(encoding="utf-8")]
    assert asking == ["database.py"]


def test_redis_cluster_is_refused_at_start_and_noticed_later(programs, tmp_path):
    options = "--cluster-enabled", "yes", "--cluster-port", str(free_port())
    with own_redis(tmp_path, *options) as bus, Stack(tmp_path, redis_url=bus.url) as stack:
        bus.client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
        bus.stop(signal.SIGKILL)
        stack.serve(worker=False)
        bus.start()
        assert stack.http.get("/readyz").json()["redis"] is False
        assert stack.start("worker").wait(60) == 1
        assert "names a Redis Cluster" in stack.log()


def test_a_prefix_keeps_a_deployment_to_its_own_keys(tmp_path, prices):
    require("postgresql")
    with Stack(tmp_path, redis_url=REDIS_URL) as stack, redis.Redis.from_url(REDIS_URL) as bus:
        stack.environment["SGDLM_REDIS_PREFIX"] = "staging"
        stack.serve()
        model = Remote(stack.http, prices.columns)
        theirs = f"sgdlm:{model.name}:stress:latest"
        bus.set(theirs, "another deployment's", ex=300)
        try:
            model.load(prices[:5])
            eventually(lambda: bus.xlen(f"staging:{model.name}:stress") == 4, 10)
            assert re.search(r"relay_lag_events\S+ 0", stack.http.get("/metrics").text)
        finally:
            model.ask("DELETE", "")
            eventually(lambda: not bus.keys(f"staging:{model.name}:*"), 10)
        assert bus.getdel(theirs) == b"another deployment's"


def test_ssl_true_means_tls(programs, tmp_path):
    key, certificate, port = tmp_path / "key", tmp_path / "certificate", free_port()
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext"
    names = "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate
    subprocess.run([*making.split(), *names], check=True, capture_output=True)
    options = f"--tls-port {port} --tls-auth-clients no --tls-key-file key --tls-cert-file"
    secure = f"redis://127.0.0.1:{port}?ssl=true&ssl_ca_certs={certificate}"
    with (
        own_redis(tmp_path, *options.split(), "certificate"),
        Stack(tmp_path, redis_url=secure) as stack,
    ):
        stack.serve(worker=False)
        assert stack.http.get("/readyz").json().get("redis") is True


@pytest.mark.parametrize("options", ["ssl=perhaps", "abortConnect=false", "ssl_cert_reqs=none"])
def test_a_redis_option_that_cannot_work_is_refused_at_start(tmp_path, options):
    url = f"redis://:hunter2@127.0.0.1:{free_port()}?{options}"
    with pytest.raises(InputError, match="SGDLM_REDIS_URL") as refusal:
        Service(Config(home=tmp_path, database_url=None, redis_url=url))
    assert "hunter2" not in str(refusal.value)


@only_on("sqlite")
def test_an_idle_connection_is_kept_open(api):
    with closing(http.client.HTTPConnection("127.0.0.1", api.port)) as balancer:
        for idle in (0, 6):
            time.sleep(idle)
            balancer.request("GET", "/healthz")
            assert balancer.getresponse().read() == b'{"status":"ok"}'
