"""What the routes of one API process share."""

from collections.abc import Awaitable, Callable, Hashable
from contextlib import nullcontext
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from sgdlm.service import bus
from sgdlm.service.access.keyring import Keyring
from sgdlm.service.access.streams import Streams
from sgdlm.service.alerts.destinations import read_destinations
from sgdlm.service.api.cache import Cache
from sgdlm.service.api.feed import Feeds
from sgdlm.service.api.heads import Heads
from sgdlm.service.api.lanes import Lane, Lanes
from sgdlm.service.config import Config
from sgdlm.service.monitoring.readiness import ReadinessCheck
from sgdlm.service.monitoring.traffic import Traffic
from sgdlm.service.store import models
from sgdlm.service.store.database import Database
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.pulse import Pulse

Value = TypeVar("Value")


class Service:
    """Anything that blocks runs in a thread, through `read`, `write` or `compute`."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.destinations = read_destinations(config)
        self.database = Database(config)
        self.pulse = Pulse(self.database)
        self.heads = Heads(self.database)
        self.feeds = Feeds(self.database, self.heads, self.pulse)
        self.cache = Cache()
        self.keyring = Keyring(self.database)
        self.streams = Streams(self.keyring, config.max_streams)
        self.bus = bus.connect(config)
        self.readiness = ReadinessCheck(self.database, self.bus)
        self.traffic = Traffic()
        self.file_reader = anyio.Lock()
        self.records = Lanes(4)
        """For work that goes through a book's days, which is long but takes little memory."""
        self.arrays = Lanes(2)
        """For whole matrices, paths and longer horizons."""

    async def read(self, action: Callable[[Connection], Value]) -> Value:
        def run() -> Value:
            with self.database.read() as connection:
                return action(connection)

        return await anyio.to_thread.run_sync(run)

    async def write(
        self, name: str, action: Callable[[Connection, ModelRow], Value], *, dry_run: bool = False
    ) -> Value:
        """Run `action` in a transaction that has locked the model."""

        def run() -> Value:
            with self.database.dry_run() if dry_run else self.database.write() as connection:
                return action(connection, models.find(connection, name, lock=True))

        return await anyio.to_thread.run_sync(run)

    async def compute(self, action: Callable[[], Value], lane: Lane | None = None) -> Value:
        """Heavy work waits for its turn in a `lane`."""
        async with lane or nullcontext():
            return await anyio.to_thread.run_sync(action)

    async def answer(
        self, model: ModelRow, question: Hashable, compute: Callable[[], Awaitable[BaseModel]]
    ) -> Response:
        """A JSON answer, made once for each head of the model."""

        async def render() -> bytes:
            return (await self.compute((await compute()).model_dump_json)).encode()

        # An undo or a pruning changes answers before the head moves.
        key = question, model.last_revision, model.prunings
        body = await self.cache.get(model, key, render, len)
        return Response(body, media_type="application/json")

    def close(self) -> None:
        self.database.close()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Shared = Annotated[Service, Depends(_service)]
