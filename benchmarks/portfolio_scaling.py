"""The time and memory that the built-in portfolios take, as the series grow.

python -m benchmarks.portfolio_scaling [--series 400 4000 20000]

The covariance is of drifting factors, whose products take linear time. So the figures are the
optimiser's own, whatever the model.
"""

import argparse
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support.factor_market import trade_built_ins


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, nargs="+", default=[400, 4000, 20_000])
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args()
    for size in options.series:
        seconds, start = [], time.process_time()
        for _ in trade_built_ins(size, options.days):
            seconds.append(time.process_time() - start)
            start = time.process_time()
        tracemalloc.start()
        *_, ledger = trade_built_ins(size, 3)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        stored = sum(map(len, ledger.to_parts().values()))
        print(
            f"{size:6,} series: first day {1e3 * seconds[0]:7.1f} ms, later days "
            f"{1e3 * np.mean(seconds[1:]):7.1f} ms, peak {peak / 1e6:5.1f} MB, "
            f"state {stored / 1e3:,.0f} kB"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
