"""The fault run: clients race to post the same closes while processes and servers are harmed.

Meanwhile a user of another model makes mistakes, undoes them and prunes their revisions.

python -m benchmarks.faults [--closes 500] [--faults 200] [--series 12] [--seed 0]
"""

import argparse
import itertools
import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import numpy as np
import pandas as pd

from benchmarks.faults_cluster import Cluster
from benchmarks.faults_mistakes import Mistakes
from sgdlm.research.simulate import INDEX, simulated_prices
from sgdlm.service.store.events import BULKY, BULKY_KEPT
from tests.support.alerts import crossings, logged, watch
from tests.support.receivers import Receiver
from tests.support.remote import Remote, close_body, dates_of, parse_events
from tests.support.servers import Redis, own_servers
from tests.support.stack import Stack, eventually

_CLIENTS = 4
_STRESS_LIMIT = 0.0
_BOOK = {"positions": {"S001": 5000, "S002": -2000}, "benchmark": INDEX}
_ROUTES = ["/forecast", "/stress", "/weights/min-variance", "/portfolios/equal/performance"]
_ROUTES += ["/books/firm/limits", "/books/fund/risk", "/books/fund/backtest"]
_LAST_ROUNDS_SECONDS = 900

Changes = list[tuple[str, str]]


class Traffic:
    """Clients that each post every close in order, and one subscriber that reconnects."""

    def __init__(self, remote: Remote, ports: list[int], prices: pd.DataFrame) -> None:
        self._urls = [f"http://127.0.0.1:{port}{remote.path}" for port in ports]
        self._prices = prices
        self.allowed = 0
        self.acknowledged = 0
        self.heard: list[dict[str, Any]] = []
        self.stop = threading.Event()

    def post(self, client: int) -> Counter[int]:
        """A close is never sent again once this client has had it acknowledged."""
        urls, answers, place = itertools.cycle(self._urls), Counter[int](), 0
        with httpx.Client(timeout=60, trust_env=False) as http:
            while place < len(self._prices) and not self.stop.wait(0.02 * (1 + client % 2)):
                if place >= self.allowed:
                    continue
                with suppress(httpx.TransportError):
                    body = close_body(self._prices, place)
                    answer = http.post(f"{next(urls)}/closes", json=body)
                    answers[answer.status_code] += 1
                    assert answer.status_code in (200, 202, 503), answer.text
                    place += answer.is_success
                    self.acknowledged = max(self.acknowledged, place)
        return answers

    def listen(self) -> None:
        urls = itertools.cycle(self._urls)
        with httpx.Client(timeout=5, trust_env=False) as http:
            while len(self.heard) < len(self._prices) - 1 and not self.stop.wait(0.05):
                headers = {"Last-Event-ID": str(self.heard[-1]["id"] if self.heard else 0)}
                with (
                    suppress(httpx.TransportError),
                    http.stream("GET", f"{next(urls)}/stress/stream", headers=headers) as answer,
                ):
                    wanted = len(self._prices) - 1 - len(self.heard)
                    for event in itertools.islice(parse_events(answer.iter_lines()), wanted):
                        self.heard.append(event)


def run(closes: int, faults: int, series: int, seed: int) -> tuple[dict[str, bool], Counter[str]]:
    """Each promise with whether it was kept, and counts of what happened."""
    prices, chance, counts = (
        simulated_prices(series, closes, seed),
        random.Random(seed),
        Counter[str](),
    )
    with (
        own_servers() as (postgres, bus),
        tempfile.TemporaryDirectory() as home,
        Receiver() as steady,
        Receiver() as moody,
        Stack(
            Path(home),
            database_url=postgres.url,
            redis_url=bus.url,
            lease_seconds=1.5,
            notify=json.dumps({"steady": steady.url, "moody": moody.url}),
            notify_timeout_seconds=1.5,
        ) as stack,
        ThreadPoolExecutor(_CLIENTS + 2) as threads,
    ):
        cluster = Cluster(stack, postgres, bus, moody, seed)
        calm, shaken, mended = (
            Remote(stack.http, prices.columns, benchmark=INDEX) for _ in range(3)
        )
        for model in calm, shaken, mended:
            model.post(prices[:1])
            model.send("PUT", "/books/fund", _BOOK)
            model.send("PUT", "/books/firm", {"positions": {"fund": {"book": "fund"}}, "cash": 1e6})
            model.send("PUT", "/books/firm/limits/long", {"measure": "net-exposure", "max": 0})
        calm.load(prices)
        changes = _set_alerts(calm, shaken, dates_of(prices))
        traffic = Traffic(shaken, cluster.ports, prices)
        clients = [threads.submit(traffic.post, client) for client in range(_CLIENTS)]
        subscriber = threads.submit(traffic.listen)
        mistakes = Mistakes(mended, cluster.ports, prices, seed, traffic.stop)
        user = threads.submit(mistakes.run, lambda: traffic.allowed)
        plan = list(itertools.islice(itertools.cycle(cluster.faults), faults))
        chance.shuffle(plan)
        try:
            for number, fault in enumerate(plan, 1):
                traffic.allowed = closes * number // faults
                time.sleep(chance.uniform(0.02, 0.12))
                cluster.soothe_receiver()
                fault()
                counts[fault.__name__.replace("_", " ")] += 1
                eventually(
                    lambda: (
                        traffic.acknowledged == traffic.allowed
                        or any(client.done() and client.result() for client in clients)
                    )
                )
            cluster.soothe_receiver(at_once=True)
            for client in clients:
                counts.update({f"answer {code}": count for code, count in client.result().items()})
            shaken.post(prices[-1:])
            user.result(_LAST_ROUNDS_SECONDS)
            with suppress(TimeoutError):
                subscriber.result(30)
        finally:
            traffic.stop.set()
        kept = _verdict(calm, shaken, dates_of(prices), traffic.heard, bus)
        kept |= _verdict_on_alerts(shaken, dates_of(prices), changes, steady, moody)
        kept |= mistakes.verdict(calm, _ROUTES)
        counts.update(mistakes.counts)
        counts["key evicted"], counts["alert"] = cluster.evicted_keys, len(logged(shaken))
        counts["alarm or recovery"] = sum(map(len, changes.values()))
        for call in (*steady.calls, *moody.calls):
            counts["webhook taken" if call.taken else "webhook failed or hung"] += 1
        kept["no other process ended"] = cluster.all_running()
        kept["no unexpected error was logged"] = "Traceback" not in stack.log()
        if not all(kept.values()):
            print(stack.log(), file=sys.stderr)
    return kept, counts


