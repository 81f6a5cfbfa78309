"""The topics in Redis: a stream, a channel and a latest key for each."""

import json
from itertools import islice

import pytest
import redis

from sgdlm.research.simulate import simulated_prices
from tests.support.backends import only_on
from tests.support.oracle import reports_of
from tests.support.remote import Remote, dates_of
from tests.support.stack import REDIS_URL, eventually

pytestmark = only_on("postgresql")


@pytest.fixture
def bus(service):
    with redis.Redis.from_url(REDIS_URL, decode_responses=True) as client:
        yield client


def stream(bus, model, topic):
    return [json.loads(fields["data"]) for _, fields in bus.xrange(f"sgdlm:{model.name}:{topic}")]


def latest(bus, model, topic):
    return json.loads(bus.get(f"sgdlm:{model.name}:{topic}:latest") or "{}")


def test_each_posted_close_is_on_each_topic_in_order(bus, loaded, prices):
    dates = dates_of(prices)
    eventually(lambda: latest(bus, loaded, "stress").get("date") == dates[-21])
    with bus.pubsub() as channels:
        channels.psubscribe(f"sgdlm:{loaded.name}:*")
        channels.get_message(timeout=5)
        loaded.post(prices[-20:], wait=0)
        heard = [(m["channel"], json.loads(m["data"])) for m in islice(channels.listen(), 60)]

    ids = [message["id"] for _, message in heard]
    assert ids == sorted(set(ids))
    for topic, first in {"stress": 1, "forecast": -21, "weights": -21}.items():
        messages = [message for channel, message in heard if channel.endswith(topic)]
        assert [(each["date"], each["revision"]) for each in messages] == [
            (date, 1) for date in dates[-20:]
        ]
        assert stream(bus, loaded, topic)[-20:] == messages
        assert [each["date"] for each in stream(bus, loaded, topic)] == dates[first:]
        assert latest(bus, loaded, topic) == messages[-1]
    assert latest(bus, loaded, "forecast")["series"] == loaded.get("/forecast")["series"]
    assert latest(bus, loaded, "weights")["portfolios"]["neutral"] == loaded.get("/weights/neutral")


def test_lost_keys_are_refilled_and_a_deleted_model_leaves_none(bus, loaded, prices):
    eventually(lambda: latest(bus, loaded, "stress").get("date") == dates_of(prices)[-21])
    before = stream(bus, loaded, "stress")
    bus.delete(*bus.keys(f"sgdlm:{loaded.name}:*"))
    eventually(lambda: stream(bus, loaded, "stress") == before)
    assert latest(bus, loaded, "forecast")["as_of"] == before[-1]["date"]

    loaded.ask("DELETE", "")
    eventually(lambda: not bus.keys(f"sgdlm:{loaded.name}:*"))


def test_any_one_evicted_key_is_refilled(bus, loaded, prices):
    loaded.send("DELETE", f"/closes/{dates_of(prices)[-21]}")
    eventually(lambda: latest(bus, loaded, "stress").get("revision") == 2)
    keys = sorted(bus.keys(f"sgdlm:{loaded.name}:*"))
    streams = {key for key in keys if bus.type(key) == "stream"}

    def contents():
        return {key: bus.xrange(key) if key in streams else bus.get(key) for key in keys}

    before = contents()
    assert len(before) == 9
    for lost in (keys[::3], keys[1::3], keys[2::3]):
        bus.delete(*lost)
        eventually(lambda: contents() == before, 10)


def test_an_evicted_stream_comes_back_whole_and_the_others_are_left_alone(bus, loaded, prices):
    dates, key = dates_of(prices), f"sgdlm:{loaded.name}"
    eventually(lambda: latest(bus, loaded, "stress").get("date") == dates[-21])
    bus.xgroup_create(f"{key}:weights", "traders")
    with bus.pubsub(ignore_subscribe_messages=True) as channel:
        channel.subscribe(f"{key}:stress")
        bus.delete(f"{key}:stress")
        loaded.post(prices[-20:-19])
        assert json.loads(next(channel.listen())["data"])["date"] == dates[-20]
    assert [each["date"] for each in stream(bus, loaded, "stress")] == dates[1:-19]
    assert [group["name"] for group in bus.xinfo_groups(f"{key}:weights")] == ["traders"]


def test_withdrawing_the_last_close_moves_the_latest_keys_back(bus, loaded, prices):
    dates = dates_of(prices)
    loaded.send("DELETE", f"/closes/{dates[-21]}")
    eventually(lambda: latest(bus, loaded, "stress").get("revision") == 2)
    for topic in ("stress", "forecast", "weights"):
        assert latest(bus, loaded, topic)["date"] == dates[-22]
    assert latest(bus, loaded, "revision")["as_of"] == dates[-22]


def test_a_stress_point_carries_its_components_to_redis_and_over_http(bus, service):
    prices = simulated_prices(4, 125, 2)
    model = Remote(service.http, prices.columns)
    model.load(prices)
    day, point = reports_of(prices)[-1].day, model.get("/stress")["points"][-1]
    assert set(point["components"]) == {"entropy", "correlation", "volatility"}
    assert sum(point["components"].values()) == pytest.approx(day.stress)
    for name, shares in day.component_contributors.items():
        served = {each["symbol"]: each["share"] for each in point["component_contributors"][name]}
        assert served == pytest.approx(dict(shares))
    eventually(lambda: latest(bus, model, "stress").get("date") == point["date"])
    assert latest(bus, model, "stress").items() >= point.items()
