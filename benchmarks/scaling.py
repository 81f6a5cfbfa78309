"""What a day costs the service, with its built-in portfolios, as the number of series grows.

python -m benchmarks.scaling [--series 400 4000 20000] [--days 100]

Times are the CPU of the API and the worker together. The first half of the days is not timed.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg

from benchmarks.processes import peak_gigabytes
from benchmarks.service_load import family
from sgdlm.research.simulate import INDEX, simulated_prices
from tests.support.remote import Remote, dates_of
from tests.support.stack import Stack, eventually, stack_on

_POSTED, _NAMES, _QUESTIONS, _HOUR = 5, 20, 15, 3600


def cpu_seconds(stack: Stack, action: Callable[[], object]) -> float:
    """Until the worker is idle again, since it saves its state after it has answered."""
    processes = family(stack)

    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    def is_idle() -> bool:
        before = used()
        time.sleep(0.5)
        return used() - before < 0.03

    start = used()
    action()
    eventually(is_idle, _HOUR)
    return used() - start


def stored_bytes(stack: Stack) -> tuple[int, int]:
    """Of what is kept for ever, and of the snapshots and messages, of which only some are kept."""
    query = """
        SELECT relname IN ('snapshots', 'events') AS bounded, sum(pg_total_relation_size(relid))
        FROM pg_stat_user_tables GROUP BY bounded ORDER BY bounded"""
    assert stack.config.database_url
    with psycopg.connect(stack.config.database_url.get_secret_value()) as connection:
        lasting, bounded = (int(size) for _, size in connection.execute(query))
    return lasting, bounded


def measure(stack: Stack, prices: pd.DataFrame) -> dict[str, float]:
    half, cpu = len(prices) // 2, partial(cpu_seconds, stack)
    early, history, posted = prices[:half], prices[half:-_POSTED], prices[-_POSTED:]
    model = Remote(stack.http, prices.columns, benchmark=INDEX)
    cpu(lambda: model.load(early, _HOUR))
    file, before = history.to_csv(index_label="date"), stored_bytes(stack)[0]
    loading = cpu(lambda: model.send("POST", "/history", file, _HOUR))
    growth = stored_bytes(stack)[0] - before
    posting = sum(cpu(partial(model.post, posted[day:][:1], _HOUR)) for day in range(_POSTED))
    whole = sum(stored_bytes(stack))

    names = np.random.default_rng(0).choice(prices.columns[1:], _NAMES, replace=False)
    dates = dates_of(prices)[-_QUESTIONS - 1 :]
    book = {"positions": dict.fromkeys(names, 100), "date": dates[0]}
    cpu(lambda: (model.send("PUT", "/books/main", book, _HOUR), model.get("/books/main/risk")))
    # Another question each time, so that no answer comes from the cache.
    levels = np.linspace(0.9, 0.98, _QUESTIONS)
    latest = cpu(lambda: [model.get("/books/main/risk", level=level) for level in levels])
    past = cpu(lambda: [model.get("/books/main/risk", date=date) for date in dates[:-1]])

    model.get("/forecast", horizon=10)
    model.get("/correlation", near=INDEX)
    model.send("POST", "/scenario", {"shocks": {INDEX: -0.05}})
    parts = model.ask("GET", "/covariance/parts", format="arrow").raise_for_status()
    return {
        "a day of history, ms": 1e3 * loading / len(history),
        "a posted close, ms": 1e3 * posting / _POSTED,
        "a book's risk, ms": 1e3 * latest / _QUESTIONS,
        "the same on a past day, ms": 1e3 * past / _QUESTIONS,
        "kept for each day, MB": growth / len(history) / 1e6,
        "the whole database, MB": whole / 1e6,
        "the covariance's parts, MB": len(parts.content) / 1e6,
        "peak memory, GB": sum(peak_gigabytes(each.pid) for each in family(stack)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", nargs="+", type=int, default=[400, 4000])
    parser.add_argument("--days", type=int, default=100)
    options = parser.parse_args()
    figures = {}
    for size in options.series:
        with tempfile.TemporaryDirectory() as home, stack_on("postgresql", Path(home)) as stack:
            stack.serve()
            stack.http.timeout = None
            figures[size] = measure(stack, simulated_prices(size, options.days))
    table, first = pd.DataFrame(figures), options.series[0]
    ratios = table.div(table[first], axis=0).drop(columns=first).add_suffix(f" ÷ {first}")
    print(table.join(ratios).round(2).to_string())


if __name__ == "__main__":
    main()
