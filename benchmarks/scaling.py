"""Time and memory of a closed-form day as the number of series grows, on all cores.

A day is the update and the forecast's mean and covariance.

python -m benchmarks.scaling [--sizes 100 400 1000 4000] [--preset default] [--cpu-time]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np

from benchmarks.day import full_day, measure
from benchmarks.processes import alone, peak_gigabytes
from sgdlm.research.simulate import INDEX, simulated_returns
from tests.support.models import fitted, state_of

# A short warm-up fills the parent sets this soon, which keeps the largest size affordable.
_WARM_UP, _BURN_IN = 2, 15


def run(size: int, name: str, clock: Callable[[], float]) -> tuple[float, ...]:
    """Parents, the median seconds of a day and of an inverse, and peak gigabytes."""
    timed = min(max(20_000_000 // size**2, 2), 30)
    returns = simulated_returns(size, _BURN_IN + 1 + timed)
    model = fitted(returns[:_BURN_IN], name, INDEX, warm_up_days=_WARM_UP)
    days = [(row, np.ones(size)) for row in returns[_BURN_IN:].to_numpy()]
    full_day(model, days[0])
    seconds = np.median(measure(model, days[1:], clock), axis=0)
    return state_of(model).regressions.count.mean(), *seconds, peak_gigabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 400, 1000, 4000])
    parser.add_argument("--preset", default="default")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu_time else time.perf_counter
    print(
        f"{'series':>6}{'parents':>9}{'day, ms':>10}{'inverse, ms':>13}{'ratio':>7}{'peak GB':>9}"
    )
    for size in options.sizes:
        parents, day, inverse, peak = alone(run, size, options.preset, clock)
        times = f"{day * 1e3:10.1f}{inverse * 1e3:13.1f}{day / inverse:7.2f}"
        print(f"{size:6}{parents:9.0f}{times}{peak:9.2f}", flush=True)


if __name__ == "__main__":
    main()
