import asyncio
import hashlib
import json
import re
import sqlite3
from contextlib import closing

import httpx
import pytest
from fastapi import FastAPI

from sgdlm.errors import InputError
from sgdlm.service.access import guard, keyring, loopback
from sgdlm.service.store.database import Database
from tests.support.alerts import watch
from tests.support.keys import bearer, make_key, revoke_key
from tests.support.remote import Remote
from tests.support.stack import Stack, eventually

OPEN = {"/healthz", "/readyz"}
QUESTIONS = {"/v1/models/{model}/risk", "/v1/models/{model}/scenario", "/v1/prices/preview"}
QUESTIONS |= {"/v1/models/{model}/books/{book}/" + each for each in ("what-if", "stress", "hedge")}


def operations(stack):
    """Each documented operation: its method, its template, and a path of no model."""
    for template, methods in stack.http.get("/openapi.json").json()["paths"].items():
        for method in methods:
            yield method.upper(), template, re.sub(r"\{\w+\}", "absent", template)


def test_every_route_but_the_probes_needs_a_key(keyed):
    wrong = keyed.http.headers["authorization"][:-1] + "x"
    with httpx.Client(base_url=keyed.url, trust_env=False) as stranger:
        for method, template, path in operations(keyed):
            for headers in ({}, {"Authorization": wrong}, {"Authorization": "Basic YTpi"}):
                answer = stranger.request(method, path, headers=headers)
                assert answer.status_code == (200 if template in OPEN else 401), template
        refusal = stranger.get("/v1/models")
        assert refusal.headers["www-authenticate"] == "Bearer"
        assert "Authorization: Bearer" in refusal.json()["detail"]
        for page in ("/", "/docs", "/openapi.json", "/static/icon.svg"):
            assert stranger.get(page).status_code == 200
        assert stranger.get("/static/%2e%2e/pages.py").status_code == 404
        assert stranger.get("/static/%2e%2e/v1/models").status_code == 404


def test_a_read_key_reads_and_asks_but_changes_nothing(keyed, loaded):
    reader = make_key(keyed, "read")
    for method, template, path in operations(keyed):
        refused = keyed.http.request(method, path, headers=reader).status_code == 403
        assert refused == (method != "GET" and template not in QUESTIONS), (method, template)
    risk = keyed.http.post(f"{loaded.path}/risk", json={"weights": {"INDEX": 1}}, headers=reader)
    assert risk.json()["volatility"] > 0


def test_a_limited_key_is_refused_on_every_route_of_another_model(keyed, loaded):
    limited = make_key(keyed, "write", models=[loaded.name[:-1], loaded.name.upper(), "absent"])
    for method, template, path in operations(keyed):
        if "{model}" in template:
            paths = [path.replace("absent", name, 1) for name in (loaded.name, "no-such-model")]
            theirs, nobodys = (keyed.http.request(method, each, headers=limited) for each in paths)
            assert (theirs.status_code, theirs.text) == (403, nobodys.text), template
            assert keyed.http.request(method, path, headers=limited).status_code != 403, template
    assert keyed.http.get("/v1/a-later-route", headers=limited).status_code == 403
    for detour in ("absent/%2e%2e/{}", "absent%2f..%2f{}", "/{}", "{}%0a"):
        answer = keyed.http.get(f"/v1/models/{detour.format(loaded.name)}", headers=limited)
        assert answer.status_code in (403, 404), detour


