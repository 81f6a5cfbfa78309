"""Eight models' histories through one worker and through two, on PostgreSQL.

python -m benchmarks.service_workers [FILE] [--series 200] [--days 750]
"""

import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from tests.support.remote import Remote
from tests.support.stack import eventually, stack_on

_MODELS = 8


def seconds_with(workers: int, prices: pd.DataFrame) -> float:
    """From the first upload to the last result, with workers that have started already."""
    with tempfile.TemporaryDirectory() as home, stack_on("postgresql", Path(home)) as stack:
        for _ in range(workers):
            stack.start("worker")
        stack.serve(worker=False)
        eventually(lambda: stack.log().count("is ready") == workers)

        def load(days: int | None) -> float:
            remotes = [Remote(stack.http, prices.columns) for _ in range(_MODELS)]
            file = prices[:days].to_csv(index_label="date")
            start = time.perf_counter()
            for remote in remotes:
                remote.send("POST", "/history", file, wait=0)
            for remote in remotes:
                remote.post(prices[:days][-1:], wait=3600)
            return time.perf_counter() - start

        stack.http.timeout = None
        load(40)
        return load(None)


def main() -> None:
    parser = parser_for(__doc__, series=200)
    parser.add_argument("--days", type=int, default=750)
    options = parser.parse_args()
    prices = load_prices(options, options.days)[0].iloc[: options.days, : options.series]
    one, two = (seconds_with(workers, prices) for workers in (1, 2))
    print(f"{_MODELS} models of {prices.shape[1]} series and {len(prices)} closes")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
