"""The time to load a history through the service, and to correct a close half way back.

python -m benchmarks.history [FILE --benchmark SYMBOL] [--series 25] [--against ANOTHER_CHECKOUT]
"""

import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import load_prices, parser_for
from benchmarks.service_load import family, timed
from tests.support.remote import Remote, close_body
from tests.support.stack import stack_on

# Long enough to need every kernel, so that none is compiled or loaded while the clock runs.
_WARM_UP = 130
_PATIENCE = 3600


def measure(
    checkout: Path, backend: str, prices: pd.DataFrame, benchmark: str | None
) -> np.ndarray:
    """A row for the load and one for the correction: seconds on the clock, and of CPU."""
    file = prices.to_csv(index_label="date").encode()
    corrected = close_body(prices * 1.001, len(prices) // 2)
    route = f"/closes/{corrected.pop('date')}"
    with tempfile.TemporaryDirectory() as home, stack_on(backend, Path(home)) as stack:
        stack.environment["PYTHONPATH"], stack.http.timeout = str(checkout), None
        with chdir(checkout):
            stack.serve()
        Remote(stack.http, prices.columns, benchmark=benchmark).load(prices[:_WARM_UP], _PATIENCE)
        remote = Remote(stack.http, prices.columns, benchmark=benchmark)

        def cpu() -> float:
            return float(sum(sum(process.cpu_times()[:2]) for process in family(stack)))

        def write(method: str, route: str, body: object) -> np.ndarray:
            time.sleep(1)  # The snapshot and the messages of the write before follow its answer.
            return timed(lambda: remote.send(method, route, body, _PATIENCE), cpu)

        return np.array([write("POST", "/history", file), write("PUT", route, corrected)])


def main() -> None:
    parser = parser_for(__doc__, series=25)
    parser.add_argument("--days", type=int, default=2520, help="closes to load")
    parser.add_argument("--against", type=Path, help="such as a checkout of an earlier release")
    parser.add_argument("--backend", choices=["sqlite", "postgresql"], default="postgresql")
    parser.add_argument("--runs", type=int, default=1, help="of each checkout, in turn")
    options = parser.parse_args()
    prices, benchmark = load_prices(options, options.days)
    prices = prices[: options.days]
    checkouts = [Path(__file__).parents[1], *filter(None, [options.against])]
    runs = [
        [measure(each.resolve(), options.backend, prices, benchmark) for each in checkouts]
        for _ in range(options.runs)
    ]
    ours, *others = np.median(runs, axis=0)

    print(f"{len(prices)} closes of {prices.shape[1]} series on {options.backend}")
    print("Seconds on the clock / of CPU in the API and the worker")
    for row, name in enumerate(["load", "correction"]):
        line = f"{name:11}{ours[row, 0]:7.2f} /{ours[row, 1]:7.2f}"
        for theirs in others:
            (clock, cpu), speed = theirs[row], theirs[row] / ours[row]
            line += (
                f", against {clock:.2f} / {cpu:.2f}: {speed[0]:.2f} / {speed[1]:.2f} times as fast"
            )
        print(line)


if __name__ == "__main__":
    main()
