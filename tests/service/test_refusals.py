"""Bad input gets a problem document that names the cause, and changes nothing."""

import json

import pytest

from tests.support.remote import Remote, close_body


@pytest.fixture(scope="module")
def steady(service, prices):
    remote = Remote(service.http, prices.columns, benchmark="INDEX")
    remote.load(prices[:30].drop(prices.index[10]))
    return remote


def assert_problem(answer, status, cause):
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    assert answer.json()["status"] == status
    assert cause in answer.json()["detail"]


def test_a_large_body_that_is_full_of_faults(steady):
    def post(closes):
        return steady.http.post(
            f"{steady.path}/closes", json={"date": "2030-01-02", "closes": closes}
        )

    good = {f"S{number}": 1.5 for number in range(30_000)}
    late = post(good | {f"T{number}": "x" for number in range(30_000)})
    assert_problem(late, 422, "must be a number, not 'x'. And many more.")
    assert_problem(post(good | {"T": "x"}), 422, "closes.T must be a number, not 'x'.")
    assert_problem(post([[]] * 450_000), 413, "limit of 800,000 values")
    table = steady.http.post(
        "/v1/prices/preview", content=b"Date,A\n2024-07-01,1\n" + b",,,\n" * 200_000
    )
    assert table.json()["symbols"] == ["A"]


def test_bad_closes(steady, prices):
    def body(place=30, date=None, **closes):
        good = close_body(prices, place)
        return json.dumps({"date": date or good["date"], "closes": good["closes"] | closes})

    before = steady.get()
    for content, status, cause in [
        (body(NOPE=1.0), 422, "NOPE"),
        *((body(S001=bad), 422, "S001") for bad in (0, -3.5, "12", True, [1], 10**400)),
        *((body(S001=float(bad)), 422, "finite") for bad in ("nan", "inf")),
        (body(29, S002=5.0), 409, "S002"),
        (body(10), 409, "earlier"),
        (body(date="2999-01-01"), 422, "future"),
        (body(date="0205-01-01"), 422, "typo"),
        (body(date="2005-02-30"), 422, "date"),
        (body(date=20050301), 422, "YYYY-MM-DD"),
        (body(**dict.fromkeys(prices.columns)), 422, "no price"),
        (body()[:-1] + ', "split": {}}', 422, "split"),
        (body()[:-1] + ', "splits": {"NOPE": 2}}', 422, "NOPE"),
        (body()[:-1] + ', "predictors": {"S001": [1]}}', 422, "external_predictors"),
        (body()[:-5], 400, "not valid JSON"),
        (body(**{"\ud800": 1.0}), 422, ""),
    ]:
        headers = {"Content-Type": "application/json"}
        answer = steady.http.post(f"{steady.path}/closes", content=content, headers=headers)
        assert_problem(answer, status, cause)
    assert_problem(steady.ask("POST", "/closes", body()), 415, "Content-Type")
    assert steady.get() == before


def test_a_bad_history_is_refused_whole(steady, prices):
    negative, conflicting = prices[30:].copy(), prices[20:].copy()
    negative.iloc[-1, 2] = -1.0
    conflicting.iloc[3, 1] *= 1.2
    before = steady.get()
    for table, status, cause in [
        (negative, 422, "S002"),
        (conflicting, 409, "S001"),
        (prices, 409, f"{prices.index[10]:%Y-%m-%d}"),
        (prices[30:].assign(NOPE=prices["S001"]), 422, "NOPE"),
    ]:
        assert_problem(steady.ask("POST", "/history", table.to_csv()), status, cause)
    assert_problem(steady.ask("POST", "/history", b""), 422, "empty")
    assert_problem(steady.ask("POST", "/history", bytes(range(256))), 422, "")
    assert_problem(steady.ask("POST", "/history", prices.to_csv(), decimol="x"), 422, "decimol")
    assert steady.get() == before


def test_bad_models(service, steady):
    for fields, status, cause in [
        ({"name": steady.name}, 409, "exists"),
        ({"name": "a:b"}, 422, "name"),
        ({"symbols": ["A"]}, 422, "symbols"),
        ({"symbols": ["A", "B", "A"]}, 422, "A"),
        ({"symbols": ["A", "B\x00"]}, 422, "printable"),
        ({"benchmark": "C"}, 422, "C"),
        ({"preset": "M9"}, 422, "M9"),
        ({"settings": {"volatility_discount": 2}}, 422, "volatility_discount"),
        ({"settings": {"nonsense": 2}}, 422, "nonsense"),
        ({"calendar": "MOON"}, 422, "MOON"),
    ]:
        body = {"name": "refused", "symbols": ["A", "B"]} | fields
        assert_problem(service.http.post("/v1/models", json=body), status, cause)
    assert_problem(service.http.get("/v1/models/refused"), 404, "refused")


def test_bad_reads_and_changes(service, steady, prices):
    gap = f"{prices.index[10]:%Y-%m-%d}"
    impossible = {"long_only": True, "max_weight": 0.05}
    before = steady.get()
    for answer, status, cause in [
        (steady.ask("GET", "/forecast", date=gap), 404, f"{prices.index[9]:%Y-%m-%d}"),
        (steady.ask("GET", "/forecast", date="1999-01-01"), 404, "first close"),
        (steady.ask("GET", "/forecast", horizon=0), 422, "horizon"),
        (steady.ask("GET", "/forecast", symbols="S001,NOPE"), 422, "NOPE"),
        (steady.ask("GET", "/forecast", revision=2), 404, "Revision 2"),
        (steady.ask("GET", "/stress", start="2006-01-02", end=gap), 422, "after"),
        (steady.ask("GET", "/weights/nope"), 404, "min-variance"),
        (steady.ask("GET", "/parents/NOPE"), 404, "NOPE"),
        (steady.ask("GET", "/returns/NOPE"), 404, "NOPE"),
        (steady.ask("GET", "/portfolios/nope/performance"), 404, "nope"),
        (steady.ask("DELETE", f"/closes/{gap}"), 404, gap),
        (steady.ask("DELETE", "/portfolios/nope"), 404, "nope"),
        (steady.ask("PUT", "/portfolios/new", impossible), 422, "max_weight"),
        (steady.ask("PUT", "/portfolios/equal/holdings", {"weights": {"NOPE": 1}}), 422, "NOPE"),
        (steady.ask("PATCH", "/symbols", {}), 422, "Nothing"),
        (steady.ask("PATCH", "/symbols", {"add": ["S001"]}), 422, "S001"),
        (steady.ask("PATCH", "/symbols", {"add": ["NEW"], "remove": ["NOPE"]}), 422, "NOPE"),
        (steady.ask("PATCH", "/symbols", {"rename": {"S001": "S002"}}), 422, "S002"),
        (steady.ask("PUT", "/forecast"), 405, "PUT"),
        (service.http.get("/v1/models/absent/stress/stream"), 404, "absent"),
        (service.http.get("/v1/nowhere"), 404, "/v1/nowhere"),
    ]:
        assert_problem(answer, status, cause)
    assert steady.get() == before
