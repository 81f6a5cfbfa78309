"""What a book's risk costs beside an earlier release's, and how near it is to that of many draws.

python -m benchmarks.engine [FILE --benchmark SYMBOL] [--release COMMIT]

The release is taken from this clone's history. Each side has a process, and they take turns.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import sgdlm
from benchmarks.inputs import load_prices, parser_for

_SECOND_RELEASE = "74076b461185a07fffa7eb8c992f77529a56337a"
_DAYS, _POSITIONS, _ROUNDS = 300, 200, 40
_BOOKS, _SERIES, _DRAWS = 40, 30, 1_000_000
_FUND = "THREEFOLD"
_books: dict[str, tuple[Callable[..., sgdlm.Book], int]] = {}


def with_fund(prices: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    return prices.assign(**{_FUND: 100 * (1 + 3 * prices[benchmark].pct_change()).cumprod()})[1:]


def prepare(prices: pd.DataFrame, benchmark: str) -> str:
    history = sgdlm.History.of(prices, benchmark=benchmark)
    stocks = prices.columns.drop([benchmark, _FUND])[:_POSITIONS]
    values = np.random.default_rng(0).uniform(5e3, 2e4, len(stocks))
    long = dict(zip(stocks, values, strict=True))
    mixed = {name: value * (-1) ** place for place, (name, value) in enumerate(long.items())}
    curved = dict(list(mixed.items())[2:]) | {benchmark: 3e7, _FUND: -1e7}

    def book(dollars: dict[str, float], *, forgetting: bool) -> sgdlm.Book:
        """A new book, which remembers no figure. Its history may forget its open forecasts too."""
        for date in history.dates[:10] if forgetting else ():
            history.outlook_on(date)
        positions = {name: {"value": value} for name, value in dollars.items()}
        return sgdlm.Book(history, positions, cash=1e6, date=prices.index[-5])

    _books["Long, 1 day"] = partial(book, long), 1
    _books["Long, 10 days"] = partial(book, long), 10
    _books["Long and short, 1 day"] = partial(book, mixed), 1
    _books["Hedged with a threefold fund, 60 days"] = partial(book, curved), 60
    return sgdlm.__file__


def timed() -> dict[str, tuple[float, str]]:
    found = {}
    for (name, (make, horizon)), first in product(_books.items(), (True, False)):
        book, start = make(forgetting=first), time.process_time()
        method = getattr(book.risk(horizon=horizon), "method", "")
        found[f"{name}, {'first' if first else 'next'} book"] = time.process_time() - start, method
    return found


def speed(prices: pd.DataFrame, benchmark: str, release: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", release], check=True, capture_output=True)
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        prepare(prices, benchmark)
        # A spawned process takes this one's path, and so finds the release's package first.
        sys.path.insert(0, folder)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as old:
            assert old.submit(prepare, prices, benchmark).result().startswith(folder)
            sys.path.remove(folder)
            rounds = [(old.submit(timed).result(), timed()) for _ in range(_ROUNDS + 1)][1:]
    for name, (_, method) in rounds[0][1].items():
        then, now = 1e3 * np.median([[each[name][0] for each in pair] for pair in rounds], axis=0)
        print(f"{name}: {now:.1f} ms ({method}), {now / then:.2f} of the release's {then:.1f} ms")


def accuracy(prices: pd.DataFrame, benchmark: str) -> None:
    stocks = prices.columns.drop([benchmark, _FUND])[: _SERIES - 2]
    returns = prices[[*stocks, benchmark, _FUND]].apply(np.log).diff()[1:]
    model, random = sgdlm.Model(returns.columns, benchmark), np.random.default_rng(1)
    model.run(returns)
    for horizon in 1, 10, 60, 250:
        forecast, errors = model.forecast(horizon), defaultdict(list)
        gains = np.expm1(np.minimum(forecast.sample(_DRAWS, seed=1), 50))
        for number in range(_BOOKS):
            weights = random.uniform(-(number % 2), 1, _SERIES) * (random.random(_SERIES) < 0.4)
            weights[-2:] = (30, -10) if number % 4 == 3 else (0.1, 0)
            risk = sgdlm.portfolio_risk(forecast, weights)
            errors[risk.method].append(risk.value_at_risk / np.quantile(-gains @ weights, 0.99) - 1)
        told = (f"{len(v)} by {k}, off by {np.abs(v).max():.1%} at most" for k, v in errors.items())
        print(f"Horizon {horizon}: {'; '.join(told)}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--release", default=_SECOND_RELEASE, help="the commit to compare with")
    options = parser.parse_args()
    prices, benchmark = load_prices(options, _DAYS + 1)
    benchmark = benchmark or prices.columns[0]
    prices = with_fund(prices[-_DAYS - 1 :], benchmark)
    prices.attrs = {}  # the release could not unpickle this reader's notes
    speed(prices, benchmark, options.release)
    accuracy(prices, benchmark)


if __name__ == "__main__":
    main()
