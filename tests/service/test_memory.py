"""What an API process holds is bounded in bytes, however wide a model is."""

import asyncio
from types import SimpleNamespace

import httpx

from sgdlm.service.api import cache
from sgdlm.service.api.app import create_app
from sgdlm.service.api.context import Service
from sgdlm.service.api.routes import series
from sgdlm.service.store import events

MODEL = SimpleNamespace(name="m", id="1", revision=1, head=0)


def test_the_cache_keeps_its_budget_and_one_large_forecast(monkeypatch):
    monkeypatch.setattr(cache, "_BUDGET_BYTES", 100_000)
    held = cache.Cache()

    async def is_computed(question, value):
        calls = []

        async def compute():
            calls.append(question)
            return value

        await held.get(MODEL, question, compute, len)
        return bool(calls)

    async def run():
        small, answer, forecast = bytes(40_000), bytes(200_000), [0] * 200_000
        asked = [("a", small), ("b", small), ("answer", answer), ("first", forecast)]
        assert all([await is_computed(*each) for each in asked])
        assert [await is_computed(*each) for each in asked] == [False, False, True, False]
        assert await is_computed("c", small)
        assert await is_computed("second", forecast)
        assert [await is_computed(*asked[at]) for at in (1, 0, 3)] == [False, True, True]

    asyncio.run(run())


def test_past_returns_are_the_same_when_read_in_parts(service, loaded, monkeypatch):
    monkeypatch.setattr(series, "_SERIES_DAYS_AT_ONCE", 6 * 11)
    shared = Service(service.config)
    transport = httpx.ASGITransport(create_app(shared, "127.0.0.1"))

    async def run():
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            for days in (10, 21, 30, 500):
                answer = await http.get(f"{loaded.path}/returns/S001", params={"days": days})
                assert answer.json() == loaded.get("/returns/S001", days=days)

    shared.keyring.refresh()
    asyncio.run(run())
    shared.close()


def test_fewer_messages_of_a_wide_model_are_kept():
    assert [events.bulky_kept(size) for size in (10**5, 2**23, 2**31)] == [250, 64, 1]
