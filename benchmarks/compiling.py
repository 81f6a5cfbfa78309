"""The CPU time that the first run spends on compiling kernels.

python -m benchmarks.compiling [--series 120] [--against ANOTHER_CHECKOUT]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# What a worker does with a history, and a user with its forecast.
_RUN = """
import sys, time
from sgdlm.desk import Desk
from sgdlm.market import closes_in
from sgdlm.research.simulate import simulated_prices

prices = simulated_prices(int(sys.argv[1]), 130)
closes, start = list(closes_in(prices)), time.process_time()
desk = Desk(prices.columns, benchmark="INDEX")
for close in closes:
    forecast = desk.step(close).forecast
forecast.covariance, forecast.quantiles([0.01, 0.99])
print(time.process_time() - start)
"""


def start_seconds(checkout: Path, series: int) -> tuple[float, float]:
    """Of a run with an empty cache, and of the same run with that cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command = [sys.executable, "-c", _RUN, str(series)]
        first, second = (
            float(subprocess.check_output(command, cwd=checkout, env=environment)) for _ in range(2)
        )
    return first, second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="such as a checkout of an earlier release")
    parser.add_argument("--series", type=int, default=120)
    options, compiling = parser.parse_args(), []
    for checkout in filter(None, [Path(__file__).parents[1], options.against]):
        first, second = start_seconds(checkout.resolve(), options.series)
        compiling.append(first - second)
        print(f"{checkout}: {first - second:.1f} s of CPU to compile, and {second:.1f} s to run")
    if options.against:
        print(f"Compiling takes {compiling[0] / compiling[1]:.2f} times as long as there.")


if __name__ == "__main__":
    main()
