"""The stress stream, resumed after any break with no event lost or repeated."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import httpx

from sgdlm.client.connection import Connection, pause
from sgdlm.client.errors import UnavailableError
from sgdlm.client.values import Document, with_dates

log = logging.getLogger(__name__)


class StressStream:
    """An endless iterator of events, subscribed from the moment that it is made.

    An event's `event` is "stress" for a point of the index. It is "revision" after a correction,
    and the points from its `date` on then come afresh. A lost service is waited for without
    limit; a deleted model or a revoked key raises. Keep `last_id` to resume in a later run.
    """

    def __init__(
        self, connection: Connection, path: str, after: int | None, level: str | None
    ) -> None:
        self._connection, self._path, self._level = connection, path, level
        self.last_id = after
        self._closed = threading.Event()
        self._subscribe()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Document:
        breaks = 0
        while not self._closed.is_set():
            with suppress(httpx.RequestError):
                while (frame := _next_frame(self._lines)) is not None and not self._closed.is_set():
                    breaks = 0
                    self._advance(frame)
                    if "data" in frame:
                        return {"event": frame["event"]} | with_dates(json.loads(frame["data"]))
            self._response.close()
            if not breaks and not self._closed.is_set():
                log.warning("Lost the stress stream from %s. Resuming.", self._connection.address)
            if not self._closed.wait(pause(breaks)):
                with suppress(UnavailableError):
                    self._subscribe()
            breaks += 1
        raise StopIteration

    def close(self) -> None:
        """End the subscription, which also ends the iteration."""
        self._closed.set()
        self._response.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _subscribe(self) -> None:
        query = {"after": self.last_id, "level": self._level}
        self._response = self._connection.send("GET", self._path, query, stream=True)
        self._lines = _lines(self._response)
        # The first frame has no data. Its id is the place to resume from if nothing else comes.
        try:
            self._advance(_next_frame(self._lines) or {})
        except httpx.RequestError as error:
            raise UnavailableError(f"The stress stream broke as it began ({error}).") from None

    def _advance(self, frame: dict[str, str]) -> None:
        if "id" in frame:
            self.last_id = int(frame["id"])


def _lines(response: httpx.Response) -> Iterator[str]:
    """Whole lines only: a line that a break cut short is dropped."""
    rest = b""
    for piece in response.iter_bytes():
        *lines, rest = (rest + piece).split(b"\n")
        yield from (line.decode().removesuffix("\r") for line in lines)


def _next_frame(lines: Iterator[str]) -> dict[str, str] | None:
    """The fields of the next server-sent event, or None if the stream ends before it does."""
    frame: dict[str, str] = {}
    for line in lines:
        if not line:
            return frame
        name, _, value = line.partition(":")
        frame[name] = frame.get(name, "") + value.removeprefix(" ")
    return None
