"""Processes and servers that stop, on servers that the tests start themselves."""

import json
import signal
from itertools import islice

import psutil
import pytest

from benchmarks import faults
from sgdlm.research.simulate import simulated_prices
from tests.support.backends import skip_for
from tests.support.oracle import assert_same_forecast, reports_of
from tests.support.remote import Remote, close_body, dates_of
from tests.support.servers import missing_programs, own_servers
from tests.support.stack import Stack, eventually


@pytest.fixture
def programs():
    skip_for(missing_programs())


def test_a_short_fault_run(programs):
    kept, counts = faults.run(closes=36, faults=10, series=6, seed=0)
    assert kept == dict.fromkeys(kept, True)
    assert counts["answer 200"] + counts["answer 202"] == 4 * 36
    assert counts["alarm or recovery"] >= 2


def test_outages_of_redis_and_postgresql(programs, tmp_path, prices):
    prices = prices[:12]
    dates = dates_of(prices)
    with (
        own_servers() as (postgres, bus),
        Stack(tmp_path, database_url=postgres.url, redis_url=bus.url) as stack,
    ):
        stack.serve()
        model = Remote(stack.http, prices.columns)
        model.load(prices[:-3])
        with model.stream() as events:
            bus.stop(signal.SIGKILL)
            model.post(prices[-3:-2])
            assert next(events)["date"] == model.get("/forecast")["as_of"] == dates[-3]

            postgres.stop(signal.SIGQUIT)
            for answer in (
                model.ask("POST", "/closes", close_body(prices, -2)),
                model.ask("GET", "/forecast"),
            ):
                assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")
            postgres.start()
            model.post(prices[-2:])
            assert [event["date"] for event in islice(events, 2)] == dates[-2:]

        bus.start()
        key = f"sgdlm:{model.name}:stress"
        eventually(lambda: bus.client.xlen(key) == len(dates) - 1)
        assert [json.loads(f["data"])["date"] for _, f in bus.client.xrange(key)] == dates[1:]
        assert_same_forecast(model, reports_of(prices)[-1].forecast)


def test_serve_replaces_a_killed_worker_and_ends_cleanly(tmp_path):
    prices = simulated_prices(3, 450, 8)
    with Stack(tmp_path, lease_seconds=1) as stack:
        api = stack.serve()
        model = Remote(stack.http, prices.columns)
        model.load(prices[:-1], wait=0)
        eventually(lambda: model.get()["as_of"])
        psutil.Process(api.pid).children()[0].kill()
        assert model.get()["pending"] > 0

        model.post(prices[-1:])
        assert_same_forecast(model, reports_of(prices)[-1].forecast)
        (worker,) = psutil.Process(api.pid).children()
        with model.stream() as events:
            api.terminate()
            assert list(events) == []
        assert api.wait(15) == 0
        assert not worker.is_running()
        assert "Traceback" not in stack.log()