def _set_alerts(calm: Remote, shaken: Remote, dates: list[str]) -> dict[str, Changes]:
    """Returns the alarms and recoveries that are due, by the undisturbed run's figures."""
    points = calm.get("/stress")["points"]
    stress = {each["date"]: each["stress"] for each in points if each["stress"] is not None}
    risk = {date: calm.get("/books/fund/risk", date=date)["value_at_risk"] for date in dates[1:]}
    limit = 1.000001 * median(risk.values())
    watch(shaken, "daily", "report", "steady", "moody")
    watch(shaken, "tense", "stress", "steady", "moody", above=_STRESS_LIMIT)
    watch(shaken, "limit", "value-at-risk", "steady", "moody", book="fund", above=limit)
    return {"tense": crossings(stress, _STRESS_LIMIT), "limit": crossings(risk, limit)}


def _verdict(
    calm: Remote, shaken: Remote, dates: list[str], heard: list[dict[str, Any]], bus: Redis
) -> dict[str, bool]:
    def in_redis(topic: str) -> list[str]:
        entries: Any = bus.client.xrange(f"sgdlm:{shaken.name}:{topic}")
        latest: Any = bus.client.get(f"sgdlm:{shaken.name}:{topic}:latest")
        messages = [*(fields["data"] for _, fields in entries), latest or "{}"]
        return [json.loads(each).get("date") for each in messages]

    def redis_is_whole() -> bool:
        due = {"stress": dates[1:]} | dict.fromkeys(BULKY, dates[-BULKY_KEPT:])
        # The firm and its limit each published the first close's books once more.
        due["books"] = [dates[0], dates[0], *dates][-BULKY_KEPT:]
        return all(in_redis(topic) == [*days, dates[-1]] for topic, days in due.items())

    with suppress(TimeoutError):
        eventually(redis_is_whole, 20)
    return {
        "every close is stored once": shaken.get()["closes"] == len(dates),
        "forecast, stress, weights, book and limit equal the undisturbed run's": (
            all(shaken.get(route) == calm.get(route) for route in _ROUTES)
            and np.array_equal(shaken.moments()[1], calm.moments()[1])
        ),
        "the book's published record equals the undisturbed run's": (
            shaken.get(_ROUTES[-1], published=True) == calm.get(_ROUTES[-1], published=True)
        ),
        "the subscriber has every day, in order, once": [e["date"] for e in heard] == dates[1:],
        "Redis has every day, in order, once": redis_is_whole(),
    }


def _verdict_on_alerts(
    shaken: Remote, dates: list[str], changes: dict[str, Changes], *receivers: Receiver
) -> dict[str, bool]:
    due = {("daily", date) for date in dates[1:]}
    due |= {(alert, date) for alert, days in changes.items() for date, _ in days}
    with suppress(TimeoutError):
        eventually(lambda: time.sleep(1) or all(each["delivered"] for each in logged(shaken)), 330)
    taken = [receiver.taken(shaken.name) for receiver in receivers]
    sent = [call.body for receiver in receivers for call in receiver.calls]
    ids = {(body["alert"], body["date"], body["id"]) for body in (*sent, *logged(shaken))}

    def first_heard(bodies: list[dict[str, Any]], alert: str) -> Changes:
        return list(dict.fromkeys((b["date"], b["state"]) for b in bodies if b["alert"] == alert))

    return {
        "each receiver has every alert, and no other": all(
            {(body["alert"], body["date"]) for body in bodies} == due for bodies in taken
        ),
        "alarms and recoveries came in order": all(
            first_heard(bodies, alert) == changes[alert] for bodies in taken for alert in changes
        ),
        "each alert has one id, and its own": len(ids) == len({i for *_, i in ids}) == len(due),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"closes": 500, "faults": 200, "series": 12, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    kept, counts = run(**vars(parser.parse_args()))
    for name, count in sorted(counts.items()):
        print(f"{count:6} × {name}")
    for promise, held in kept.items():
        print(f"{'ok' if held else 'FAILED':>6}   {promise}")
    sys.exit(not all(kept.values()))


if __name__ == "__main__":
    main()
