"""A rebuild gives what a new model would have, and comes to nothing unless it succeeds."""

import signal
import subprocess
import sys

import pytest
from sqlalchemy import select, update

from sgdlm import Model, preset
from sgdlm.archive import FORMATS, pack, unpack
from sgdlm.errors import NumericalError
from sgdlm.service.store import leases, schema
from tests.support.oracle import assert_same_forecast, assert_same_weights, reports_of
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import claim, die_holding_a_model, drain, execute, fresh_hand

FIRST = {"version": 1}
NEW = {"volatility_discount": 0.9}
READS = "/forecast", "/covariance", "/stress", "/weights/min-variance", "/returns/S001"


@pytest.fixture
def prices(prices):
    return prices[:30]


@pytest.fixture
def worker(hire):
    return hire()


@pytest.fixture
def old(api, worker, prices):
    """A model of version 1, with all but the last 5 closes."""
    model = Remote(api.http, prices.columns, benchmark="INDEX", settings=FIRST)
    model.load(prices[:-5], wait=0)
    drain(worker)
    return model


def published(model, **query):
    return [model.get(route, **query) for route in READS]


def assert_fed(model, prices, **settings):
    report = reports_of(prices, benchmark="INDEX", settings=preset(**settings))[-1]
    assert_same_forecast(model, report.forecast)
    assert_same_weights(model, report)
    status = model.get()
    assert status["settings"] == preset(**settings).model_dump(mode="json")
    assert (status["state"], status["as_of"]) == ("ready", dates_of(prices)[-1])


def fail_new_settings(monkeypatch, after):
    real = Model.update

    def update(self, *arguments, **options):
        if self.settings.volatility_discount == NEW["volatility_discount"] and next(days) >= after:
            raise NumericalError("The arithmetic failed.")
        return real(self, *arguments, **options)

    days = iter(range(10**6))
    monkeypatch.setattr(Model, "update", update)


def test_a_rebuilt_model_equals_a_new_one_and_keeps_what_it_published(api, worker, old, prices):
    new = Remote(api.http, prices.columns, benchmark="INDEX")
    new.load(prices[:-5], wait=0)
    for model in (old, new):
        model.send("PUT", "/portfolios/long", {"long_only": True}, wait=0)
        model.send("PATCH", "/symbols", {"remove": ["S002"], "rename": {"S003": "NEW"}}, wait=0)
    drain(worker)
    before, later = published(old), prices.drop(columns="S002").rename(columns={"S003": "NEW"})

    assert old.send("POST", "/rebuild", wait=0)["revision"] == 2
    worker.take_turn(claim(worker))
    for model in (old, new):
        model.post(later[-5:], wait=0)
    status = old.get()
    assert (status["settings"]["version"], status["revision"]) == (1, 1)
    assert (status["state"], status["rebuild"]["state"]) == ("replaying", "running")
    assert published(old, revision=1) == before
    drain(worker)

    for route in (*READS, "/portfolios/long/performance", "/calibration"):
        assert old.get(route) == new.get(route) | {"revision": 2}
    assert old.get()["settings"] == new.get()["settings"]
    assert old.get()["rebuild"] == {"revision": 2, "state": "done", "error": None}
    assert published(old, revision=1) == before


@pytest.mark.parametrize("corrected", [False, True])
def test_a_failed_rebuild_leaves_the_model_as_it_was(
    hire, worker, old, prices, monkeypatch, corrected
):
    fail_new_settings(monkeypatch, after=15)
    before = published(old)
    old.send("POST", "/rebuild", {"settings": NEW}, wait=0)
    worker.take_turn(claim(worker))
    old.post(prices[-5:], wait=0)
    if corrected:
        prices = prices.drop(prices.index[20])
        old.send("DELETE", f"/closes/{before[2]['points'][19]['date']}", wait=0)
    drain(worker)

    assert_fed(old, prices, **FIRST)
    assert old.get()["revision"] == (4 if corrected else 1)
    assert "arithmetic failed" in old.get()["rebuild"]["error"]
    assert old.get("/forecast", revision=1, date=before[0]["as_of"]) == before[0]
    assert old.ask("GET", "/forecast", revision=2).status_code == 404
    # Its own settings still replay a correction, and the next rebuild takes a new number.
    old.send("DELETE", f"/closes/{dates_of(prices)[3]}", wait=0)
    drain(worker)
    assert_fed(old, prices := prices.drop(prices.index[3]), **FIRST)
    old.send("POST", "/rebuild", wait=0)
    drain(worker)
    assert_fed(old, prices)


