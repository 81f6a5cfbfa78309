"""What a firm of 100 books with 5 limits each costs, beside one of 10, on PostgreSQL.

python -m benchmarks.firm [FILE --benchmark SYMBOL] [--closes 12]

One book of each firm holds all the others. Both firms take each close in turn, so that a busy
machine slows them alike. The same model with no book tells what is not the books' cost.
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.books import Bench, benches_on
from benchmarks.inputs import load_prices, parser_for
from tests.support.stack import stack_on

_SIZES, _POSITIONS, _HISTORY = (0, 10, 100), 50, 300
_LIMITS = {
    "absolute": {"preset": "ucits-absolute"},
    "relative": {"preset": "18f-4-relative"},
    "active": {"measure": "tracking-error", "max": 0.15},
    "leverage": {"measure": "gross-exposure", "max": 2},
    "single": {"measure": "weight", "max": 0.011},
}


def set_up(bench: Bench, size: int) -> float:
    funds = [f"fund{number}" for number in range(size - 1)]
    for number, name in enumerate(funds):
        bench.hold(name, _POSITIONS, bench.day - 1, short=number % 3 == 2)
    held = {"positions": {name: {"book": name} for name in funds}}
    bench.model.send("PUT", "/books/firm", held, wait=0)
    for book in *funds, "firm":
        for name, terms in _LIMITS.items():
            bench.model.send("PUT", f"/books/{book}/limits/{name}", terms, wait=0)
    return bench.work()


def timed(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--closes", type=int, default=12)
    options = parser.parse_args()
    prices, benchmark = load_prices(options, _HISTORY + options.closes)
    seconds: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    with (
        tempfile.TemporaryDirectory() as home,
        stack_on("postgresql", Path(home)) as stack,
        benches_on(stack, prices[-_HISTORY - options.closes :], benchmark, len(_SIZES)) as benches,
    ):
        firms = dict(zip(_SIZES, benches, strict=True))
        for size, bench in firms.items():
            bench.load(_HISTORY)
            seconds["The worker's part in setting up"][size].append(size and set_up(bench, size))
        for _ in range(options.closes):
            for size, bench in firms.items():
                seconds["A close, in the worker"][size].append(bench.post())
                for route in "/books", "/overview":
                    reading = timed(partial(bench.model.get, route))
                    seconds[f"Then reading {route}"][size].append(reading)
        checks = [each["limits"] for each in firms[100].model.get("/books")["books"].values()]
    states = [check["state"] for each in checks for check in each.values()]
    print({state: states.count(state) for state in sorted({*states})})
    for work, by_size in seconds.items():
        none, ten, hundred = (np.median(by_size[size]) for size in _SIZES)
        print(
            f"{work}: {none:.3f} s with no book, {ten:.3f} s with 10 and {hundred:.3f} s with 100. "
            f"That is {hundred / ten:.1f} times, or {(hundred - none) / (ten - none):.1f} times "
            "for the books alone."
        )


if __name__ == "__main__":
    main()
