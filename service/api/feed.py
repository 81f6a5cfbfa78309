"""The stress stream: one reader of the outbox for each model, shared by all its subscribers."""

import asyncio
import json
import logging
import time
from collections import deque
from collections.abc import AsyncGenerator
from itertools import takewhile
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool
from fastapi.sse import format_sse_event

from sgdlm.service.api.heads import Heads
from sgdlm.service.documents import rank
from sgdlm.service.errors import MissingError, OutageError
from sgdlm.service.store import events
from sgdlm.service.store.database import Database
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.pulse import Pulse
from sgdlm.units import StressLevel

log = logging.getLogger(__name__)

_PAGE = 500
_PING_SECONDS = 15


class _Frame(NamedTuple):
    id: int
    rank: int
    text: bytes


class _Feed:
    """The recent frames: all those with ids above `start`, up to `end`."""

    def __init__(self, model: ModelRow) -> None:
        self.start = self.end = model.last_event
        self.frames: deque[_Frame] = deque()
        self.news = asyncio.Event()
        self.subscribers = 0

    def extend(self, frames: list[_Frame], end: int) -> None:
        self.frames.extend(frames)
        self.end = end
        while len(self.frames) > _PAGE:
            self.start = self.frames.popleft().id
        news, self.news = self.news, asyncio.Event()
        news.set()

    def after(self, last: int) -> list[_Frame]:
        return list(takewhile(lambda frame: frame.id > last, reversed(self.frames)))[::-1]


class Feeds:
    """A subscriber holds only its own place. One that falls behind reads from the database."""

    def __init__(self, database: Database, heads: Heads, pulse: Pulse) -> None:
        self._database, self._heads, self._pulse = database, heads, pulse
        self._open: dict[str, tuple[_Feed, asyncio.Task[None]]] = {}

    async def follow(
        self, model: ModelRow, after: int | None, level: StressLevel | None
    ) -> AsyncGenerator[bytes, None]:
        """The events after an id, or from now on, until the model is deleted or the API stops."""
        last = model.last_event if after is None else after
        if last > model.last_event:  # It is from before the database was restored or replaced.
            last = 0
        if model.id not in self._open:
            feed = _Feed(model)
            self._open[model.id] = feed, asyncio.create_task(self._read(model, feed))
        feed, reader = self._open[model.id]
        feed.subscribers += 1
        try:
            # An id with no data gives a new subscriber a place to resume from.
            yield format_sse_event(comment="connected", id=None if last == after else str(last))
            spoke, least = time.monotonic(), rank(level)
            while not reader.done():
                news, beat = feed.news, self._pulse.next
                if last >= feed.end:
                    await news.wait()
                    frames = []
                elif last >= feed.start:
                    frames, last = feed.after(last), feed.end
                else:
                    try:
                        frames, last = await self._fetch(model, last, feed.end)
                    except OutageError:
                        await beat.wait()
                        continue
                text = b"".join(frame.text for frame in frames if frame.rank >= least)
                if text or time.monotonic() - spoke > _PING_SECONDS:
                    yield text or b": ping\n\n"
                    spoke = time.monotonic()
        finally:
            feed.subscribers -= 1
            if not feed.subscribers:
                reader.cancel()
                del self._open[model.id]

    async def _read(self, model: ModelRow, feed: _Feed) -> None:
        woke = time.monotonic()
        try:
            while not self._pulse.stopped:
                beat = self._pulse.next
                try:
                    now = await self._heads.get(model.name)
                    if now.id != model.id or now.last_event < feed.end:
                        return
                    while feed.end < now.last_event:
                        feed.extend(*await self._fetch(model, feed.end, now.last_event))
                except MissingError:
                    return
                except OutageError:
                    pass
                if time.monotonic() - woke > _PING_SECONDS / 3:
                    feed.extend([], feed.end)
                    woke = time.monotonic()
                await beat.wait()
        except Exception:
            log.exception("%s: its streams have ended, and subscribers must resume.", model.name)
        finally:
            feed.news.set()

    async def _fetch(self, model: ModelRow, last: int, known: int) -> tuple[list[_Frame], int]:
        """A page of frames, and the id that it reaches. All up to `known` are committed."""

        def read() -> list[_Frame]:
            with self._database.connect() as connection:
                page = events.after(connection, model, last, ("stress", "revision"), _PAGE)
            return [_frame(event) for event in page if event.id <= known]

        frames = await run_in_threadpool(read)
        return frames, frames[-1].id if len(frames) == _PAGE else known


def _frame(event: events.Event) -> _Frame:
    # A notice of a revision has no level, and passes every filter.
    level = json.loads(event.data).get("level", "high")
    text = format_sse_event(data_str=event.data, event=event.topic, id=str(event.id))
    return _Frame(event.id, rank(level), text)