def test_a_rebuild_that_keeps_killing_workers_is_given_up(hire, worker, old, prices):
    old.send("POST", "/rebuild", {"settings": NEW}, wait=0)
    worker.take_turn(claim(worker))
    with worker.database.write() as connection:
        leases.retire(connection, worker.id)
    old.post(prices[-5:], wait=0)
    for _ in range(leases.MOST_CRASHES):
        die_holding_a_model(hire())
    drain(hire())
    assert "workers in a row died" in old.get()["rebuild"]["error"]
    assert old.get()["revision"] == 1
    assert_fed(old, prices, **FIRST)


def test_a_killed_rebuild_is_taken_up_again(api, hire, worker, old, prices):
    """A real process dies, with the model's lease and part of the new revision written."""
    before = published(old)
    old.send("POST", "/rebuild", {"settings": NEW}, wait=0)
    script = (
        "import os, signal; from sgdlm.service.config import Config; "
        "from sgdlm.service.store import leases, models; "
        "from sgdlm.service.worker.loop import Worker; "
        "worker = Worker(Config(), 'cpu'); "
        "models.amend = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL); "
        "worker.take_turn(leases.claim(worker.database.engine.connect(), worker.id)[0])"
    )
    worker.take_turn(claim(worker))
    with worker.database.write() as connection:
        leases.retire(connection, worker.id)
    killed = subprocess.run([sys.executable, "-c", script], env=api.environment, check=False)
    assert killed.returncode == -signal.SIGKILL
    old.post(prices[-5:], wait=0)
    assert (old.get()["settings"]["version"], old.get()["revision"]) == (1, 1)
    assert published(old, revision=1) == before
    drain(hire())
    assert_fed(old, prices, **NEW)


def test_a_rebuild_can_be_cancelled_and_bad_ones_are_refused(worker, old, prices):
    for body, cause in [
        ({"preset": "M9"}, "no preset"),
        ({"settings": {"factors": 0}}, "factors"),
        ({"settings": {"external_predictors": 1}}, "cannot change"),
        ({"settings": {"fixed_parents": {"S001": ["GONE"]}}}, "GONE"),
    ]:
        answer = old.ask("POST", "/rebuild", body)
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)
    assert old.ask("DELETE", "/rebuild").status_code == 409
    old.send("POST", "/rebuild", wait=0)
    overtaken = claim(worker)
    old.post(prices[-5:], wait=0)
    old.send("DELETE", "/rebuild", wait=0)
    worker.take_turn(overtaken)
    drain(worker)
    assert_fed(old, prices, **FIRST)


def test_a_replay_uses_the_parameters_that_were_stored(api, worker, prices):
    model = Remote(api.http, prices.columns, benchmark="INDEX")
    with worker.database.write() as connection:
        setup = connection.execute(select(schema.setups.c.setup)).scalar_one()
        setup["parameters"]["model"]["graph"]["prior_dof"] += 1
        connection.execute(update(schema.setups).values(setup=setup))
    model.load(prices, wait=0)
    drain(worker)
    stored = reports_of(prices, benchmark="INDEX", parameters=setup["parameters"])[-1].forecast
    assert_same_forecast(model, stored)
    assert (stored.mean != reports_of(prices, benchmark="INDEX")[-1].forecast.mean).any()


def test_a_close_that_an_earlier_release_packed_is_still_a_repeat(worker, old, prices, monkeypatch):
    monkeypatch.setitem(FORMATS, "close", 1)
    data = pack("close", {"splits": {}, "dividends": {}}, {"prices": prices.to_numpy()[7]})
    day = schema.closes.c.date == prices.index[7].date()
    execute(worker, update(schema.closes).where(day).values(data=data))
    body = close_body(prices, 7)
    assert old.ask("POST", "/closes", body).status_code == 200
    assert old.ask("PUT", f"/closes/{body.pop('date')}", body).json()["revision"] == 1


@pytest.mark.parametrize("newer", [False, True])
def test_a_snapshot_that_lacks_a_field_is_rebuilt_but_a_newer_one_is_kept(
    hire, worker, old, prices, monkeypatch, newer
):
    table = schema.snapshots
    with worker.database.write() as connection, monkeypatch.context() as patch:
        patch.setitem(FORMATS, "desk", FORMATS["desk"] + newer)
        rows = connection.execute(select(table.c.date, table.c.data)).all()
        for date, data in rows:
            changed = pack("desk", {}, unpack("desk", data)[1])
            connection.execute(update(table).where(table.c.date == date).values(data=changed))
    old.post(prices[-5:], wait=0)
    drain(fresh_hand(hire))
    if not newer:
        assert_fed(old, prices, **FIRST)
        return
    assert "Upgrade sgdlm" in old.get()["error"]
    with worker.database.read() as connection:
        assert len(connection.execute(select(table.c.date)).all()) == len(rows)
