"""Names and symbols stay text wherever they go, and secrets go nowhere."""

import csv
import io
import json
import logging
from urllib.parse import quote

import pytest
import redis

from sgdlm.errors import InputError
from sgdlm.research.simulate import simulated_prices
from sgdlm.service import logs
from sgdlm.service.config import Config
from sgdlm.service.errors import OutageError
from sgdlm.service.store.database import Database
from tests.support.ports import free_port
from tests.support.remote import Remote
from tests.support.stack import REDIS_URL, eventually

SYMBOLS = ["x'); DROP TABLE models; --", "<b>&amp;</b>", "=1+1", '@a,"b"', "%s {0} :x *", "日本/電"]
NAMES = ["a:stress", "a*", "a b", "a\r\nSet-Cookie: x", "../a", "<b>", "a'--", "a\n", "", "a" * 65]


def test_awkward_symbols_come_back_as_they_went_in(keyed):
    remote = Remote(keyed.http, SYMBOLS)
    remote.post(simulated_prices(len(SYMBOLS), 4, 1).set_axis(SYMBOLS, axis=1))
    assert remote.get()["symbols"] == list(remote.get("/forecast")["series"]) == SYMBOLS
    for symbol in SYMBOLS:
        assert "parents" in remote.get(f"/parents/{quote(symbol, safe='')}")

    with redis.Redis.from_url(REDIS_URL) as client:
        message = eventually(lambda: client.get(f"sgdlm:{remote.name}:forecast:latest"))
    assert list(json.loads(message)["series"]) == SYMBOLS

    header, *rows = csv.reader(io.StringIO(remote.ask("GET", "/covariance", format="csv").text))
    inert = [f"'{symbol}" if symbol[0] in "=@" else symbol for symbol in SYMBOLS]
    assert header[1:] == [row[0] for row in rows] == inert

    refusal = remote.ask("GET", "/forecast", symbols="<i>")
    assert refusal.headers["content-type"] == "application/problem+json"
    assert refusal.headers["x-content-type-options"] == "nosniff"


@pytest.mark.parametrize("name", NAMES)
def test_a_name_that_is_not_plain_in_urls_and_redis_keys_is_refused(keyed, loaded, name):
    answer = keyed.http.post("/v1/models", json={"name": name, "symbols": ["A", "B"]})
    assert answer.status_code == 422
    assert "set-cookie" not in answer.headers
    assert not loaded.ask("PUT", f"/portfolios/{quote(name, safe='')}", {}).is_success


@pytest.mark.parametrize("symbol", ["a\nb", "a\0b", "\x1b[2J", "\ud800"], ids=ascii)
def test_a_symbol_with_control_characters_is_refused(keyed, symbol):
    body = json.dumps({"name": "controls", "symbols": ["A", symbol]})
    answer = keyed.http.post(
        "/v1/models", content=body, headers={"Content-Type": "application/json"}
    )
    assert answer.status_code == 422


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://desk:hunter2@{}/risk",
        "postgresql://desk@{}/risk?password=hunter2",
        "postgresql://desk:a@hunter2@{}/risk",
        "postgresql://desk:a@b/hunter2@{}/risk",
        "postgresql://desk:a@b?hunter2@{}/risk",
        "postgresql:/desk:hunter2@{}",
        "oracle://desk:hunter2@{}/risk",
    ],
)
def test_no_error_shows_the_databases_password(url):
    config = Config(database_url=url.format(f"127.0.0.1:{free_port()}"))
    with pytest.raises((InputError, OutageError)) as refusal, Database(config).connect():
        pass
    assert "hunter2" not in f"{refusal.value} {config!r}"


@pytest.mark.parametrize("form", ["json", "text"])
def test_secrets_are_struck_from_log_lines(form, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(Config(log_format=form, log_level="warning"))
    text = f"redis://:hunter2@cache sgdlm_0a1b2c3d_{'e' * 64} dbname=risk password=hunter2"
    try:
        logging.getLogger("sgdlm.any").error("Saw %s", text, exc_info=ValueError(text))
    finally:
        logging.getLogger("sgdlm").setLevel(logging.NOTSET)
        logging.captureWarnings(False)
    written = capsys.readouterr().err
    assert written.count("redis://:***@cache sgdlm_0a1b2c3d_*** dbname=risk password=***") == 2
