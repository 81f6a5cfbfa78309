"""Prices that come late, or with a new symbol, give what they would have given on time."""

import numpy as np
import pytest
from sqlalchemy import func, select

from sgdlm.desk import Desk
from sgdlm.market import Tape
from sgdlm.service.intake import fills
from sgdlm.service.intake.history import take_history
from sgdlm.service.store import models, schema
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, assert_same_weights, reports_of, step_through
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import drain


@pytest.fixture
def worker(hire):
    return hire()


@pytest.fixture
def upload(worker):
    def send(model, prices, **query):
        answer = model.ask("POST", "/history", prices.to_csv(index_label="date"), **query)
        assert answer.is_success, answer.text
        drain(worker)
        return answer.json()

    return send


def assert_as_if_on_time(model, prices, **options):
    report = reports_of(prices[model.get()["symbols"]], benchmark="INDEX", **options)[-1]
    assert_same_forecast(model, report.forecast)
    assert_same_weights(model, report)


def rows(worker, table):
    with worker.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


@pytest.mark.parametrize("days_late", [1, 4])
@only_on("postgresql")
def test_a_fund_that_is_late_each_evening_costs_a_few_days_of_replay(
    api, worker, upload, prices, monkeypatch, days_late
):
    steps, step = [], Tape.step
    monkeypatch.setattr(Tape, "step", lambda *given: steps.append(1) or step(*given))
    model, costs = Remote(api.http, prices.columns, benchmark="INDEX"), []
    for days in range(62, 74):
        evening = prices[:days].copy()
        evening.iloc[-days_late:, 3] = np.nan
        before = len(steps), rows(worker, schema.results)
        answer = upload(model, evening)
        costs.append((len(steps) - before[0], rows(worker, schema.results) - before[1]))
    assert (answer["filled"], answer["stored"], answer["warnings"]) == (1, 1, [])
    assert set(costs[2:]) == {(days_late + 2, days_late + 1)}
    assert rows(worker, schema.snapshots) <= 10
    assert_as_if_on_time(model, evening)
    assert upload(model, evening)["revision"] == answer["revision"] == 12


def test_older_gaps_wait_for_a_backfill(api, upload, prices):
    model, gappy = Remote(api.http, prices.columns, benchmark="INDEX"), prices[:30].copy()
    gappy.iloc[[10, 24], 2] = np.nan
    upload(model, gappy)
    answer = upload(model, prices[:30])
    assert (answer["revision"], "backfill" in answer["warnings"][0]) == (1, True)
    answer = upload(model, prices[:32], backfill=True)
    assert (answer["revision"], answer["filled"], answer["stored"]) == (2, 2, 2)
    assert_as_if_on_time(model, prices[:32])


def test_a_late_price_can_be_posted_and_either_post_repeated(api, worker, upload, prices):
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    upload(model, prices[:20])
    early = close_body(prices, 20)
    late = {"date": early["date"], "closes": {"S002": early["closes"].pop("S002")}}
    for body in (early, close_body(prices, 21), late, late, early):
        model.send("POST", "/closes", body, wait=0)
    drain(worker)
    assert model.get()["revision"] == 2
    assert_as_if_on_time(model, prices[:22])
    assert model.ask("POST", "/closes", late | {"closes": {"S002": 1.0}}).status_code == 409


