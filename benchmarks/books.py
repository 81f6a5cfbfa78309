"""What books cost the worker, and how often their 99% value at risk is breached, on PostgreSQL.

python -m benchmarks.books [FILE --benchmark SYMBOL] [--days 2520]
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from sgdlm.service.store import leases
from sgdlm.service.worker.loop import Worker
from tests.support.remote import Remote
from tests.support.stack import Stack, stack_on
from tests.support.workers import drain

_BURN_IN = 252
_ROUNDS, _LOADED, _POSTED = 3, 30, 20
_KEPT_BACK = 2 * _ROUNDS * (_LOADED + _POSTED)


class Bench:
    def __init__(self, model: Remote, worker: Worker, prices: pd.DataFrame, stocks: list[str]):
        self.model, self.worker, self.prices, self.stocks = model, worker, prices, stocks
        self.random, self.day = np.random.default_rng(0), 0

    def work(self) -> float:
        """The worker's seconds of CPU, which other programs on the machine hardly change."""
        start = time.process_time()
        drain(self.worker)
        return time.process_time() - start

    def load(self, days: int) -> float:
        self.model.load(self.prices[self.day : self.day + days], wait=0)
        self.day += days
        return self.work()

    def post(self) -> float:
        self.model.post(self.prices[self.day : self.day + 1], wait=0)
        self.day += 1
        return self.work()

    def hold(self, name: str, size: int, day: int, *, short: bool = False) -> None:
        """Random stocks in random amounts, every other one sold short if asked."""
        chosen = self.random.permutation(self.stocks)[:size].tolist()
        values = self.random.uniform(5e3, 2e4, len(chosen))
        values[::2] *= -1 if short else 1
        positions = {k: {"value": v} for k, v in zip(chosen, values.tolist(), strict=True)}
        body = {"positions": positions, "cash": 1e6, "date": f"{self.prices.index[day]:%Y-%m-%d}"}
        self.model.send("PUT", f"/books/{name}", body, wait=0)

    def clear(self) -> None:
        for name in self.model.get()["books"]:
            self.model.send("DELETE", f"/books/{name}", wait=0)
        self.work()


@contextmanager
def benches_on(
    stack: Stack, prices: pd.DataFrame, benchmark: str | None, count: int
) -> Iterator[list[Bench]]:
    """Empty models, with one worker in this process."""
    stack.serve(worker=False)
    worker, stocks = Worker(stack.config, "cpu"), [each for each in prices if each != benchmark]
    with closing(worker.database):
        with worker.database.write() as connection:
            leases.beat(connection, worker.id, "cpu", 86_400)
        models = (Remote(stack.http, prices.columns, benchmark=benchmark) for _ in range(count))
        yield [Bench(model, worker, prices, stocks) for model in models]


def record_of_the_past(bench: Bench) -> None:
    loading = bench.load(len(bench.prices) - _KEPT_BACK)
    bench.hold("past", 200, 0)
    filling, start = bench.work(), time.perf_counter()
    days = bench.model.get("/books/past/backtest")["days"]
    reading = time.perf_counter() - start
    print(f"Loading {bench.day:,} closes of {bench.prices.shape[1]} series: {loading:.1f} s")
    print(f"A record of {days:,} days: {filling:.1f} s, and {reading:.2f} s to read it")
    print(f"Together {(filling + reading) / loading:.1%} of the load", flush=True)


def cost_of_a_day(bench: Bench) -> None:
    seconds = defaultdict(list)
    for books in [0, 10] * _ROUNDS:
        bench.clear()
        for number in range(books):
            bench.hold(f"b{number}", 200, bench.day - 1)
        bench.work()
        seconds["in a history", books].append(bench.load(_LOADED) / _LOADED)
        seconds["posted alone", books] += [bench.post() for _ in range(_POSTED)]
    for way in "in a history", "posted alone":
        none, ten = (1000 * np.median(seconds[way, books]) for books in (0, 10))
        print(f"A day {way}: {none:.1f} ms, and {ten:.1f} ms with ten books: {ten / none - 1:+.1%}")


def breaches(bench: Bench) -> None:
    bench.clear()
    sizes = [5, 10, 20, 50, 200] * 4
    for number, size in enumerate(sizes):
        bench.hold(f"b{number}", size, _BURN_IN, short=number >= 10)
    bench.work()
    records = [bench.model.get(f"/books/b{number}/backtest") for number in range(len(sizes))]
    table = pd.DataFrame(records)[["days", "breaches", "kupiec_p", "christoffersen_p"]]
    table["rate"] = table.breaches / table.days
    table.index = pd.MultiIndex.from_arrays([["long"] * 10 + ["long and short"] * 10, sizes])
    print(table.round(4), table.groupby(level=0).rate.mean().round(4), sep="\n")
    print(f"All {len(sizes)} books: {table.rate.mean():.2%} of days")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--days", type=int, help="of the file, or 2520 simulated ones")
    options = parser.parse_args()
    prices, benchmark = load_prices(options, (options.days or 2520) + _KEPT_BACK)
    prices = prices[: options.days and options.days + _KEPT_BACK]
    with (
        tempfile.TemporaryDirectory() as home,
        stack_on("postgresql", Path(home)) as stack,
        benches_on(stack, prices, benchmark, 2) as (warm_up, bench),
    ):
        warm_up.load(30)
        record_of_the_past(bench)
        cost_of_a_day(bench)
        breaches(bench)


if __name__ == "__main__":
    main()