def test_a_limited_key_makes_and_sees_only_its_own_models(keyed, loaded, prices):
    made = keyed.run("keys", "create", "desk", "--scope", "write", "--model", "own", "--json")
    assert json.loads(made.stdout)["models"] == ["own"]
    limited = bearer(json.loads(made.stdout)["key"])
    with httpx.Client(base_url=keyed.url, headers=limited, trust_env=False) as http:
        eventually(lambda: http.get("/v1/models").is_success, 5)
        for name in ("other", loaded.name):
            body = {"name": name, "symbols": ["A", "B"]}
            assert http.post("/v1/models", json=body).status_code == 403
        own = Remote(http, prices.columns, name="own")
        own.load(prices[:3])
        with own.stream(0) as events:
            assert next(events)["event"] == "stress"
        assert [each["name"] for each in http.get("/v1/models").json()["models"]] == ["own"]
        assert set(re.findall(r'model="(.*?)"', http.get("/metrics").text)) == {"own"}
        for method, template, path in operations(keyed):
            if "{model}" not in template:
                assert loaded.name not in http.request(method, path).text, template
    assert {"own", loaded.name} <= set(
        re.findall(r'model="(.*?)"', keyed.http.get("/metrics").text)
    )
    with pytest.raises(InputError, match="no name of a model"):
        make_key(keyed, "read", models=["own,other"])


def test_a_limited_key_learns_nothing_of_anothers_books_or_alerts(keyed, prices):
    """Both models have a book and an alert of one name, so that a mixed-up row would show."""
    theirs, ours = (Remote(keyed.http, prices.columns) for _ in range(2))
    for model, names, quantity in (theirs, ["fund", "takeover"], 987_654), (ours, ["fund"], 1):
        model.load(prices[:9])
        for name in names:
            model.send("PUT", f"/books/{name}", {"positions": {"S001": quantity}})
            watch(model, name, "report", "nowhere", book=name)
        model.post(prices[9:10])
    value = theirs.get("/books/fund/risk")["value"]
    secrets = theirs.name, "takeover", "987654", f"{value:,.0f}"[:-1], f"{value:.0f}"[:-1]

    def leaks(model, **headers):
        names = {"model": model.name, "book": "fund", "alert": "fund"}
        # Thousands of random returns would spell an amount by chance.
        queries = {"/v1/models/{model}/paths": {"draws": 1, "seed": 0}}
        answers = {
            template: keyed.http.get(
                re.sub(r"\{(\w+)\}", lambda found: names.get(found[1], "absent"), template),
                params=queries.get(template),
                headers=headers,
            ).text
            for method, template, _ in operations(keyed)
            if method == "GET" and not template.endswith("/stream")
        }
        # The process's own metrics are full of other digits.
        answers["/metrics"] = "".join(re.findall(r".*model=.*", answers["/metrics"]))
        return {route for route, text in answers.items() if any(s in text for s in secrets)}

    limited = make_key(keyed, "write", models=[ours.name])
    under = {f"/v1/models/{{model}}/{part}" for part in ("books", "alerts", "alert-log")}
    assert leaks(theirs) >= {"/metrics", "/v1/models", *under}
    assert leaks(theirs, **limited) == leaks(ours, **limited) == set()
    metrics = keyed.http.get("/metrics", headers=limited).text
    assert re.findall(r"sgdlm_book_value\{(.*)\}", metrics) == [
        f'book="fund",currency="",model="{ours.name}"'
    ]
    for name in ("takeover", "absent"):
        rule = {"when": "breach", "book": name, "notify": ["nowhere"]}
        refusal = keyed.http.put(f"{ours.path}/alerts/probe", json=rule, headers=limited)
        assert f"has no book {name!r}" in refusal.json()["detail"]


def test_revoking_a_key_ends_its_stream_and_leaves_the_others(keyed, prices):
    remote = Remote(keyed.http, prices.columns)
    remote.load(prices[:-1])
    headers = make_key(keyed, "read", "leaving")
    with keyed.http.stream("GET", f"{remote.path}/stress/stream", headers=headers) as stream:
        lines = stream.iter_lines()
        assert "connected" in next(lines)
        revoke_key(keyed, "leaving")
        eventually(lambda: keyed.http.get("/v1/models", headers=headers).status_code == 401, 5)
        remote.post(prices[-1:])
        assert [line for line in lines if line.startswith("data")] == []