def test_backfilled_symbols_are_as_if_they_had_always_been_there(api, worker, upload, prices):
    """One has all the history, one listed later, and a third was added in between."""

    def always_there(prices):
        desk = Desk(prices.columns.drop("S003"), benchmark="INDEX")
        step_through(desk, prices[prices["S003"].isna()])
        desk.add(["S003"])
        return step_through(desk, prices.dropna(subset="S003"))[-1]

    prices = prices.copy()
    prices.loc[: prices.index[11], "S004"] = prices.loc[: prices.index[29], "S003"] = np.nan
    model = Remote(api.http, prices.columns[:3], benchmark="INDEX")
    upload(model, prices.iloc[:30, :3])
    model.send("PATCH", "/symbols", {"add": ["S003"]}, wait=0)
    upload(model, prices.iloc[:70, :4])
    before = model.get("/forecast"), model.get("/returns/S003")
    model.send("PATCH", "/symbols", {"add": ["S004", "OLD"]}, wait=0)
    model.send("PATCH", "/symbols", {"rename": {"OLD": "S005"}}, wait=0)
    answer = upload(model, prices[:75], backfill=True)

    assert (answer["revision"], answer["filled"], answer["stored"]) == (2, 70 + 58, 5)
    report = always_there(prices[:75])
    assert_same_forecast(model, report.forecast)
    assert_same_weights(model, report)
    stored = model.get(f"/closes/{dates_of(prices)[40]}")["closes"]
    assert stored == prices.iloc[40].rename({"S005": "OLD"}).to_dict()
    returns = [point["log_return"] for point in model.get("/returns/S003")["points"][-40:]]
    np.testing.assert_allclose(returns, np.log(prices["S003"][:75]).diff()[-40:], rtol=1e-5)
    assert model.get("/forecast", revision=1, date=dates_of(prices)[69]) == before[0]
    assert model.get("/returns/S003", revision=1, end=dates_of(prices)[69]) == before[1]

    # The day on which a series joins can go, and the whole can be rebuilt.
    model.send("DELETE", f"/closes/{dates_of(prices)[0]}", wait=0)
    model.send("PUT", "/portfolios/min-variance/holdings", {"weights": {"S004": 1}}, wait=0)
    model.send("POST", "/rebuild", wait=0)
    model.post(prices[75:76], wait=0)
    drain(worker)
    assert_same_forecast(model, always_there(prices[1:76]).forecast)


def test_a_new_listing_replays_only_its_own_days(api, worker, upload, prices, monkeypatch):
    """In this process, where a model can be made to count as old."""
    prices = prices[:40].copy()
    prices.iloc[:-3, 5] = np.nan
    model = Remote(api.http, prices.columns[:5], benchmark="INDEX")
    upload(model, prices.iloc[:-1, :5])
    model.send("PATCH", "/symbols", {"add": ["S005"]}, wait=0)
    monkeypatch.setattr(fills, "_YOUNG_MODEL_CLOSES", 10)
    with worker.database.write() as connection:
        take_history(connection, models.find(connection, model.name), prices, backfill=True)
    drain(worker)
    assert model.get("/revisions")["corrections"][0]["date"] == dates_of(prices)[-3]
    desk = Desk(prices.columns[:5], benchmark="INDEX")
    step_through(desk, prices[:-3])
    desk.add(["S005"])
    assert_same_forecast(model, step_through(desk, prices[-3:])[-1].forecast)


def test_a_reused_symbol_is_not_given_its_predecessors_days(api, upload, prices):
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    upload(model, prices[:20])
    model.send("PATCH", "/symbols", {"remove": ["S005"]}, wait=0)
    upload(model, prices[:30])
    model.send("PATCH", "/symbols", {"add": ["S005"]}, wait=0)
    answer = upload(model, prices[:31], backfill=True)
    assert (answer["filled"], "another series" in answer["warnings"][0]) == (10, True)
    assert model.get()["state"] == "ready"


def test_backfills_do_not_pile_up_copies_of_the_past(api, worker, upload, prices):
    prices = prices[:40].assign(S006=prices["S005"] ** 0.5 * prices["S001"] ** 0.1)
    model, dates, heads = (
        Remote(api.http, prices.columns[:2], benchmark="INDEX"),
        dates_of(prices),
        [],
    )
    upload(model, prices.iloc[:35, :2])
    first = model.get("/stress")
    for count in range(3, 8):
        model.send("PATCH", "/symbols", {"add": [prices.columns[count - 1]]}, wait=0)
        upload(model, prices.iloc[: 33 + count, :count], backfill=True)
        heads.append(model.get("/forecast"))
    assert rows(worker, schema.results) < 4.5 * len(prices)
    assert model.get("/stress", revision=1) == first
    for head in heads[:-1]:
        again = model.get("/forecast", revision=head["revision"], date=head["as_of"])
        assert again["series"].items() >= head["series"].items()
    for route, query in ("/forecast", {"date": dates[9]}), ("/stress", {}), ("/returns/S001", {}):
        answer = model.ask("GET", route, revision=2, **query)
        assert (answer.status_code, "kept only from" in answer.json()["detail"]) == (404, True)
    assert len(model.get("/stress", revision=4)["points"]) == 37
    assert_as_if_on_time(model, prices)
