"""One keyless API with low limits: whom it answers, and how much."""

import gzip
import socket
import time
from contextlib import ExitStack

import pytest

from tests.support.remote import Remote
from tests.support.stack import Stack, eventually

RATE = 100
NEW = {"name": "refused", "symbols": ["A", "B"]}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    limits = {"max_upload_mb": 1, "max_streams": 3, "max_requests_per_second": RATE}
    with Stack(tmp_path_factory.mktemp("keyless"), **limits) as stack:
        stack.serve(worker=False)
        yield stack


@pytest.fixture
def model(stack):
    return Remote(stack.http, ["A", "B"])


def paced(action):
    """The first answer that the rate limit lets through."""
    while (answer := action()).status_code == 429:
        time.sleep(0.05)
    return answer


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST.", "127.0.0.1", "[::1]:9"])
def test_loopback_names_and_the_services_own_page_are_let_in(stack, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert stack.http.get("/v1/models", headers=headers).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "elsewhere.example:8000", "Origin": "http://elsewhere.example:8000"},
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
        {"Host": "localhost@elsewhere.example"},
        {"Host": "0.0.0.0:8000"},
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_a_page_from_elsewhere_can_neither_read_nor_write(stack, headers):
    for method in ("GET", "POST", "OPTIONS"):
        answer = stack.http.request(method, "/v1/models", json=NEW, headers=headers)
        assert answer.status_code in (400, 403)
        assert "access-control-allow-origin" not in answer.headers
    assert stack.http.get("/v1/models/refused").status_code == 404


def test_a_link_from_elsewhere_opens_the_dashboard(stack):
    assert stack.http.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


@pytest.mark.parametrize(("route", "limit"), [("/closes", "16 MB"), ("/history", "1 MB")])
def test_a_declared_length_is_refused_before_the_body_is_sent(stack, model, route, limit):
    head = f"POST {model.path}{route} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {2**40}\r\n"
    with socket.create_connection(("127.0.0.1", stack.port), timeout=30) as connection:
        connection.sendall(f"{head}Connection: close\r\n\r\n".encode())
        answer = connection.makefile().read()
    assert answer.startswith("HTTP/1.1 413")
    assert limit in answer


@pytest.mark.parametrize(("route", "megabytes"), [("/closes", 17), ("/history", 2)])
def test_a_chunked_body_is_counted(stack, model, route, megabytes):
    chunks = (b" " * 2**20 for _ in range(megabytes))
    answer = stack.http.post(model.path + route, content=chunks)
    assert (answer.status_code, answer.json()["status"]) == (413, 413)


def test_a_file_is_measured_once_unpacked(stack, model):
    packed = gzip.compress(b"date,A,B\n" + b"2020-01-02,1,2\n" * 100_000)
    for path in (f"{model.path}/history", "/v1/prices/preview"):
        answer = stack.http.post(path, content=packed)
        assert answer.status_code == 413
        assert "unpacked" in answer.json()["detail"]
    assert model.get()["closes"] == 0


@pytest.mark.parametrize(
    ("series", "settings", "cause"),
    [
        (20_001, {}, "20000"),
        (5001, {"version": 1}, "5000"),
        (401, {"recoupling": "sampling", "draws": 1_000_000}, "at most 124,688 draws"),
        (3, {"recoupling": "sampling", "draws": 10**9}, "draws"),
        (3, {"core_parents": 10**6}, "core_parents"),
        (3, {"candidates": 10**6}, "candidates"),
        (3, {"external_predictors": 10**6}, "external_predictors"),
    ],
)
def test_a_model_that_is_too_large_is_refused(stack, series, settings, cause):
    symbols = [f"S{number}" for number in range(series)]
    answer = stack.http.post("/v1/models", json=NEW | {"symbols": symbols, "settings": settings})
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_a_model_cannot_outgrow_the_limits(stack):
    model = Remote(stack.http, ["A", "B"], settings={"recoupling": "sampling", "draws": 10**6})
    for count, cause in [(49, "draws"), (19_999, "20000 series")]:
        answer = model.ask("PATCH", "/symbols", {"add": [f"S{n}" for n in range(count)]})
        assert answer.status_code == 422
        assert cause in answer.json()["detail"]
    assert model.ask("GET", "/forecast", horizon=251).status_code == 422


def test_portfolios_are_limited(model):
    for number in range(100 - len(model.get("/portfolios")["portfolios"])):
        assert paced(lambda n=number: model.ask("PUT", f"/portfolios/p{n}", {})).is_success
    assert "100 portfolios" in paced(lambda: model.ask("PUT", "/portfolios/last", {})).text
    assert paced(lambda: model.ask("PUT", "/portfolios/p0", {"long_only": True})).is_success


def test_a_closed_stream_gives_its_place_back(stack, model):
    def opening():
        with stack.http.stream("GET", f"{model.path}/stress/stream") as answer:
            return answer

    with ExitStack() as streams:
        for _ in range(3):
            streams.enter_context(stack.http.stream("GET", f"{model.path}/stress/stream"))
        assert (opening().status_code, opening().headers["retry-after"]) == (429, "5")
        assert "\nsgdlm_open_streams 3.0" in stack.http.get("/metrics").text
    eventually(lambda: "\nsgdlm_open_streams 0.0" in stack.http.get("/metrics").text, 10)
    assert opening().status_code == 200


def test_a_flood_is_slowed_while_probes_still_answer(stack):
    # Sent in one piece, so that the rate does not depend on the speed of a client.
    request = "GET {} HTTP/1.1\r\nHost: localhost\r\n{}\r\n"
    flood = request.format("/absent", "") * 10 * RATE
    last = request.format("/healthz", "Connection: close\r\n")
    with socket.create_connection(("127.0.0.1", stack.port), timeout=60) as connection:
        connection.sendall((flood + last).encode())
        *answers, probe = connection.makefile().read().split("HTTP/1.1 ")[1:]
    refused = [answer for answer in answers if answer.startswith("429")]
    assert "retry-after: 1" in refused[0]
    assert probe.startswith("200")
    assert paced(lambda: stack.http.get("/v1/models")).status_code == 200
