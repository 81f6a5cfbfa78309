"""Stream subscribers and steady forecast reads while cycles run, on a service of its own.

python -m benchmarks.load [FILE --benchmark SYMBOL] [--backend sqlite|postgresql]
"""

import asyncio
import json
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from benchmarks.load_clients import Subscriber, connection
from benchmarks.service_load import family
from sgdlm.service.access.limits import allow_many_sockets
from tests.support.keys import make_key
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stack import Stack, stack_on

HISTORY = 40
READS_PER_SECOND = 50
CONNECTIONS = 16
BURST = 25


class Load:
    def __init__(self, stack: Stack, remote: Remote, prices: pd.DataFrame) -> None:
        self.stack, self.path, self.prices = stack, remote.path, prices
        self.dates = [date.encode() for date in dates_of(prices)]
        self.sent: dict[bytes, float] = {}
        self.delays: list[float] = []
        self.memory: list[list[float]] = []
        self.posted = 0

    async def post(self, count: int, *, timed: bool = False) -> None:
        """Post the next closes, and wait until the last is processed."""
        last = min(self.posted + count, len(self.dates)) - 1
        async with connection(self.stack) as ask:
            for place in range(self.posted, last + 1):
                body = json.dumps(close_body(self.prices, place)).encode()
                if timed:
                    self.sent[self.dates[place]] = time.perf_counter()
                await ask(f"{self.path}/closes?wait={60 * (place == last)}", body)
                self.posted += 1
        sizes = (process.memory_info().rss / 2**20 for process in family(self.stack))
        self.memory.append([self.posted, *sizes])

    async def rate(self, path: str, seconds: float, closes: int) -> float:
        """Answers a second to connections that ask without pause, while closes are posted."""
        start = time.perf_counter()

        async def asking() -> int:
            answers = 0
            async with connection(self.stack) as ask:
                while time.perf_counter() - start < seconds:
                    await ask(path)
                    answers += 1
            return answers

        posting = asyncio.create_task(self.post(closes))
        answers = sum(await asyncio.gather(*(asking() for _ in range(CONNECTIONS))))
        elapsed = time.perf_counter() - start
        await posting
        return answers / elapsed

    async def read_steadily(self, seconds: list[float]) -> None:
        """Each read is timed from when it was due, so that a stall counts for all it holds up."""

        async def reading(due: float) -> None:
            async with connection(self.stack) as ask:
                while True:
                    await asyncio.sleep(due - time.perf_counter())
                    await ask(f"{self.path}/forecast")
                    seconds.append(time.perf_counter() - due)
                    due += CONNECTIONS / READS_PER_SECOND

        start = time.perf_counter()
        await asyncio.gather(*(reading(start + n / READS_PER_SECOND) for n in range(CONNECTIONS)))


def show(name: str, seconds: list[float]) -> None:
    median, high, tail = 1e3 * np.quantile(seconds, [0.5, 0.9, 0.99])
    print(f"  {name}: median {median:.0f} ms, 90% {high:.0f}, 99% {tail:.0f} ({len(seconds):,})")


async def compare_rates(load: Load) -> None:
    for name, closes in {"between closes": 0, "with a close a second": 1}.items():
        paths = "/healthz", f"{load.path}/forecast"
        rounds = [[await load.rate(path, 1, closes) for path in paths] for _ in range(4)]
        health, forecast = np.mean(rounds, axis=0)
        rates = f"forecast {forecast:.0f}/s ÷ healthz {health:.0f}/s"
        print(f"  {name}: {rates} = {forecast / health:.2f}")


async def post_and_read(load: Load, until: int, burst: int, deadline: float) -> list[float]:
    reads: list[float] = []
    reading = asyncio.create_task(load.read_steadily(reads))
    while load.posted < until and time.monotonic() < deadline:
        await load.post(burst, timed=burst == 1)
    reading.cancel()
    with suppress(asyncio.CancelledError):
        await reading
    return reads


async def measure(load: Load, count: int, deadline: float) -> bool:
    subscribers = [Subscriber(load.dates, load.sent, load.delays) for _ in range(count)]
    stream = f"{load.path}/stress/stream"
    transports = [await each.subscribe(load.stack, stream) for each in subscribers]
    await load.post(1)
    await compare_rates(load)
    total = len(load.dates)
    reads = await post_and_read(load, min(load.posted + 150, total // 2), 1, deadline)
    show("closes one by one, POST to each subscriber", load.delays)
    show(f"  forecast reads meanwhile, {READS_PER_SECOND} a second", reads)
    reads = await post_and_read(load, total, BURST, deadline)
    show(f"closes in bursts of {BURST}, forecast reads", reads)
    with suppress(TimeoutError):
        async with asyncio.timeout(10):
            while any(each.heard < load.posted for each in subscribers):
                await asyncio.sleep(0.05)
    for transport in transports:
        transport.close()

    memory = np.array(load.memory)
    marks = memory[np.searchsorted(memory[:, 0], np.linspace(0.1, 1, 10) * load.posted)]
    for name, row in zip(("after closes", "API MB", "worker MB"), marks.T, strict=True):
        print(f"  {name:13}" + "".join(f"{value:6.0f}" for value in row))
    whole = sum(each.in_order and each.heard == load.posted for each in subscribers)
    print(f"  {whole} of {count} subscribers had all {load.posted} of {total} closes, in order")
    return whole == count and load.posted == total


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--backend", choices=["sqlite", "postgresql"], default="postgresql")
    parser.add_argument("--closes", type=int, default=3000)
    parser.add_argument("--subscribers", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=900, help="post no more after so long")
    options = parser.parse_args()
    deadline, days = time.monotonic() + options.seconds, HISTORY + options.closes
    prices, benchmark = load_prices(options, days)
    allow_many_sockets()
    lifted = {"max_requests_per_second": 10**6, "max_streams": options.subscribers}
    with (
        tempfile.TemporaryDirectory() as home,
        stack_on(options.backend, Path(home), **lifted) as stack,
    ):
        stack.http.headers.update(make_key(stack, "write"))
        stack.serve()
        remote = Remote(stack.http, prices.columns, benchmark=benchmark)
        remote.load(prices[:HISTORY])
        print(f"{options.backend}: {prices.shape[1]} series, {options.subscribers} subscribers")
        load = Load(stack, remote, prices[HISTORY:days])
        run = asyncio.wait_for(measure(load, options.subscribers, deadline), options.seconds + 90)
        if not asyncio.run(run):
            raise SystemExit("The run is incomplete. If time ran out, raise --seconds.")


if __name__ == "__main__":
    main()
