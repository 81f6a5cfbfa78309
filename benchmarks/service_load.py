"""Loading a history through the service, beside the library alone; and the time from POST to event.

python -m benchmarks.service_load [FILE --benchmark SYMBOL] [--backend sqlite|postgresql]
"""

import json
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import redis
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_prices, parser_for
from sgdlm import Forecast, Model, read_prices
from sgdlm.desk import Desk
from sgdlm.market import closes_in, moves
from tests.support.remote import Remote, close_body, dates_of
from tests.support.stack import REDIS_URL, Stack, stack_on


def bare_model(file: bytes, benchmark: str | None) -> None:
    """Read the file; then each day update, and forecast the mean and covariance."""
    prices = read_prices(file)
    model = Model(prices.columns, benchmark=benchmark)
    for _, move in moves(prices):
        model.update(move.log_returns, spans=move.spans)
        _ = model.forecast().mean, model.forecast().covariance


def whole_desk(file: bytes, benchmark: str | None) -> Forecast:
    """The same with portfolios and calibration: all that the service publishes."""
    prices = read_prices(file)
    desk = Desk(prices.columns, benchmark=benchmark)
    for close in closes_in(prices):
        desk.step(close)
    return desk.model.forecast()


def timed(action: Callable[[], object], cpu: Callable[[], float]) -> np.ndarray:
    """Seconds on the clock, and of CPU."""
    start = np.array([time.perf_counter(), cpu()])
    action()
    return np.array([time.perf_counter(), cpu()]) - start


def family(stack: Stack) -> list[psutil.Process]:
    api = psutil.Process(stack.processes[0].pid)
    return [api, *api.children()]


@contextmanager
def peak_memory(stack: Stack) -> Iterator[list[int]]:
    """Samples of the API's and the worker's resident bytes, with their shared libraries once."""
    samples: list[int] = []
    done, processes = threading.Event(), family(stack)

    def sample() -> None:
        while not done.wait(0.05):
            usage = [process.memory_info() for process in processes]
            shared = min(getattr(each, "shared", 0) for each in usage)
            samples.append(sum(each.rss for each in usage) - shared)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield samples
    finally:
        done.set()
        sampler.join()


def latencies(stack: Stack, remote: Remote, prices: pd.DataFrame) -> dict[str, list[float]]:
    """Post each row, and time its stress event's way to each kind of subscriber."""
    dates, ready = dates_of(prices), threading.Semaphore(0)

    def by_stream() -> Iterator[str]:
        with remote.stream() as events:
            ready.release()
            yield from (event["date"] for event in events)

    def by_redis() -> Iterator[str]:
        with redis.Redis.from_url(REDIS_URL, socket_timeout=None).pubsub() as channel:
            channel.subscribe(f"sgdlm:{remote.name}:stress")
            channel.get_message(timeout=5)
            ready.release()
            yield from (json.loads(message["data"])["date"] for message in channel.listen())

    def listen(name: str) -> None:
        # The history's last events may still be on their way to Redis.
        for date in islice((date for date in sources[name]() if date >= dates[0]), len(dates)):
            heard[name].put((date, time.perf_counter()))

    sources = {"stream": by_stream} | ({"Redis": by_redis} if stack.config.redis_url else {})
    heard = {name: queue.Queue[tuple[str, float]]() for name in sources}
    for name in sources:
        threading.Thread(target=listen, args=(name,), daemon=True).start()
        ready.acquire()
    seconds: dict[str, list[float]] = {name: [] for name in sources}
    for place, date in enumerate(dates):
        body, start = close_body(prices, place), time.perf_counter()
        remote.send("POST", "/closes", body, wait=0)
        for name in sources:
            told, moment = heard[name].get(timeout=60)
            assert told == date, f"{name} told of {told}, not {date}"
            seconds[name].append(moment - start)
        time.sleep(0.05)
    return seconds


def measure(backend: str, prices: pd.DataFrame, benchmark: str | None, posted: int) -> None:
    warm_up, history, whole = (
        part.to_csv(index_label="date").encode() for part in (prices[:40], prices[:-posted], prices)
    )
    whole_desk(warm_up, benchmark)
    bare = timed(lambda: bare_model(history, benchmark), time.process_time)
    desk = timed(lambda: whole_desk(history, benchmark), time.process_time)
    with tempfile.TemporaryDirectory() as home, stack_on(backend, Path(home)) as stack:
        stack.serve()
        Remote(stack.http, prices.columns, benchmark=benchmark).send("POST", "/history", warm_up)
        remote = Remote(stack.http, prices.columns, benchmark=benchmark)
        stack.http.timeout = None
        with peak_memory(stack) as resident:
            load = timed(
                lambda: remote.send("POST", "/history", history, wait=3600),
                lambda: sum(sum(process.cpu_times()[:2]) for process in family(stack)),
            )
            seconds = latencies(stack, remote, prices[-posted:])
        mean, covariance = remote.moments()
    expected = whole_desk(whole, benchmark)

    days = len(prices) - posted
    print(f"{backend}: {days} closes of {prices.shape[1]} series; clock / CPU")
    for name, (clock, cpu) in {"Model": bare, "Desk": desk, "service": load}.items():
        print(f"  {name:8}{1e3 * clock / days:7.2f} /{1e3 * cpu / days:6.2f} ms a day")
    for name, (clock, cpu) in {"Model": load / bare, "Desk": load / desk}.items():
        print(f"  service ÷ {name:6}{clock:5.2f} / {cpu:.2f}")
    print(f"  peak memory of API and worker together: {max(resident) / 2**20:.0f} MB")
    for name, sample in seconds.items():
        median, tail = 1e3 * np.quantile(sample, [0.5, 0.99])
        print(f"  POST to {name} event: median {median:.0f} ms, 99th percentile {tail:.0f} ms")
    pairs = (mean, expected.mean), (covariance, expected.covariance)
    gap = max(np.abs(ours - theirs).max() / np.abs(theirs).max() for ours, theirs in pairs)
    print(f"  largest relative difference from the library's forecast: {gap:.1e}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--backend", choices=["sqlite", "postgresql"], default="postgresql")
    parser.add_argument("--days", type=int, help="use only the first so many")
    parser.add_argument("--posted", type=int, default=200, help="closes to post one by one")
    options = parser.parse_args()
    prices, benchmark = load_prices(options, 2957)
    with threadpool_limits(1):
        measure(options.backend, prices[: options.days], benchmark, options.posted)


if __name__ == "__main__":
    main()
