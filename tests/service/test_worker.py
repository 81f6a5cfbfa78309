"""Leases, snapshots and failures, with workers that the test moves one turn at a time."""

import datetime as dt

import pytest
from sqlalchemy import select, update

from sgdlm import Model
from sgdlm.errors import DeviceError
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.store import events, leases, models, schema, snapshots
from tests.support.backends import only_on
from tests.support.oracle import assert_same_forecast, assert_same_weights, reports_of
from tests.support.remote import Remote, close_body, dates_of
from tests.support.workers import claim, die_holding_a_model, drain, execute, fresh_hand


@pytest.fixture
def prices(prices):
    return prices[:24]


@pytest.fixture
def model(api, prices):
    return Remote(api.http, prices.columns, benchmark="INDEX")


def assert_complete(model, prices):
    report = reports_of(prices, benchmark="INDEX")[-1]
    assert_same_forecast(model, report.forecast)
    assert_same_weights(model, report)
    assert [point["date"] for point in model.get("/stress")["points"]] == dates_of(prices)[1:]


def test_a_live_workers_lease_holds(hire, model, prices):
    model.load(prices, wait=0)
    assert claim(hire())
    assert claim(fresh_hand(hire)) is None


def test_a_worker_that_fell_silent_cannot_write(hire, model, prices):
    model.load(prices, wait=0)
    sleeper = hire(alive_for=-1)
    stale, heir = claim(sleeper), hire()
    inherited = claim(heir)

    sleeper.take_turn(stale)
    assert (model.get()["as_of"], model.get()["pending"]) == (None, len(prices))

    heir.take_turn(inherited)
    drain(heir)
    sleeper.take_turn(stale)
    assert_complete(model, prices)


@only_on("postgresql")
def test_a_worker_frozen_in_its_commit_loses_its_locks(hire, model, prices):
    model.load(prices, wait=0)
    sleeper, heir = hire(alive_for=-1), hire()
    stale = claim(sleeper)
    with sleeper.database.engine.connect() as frozen:
        frozen.exec_driver_sql("SET idle_in_transaction_session_timeout = 0; BEGIN")
        assert leases.fence(frozen, stale)
        while model.get()["pending"]:
            drain(heir)
        frozen.invalidate()
    assert_complete(model, prices)


def test_reads_stand_still_until_a_correction_is_replayed(hire, api):
    right = simulated_prices(6, 35, 6)
    wrong = right.copy()
    wrong.iloc[5, 1] *= 1.05
    model, worker = Remote(api.http, right.columns, benchmark="INDEX"), hire()
    model.load(wrong[:-1], wait=0)
    drain(worker)
    before = model.get("/forecast"), model.get("/stress")
    model.post(wrong[-1:], wait=0)
    overtaken = claim(worker)
    body = close_body(right, 5)
    model.send("PUT", f"/closes/{body.pop('date')}", body, wait=0)

    worker.take_turn(overtaken)
    worker.take_turn(claim(worker))
    assert model.get()["state"] == "replaying"
    assert model.ask("GET", "/forecast", revision=2).status_code == 404
    assert (model.get("/forecast", horizon=1), model.get("/stress", start="2000-01-01")) == before
    drain(worker)
    assert_complete(model, right)


def test_an_evening_close_goes_ahead_of_a_long_load(hire, api, model, prices):
    worker, long = hire(), Remote(api.http, prices.columns)
    long.load(prices, wait=0)
    worker.take_turn(claim(worker))
    model.post(prices[:1], wait=0)
    assert long.get()["pending"] > 0
    assert claim(worker).name == model.name


@pytest.mark.parametrize("intact", [0, 1])
def test_damaged_snapshots_are_rebuilt(hire, model, prices, intact, caplog):
    worker = hire()
    for end in (8, 16, 20):
        model.load(prices[:end], wait=0)
        drain(worker)
    table = schema.snapshots
    with worker.database.write() as connection:
        rows = connection.execute(select(table.c.date, table.c.data).order_by(table.c.date)).all()
        for date, data in rows[intact:]:
            flipped = data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]
            connection.execute(update(table).where(table.c.date == date).values(data=flipped))

    model.load(prices, wait=0)
    drain(fresh_hand(hire))

    assert "checksum" in caplog.text
    assert_complete(model, prices)


def test_a_failure_is_shown_spares_the_others_and_is_mended(hire, api, model, prices):
    worker, other, dates = hire(), Remote(api.http, prices.columns), dates_of(prices)
    model.load(prices[:-1], wait=0)
    damage = update(schema.closes).where(schema.closes.c.date == prices.index[15].date())
    execute(worker, damage.values(data=b"damaged"))
    other.load(prices, wait=0)
    drain(worker)

    status = model.get()
    assert (status["state"], status["as_of"]) == ("failed", dates[14])
    assert dates[15] in status["error"]
    assert other.get()["as_of"] == dates[-1]
    answer = model.ask("POST", "/closes", close_body(prices, -1), wait=60)
    assert (answer.status_code, answer.json()["status"]) == (202, "failed")

    model.send("PUT", f"/closes/{dates[15]}", {"closes": close_body(prices, 15)["closes"]}, wait=0)
    drain(worker)
    assert (model.get()["state"], model.get()["error"]) == ("ready", None)
    assert_complete(model, prices)


def test_a_model_that_keeps_killing_workers_is_set_aside(hire, model, prices):
    model.load(prices, wait=0)
    for _ in range(leases.MOST_CRASHES):
        die_holding_a_model(hire())
    drain(survivor := hire())
    assert "workers in a row died" in model.get()["error"]

    with survivor.database.write() as connection:
        leases.retry_failures(connection)
    drain(survivor)
    assert_complete(model, prices)


@pytest.mark.parametrize("fault", [DeviceError("out of memory"), MemoryError()])
def test_a_fault_in_mid_cycle_loses_no_close(hire, model, prices, monkeypatch, fault):
    real, calls = Model.update, iter(range(10**6))

    def update_then_fail_once(self, *arguments, **options):
        day = real(self, *arguments, **options)
        if next(calls) == 15:
            raise fault
        return day

    monkeypatch.setattr(Model, "update", update_then_fail_once)
    model.load(prices, wait=0)
    drain(hire("auto"))
    assert next(calls) > len(prices)
    assert_complete(model, prices)


def test_retention_bounds_snapshots_and_large_events(hire, model, prices, monkeypatch):
    monkeypatch.setattr(events, "BULKY_KEPT", 4)
    worker = hire()
    for place in range(12):
        execute(worker, update(schema.events).values(created_at=0))
        model.post(prices[place : place + 1], wait=0)
        drain(worker)
    with worker.database.read() as connection:
        record = models.find(connection, model.name)
        topics = [event.topic for event in events.after(connection, record, 0, events.TOPICS, 99)]
        assert len(snapshots.keys(connection, record, 1)) == 5
    assert [topics.count(topic) for topic in ("stress", "forecast", "weights")] == [11, 4, 4]


def test_ten_years_keep_few_snapshots():
    days = [dt.date(2019, 12, 31) - dt.timedelta(back) for back in range(3650)]
    kept = {
        key.date for key in snapshots.retained([snapshots.SnapshotKey(day, 0, 1) for day in days])
    }
    month_ends = {day for day in days if (day + dt.timedelta(1)).day == 1}
    assert kept == {*days[:5], *(day for day in month_ends if day.year > 2017 or day.month == 12)}