def test_a_key_from_its_making_to_its_revocation(tmp_path):
    with Stack(tmp_path) as stack:
        stack.serve(worker=False)

        def status(**headers):
            return stack.http.get("/v1/models", headers=headers).status_code

        assert status() == 200
        token = stack.run("keys", "create", "desk", "--scope", "write").stdout.strip()
        eventually(lambda: status() == 401, 5)
        assert status(**bearer(token)) == status(**bearer(token), host="risk.example") == 200
        stack.http.delete(f"/v1/models/{token}", params={"key": token})

        listing = stack.run("keys", "list", "--json").stdout
        (key,) = json.loads(listing)["keys"]
        assert (key["name"], key["scope"], key["revoked_at"]) == ("desk", "write", None)
        assert "No key is left" in stack.run("keys", "revoke", key["id"]).stderr
        eventually(lambda: status(**bearer(token)) == 401, 5)
        assert status() == 401

    secret = token.rpartition("_")[2]
    with closing(sqlite3.connect(tmp_path / "sgdlm.db")) as database:
        stored = "\n".join(database.iterdump())
    assert hashlib.sha256(token.encode()).hexdigest() in stored
    assert key["id"] in stack.log()
    assert secret not in stored + listing + stack.log()


def test_a_shared_name_does_not_say_which_key_to_revoke(tmp_path):
    with Stack(tmp_path) as stack:
        first, _ = make_key(stack, "read"), make_key(stack, "read")
        with pytest.raises(InputError, match="2 keys have that name"):
            revoke_key(stack, "test")
        revoke_key(stack, first["Authorization"].split()[1])
        revoke_key(stack, "test")


def test_an_address_beyond_loopback_needs_a_live_key(tmp_path):
    with Stack(tmp_path) as stack, closing(Database(stack.config)) as database:
        refusal = stack.run("serve", "--host", "0.0.0.0", "--port", stack.port)
        assert refusal.returncode == 1
        assert "sgdlm keys create" in refusal.stderr

        ring = keyring.Keyring(database)
        for host in ("127.0.0.1", "127.0.0.2", "::1", "localhost"):
            loopback.check_address(host, ring)
        make_key(stack, "write")
        ring.refresh()
        loopback.check_address("0.0.0.0", ring)
        revoke_key(stack, "test")
        ring.refresh()
        for host in ("0.0.0.0", "::", "0", ""):
            with pytest.raises(InputError, match="no API key"):
                loopback.check_address(host, ring)

        with database.write() as connection:
            connection.exec_driver_sql("DELETE FROM api_keys")
        ring.refresh()
        assert not ring.admits(None)


def test_keys_that_could_not_be_read_for_long_open_only_the_metrics(tmp_path, monkeypatch):
    with Stack(tmp_path) as stack, closing(Database(stack.config)) as database:
        headers, ring, app = make_key(stack, "read"), keyring.Keyring(database), FastAPI()
        ring.refresh()
    guard.install(app, stack.config, ring, "127.0.0.1")

    async def statuses():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), headers=headers) as client:
            paths = "/v1/models", "/metrics"
            return [(await client.get(stack.url + path)).status_code for path in paths]

    assert asyncio.run(statuses()) == [404, 404]  # Let through, to an app with no routes.
    monkeypatch.setattr(keyring, "_STALE_SECONDS", 0)
    assert asyncio.run(statuses()) == [503, 404]


def test_the_activity_names_each_writes_key_and_restores_an_alert(keyed, prices):
    model, night = Remote(keyed.http, prices.columns), make_key(keyed, "write", "night job")
    watch(model, "calm", "stress", "nowhere", above=2)
    rule = {"when": "stress", "notify": ["nowhere"], "above": 3}
    keyed.http.put(f"{model.path}/alerts/calm", json=rule, headers=night).raise_for_status()
    changed, added, _ = model.get("/activity")["entries"]
    assert (changed["key"], changed["summary"]) == ("night job", "Changed the alert calm.")
    assert (added["key"], changed["key_id"] in night["Authorization"]) == ("test", True)
    model.send("POST", f"/activity/{changed['id']}/undo")
    assert model.get("/alerts/calm")["above"] == 2
    model.send("POST", f"/activity/{added['id']}/undo")
    assert model.get("/alerts")["alerts"] == []
