"""One model over HTTP, in as few words as tests and benchmarks need."""

import json
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

WAIT = 170


def close_body(prices: pd.DataFrame, place: int) -> dict[str, Any]:
    row = prices.iloc[place]
    closes = {symbol: None if math.isnan(price) else price for symbol, price in row.items()}
    return {"date": f"{prices.index[place]:%Y-%m-%d}", "closes": closes}


def dates_of(prices: pd.DataFrame) -> list[str]:
    return [f"{date:%Y-%m-%d}" for date in prices.index]


class Remote:
    """Creates a model under a name of its own, so that runs can share a Redis."""

    def __init__(self, http: httpx.Client, symbols: Any, **options: Any) -> None:
        self.http, self.name = http, options.pop("name", f"test-{uuid.uuid4().hex[:12]}")
        self.path = f"/v1/models/{self.name}"
        body = {"name": self.name, "symbols": list(symbols), **options}
        answer = http.post("/v1/models", json=body)
        assert answer.status_code == 201, answer.text

    def ask(self, method: str, route: str, body: Any = None, **query: Any) -> httpx.Response:
        content = {"content": body} if isinstance(body, bytes | str) else {"json": body}
        return self.http.request(method, self.path + route, params=query, **content)

    def get(self, route: str = "", **query: Any) -> Any:
        answer = self.ask("GET", route, **query)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def send(self, method: str, route: str, body: Any = None, wait: float = WAIT) -> Any:
        """A write that must be accepted, and processed too if it is waited for."""
        answer = self.ask(method, route, body, wait=wait)
        assert answer.status_code in ((200,) if wait else (200, 202)), answer.text
        return answer.json()

    def load(self, prices: pd.DataFrame, wait: float = WAIT) -> Any:
        return self.send("POST", "/history", prices.to_csv(index_label="date"), wait)

    def post(self, prices: pd.DataFrame, wait: float = WAIT, **extra: Any) -> Any:
        """Post each row as a close, and return the last answer."""
        bodies = (close_body(prices, place) | extra for place in range(len(prices)))
        return [self.send("POST", "/closes", body, wait) for body in bodies][-1]

    def moments(self, **query: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        series = self.get("/forecast", **query)["series"]
        mean = np.array([each["mean"] for each in series.values()])
        return mean, np.array(self.get("/covariance", **query)["matrix"])

    @contextmanager
    def stream(self, last: int | None = None, **query: Any) -> Iterator[Iterator[dict[str, Any]]]:
        """The stream's events, each as its data with its name under "event"."""
        headers = {} if last is None else {"Last-Event-ID": str(last)}
        route = f"{self.path}/stress/stream"
        with self.http.stream("GET", route, headers=headers, params=query) as answer:
            yield parse_events(answer.raise_for_status().iter_lines())


def parse_events(lines: Iterator[str]) -> Iterator[dict[str, Any]]:
    fields: dict[str, str] = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
            continue
        if "data" in fields:
            data = json.loads(fields["data"])
            assert data["id"] == int(fields["id"])
            yield {"event": fields["event"], **data}
        fields = {}
