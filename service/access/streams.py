"""Streams outlive the check at their start, so they are counted and checked as they run."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing

from fastapi.responses import StreamingResponse
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from sgdlm.service.access.keyring import Keyring
from sgdlm.service.store.keys import Key


class Streams:
    def __init__(self, keyring: Keyring, most: int) -> None:
        self.keyring, self.most, self.open = keyring, most, 0


class GuardedStream(StreamingResponse):
    """Takes one of the places for streams, and says nothing more once its key is revoked."""

    def __init__(
        self, streams: Streams, frames: AsyncGenerator[bytes, None], headers: dict[str, str]
    ) -> None:
        super().__init__(frames, headers=headers, media_type="text/event-stream")
        self._streams, self._frames = streams, frames

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        streams = self._streams
        if streams.open >= streams.most:
            raise HTTPException(
                429,
                f"{streams.most} streams are open already. Close some, subscribe through Redis, "
                "or raise SGDLM_MAX_STREAMS.",
                {"Retry-After": "5"},
            )
        streams.open += 1
        try:
            async with aclosing(self._frames):
                self.body_iterator = self._while_admitted(scope["key"])
                await super().__call__(scope, receive, send)
        finally:
            streams.open -= 1

    async def _while_admitted(self, key: Key | None) -> AsyncIterator[bytes]:
        async for frame in self._frames:
            if not self._streams.keyring.admits(key):
                return
            yield frame
