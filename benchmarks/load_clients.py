"""HTTP clients so plain that the service is what a load measures."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing

from tests.support.stack import Stack

Ask = Callable[..., Awaitable[None]]

_LENGTH = re.compile(rb"content-length: (\d+)")
_DATE = re.compile(rb'"date": ?"([\d-]+)"')


def _head(stack: Stack, line: str, length: int = 0) -> bytes:
    key = stack.http.headers["authorization"]
    return (
        f"{line}\r\nHost: 127.0.0.1\r\nAuthorization: {key}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n"
    ).encode()


@asynccontextmanager
async def connection(stack: Stack) -> AsyncIterator[Ask]:
    """A function that gets a path, or posts a body to it. Any answer but a 2xx is an error."""
    reader, writer = await asyncio.open_connection("127.0.0.1", stack.port, limit=2**20)

    async def ask(path: str, body: bytes = b"") -> None:
        writer.write(_head(stack, f"{'POST' if body else 'GET'} {path} HTTP/1.1", len(body)) + body)
        head = await reader.readuntil(b"\r\n\r\n")
        answer = await reader.readexactly(int(_LENGTH.findall(head)[0]))
        assert head.startswith(b"HTTP/1.1 2"), answer

    with closing(writer):
        yield ask


class Subscriber(asyncio.Protocol):
    """Checks that `dates` come in order, and notes the delay of those with a time in `sent`."""

    def __init__(self, dates: list[bytes], sent: dict[bytes, float], delays: list[float]) -> None:
        self._dates, self._sent, self._delays = dates, sent, delays
        self._rest, self._connected = b"", asyncio.Event()
        self.heard, self.in_order = 0, True

    async def subscribe(self, stack: Stack, path: str) -> asyncio.Transport:
        loop = asyncio.get_running_loop()
        transport, _ = await loop.create_connection(lambda: self, "127.0.0.1", stack.port)
        transport.write(_head(stack, f"GET {path} HTTP/1.0"))  # 1.0 has no chunks to undo.
        await self._connected.wait()
        return transport

    def data_received(self, data: bytes) -> None:
        events, _, self._rest = (self._rest + data).rpartition(b"\n\n")
        if b": connected" in events:
            self._connected.set()
        dates, now = _DATE.findall(events), time.perf_counter()
        self.in_order &= dates == self._dates[self.heard : self.heard + len(dates)]
        self.heard += len(dates)
        self._delays += [now - self._sent[date] for date in dates if date in self._sent]
