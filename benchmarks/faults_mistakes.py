"""A user in the fault run who makes mistakes, undoes them, and prunes the revisions they leave."""

import itertools
import random
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx
import numpy as np
import pandas as pd

from tests.release.pinned import DERIVED, EXACT, differences
from tests.support.remote import Remote, dates_of

_DAYS_A_ROUND = 9
_RECORD = "/books/fund/backtest"


class StoppedError(Exception):
    pass


class Mistakes:
    """The only writer of its model, which has its first close and the book `fund`."""

    def __init__(
        self,
        remote: Remote,
        ports: list[int],
        prices: pd.DataFrame,
        seed: int,
        stop: threading.Event,
    ) -> None:
        self._remote, self._prices, self._dates = remote, prices, dates_of(prices)
        self._urls = itertools.cycle(f"http://127.0.0.1:{port}{remote.path}" for port in ports)
        self._random, self._stop = random.Random(seed), stop
        self._entries = remote.get("/activity")["entries"][0]["id"]
        self._published: dict[str, Any] = {}
        self._mispriced: set[str] = set()
        self._latest: dict[int, Any] = {}
        self._has_changed = False
        self.counts = Counter[str]()

    def run(self, allowed: Callable[[], int]) -> None:
        """In each round: the right closes, as far as is `allowed`, then two mistakes."""
        kinds = itertools.cycle(["upload", "correction", "withdrawal", "holdings"])
        with httpx.Client(timeout=60, trust_env=False) as self._http, suppress(StoppedError):
            for start in range(1, len(self._prices), _DAYS_A_ROUND):
                end = min(start + _DAYS_A_ROUND, len(self._prices))
                while allowed() < start:
                    self._pause()
                self._write("POST", "/history", content=_csv(self._prices[start:end]))
                self._observe()
                for kind in itertools.islice(kinds, 2):
                    method, route, terms = self._mistake(kind, end)
                    entry = self._write(method, route, **terms)
                    # Otherwise the undo overtakes the mistake's own replay.
                    if self._random.random() < 0.5:
                        self._observe()
                    self._write("POST", f"/activity/{entry}/undo")
                    self.counts[f"wrong {kind} undone"] += 1
                self._observe()
                self._prune()

    def _mistake(self, kind: str, end: int) -> tuple[str, str, dict[str, Any]]:
        place = self._random.randrange(max(end - 30, 1), end)
        date = self._dates[place]
        if kind == "upload":
            # It revises stored days, and adds one.
            right = self._prices[place : end + 1]
            wrong = right * np.random.default_rng(end).uniform(0.95, 1.05, right.shape)
            self._mispriced.update(self._dates[end : end + 1])
            return "POST", "/history", {"content": _csv(wrong), "params": {"conflicts": "replace"}}
        if kind == "correction":
            typo = {"S001": 0.9 * self._prices["S001"].iloc[place]}
            return "PATCH", f"/closes/{date}", {"json": {"closes": typo}}
        if kind == "withdrawal":
            return "DELETE", "/closes", {"params": {"start": date, "end": date}}
        return "PUT", "/books/fund", {"json": {"positions": {"S003": 700}, "date": date}}

    def _prune(self) -> None:
        for each in self._read("/revisions")["corrections"]:
            if each["published"] and each["revision"] not in self._latest:
                self._latest[each["revision"]] = self._read("/forecast", revision=each["revision"])
        self._latest.pop(self._read("")["revision"], None)
        while prunable := [r for r in self._read("/revisions")["corrections"] if r["prunable"]]:
            self._write("DELETE", f"/revisions/{prunable[0]['revision']}")
            self.counts["pruning"] += 1

    def _write(self, method: str, route: str, **terms: Any) -> int:
        """Returns its entry. Only the activity tells whether a write with no answer was taken."""
        while True:
            answer = None
            with suppress(httpx.TransportError):
                answer = self._http.request(method, next(self._urls) + route, **terms)
            is_lost = answer is None or answer.status_code == 503
            self.counts["write with no answer"] += is_lost
            if self._read("/activity", limit=1)["entries"][0]["id"] > self._entries:
                self._entries += 1
                return int(self._entries)
            assert is_lost, f"{method} {route} is not listed: {answer and answer.text}"
            self._pause()

    def _read(self, route: str, **query: Any) -> Any:
        while True:
            with suppress(httpx.TransportError):
                answer = self._http.get(next(self._urls) + route, params=query)
                if answer.status_code != 503:
                    return answer.raise_for_status().json()
            self._pause()

    def _pause(self) -> None:
        if self._stop.wait(0.03):
            raise StoppedError

    def _observe(self) -> None:
        """Wait for the worker, and set all that is published against what was seen before."""
        while (status := self._read(""))["state"] != "ready":
            assert status["state"] != "failed", status["error"]
            self._pause()
        found = {f"point {p['date']}": p for p in self._read(_RECORD, published=True)["points"]}
        earlier = [key.split()[1] for key in self._published if key.startswith("figures")]
        for date in [status["as_of"], *self._random.sample(earlier, min(len(earlier), 3))]:
            found[f"figures {date}"] = self._read("/books", date=date, published=True)["books"]
        points = (key for key in self._published if key.startswith("point"))
        self._has_changed |= any(key not in found for key in points)
        self._has_changed |= any(self._published.setdefault(k, v) != v for k, v in found.items())

    def verdict(self, calm: Remote, routes: list[str]) -> dict[str, bool]:
        """`calm` had the right closes and no mistake, and should answer the `routes` alike."""
        mended = self._remote

        def figures(model: Remote, route: str) -> Any:
            told = "revision", "restated", "warnings"
            return {name: each for name, each in model.get(route).items() if name not in told}

        def published(model: Remote, route: str) -> list[Any]:
            points = model.get(route, published=True)["points"]
            return [each for each in points if each["date"] not in self._mispriced]

        def agree(read: Callable[[Remote, str], Any], route: str) -> bool:
            # A book's day that is worked out again from the stored forecast may round differently.
            tolerance = DERIVED if route.startswith("/books") else EXACT
            return not any(differences(read(mended, route), read(calm, route), route, tolerance))

        restated = {each["date"] for each in mended.get(_RECORD)["restated"]}
        return {
            "after its undos, a model equals the undisturbed run's": all(
                agree(figures, route) for route in routes
            ),
            "each mistake, undo and pruning is in the activity, once": (
                mended.get("/activity")["entries"][0]["id"] == self._entries
            ),
            "published figures never changed": not self._has_changed,
            "only days that were first priced wrongly differ from what was published": (
                agree(published, _RECORD) and restated <= self._mispriced
            ),
            "each pruned revision still has its last forecast": all(
                mended.get("/forecast", revision=number) == forecast
                for number, forecast in self._latest.items()
            ),
        }


def _csv(prices: pd.DataFrame) -> str:
    return prices.to_csv(index_label="date")
